"""Replicate Chan, Peng and Qi (2006): Table 1, and the likelihood rows of Table 2."""

import numpy as np
import pandas as pd

from benchmarks.designs import autoregression
from benchmarks.papers import numbers
from benchmarks.simulation import Study, beside, by_cell, grid, rejections, show
from qarstats import QuantileAR
from qarstats.solver import solve

study = Study(__doc__)
DISTANCES = [0, 1, 5, 10, 20, 50, 100]
TABLE_1 = {  # n = 50, then n = 500
    "median": ".985 .966 .889 .790 .591 -.003 -.997 "
    ".9998 .9978 .9898 .9798 .9599 .8999 .7998",
    "least squares": ".929 .918 .852 .760 .571 -.006 -.934 "
    ".9923 .9911 .9842 .9744 .9546 .8947 .7950",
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
            f"paper's {name}": numbers(paper),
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
