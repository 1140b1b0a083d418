"""How autoregressions carry a shock forward, and when half of it is left.

Each function takes a batch, with an autoregression's coefficients on y[t-1], y[t-2], ...
in each row of ``slopes``.
"""

import numpy as np

from qarstats._typing import Bools, Floats
from qarstats.regression.regression import inner
from qarstats.solver import factor

_WINDOW = 120
"""A response is followed for three such windows, and extrapolated from the last two.
By then its slowest root is all that is left. A window holds whole years of months."""


def propagate(slopes: Floats, impulses: Floats, steps: int) -> Floats:
    """r[h] = impulses[h] + Σ slopes[j] r[h-1-j], for h from 0 to ``steps``."""
    response = np.zeros((steps + 1, len(slopes)))
    response[: impulses.shape[1]] = impulses.T[: steps + 1]
    backwards = np.ascontiguousarray(slopes.T[::-1])
    with np.errstate(over="ignore", invalid="ignore"):
        for h in range(1, steps + 1):
            past = response[max(h - len(backwards), 0) : h]
            response[h] += inner(backwards[-len(past) :].T, past.T)
    return response.T


def unit_response(slopes: Floats, steps: int) -> Floats:
    """The response to a unit shock in the series itself."""
    return propagate(slopes, np.ones((1, 1)), steps)


def half_lives(slopes: Floats) -> Floats:
    """The last time at which each response falls through ½, interpolated.

    A root above 1 counts as 1. The half-life is then infinite, unless less than half of a
    shock lasts.
    """
    excess, rows = slopes.sum(axis=1) - 1.0, np.arange(len(slopes))
    slopes = slopes.copy()
    slopes[:, 0] -= np.maximum(excess, 0.0)
    response = unit_response(slopes, 3 * _WINDOW - 1)
    last = response.shape[1] - 1 - (response[:, ::-1] >= 0.5).argmax(axis=1)
    earlier, later = response[:, _WINDOW:-_WINDOW], response[:, -_WINDOW:]
    above, below = response[rows, last], response[rows, (last + 1) % (3 * _WINDOW)]
    with np.errstate(all="ignore"):
        within = last + (above - 0.5) / (above - below)
        peak = later.max(axis=1)
        decay = np.log(peak / earlier.max(axis=1)) / _WINDOW
        beyond = 2 * _WINDOW + later.argmax(axis=1) + np.log(0.5 / peak) / decay
    beyond[(excess > -1e-12) | ~(decay < 0.0)] = np.inf
    return np.where(peak < 0.5, within, beyond)


# The columns that a least-squares fit can tell apart.


def independent(x: Floats) -> Bools:
    """Which columns are more than rounding away from the span of those before them."""
    x, kept = x.copy(), np.ones(len(x), bool)
    while True:
        left = np.diag(factor(x[None])[1][0])
        close = np.flatnonzero(
            kept & (left <= 1e-7 * x.std(axis=1) * x.shape[1] ** 0.5)
        )
        if not len(close):
            return kept
        gone = np.r_[close[0], close[left[close] == 0.0]]
        x[gone], kept[gone] = 0.0, False
