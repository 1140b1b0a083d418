"""The solver, and the calls that users type."""

import contextlib
import importlib
import io
import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pandas as pd
from arch.unitroot import DFGLS
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.designs import autoregression
from benchmarks.shared import GRID
from benchmarks.simulation import show
from benchmarks.speed import ratios, replicates_of, study
from benchmarks.timing import comparison, peak_megabytes, quantreg, seconds
from qarstats import (
    Breaks,
    CovariateQAR,
    FourierQAR,
    QuantileAR,
    datasets,
    panel_unit_root_test,
    unit_root_table,
)
from qarstats.bootstrap.engine import in_order
from qarstats.bootstrap.null import fit_null
from qarstats.regression.selection import regressions
from qarstats.solver import solve

MEDIAN = np.array([0.5])
SCRIPT = """
import numpy as np, qarstats
results = qarstats.QuantileAR(np.random.default_rng(0).random(200).cumsum()).fit()
results.{test}()
"""
LONG_TEST = """
import time, numpy as np, qarstats
results = qarstats.QuantileAR(np.random.default_rng(0).normal(size=10_000).cumsum()).fit()
results.unit_root_test(reps=9)
started = time.perf_counter()
results.unit_root_test(reps=199)
print(time.perf_counter() - started)
"""


def walk(n, seed=0, law="Gaussian"):
    return autoregression(np.random.default_rng(seed), n, 1.0, law)


@study.part
def replicates():
    """One replicate of ks_test(statistic="coef"): 81 quantiles, lags=4, one core"""
    rows = {}
    for n in (200, 700):
        results = QuantileAR(walk(n), lags=4).fit(0.5)
        null = fit_null(results.model.specification.design)
        ((_, batch),) = regressions(
            results.model.specification.design,
            null.paths(null.shocks(np.random.default_rng(0), 500)),
        )
        works = (
            partial(results.ks_test, "coef", reps=500, rng=0, n_jobs=1),
            partial(batch.solve, GRID),
        )
        # We and R take turns too: a shared machine's speed drifts within seconds.
        ours, peers = [], []
        for _ in range(1 if study.options.quick else 8):
            ours.append(seconds(*works, rounds=9))
            peers.append(quantreg(batch, GRID, ["br", "br process", "pfnb"]))
        whole, solving = np.min(ours, axis=0)
        row = comparison(whole / 500, *min(peers, key=lambda peer: peer[1]))
        rows[f"n = {n}"] = row | {
            "solver's share": f"{solving / whole:.0%}",
            "pivots": batch.solve(GRID).pivots // 500,
        }
    show(pd.DataFrame(rows).T)


@study.part
def fits():
    """fit on one core, against quantreg's fastest method"""
    cases = [
        (5000, 4, GRID),
        (10**5, 4, GRID),
        (10**6, 4, GRID),
        (10**5, 4, MEDIAN),
        (10**5, 29, MEDIAN),
    ]
    rows = {}
    for n, lags, quantiles in cases[:1] if study.options.quick else cases:
        model = QuantileAR(walk(n), lags=lags)

        def fit(model=model, quantiles=quantiles):
            model.fit(quantiles)

        # pfnb crashes when it is given a single quantile.
        peer = quantreg(
            model.specification.design.observed,
            quantiles,
            ["pfnb"] if len(quantiles) > 1 else ["fn", "pfn"],
        )
        name = f"n = {n:,}, {lags + 1} columns, " + (
            "the median" if quantiles is MEDIAN else "81 quantiles"
        )
        rows[name] = comparison(seconds(fit, rounds=3)[0], *peer) | {
            "peak MB": f"{peak_megabytes(fit):.1f}"
        }
    show(pd.DataFrame(rows).T, 1)


@study.part
def python_peers():
    """Python's other tools, n = 200, lags=4, deciles, one core"""
    y = walk(200)
    results = QuantileAR(y, lags=4).fit()
    sample = results.model.specification.design.observed
    peer = QuantReg(sample.response[0], sample.x[0].T)
    ours, theirs = seconds(results.model.fit, lambda: [peer.fit(q) for q in results.q])
    rows = {"fit": comparison(ours, "statsmodels QuantReg", theirs)}
    try:
        from qadf.bootstrap import bootstrap_critical_values
    except ImportError:
        print("qadf is absent. Install it with: pip install qadf")
    else:
        with contextlib.redirect_stdout(io.StringIO()):
            ours, theirs = seconds(
                lambda: results.unit_root_test(rng=0, n_jobs=1),
                lambda: [
                    bootstrap_critical_values(y, tau=q, p=3, n_replications=5)
                    for q in results.q
                ],
                rounds=2,
            )
        rows["a replicate of unit_root_test"] = comparison(
            ours / 1999, "qadf", theirs / 5
        )
    show(pd.DataFrame(rows).T)


