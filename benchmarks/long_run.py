"""`QuantileARDL` beyond the battery: beside a peer, on hard series, and what it says."""

import numpy as np
from arch.unitroot import engle_granger

from benchmarks.designs import autoregression
from benchmarks.long_run_designs import CASES, HARD_NULLS, System, simulate
from benchmarks.shared import RULE, rates, rejects
from benchmarks.simulation import Study, expect, grid, show, size_of
from qarstats import Breaks, Fourier, QuantileARDL
from qarstats._notes import bearing_on
from qarstats.cointegration.test import NO_COINTEGRATION
from qarstats.unit_root.adaptive import AdaptiveTest
from qarstats.unit_root.least_squares import LeastSquaresTest
from qarstats.unit_root.quantile import QuantileTest, RootProcess

study = Study(__doc__)
MEDIAN = np.array([0.5])
TESTS = {
    "cointegration_test": AdaptiveTest(hypothesis=NO_COINTEGRATION),
    "ols_test": LeastSquaresTest(hypothesis=NO_COINTEGRATION),
    "median": QuantileTest(
        RootProcess(MEDIAN, "t", RULE), MEDIAN, "less", NO_COINTEGRATION
    ),
}


def cointegration(rng, law, root, n):
    y, x = simulate(rng, n, System(law=law), root)
    design = QuantileARDL(y, x).specification.design
    peer = {"Engle-Granger": engle_granger(y, x).pvalue <= 0.05}
    return rejects(rng, design, TESTS, reps=199) | peer


@study.part
def power():
    """Rejections at 5% when y - x is an AR(1) whose shock is u - 0.5 Δx"""
    laws = ["Gaussian", "t(3)"]
    show(rates(study.run(cointegration, grid(law=laws, root=[0.95], n=[200]), 400)))
    cells = grid(law=laws, root=[0.9], n=[200]) + grid(law=laws, root=[0.7], n=[60])
    show(expect(rates(study.run(cointegration, cells, 200)), low=0.5))


def _finds(rng, model):
    """Whether `cointegration_test` rejects."""
    test = TESTS["cointegration_test"]
    return rejects(rng, model.specification.design, {"test": test})["test"] == 1.0


def _notes(model, rejected):
    *_, notes = NO_COINTEGRATION.overall(model.specification.design)
    return " ".join(bearing_on(notes, rejected))


CAUSES = ("noise", "pass through", "A drift that stops")


def no_cointegration(rng, design, n):
    model = QuantileARDL(*simulate(rng, n, HARD_NULLS[design]))
    rejected = _finds(rng, model)
    notes = _notes(model, rejected) if rejected else ""
    noted = any(cause in notes for cause in CAUSES)
    return {"rejects": rejected, "without a note on the cause": rejected and not noted}


@study.part
def hard():
    """Rejections at 5% without cointegration, on series as untidy as real ones"""
    cells = grid(design=HARD_NULLS, n=[200])
    cells += grid(design=["ARMA(0.4, -0.8) in y", "x with noise"], n=[100])
    table = rates(study.run(no_cointegration, cells, 200))
    show(table)
    expect(table[["without a note on the cause"]], high=0.10)


OPTIONS = {
    "a trend": {"trend": "ct"},
    "a searched break": {"terms": [Breaks(1)]},
    "Fourier terms": {"terms": [Fourier()]},
    "AIC": {"lags": "aic", "exog_lags": "aic"},
}


def with_options(rng, options):
    model = QuantileARDL(*simulate(rng, 200, System(feedback=0.3)), **OPTIONS[options])
    return {"rejects": _finds(rng, model)}


@study.part
def terms():
    """The same with other options; n = 200, feedback 0.3"""
    show(size_of(rates(study.run(with_options, grid(options=OPTIONS), 200))))


def said(rng, case):
    system, root = CASES[case]
    y, x = simulate(rng, 200, system, root)
    model = QuantileARDL(autoregression(rng, 200, root) if "own" in case else y, x)
    rejected = _finds(rng, model)
    text = _notes(model, rejected)
    stationary = "stationary by itself" in text
    return {
        "cointegrated": rejected and not stationary,
        "stationary by itself": stationary,
        "a regressor adjusts": "It is the regressor" in text,
        "it adjusts too": "adjusts too" in text,
        "it may be noise": "noise" in text,
    }


@study.part
def sentences():
    """How often the outcome says each thing; n = 200"""
    show(rates(study.run(said, grid(case=CASES), 200)))


if __name__ == "__main__":
    study.main()
