"""Sharp breaks, at n = 200 with default options: size, power, dates and their number."""

import numpy as np

from benchmarks.designs import autoregression
from benchmarks.shared import at_quantile, default_tests, rates, rejects
from benchmarks.simulation import Study, expect, grid, show, size_of
from qarstats import Breaks, FourierQAR, QuantileAR
from qarstats.unit_root.adaptive import AdaptiveTest

study = Study(__doc__)
N = 200
TIME = np.arange(N)
LAWS = ["Gaussian", "t(3)", "GARCH", "break up"]
DATES = {0: [], 1: [100], 2: [60, 140]}
"""The law "break up" triples the shocks' s.d. at 100, the date of a single shift."""


def series(rng, root, law, size, count=1):
    """Shifts of so many s.d.; a size of "slope" turns the trend by 0.5 a period instead."""
    y = autoregression(rng, N, root, law) / (np.sqrt(3) if law == "t(3)" else 1)
    if size == "slope":
        return y + 0.5 * np.maximum(TIME - 99, 0)
    return y + sum(size * (date <= TIME) for date in DATES[count])


def build(y, term):
    if term == "Fourier":
        return FourierQAR(y, terms=[Breaks()])
    if term in ("trend", "both"):
        return QuantileAR(y, trend="ct", terms=[Breaks(kind=term)])
    return QuantileAR(y, terms=[Breaks(None if term == "chosen" else term)])


def true_null(rng, term, law, size, count):
    design = build(series(rng, 1.0, law, size, count), term).specification.design
    tests = default_tests(design)
    del tests["rank"]
    return rejects(rng, design, tests)


@study.part
def size():
    """A unit root with Breaks(), by the shifts' size and number; and means by law"""
    cases = [(0, 0), (2, 1), (4, 1), (10, 1), (4, 2), (30, 2)]
    cells = [
        {"term": "chosen", "law": law, "size": size, "count": count}
        for law in LAWS
        for size, count in cases
    ]
    samples = study.run(true_null, cells, 200).droplevel("term")
    show(size_of(rates(samples.droplevel("law"))))
    show(rates(samples.droplevel(["size", "count"])))


@study.part
def other_terms():
    """A unit root; a given number of breaks, trend breaks and Fourier terms; all laws"""
    cells = grid(term=[1], law=LAWS, size=[0, 4], count=[1])
    cells += grid(term=["trend", "both"], law=LAWS, size=["slope"], count=[1])
    cells += grid(term=["Fourier"], law=LAWS, size=[10], count=[2])
    show(size_of(rates(study.run(true_null, cells, 200).droplevel("law"))))


def stationary(rng, term, law, size):
    design = build(series(rng, 0.85, law, size), term).specification.design
    tests = {"t 0.5": at_quantile(0.5), "adaptive": AdaptiveTest()}
    return rejects(rng, design, tests, 99)


@study.part
def power():
    """A root of 0.85 and one shift; 99 replicates"""
    cells = grid(term=[1, "chosen"], law=LAWS[:2], size=[10, 30])
    show(expect(rates(study.run(stationary, cells, 300)), low=0.6))


def found(rng, law, count):
    y = series(rng, 0.85, law, 10, count)
    chosen = build(y, "chosen").fit(0.5).break_dates
    dates = build(y, count).fit(0.5).break_dates
    return {
        "number right": len(chosen) == count,
        "dated within one period": all(abs(dates - np.array(DATES[count], int)) <= 1),
    }


@study.part
def dates():
    """A root of 0.85 and shifts of 10 s.d.: the share of samples"""
    cells = grid(law=LAWS[:3], count=[0, 1, 2])
    show(expect(rates(study.run(found, cells, 200)), low=0.85))


if __name__ == "__main__":
    study.main()