def inflation():
    """Monthly, at annual rates; 700 points."""
    prices = datasets.load_consumer_prices().iloc[:, 0]
    return (1200 * np.log(prices).diff()).iloc[1:701]


@study.part
def searches():
    """unit_root_test with a search, over the same test at what it chose; one core"""
    series = {f"n = {n:,}": walk(n) for n in (200, 1000, 10_000)}
    series["inflation"] = inflation()
    series["gasoline"] = datasets.load_gasoline()["price"].loc["1991":]
    series["unemployment"] = datasets.load_unemployment()["unemployment"]

    def test(model):
        reps = replicates_of(min(999, 1_000_000 // model.nobs))
        return partial(model.fit().unit_root_test, n_jobs=1, **reps)

    pairs = {}
    for name, y in series.items():
        model = QuantileAR(y)
        pairs[f"order, {name}"] = test(model), test(QuantileAR(y, lags=model.lags))
    fifty, y = np.arange(1, 51) / 10, walk(200)
    waves = (FourierQAR(y, frequency=k) for k in (fifty, 1))
    pairs["50 frequencies over one, n = 200"] = tuple(map(test, waves))
    for n in (200, 2000):
        y = walk(n) + 10 * (np.arange(n) > n / 2)
        models = QuantileAR(y, terms=[Breaks(1)]), QuantileAR(y)
        pairs[f"a searched break over none, n = {n:,}"] = tuple(map(test, models))
    ratios(pairs)


@study.part
def defaults():
    """Seconds for the default calls on monthly inflation, n = 700 with seasonal dummies"""
    y, options = inflation(), replicates_of(1999)
    model = QuantileAR(y, seasonal=True)
    change = datasets.load_unemployment()["unemployment"].diff().reindex(y.index)
    joint = CovariateQAR(y, change, exog_lags=1, missing="drop")
    names = ["adaptive_test", "unit_root_test", "cm_test", "el_confint"]
    names += ["nonlinear_test", "stability_test", "asymmetry_test", "equality_test"]
    works = {
        name: lambda name=name, **jobs: getattr(model.fit(), name)(**options, **jobs)
        for name in names
    }
    works["causality_test, no seasons"] = partial(
        joint.fit().causality_test, "unemployment", **options
    )
    works["unit_root_table, 21 countries"] = partial(
        unit_root_table, real_exchange_rates(), **options
    )
    works["panel_unit_root_test, the same"] = partial(
        panel_unit_root_test, real_exchange_rates(), **options
    )
    times = {
        name: seconds(work, partial(work, n_jobs=1), rounds=2)  # the first may compile
        for name, work in works.items()
    }
    table = pd.DataFrame(times, ["all cores", "one core"]).T
    show(table.assign(ratio=table["one core"] / table["all cores"]), 2)


def real_exchange_rates():
    levels = np.log(datasets.load_price_levels())
    return levels.sub(levels.pop("United States of America"), axis="index")


def plain_bootstrap(dfgls, y, reps):
    """DF-GLS on random walks of the resampled changes, as a user would write it."""
    rng, changes = np.random.default_rng(0), np.diff(y) - np.diff(y).mean()
    return [dfgls(rng.choice(changes, len(y)).cumsum()) for _ in range(reps)]


@study.part
def adaptive():
    """A bootstrap loop over DF-GLS, over adaptive_test; n = 200, one core"""
    peers, y = {"arch": lambda series: DFGLS(series).stat}, walk(200)
    with contextlib.suppress(ImportError):
        peers["tsecon"] = importlib.import_module("tsecon").dfgls
    model, pairs = QuantileAR(y), {}
    for name, dfgls in peers.items():
        for options in map(replicates_of, (1999, 199)):
            pairs[f"{name}, {options['reps']:,} replicates"] = (
                partial(plain_bootstrap, dfgls, y, options["reps"]),
                partial(model.fit().adaptive_test, n_jobs=1, **options),
            )
    ratios(pairs, rounds=4)


@study.part
def cores():
    """The time on one core over that on two"""
    fits = {
        "n = 200": QuantileAR(walk(200)).fit(),
        "n = 700": QuantileAR(walk(700)).fit(),
        "inflation with seasons": QuantileAR(inflation(), seasonal=True).fit(),
    }
    options = replicates_of(1999)
    works = {
        f"{test}, {name}": partial(getattr(results, test), **options)
        for test in ("adaptive_test", "ols_test")
        for name, results in fits.items()
    }
    works["cm_test, n = 200"] = partial(fits["n = 200"].cm_test, **options)
    works["panel_unit_root_test, 21 countries"] = partial(
        panel_unit_root_test, real_exchange_rates(), **options
    )
    # What the machine allows: work that never holds the GIL.
    noise = np.random.default_rng(0).normal(size=(500, 200))
    tasks = [(np.stack([np.ones_like(noise), noise[::-1]], axis=1), noise, GRID)] * 8
    works["the bare solver"] = lambda n_jobs: list(in_order(solve, tasks, n_jobs))
    pairs = {
        name: (partial(work, n_jobs=1), partial(work, n_jobs=2))
        for name, work in works.items()
    }
    ratios(pairs, rounds=7)


@study.part
def windows():
    """rolling_persistence at the deciles, with a quarter of the rows in each window"""
    rows = 2000 if study.options.quick else 50_000
    long, short = (QuantileAR(walk(n), lags=2).fit() for n in (rows, rows // 10))
    sample, size = short.model.specification.design.observed, rows // 40
    x, y = sample.x[..., :size], sample.response[:, :size]

    def separately():
        for _ in range(short.nobs - size + 1):
            solve(x, y, np.asarray(short.q))

    rolling = partial(short.rolling_persistence, size)
    ratios(
        {
            f"{rows:,} rows over {rows // 10:,}": (
                partial(long.rolling_persistence, rows // 4),
                rolling,
            ),
            f"as many separate fits over it, {rows // 10:,} rows": (
                separately,
                rolling,
            ),
        }
    )


@study.part
def relative():
    """Other ratios at n = 200, on one core"""
    y = walk(200)
    results = QuantileAR(y).fit()
    data = pd.DataFrame({"y": y})
    plain, kinked = (
        QuantileAR.from_formula(formula, data, lags=2).fit()
        for formula in ("y ~ 1", "y ~ np.abs(lag(y) - 1)")
    )
    pairs = {
        "a forecast with a term in the response, over one without": (
            partial(kinked.forecast, 12, rng=0),
            partial(plain.forecast, 12, rng=0),
        ),
    }
    ratios(pairs, rounds=15)
    few, many = (
        peak_megabytes(partial(results.ks_test, reps=reps, n_jobs=1))
        for reps in (500, 5000)
    )
    print(f"ks_test peaks at {few:.1f} MB with 500 replicates, {many:.1f} with 5,000.")


@study.part
def table():
    """unit_root_table on series of 200 points, lags=4, 49 replicates"""
    count, options = 3 if study.options.quick else 50, {"reps": 49, "rng": 0}
    data = pd.DataFrame({f"s{j}": walk(200, j) for j in range(10 * count)})

    def loop():
        for name in data.columns[:count]:
            results = QuantileAR(data[name], lags=4).fit()
            for test in (
                results.unit_root_test,
                results.ks_test,
                results.cm_test,
                results.ols_test,
            ):
                test(n_jobs=1, **options)

    def small():
        unit_root_table(data.iloc[:, :count], lags=4, **options)

    def large():
        unit_root_table(data, lags=4, **options)

    looped, few, many = seconds(loop, small, large, rounds=1)
    print(
        f"{count} series: the loop on one core takes {looped / few:.1f} times "
        f"the table's {few:.1f} s."
    )
    options["reps"] = 1  # tracing is slow, and replicates do not outlive their series
    growth = peak_megabytes(large) / peak_megabytes(small)
    print(
        f"{10 * count} series take {many / few:.1f} times the time "
        f"and {growth:.1f} times the memory."
    )


def python(code, **environment):
    """What a new process prints, with these variables and no limit on BLAS's threads."""
    inherited = {k: v for k, v in os.environ.items() if not k.endswith("NUM_THREADS")}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=inherited | environment)


def first_and_second_run(code):
    """The best times of a script with no compiled code on disk, and then with it."""
    if study.options.quick:
        return seconds(partial(python, code), rounds=1).repeat(2)
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            script = partial(python, code, NUMBA_CACHE_DIR=folder)
            times.append(seconds(script, script, rounds=1))
    return np.min(times, axis=0)


@study.part
def first_run():
    """A short script's first run, which compiles, over its second"""
    times = {
        test: first_and_second_run(SCRIPT.format(test=test))
        for test in ("unit_root_test", "adaptive_test")
    }
    table = pd.DataFrame(times, ["first (s)", "second (s)"]).T
    show(table.assign(ratio=table["first (s)"] / table["second (s)"]), 2)


@study.part
def processes():
    """New processes: importing, and BLAS's threads"""
    imports = ("import qarstats", "import numba, statsmodels.tsa.ar_model")
    ratios({"our import over its dependencies'": [partial(python, i) for i in imports]})
    free, limited = (
        float(python(LONG_TEST, **limit))
        for limit in ({}, {"OPENBLAS_NUM_THREADS": "1"})
    )
    print(f"n = 10,000: {free / limited:.2f} times the time with one BLAS thread.")
