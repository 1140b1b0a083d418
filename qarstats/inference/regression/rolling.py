"""The persistence in a moving window."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qarstats._typing import Floats
from qarstats.inference.regression.regression import Regression
from qarstats.solver import solve

_BATCH = 1_000_000  # numbers in the designs that go to the solver together


def persistence_of(x: Floats, change: Floats, quantiles: Floats) -> Floats:
    """α(τ) of each problem; NaN where the other regressors leave nothing of y[t-1]."""
    solution = solve(x, change, quantiles)
    identified = solution.factors[:, -1:, -1] > 0
    return np.where(identified, 1.0 + solution.coefficients[..., -1], np.nan)


def rolling_persistence(sample: Regression, quantiles: Floats, window: int) -> Floats:
    """α(τ) on every run of ``window`` rows, shape (windows, quantiles)."""
    x = sliding_window_view(sample.x[0], window, axis=1).swapaxes(0, 1)
    change = sliding_window_view(sample.response[0], window)
    step = max(_BATCH // x[0].size, 1)
    batches = (slice(first, first + step) for first in range(0, len(x), step))
    return np.vstack([persistence_of(x[b], change[b], quantiles) for b in batches])
