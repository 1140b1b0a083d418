"""Does each special case of the default bootstrap earn its place?

Each is taken out in turn, in a cell where it should matter. The rejection rates with and
without it come from the same samples and the same random numbers; z is their paired gap.
"""

from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import HARD_LAWS, LAWS, autoregression
from benchmarks.shared import RULE, WIDE_GRID, default_tests, rates, rejects, seed_from
from benchmarks.simulation import Study, by_cell, expect, show
from benchmarks.stress import assumptions
from qarstats import FourierQAR, QuantileAR
from qarstats.bootstrap import null, samplers, short_run
from qarstats.dynamics.asymmetry import AsymmetryTest
from qarstats.regression import volatility
from qarstats.unit_root.least_squares import LeastSquaresTest

study = Study(__doc__)

WITHOUT = {
    "shrinkage": (null, "_shrinkage", lambda _, effects: np.ones(len(effects))),
    "clear effects": (null, "_CLEAR", 0.0),
    "covariate's shift": (null, "_CLEAR_SHIFT", np.inf),
    "covariates' order": (short_run, "_covariate_order", lambda _: 1),
    "cut short": (short_run, "_may_be_cut_short", lambda *_: False),
    "lengthening": (short_run, "_LENGTHENING", 0.0),
    "walk shows": (short_run, "_WALK_SHOWS", -np.inf),
    "hidden walk": (short_run, "_HIDDEN_WALK_SHOWS", 2.0),
    "least walk": (short_run, "_LEAST_WALK", 0.0),
    "flattening": (volatility, "clustering", lambda _: np.inf),
    "mirror": (samplers, "mirrored", np.negative),
    "outliers": (samplers, "_OUTLIER_CHANCE", 0.0),
    "centre": (samplers, "_centre", lambda *_: 0.0),
    "grid": (null, "_tick", lambda _: 0.0),
}
"""What to replace, and by what."""


def walk(law, model=QuantileAR, **options):
    return lambda rng: model((LAWS | HARD_LAWS)[law](rng, 200).cumsum(), **options)


def white_noise(n, model=QuantileAR):
    return lambda rng: model(rng.standard_normal(n))


def broken(case):
    return lambda rng: assumptions.model_of(rng, case)


def random_slope(rng):
    return QuantileAR(autoregression(rng, 100, "phi1", "t(3)"))


def lognormal(rng):
    return QuantileAR(np.cumsum(rng.lognormal(0, 1, 200) - np.exp(0.5)))


def two_moving_averages(rng):
    return QuantileAR(lfilter([1, -0.3, -0.4], [1, -1], rng.standard_normal(200)))


STEP = np.arange(200) // 100
CELLS = {
    "shrinkage": (
        "power, 3,000 of white noise, Fourier",
        white_noise(3000, FourierQAR),
        "ADF",
    ),
    "clear effects": ("size, a step dummy", walk("Gaussian", exog=STEP), "t 0.5"),
    "covariate's shift": ("size, its mean shifts", broken("covariate shifts"), "ADF"),
    "covariates' order": ("size, a leading covariate", broken("leading"), "ADF"),
    "cut short": ("size, noise", walk("walk + noise"), "ADF"),
    "lengthening": ("size, MA(2) changes", two_moving_averages, "ADF"),
    "walk shows": ("power, white noise", white_noise(200), "ADF"),
    "hidden walk": ("size, noise, Fourier", walk("walk + noise", FourierQAR), "ADF"),
    "least walk": ("power, 3,000 of white noise", white_noise(3000), "ADF"),
    "flattening": ("power, a random slope", random_slope, "asymmetry"),
    "mirror": ("size, skewed shocks", walk("skewed"), "t 0.9"),
    "outliers": ("size, an early jump", walk("early jump"), "ADF"),
    "centre": ("size, lognormal shocks", lognormal, "ADF"),
    "grid": ("size, rounded values", walk("rounded"), "asymmetry"),
}
"""Each one's cell: a description, the model of a sample, and the test."""


def paired(rng, part, cell, test):
    design, seed = CELLS[part][1](rng).specification.design, seed_from(rng)
    tests = default_tests(design) if test != "ADF" else {"ADF": LeastSquaresTest()}
    tests["asymmetry"] = AsymmetryTest(WIDE_GRID[::5], WIDE_GRID[::5], "cm", None, RULE)

    def rejected():  # a copy of the design has no null process yet
        chosen = {test: tests[test]}
        return rejects(np.random.default_rng(seed), replace(design), chosen)[test] == 1

    row = {"with": rejected()}
    with mock.patch.object(*WITHOUT[part]):
        return row | {"without": rejected()}


@study.part
def parts():
    """Rejections with and without each part; n = 200 unless the cell says otherwise"""
    cells = [
        {"part": part, "cell": cell, "test": test}
        for part, (cell, _, test) in CELLS.items()
    ]
    samples = study.run(paired, cells, 400)
    table, gaps = expect(rates(samples), high=0.5), samples["without"] - samples["with"]
    table["z"] = by_cell(gaps).sum() / np.sqrt(by_cell(gaps**2).sum().clip(lower=1))
    show(table)


if __name__ == "__main__":
    study.main()
