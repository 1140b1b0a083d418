"""Sharp breaks, at n = 200 with default options: size, power, dates and their number.

Sizes pool one replicate a sample (Giacomini, Politis and White 2013); the part
``full_size`` checks that against whole bootstraps.
"""

import numpy as np

from benchmarks.designs import autoregression
from benchmarks.shared import GRID, RULE, root_tests, seed_from
from benchmarks.simulation import Study, by_cell, grid, rejections, show
from qarstats import Breaks, FourierQAR, QuantileAR
from qarstats.inference.adaptive import AdaptiveTest
from qarstats.inference.engine import Resampling, refit
from qarstats.inference.runner import run, statistics_of
from qarstats.inference.unit_root import QuantileTest, RootProcess

study = Study(__doc__)
N = 200
TIME = np.arange(N)
NAMES = ["t 0.1", "t 0.5", "t 0.9", "KS", "CM", "ADF", "adaptive"]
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


def all_tests(design):
    return [*root_tests(design, GRID[::40]), AdaptiveTest()]


def one_draw(rng, term, law, size, count):
    """A sample's statistics and one replicate's, signed so that large is extreme."""
    design = build(series(rng, 1.0, law, size, count), term).specification.design
    tests, signs = all_tests(design), np.array([-1, -1, -1, 1, 1, -1, -1])

    def signed(regression):
        return signs * statistics_of(tests, regression)

    drawn = refit(*tests[0].null(design, True), signed)(rng, 1)
    values = np.r_[signed(design.observed)[0], drawn[0]]
    return dict(zip([*NAMES, *(f"{name}*" for name in NAMES)], values, strict=True))


def pooled(cells, samples):
    def rate(cell):
        critical = cell[[f"{name}*" for name in NAMES]].quantile(0.95).to_numpy()
        return (cell[NAMES] > critical).mean()

    sizes = by_cell(study.run(one_draw, cells, samples)).apply(rate)
    show(sizes)
    return sizes


def shifts(term, laws):
    cases = [(0, 0), (2, 1), (4, 1), (10, 1), (30, 1), (4, 2), (30, 2)]
    return [
        {"term": term, "law": law, "size": size, "count": count}
        for law in laws
        for size, count in cases
        if term == "chosen" or count <= term
    ]


@study.part
def size():
    """A unit root; Breaks(1) and Breaks(); 1,000 samples (standard error 0.010)"""
    sizes = pooled(shifts(1, LAWS) + shifts("chosen", LAWS), 1000)
    show(sizes.groupby(level=["term", "law"], sort=False).mean())


@study.part
def other_terms():
    """A unit root; two breaks, trend breaks and Fourier terms; 1,000 samples"""
    cells = grid(term=["trend", "both"], law=LAWS, size=["slope"], count=[1])
    cells += grid(term=[2, "both", "Fourier"], law=LAWS[:2], size=[0, 10], count=[2])
    pooled(cells, 1000)


def pvalues(rng, term, law, size, root, reps):
    design = build(series(rng, root, law, size), term).specification.design
    median = np.array([0.5])
    tests = [QuantileTest(RootProcess(median, "t", RULE), median), AdaptiveTest()]
    verdicts = run(design, tests, "bootstrap", Resampling(reps, seed_from(rng), 1))
    return {"t 0.5": verdicts[0].pvalue[0], "adaptive": verdicts[1].pvalue[0]}


@study.part
def full_size():
    """A unit root, with whole bootstraps of 39 replicates"""
    cells = grid(term=[1, "chosen"], law=LAWS[:2], size=[0, 4], root=[1.0], reps=[39])
    show(rejections(study.run(pvalues, cells, 600)))


@study.part
def power():
    """A root of 0.85 and one shift; 99 replicates"""
    cells = grid(
        term=[1, "chosen"], law=LAWS[:2], size=[10, 30], root=[0.85], reps=[99]
    )
    show(rejections(study.run(pvalues, cells, 300)))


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
    show(by_cell(study.run(found, cells, 300)).mean())


if __name__ == "__main__":
    study.main()
