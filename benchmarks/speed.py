"""Speed and memory, as ratios to peers in the same run. Use an otherwise idle machine."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from statsmodels.regression.quantile_regression import QuantReg
from threadpoolctl import threadpool_limits

from benchmarks import r
from benchmarks.designs import autoregression
from benchmarks.shared import GRID
from benchmarks.simulation import Study, show
from qarstats import CovariateQAR, FourierQAR, QuantileAR, unit_root_table
from qarstats.inference.null import fit_null
from qarstats.inference.selection import regressions

study = Study(__doc__)
MEDIAN = np.array([0.5])
R_METHODS = {
    "br": "for (tau in taus) rq.fit.br(x, y, tau)",
    "br process": "rq.fit.br(x, y, -1)",
    "fn": "for (tau in taus) rq.fit.fnb(x, y, tau)",
    "pfn": "for (tau in taus) rq.fit.pfn(x, y, tau)",
    "pfnb": "rq.fit.pfnb(x, y, taus)",
}

R_TIMER = """
suppressMessages(library(quantreg)); options(warn = -1)
shape <- c({n}, {k} + 1, {count})
data <- array(readBin("{path}", "double", prod(shape)), shape, list(NULL, 0:{k}, NULL))
problems <- lapply(1:{count}, function(i) list(x = data[, 1:{k}, i], y = data[, {k} + 1, i]))
taus <- c({taus}); best <- Inf; spent <- 0
while (spent < 1) {{
    started <- as.numeric(Sys.time())
    for (problem in problems) with(problem, {call})
    took <- as.numeric(Sys.time()) - started
    best <- min(best, took); spent <- spent + took
}}
cat(best / {count})
"""
FIRST_CALLS = """
from time import perf_counter as now
import numpy as np, qarstats
started = now()
results = qarstats.QuantileAR(np.random.default_rng(0).random(200)).fit()
results.ks_test(reps=9)
middle = now()
results.el_test(0, reps=9)
print(middle - started, now() - middle)
"""


def walk(n, seed=0, law="Gaussian"):
    return autoregression(np.random.default_rng(seed), n, 1.0, law)


def seconds(*works, rounds=5):
    """Each piece of work's best time. They take turns, so that noise hits all alike."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for j, work in enumerate(works):
            started = perf_counter()
            work()
            best[j] = min(best[j], perf_counter() - started)
    return best


def quantreg(regression, quantiles, methods):
    """The fastest of these methods of R's quantreg, and its time for one problem.

    Short problems are timed in batches that last about as long as ours. On a shared
    machine, the best of many short timings would flatter whoever had the shortest.
    """
    problems, k, n = regression.x.shape
    count, times = min(problems, max(5000 // n, 1)), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        np.hstack([regression.x[:count], regression.change[:count, None]]).tofile(path)
        for method in methods:
            settings = {
                "path": path.as_posix(),
                "k": k,
                "n": n,
                "count": count,
                "call": R_METHODS[method],
            }
            printed = r.run(
                R_TIMER.format(taus=", ".join(map(str, quantiles)), **settings)
            )
            if printed:
                times[method] = float(printed)
    if not times:
        print(f"R's quantreg is absent, or did not finish. On Debian: {r.INSTALL}")
    return min(times.items(), key=lambda item: item[1], default=("none", np.nan))


def comparison(ours, method, theirs):
    return {
        "ours (ms)": 1e3 * ours,
        "peer": method,
        "peer (ms)": 1e3 * theirs,
        "times faster": f"{theirs / ours:,.1f}",
    }


def peak_megabytes(work):
    """The most memory that the work holds at once; numba's arrays are traced too."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@study.part
def replicates():
    """One replicate of ks_test(statistic="coef"): 81 quantiles, lags=4, one core"""
    rows = {}
    for n in (200, 700):
        results = QuantileAR(walk(n), lags=4).fit(0.5)
        null = fit_null(results.model.specification.design, 1.0, True)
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
    peer = QuantReg(sample.change[0], sample.x[0].T)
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


@study.part
def relative():
    """Costs relative to other work of ours, on one core unless it says two"""
    y, options = (
        walk(200),
        {"rng": 0, "reps": 49 if study.options.quick else 1999, "n_jobs": 1},
    )
    noise = np.diff(walk(201, 1))
    plain, wide = QuantileAR(y, lags=4).fit(), QuantileAR(y, lags=7).fit()
    covariate = CovariateQAR(y, noise, lags=4, exog_lags=2).fit()
    long, tied = (
        QuantileAR(walk(700, law=law), lags=4).fit(0.1)
        for law in ("Gaussian", "80% zeros")
    )
    pairs = {
        "ks_test, n = 700: one core over two": (
            lambda: long.ks_test(**options),
            lambda: long.ks_test(**options | {"n_jobs": 2}),
        ),
        "80% zero changes over continuous data, n = 700": (
            lambda: tied.ks_test("coef", **options),
            lambda: long.ks_test("coef", **options),
        ),
        "CovariateQAR over QuantileAR, 8 columns": (
            lambda: covariate.ks_test(**options),
            lambda: wide.ks_test(**options),
        ),
        "FourierQAR over QuantileAR, 8 columns": (
            lambda: FourierQAR(y, lags=4).fit().ks_test(**options),
            lambda: wide.ks_test(**options),
        ),
        "asymmetry_test over ks_test": (
            lambda: plain.asymmetry_test(**options),
            lambda: plain.ks_test(**options),
        ),
        "el_confint over ks_test": (
            lambda: plain.el_confint(**options),
            lambda: plain.ks_test(**options),
        ),
    }
    times = {name: seconds(*pair, rounds=3) for name, pair in pairs.items()}
    show(
        pd.DataFrame(
            {name: {"ratio": a / b, "first (s)": a} for name, (a, b) in times.items()}
        ).T,
        2,
    )
    few, many = (
        peak_megabytes(lambda reps=reps: plain.ks_test(**options | {"reps": reps}))
        for reps in (500, 5000)
    )
    print(
        f"ks_test, n = 200, peaks at {few:.1f} MB with 500 replicates, "
        f"{many:.1f} MB with 5,000."
    )


@study.part
def table():
    """unit_root_table on series of 200 points, lags=4, 49 replicates"""
    count, options = 3 if study.options.quick else 200, {"reps": 49, "rng": 0}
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


@study.part
def compiling():
    """Seconds for the first calls in a new process"""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | (
            {} if study.options.quick else {"NUMBA_CACHE_DIR": folder}
        )
        runs = [
            subprocess.check_output(
                [sys.executable, "-c", FIRST_CALLS], env=environment
            ).split()
            for _ in range(2)
        ]
    show(
        pd.DataFrame(
            runs, ["empty cache", "cached"], ["fit and ks_test", "then el_test"]
        ).astype(float),
        1,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        study.main()
