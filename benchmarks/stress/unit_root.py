"""The default unit-root tests under many laws of the shocks."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.designs import HARD_LAWS, LAWS
from benchmarks.shared import (
    RULE,
    WIDE_GRID,
    at_quantile,
    default_tests,
    rates,
    rejects,
    seed_from,
)
from benchmarks.simulation import grid, rejections, show, size_of
from benchmarks.stress import study
from qarstats import CovariateQAR, FourierQAR, QuantileAR
from qarstats.dynamics.asymmetry import AsymmetryTest
from qarstats.regression.volatility import level_notes
from qarstats.unit_root.diagnostics import unit_root_notes
from qarstats.unit_root.kss import CubicProcess, NonlinearTest
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.trend import FrequencyTest

STRESSES = [law for law in LAWS if law not in ("t(3)", "t(4)", "Cauchy")]
MODELS = ["QuantileAR", "CovariateQAR", "FourierQAR"]


def series(rng, model, steps, root=1.0):
    """An autoregression, and for CovariateQAR a covariate that shares in its last two steps."""
    covariate = lfilter([0.3, 0.3], [1], steps / steps.std()) + lfilter(
        [1], [1, -0.5], rng.standard_normal(len(steps))
    )
    y = lfilter([1], [1, -root], steps)
    return np.array([y, covariate][: 1 + (model == "CovariateQAR")])


def build(model, paths, **options):
    kind = {"QuantileAR": QuantileAR, "FourierQAR": FourierQAR}.get(model)
    made = kind or partial(CovariateQAR, exog_lags=1)
    return made(*paths, **options).specification.design


def _groups(design, model):
    """The default tests, by the null that they share."""
    asymmetry = AsymmetryTest(WIDE_GRID, WIDE_GRID, "ks", "khmaladze", RULE)
    groups = [default_tests(design), {"asymmetry": asymmetry}]
    return (
        [*groups, {"frequency": FrequencyTest(1)}] if model == "FourierQAR" else groups
    )


def every_test(rng, model, n, law):
    design = build(model, series(rng, model, LAWS[law](rng, n)))
    row = {}
    for tests in _groups(design, model):
        row |= rejects(rng, design, tests)
    return row


def screened(lengths, samples):
    return study.run(every_test, grid(model=MODELS, n=lengths, law=STRESSES), samples)


def show_means(samples, *levels):
    for level in levels:
        groups = samples.groupby(level=level, sort=False)
        table = groups.mean()
        table.attrs["samples"] = int(groups.size().min())
        show(size_of(table))


@study.part
def screen():
    """Textbook nulls, n = 200: means by law and by model"""
    show_means(screened([200], 200), "law", "model")


@study.part
def extremes():
    """Textbook nulls, n = 50 and 1,000: means by n and model"""
    show_means(screened([50, 1000], 30), ["n", "model"])


def one_test(rng, model, n, law, test):
    design = build(model, series(rng, model, LAWS[law](rng, n)))
    (chosen,) = (tests[test] for tests in _groups(design, model) if test in tests)
    return {"size": rejects(rng, design, {test: chosen})[test]}


@study.part
def suspects():
    """The screen's six worst cells, and four known to be hard, on new samples"""
    worst = rates(screened([200], 200)).stack().nlargest(6).index
    known = [
        ("FourierQAR", 1000, "MA -0.5", "rank"),
        ("CovariateQAR", 200, "MA -0.5", "CM"),
        ("CovariateQAR", 100, "GARCH", "asymmetry"),
        ("CovariateQAR", 1000, "skewed", "asymmetry"),
    ]
    cells = [
        {"model": model, "n": int(n), "law": law, "test": test}
        for model, n, law, test in dict.fromkeys([*known, *worst])
    ]
    show(size_of(rates(study.run(one_test, cells, 600))))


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


def chosen_and_true(rng, model, second_root):
    steps = lfilter([1], [1, -second_root], rng.standard_normal(300))
    paths, row = series(rng, model, steps, 0.9)[:, 100:], {}
    seed, tests = seed_from(rng), {"ADF": LeastSquaresTest(), "t 0.5": at_quantile(0.5)}
    for label, lags in (("chosen", "bic"), ("true", 2 if second_root else 1)):
        design = build(model, paths, lags=lags)
        verdicts = rejects(np.random.default_rng(seed), design, tests)
        row |= {f"{name}, {label}": value for name, value in verdicts.items()}
    return row


@study.part
def order():
    """Power with the order chosen and at the true order: n = 200, largest root 0.9"""
    cells = grid(model=MODELS, second_root=[0.0, 0.5, -0.5])
    show(rates(study.run(chosen_and_true, cells, 800)).sort_index(axis=1))


def other_tests(rng, law):
    steps, options = LAWS[law](rng, 200), {"reps": 19, "rng": rng, "n_jobs": 1}
    stationary = QuantileAR(lfilter([1], [1, -0.6], steps)).fit([0.1, 0.5, 0.9])
    likelihood = QuantileAR(steps.cumsum()).fit(0.5).el_test(1.0, **options)
    return {
        "el_test(1) at 0.5": likelihood.pvalue,
        "equality_test, root 0.6": stationary.equality_test(**options).pvalue,
    }


@study.part
def others():
    """QuantileAR's remaining default tests, n = 200"""
    show(size_of(rejections(study.run(other_tests, grid(law=STRESSES), 300))))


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
