"""Several default tests from one set of replicates, by the package's own runner.

Each p-value is the one that the public test gives for the same seed; a test holds them
equal. Sharing only saves time.
"""

import numpy as np

from qarstats.inference.asymmetry import AsymmetryTest
from qarstats.inference.engine import Resampling
from qarstats.inference.least_squares import LeastSquaresTest
from qarstats.inference.runner import run
from qarstats.inference.unit_root import GridTest, QuantileTest, RootProcess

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


def asymmetry_pvalues(results, reps, seed, method="bootstrap"):
    """The four variants."""
    tests = [AsymmetryTest(WIDE_GRID, WIDE_GRID, *v, RULE) for v in VARIANTS.values()]
    design = results.model.specification.design
    verdicts = run(design, tests, method, Resampling(reps, seed, 1))
    return {name: v.pvalue[0] for name, v in zip(VARIANTS, verdicts, strict=True)}


def seed_from(rng):
    return int(rng.integers(2**62))
