"""The tests for asymmetric dynamics at 5%: on the paper's slopes, and beyond volatility."""

import numpy as np

from benchmarks.designs import LAWS, SLOPES, autoregression
from benchmarks.shared import GRID, RULE, WIDE_GRID, rates, rejects
from benchmarks.simulation import Study, expect, grid, show, size_of
from qarstats import RandomCoefQAR
from qarstats.dynamics.asymmetry import AsymmetryTest, LocationScaleTest

study = Study(__doc__)


def random_slope(rng, slope):
    design = RandomCoefQAR(autoregression(rng, 101, slope), lags=1).specification.design
    test = AsymmetryTest(GRID, GRID, "ks", "khmaladze", RULE)
    return rejects(rng, design, {"default": test}, 199)


@study.part
def power():
    """The random slopes of Koenker and Xiao (2006) on their grid, n = 100, lags=1"""
    samples = study.run(random_slope, grid(slope=list(SLOPES)), 1000)
    show(expect(rates(samples), low=0.2))


STEPS = {
    "root 0.6": lambda y, u: 2 + 0.6 * y + (0.3 + 0.15 * y) * u,
    "root 0.9": lambda y, u: 0.5 + 0.9 * y + (0.1 + 0.15 * y) * u,
    "root 0.98": lambda y, u: 0.1 + 0.98 * y + (0.1 + 0.08 * y) * u,
    "root 0.95, constant scale": lambda y, u: 0.95 * y + u,
    "0.6 after u < -1, else 0.95": lambda y, u: (0.6 if u < -1 else 0.95) * y + u,
}


def beyond_scale(rng, process, law):
    shocks, y = LAWS[law](rng, 300), [5.0]
    for shock in shocks / (np.sqrt(3) if law == "t(3)" else 1):
        y.append(STEPS[process](y[-1], shock))
    design = RandomCoefQAR(y[-200:]).specification.design
    test = LocationScaleTest(WIDE_GRID, WIDE_GRID, "ks", None, RULE)
    return rejects(rng, design, {"location-scale": test}, 19)


@study.part
def location_scale():
    """null="location-scale", n = 200: four true nulls, and one false"""
    cells = grid(process=list(STEPS), law=["Gaussian", "t(3)", "skewed"])
    table = rates(study.run(beyond_scale, cells, 300))
    size_of(table.iloc[:-3])
    wide = table["location-scale"].unstack(sort=False)
    wide.attrs = table.attrs
    show(wide)


if __name__ == "__main__":
    study.main()
