"""Sharp breaks, at n = 200 with default options: power, dates and their number."""

import numpy as np

from benchmarks.designs import autoregression
from benchmarks.shared import at_quantile, rates, rejects
from benchmarks.simulation import Study, expect, grid, show
from qarstats import Breaks, QuantileAR
from qarstats.unit_root.adaptive import AdaptiveTest

study = Study(__doc__)
N = 200
TIME = np.arange(N)
LAWS = ["Gaussian", "t(3)", "GARCH"]
DATES = {0: [], 1: [100], 2: [60, 140]}


def series(rng, root, law, size, count=1):
    """Shifts of so many s.d."""
    y = autoregression(rng, N, root, law) / (np.sqrt(3) if law == "t(3)" else 1)
    return y + sum(size * (date <= TIME) for date in DATES[count])


def build(y, term):
    return QuantileAR(y, terms=[Breaks(None if term == "chosen" else term)])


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
    cells = grid(law=LAWS, count=[0, 1, 2])
    show(expect(rates(study.run(found, cells, 200)), low=0.85))


if __name__ == "__main__":
    study.main()
