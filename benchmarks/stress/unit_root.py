"""The default unit-root tests on the hardest nulls that economic series have."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import HARD_LAWS
from benchmarks.shared import (
    RULE,
    default_tests,
    rates,
    rejects,
)
from benchmarks.simulation import grid, show, size_of
from benchmarks.stress import study
from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.regression.volatility import level_notes
from qarstats.unit_root.diagnostics import unit_root_notes
from qarstats.unit_root.kss import CubicProcess, NonlinearTest

MODELS = ["QuantileAR", "CovariateQAR", "FourierQAR"]


def series(rng, model, steps):
    """A random walk, and for CovariateQAR a covariate that shares in its last two steps."""
    covariate = lfilter([0.3, 0.3], [1], steps / steps.std()) + lfilter(
        [1], [1, -0.5], rng.standard_normal(len(steps))
    )
    y = steps.cumsum()
    return np.array([y, covariate][: 1 + (model == "CovariateQAR")])


def build(model, paths, **options):
    kind = {"QuantileAR": QuantileAR, "FourierQAR": FourierQAR}.get(model)
    made = kind or partial(CovariateQAR, exog_lags=1)
    return made(*paths, **options).specification.design


def hard_null(rng, law, model):
    options = {"trend": "ct"} if law == "drift stops" else {}
    design = build(model, series(rng, model, HARD_LAWS[law](rng, 200)), **options)
    row, noted = rejects(rng, design, default_tests(design)), unit_root_notes(design)
    return row | {
        "adaptive, no note": 0 if noted else row["adaptive"],
        "CM, no note": 0 if noted else row["CM"],
    }


@study.part
def hard():
    """Nulls that economic series often have, n = 200; a drift that stops gets a trend"""
    cells = grid(law=list(HARD_LAWS), model=MODELS)
    show(size_of(rates(study.run(hard_null, cells, 600))))


def level_effect(rng, n):
    """A positive martingale whose steps are proportional to its level."""
    y = np.cumprod(1 + 0.05 * rng.standard_normal(n))
    design = QuantileAR(y).specification.design
    median = np.array([0.5])
    cubic = NonlinearTest(CubicProcess(median, "t", RULE), median)
    row = rejects(rng, design, default_tests(design) | {"nonlinear 0.5": cubic})
    return row | {"noted": bool(level_notes(design.observed))}


@study.part
def level():
    """Volatility proportional to the level: size at the median, power elsewhere"""
    show(rates(study.run(level_effect, grid(n=[200, 1000]), 400)))
