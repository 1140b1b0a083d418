"""Size, power and coverage of `QuantileARDL`'s tests and intervals, with default options."""

import numpy as np
from arch.unitroot import engle_granger

from benchmarks.designs import autoregression
from benchmarks.long_run_designs import (
    CASES,
    HARD_NULLS,
    NULLS,
    RELATIONS,
    System,
    simulate,
)
from benchmarks.shared import GRID, RULE, rates, rejects, seed_from
from benchmarks.simulation import Study, expect, grid, rejections, show, size_of
from qarstats import Breaks, Fourier, QuantileARDL
from qarstats.bootstrap.engine import Resampling
from qarstats.cointegration.diagnostics import stationary_by_itself, who_adjusts
from qarstats.cointegration.intervals import REPS, SlopeTest
from qarstats.cointegration.test import NO_COINTEGRATION
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.quantile import GridTest, QuantileTest, RootProcess

study = Study(__doc__)
MEDIAN = np.array([0.5])
SIZES = (60, 200, 500)


def adjustment_tests():
    return {
        "cointegration_test": AdaptiveTest(hypothesis=NO_COINTEGRATION),
        "ols_test": LeastSquaresTest(hypothesis=NO_COINTEGRATION),
        "median": QuantileTest(
            RootProcess(MEDIAN, "t", RULE), MEDIAN, hypothesis=NO_COINTEGRATION
        ),
    }


def no_cointegration(rng, design, n):
    model = QuantileARDL(*simulate(rng, n, (NULLS | HARD_NULLS)[design]))
    return rejects(rng, model.specification.design, adjustment_tests())


def afresh(rng, design, n):
    """The same under another name, which gives it other seeds."""
    return no_cointegration(rng, design, n)


def by_length(table):
    wide = table.unstack(sort=False).sort_index(axis=1, level=0, sort_remaining=False)
    wide.columns = [f"{test}, {n}" for test, n in wide.columns]
    wide.attrs = table.attrs
    show(wide)


@study.part
def size():
    """Rejections at 5% without cointegration, by test and n"""
    cells = grid(design=NULLS, n=SIZES)
    by_length(size_of(rates(study.run(no_cointegration, cells, 200))))


@study.part
def worst():
    """The cells that came out highest, on other samples"""
    cells = [
        {"design": "three drift, with y", "n": 200},
        {"design": "one drifts, with y", "n": 200},
        {"design": "GARCH, two", "n": 200},
        {"design": "variance falls, three", "n": 500},
    ]
    show(size_of(rates(study.run(afresh, cells, 400))))


@study.part
def hard():
    """The same on series as untidy as real ones"""
    show(rates(study.run(no_cointegration, grid(design=HARD_NULLS, n=[200]), 200)))


OPTIONS = {
    "a trend": {"trend": "ct"},
    "a searched break": {"terms": [Breaks(1)]},
    "Fourier terms": {"terms": [Fourier()]},
    "AIC": {"lags": "aic", "exog_lags": "aic"},
    "5% missing": {"missing": "drop"},
}


def with_options(rng, options):
    y, x = simulate(rng, 200, System(feedback=0.3))
    if "missing" in options:
        y[rng.random(200) < 0.05] = np.nan
    design = QuantileARDL(y, x, **OPTIONS[options]).specification.design
    process = RootProcess(GRID[::4], "t", RULE)
    over_grid = {
        f"{norm}_test": GridTest.on(
            design,
            process,
            process.quantiles,
            norm,
            "two-sided",
            "bootstrap",
            NO_COINTEGRATION,
        )
        for norm in ("ks", "cm")
    }
    return rejects(rng, design, adjustment_tests() | over_grid)


@study.part
def terms():
    """The same with other options; n = 200, feedback 0.3, every fourth percentile"""
    show(size_of(rates(study.run(with_options, grid(options=OPTIONS), 200))))


