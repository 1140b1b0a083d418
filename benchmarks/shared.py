"""Several default tests from one set of replicates, by the package's own runner.

Each p-value is the one that the public test gives for the same seed; a test holds them
equal. Sharing only saves time.
"""

from functools import partial

import numpy as np

from benchmarks.simulation import by_cell
from qarstats.bootstrap.engine import Refit, Resampling
from qarstats.bootstrap.runner import run, shared_nulls
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.quantile import GridTest, QuantileTest, RootProcess
from qarstats.unit_root.rank import RankTest

GRID = np.arange(10, 91) / 100
WIDE_GRID = np.arange(5, 96) / 100
RULE = ("bofinger", 1.0)
VARIANTS = {
    "KS Khm.": ("ks", "khmaladze"),
    "CM Khm.": ("cm", "khmaladze"),
    "KS": ("ks", None),
    "CM": ("cm", None),
}


def root_tests(design, quantiles, statistic="t"):
    """The test at these quantiles, KS, CM and least squares."""
    process = RootProcess(GRID, statistic, RULE)
    over_grid = [
        GridTest.on(design, process, GRID, norm, "two-sided", "bootstrap")
        for norm in ("ks", "cm")
    ]
    return [QuantileTest(process, quantiles), *over_grid, LeastSquaresTest(statistic)]


def at_quantile(quantile):
    quantiles = np.array([quantile])
    return QuantileTest(RootProcess(quantiles, "t", RULE), quantiles)


def default_tests(design):
    """Every default test of a unit root, by name."""
    _, ks, cm, ols = root_tests(design, GRID[:1])
    each = {f"t {q}": QuantileTest(ks.process, np.array([q])) for q in (0.1, 0.5, 0.9)}
    others = {"KS": ks, "CM": cm, "ADF": ols, "rank": RankTest()}
    return {"adaptive": AdaptiveTest()} | each | others


def unit_root_pvalues(results, reps, seed, method="bootstrap", statistic="t"):
    design = results.model.specification.design
    tests = root_tests(design, GRID[::10], statistic)
    deciles, ks, cm, ols = run(design, tests, method, Resampling(reps, seed, 1))
    return {
        "t 0.1": deciles.pvalue[0],
        "t 0.5": deciles.pvalue[4],
        "t 0.9": deciles.pvalue[8],
        "any decile": np.fmin.reduce(deciles.pvalue),
        "adjusted": np.fmin.reduce(deciles.adjusted),
        "KS": ks.pvalue[0],
        "CM": cm.pvalue[0],
        "ADF": ols.pvalue[0],
    }


def rejects(rng, design, tests, reps=19):
    """Whether each test rejects at 5%; NaN if it is undefined.

    The bootstrap stops as soon as no test can reject (Besag and Clifford 1991).
    """
    names, result = list(tests), dict.fromkeys(tests)
    for null, places in shared_nulls(design, list(tests.values()), True):
        result |= _rejects(rng, null, {names[j]: tests[names[j]] for j in places}, reps)
    return result


def _rejects(rng, null, tests, reps):
    observed = {n: t.statistics(null.design.observed)[0, 0] for n, t in tests.items()}
    beyond = {name: 0 for name in tests if np.isfinite(observed[name])}
    result = dict.fromkeys(tests, np.nan) | dict.fromkeys(beyond, 0.0)
    done = 0
    while beyond and done < reps:
        size = min(3 * done + max((reps + 1) // 6, 4), reps - done)
        with np.errstate(all="ignore"):
            firsts = partial(_firsts, [tests[name].recentred(null) for name in beyond])
            draws = Refit(*null, firsts)(rng, size)
        for name, column in zip(list(beyond), draws.T, strict=True):
            sign = -1 if tests[name].tail == "less" else 1
            milder = sign * column < sign * observed[name] - 1e-9
            beyond[name] += (~milder).sum()  # an undefined replicate is no evidence
            if 1 + beyond[name] > (reps + 1) // 20:
                del beyond[name]
        done += size
    return result | dict.fromkeys(beyond, 1.0)


def _firsts(tests, regression):
    return np.hstack([test.statistics(regression)[:, :1] for test in tests])


def rates(samples):
    table = by_cell(samples).mean()
    table.attrs["samples"] = int(by_cell(samples).size().min())
    return table


def seed_from(rng):
    return int(rng.integers(2**62))
