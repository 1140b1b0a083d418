"""Replicate Chan, Peng and Qi (2006): Table 1, and the likelihood rows of Table 2."""

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.simulation import Study, beside, by_cell, grid, rejections, show
from qarstats import QuantileAR
from qarstats.solver import solve

study = Study(__doc__)
DISTANCES = [0, 1, 5, 10, 20, 50, 100]
TABLE_1 = {
    "median": [
        0.985,
        0.966,
        0.889,
        0.790,
        0.591,
        -0.003,
        -0.997,
        0.9998,
        0.9978,
        0.9898,
        0.9798,
        0.9599,
        0.8999,
        0.7998,
    ],
    "least squares": [
        0.929,
        0.918,
        0.852,
        0.760,
        0.571,
        -0.006,
        -0.934,
        0.9923,
        0.9911,
        0.9842,
        0.9744,
        0.9546,
        0.8947,
        0.7950,
    ],
}
TABLE_2 = {
    "90%": [0.922, 0.913, 0.929, 0.927, 0.929, 0.930, 0.919],
    "95%": [0.954, 0.952, 0.967, 0.963, 0.963, 0.965, 0.957],
}


def estimators(rng, size, n, phi):
    y = np.array(
        [np.r_[0, autoregression(rng, n, 1 - phi / n, "Cauchy")] for _ in range(size)]
    )
    past, present = y[:, :-1], y[:, 1:]
    median = solve(
        np.stack([np.ones((size, n)), past], axis=1), present, np.array([0.5])
    )
    # The paper's least-squares estimate divides by the sum of y[t]², not of y[t-1]².
    return {
        "median": median.coefficients[:, 0, 1],
        "least squares": (past * present).sum(1) / (present**2).sum(1),
    }


@study.part
def estimates():
    """Table 1: the mean estimate of the root 1 - φ/n, Cauchy innovations"""
    samples = by_cell(study.run(estimators, grid(n=[50, 500], phi=DISTANCES), 2000))
    table = {}
    for name, paper in TABLE_1.items():
        # The paper's own error, from 1,000 samples, is included.
        error = samples[name].std() * np.sqrt(1 / samples.size() + 1 / 1000)
        table |= {
            name: samples[name].mean(),
            f"paper's {name}": paper,
            f"error of the gap ({name})": error,
        }
    show(pd.DataFrame(table), 4)


def chi_squared(rng, phi):
    results = QuantileAR(autoregression(rng, 500, 1 - phi / 500, "Cauchy"), lags=1).fit(
        0.5
    )
    return {"pvalue": results.el_test(1 - phi / 500, "asymptotic").pvalue}


@study.part
def coverage():
    """Table 2: coverage with the chi-squared cut-off, n = 500"""
    samples = study.run(chi_squared, grid(phi=DISTANCES), 2000)
    rates = [rejections(samples, level) for level in (0.10, 0.05)]
    ours = 1 - pd.concat(rates, axis=1).set_axis(list(TABLE_2), axis=1)
    ours.attrs = rates[0].attrs
    beside(ours, pd.DataFrame(TABLE_2, ours.index), 1000)


if __name__ == "__main__":
    study.main()