def cointegration(rng, law, root, n):
    y, x = simulate(rng, n, System(law=law), root)
    design = QuantileARDL(y, x).specification.design
    peer = {"Engle-Granger": engle_granger(y, x).pvalue <= 0.05}
    return rejects(rng, design, adjustment_tests(), reps=199) | peer


@study.part
def power():
    """Rejections at 5% when y - x is an AR(1) whose shock is u - 0.5 Δx"""
    laws = ["Gaussian", "t(3)"]
    slow = study.run(cointegration, grid(law=laws, root=[0.95], n=[200]), 800)
    show(rates(slow))
    cells = grid(law=laws, root=[0.9, 0.7], n=[200]) + grid(
        law=laws, root=[0.7], n=[60]
    )
    show(expect(rates(study.run(cointegration, cells, 200)), low=0.6))


def slope_covered(rng, design, root, n):
    """The interval is the hull of what the test accepts, so two values decide nearly all."""
    model = QuantileARDL(*simulate(rng, n, RELATIONS[design], root))
    resampling = Resampling(REPS, seed_from(rng), 1)
    test = SlopeTest(model.specification.design, 0, 0.05, resampling)
    found = {}
    for tau in (0.1, 0.5):
        bounded = test.is_bounded(tau)
        accepted = test.excess(test.angle(1.0), tau) <= 0
        found[f"covers at {tau}"] = accepted or not bounded
        found[f"bounded at {tau}"] = bounded
    return found


@study.part
def coverage():
    """How often the 95% interval of a long-run slope holds it, and is bounded"""
    cells = grid(design=RELATIONS, root=[0.5, 0.8, 0.95], n=[100, 300])
    table = rates(study.run(slope_covered, cells, 200))
    show(table)
    # A change of variance moves the outer quantiles, and a drifting x then follows it.
    expect(table.filter(like="covers").drop("variance rises, x drifts"), 0.92, 0.98)


def _scale(name):
    return {
        "neither": None,
        "speeds": lambda gap, x: max(1.0 + 0.25 * gap, 0.2),
        "slopes": lambda gap, x: max(1.0 + 0.1 * x[0], 0.2),
    }[name]


def agreement(rng, design, root, n, differ="neither"):
    y, x = simulate(rng, n, RELATIONS[design], root, _scale(differ))
    results, options = QuantileARDL(y, x).fit(), {"reps": 19, "n_jobs": 1, "rng": rng}
    return {
        "slopes": results.long_run_equality_test(**options).pvalue,
        "speeds": results.equality_test(params="y.L1", **options).pvalue,
    }


@study.part
def equality():
    """Rejections at 5% that the slopes, or the speeds, agree across the deciles"""
    cells = grid(design=RELATIONS, root=[0.5, 0.95], n=[100, 300], differ=["neither"])
    cells += grid(
        design=["endogenous"], root=[0.8], n=[300], differ=["speeds", "slopes"]
    )
    table = rejections(study.run(agreement, cells, 200))
    size_of(table.xs("neither", level="differ"))
    show(table)


def said(rng, case):
    system, root = CASES[case]
    y, x = simulate(rng, 200, system, root)
    if "own" in case:
        y = autoregression(rng, 200, root)
    design = QuantileARDL(y, x).specification.design
    rejected = rejects(
        rng, design, {"test": AdaptiveTest(hypothesis=NO_COINTEGRATION)}
    )["test"]
    stationary, adjusting = stationary_by_itself(design), who_adjusts(design)
    regressor = bool(adjusting.regressors)
    return {
        "cointegrated": rejected and not stationary,
        "stationary by itself": rejected and stationary,
        "a regressor adjusts": regressor and not (rejected and adjusting.response),
        "it adjusts too": regressor and rejected and adjusting.response,
    }


@study.part
def sentences():
    """How often the outcome says each thing; n = 200"""
    show(rates(study.run(said, grid(case=CASES), 200)))


if __name__ == "__main__":
    study.main()
