"""How autoregressions carry a shock forward, and when half of it is left.

Each function takes a batch, with an autoregression's coefficients on y[t-1], y[t-2], ...
in each row of ``slopes``.
"""

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.solver import factor
from qarstats.solver.compiler import compiled, contiguous

_WINDOW = 120
"""A response is followed for three such windows, and extrapolated from the last two. By
then its slowest root is all that is left. A window also spans ten of the longest lag."""
_FAINT = 0.05
"""A lag with a smaller slope than this brings back too little of a shock to count."""
_AT_ONCE = 2_000_000
"""The steps of all responses that are held at a time."""


@compiled
def _recurse(lags: Ints, slopes: Floats, response: Floats) -> None:
    """``slopes`` has a row for each of these lags, and ``response`` for each step."""
    for h in range(len(response)):
        for j in range(len(lags)):
            if lags[j] <= h:
                now, past, slope = response[h], response[h - lags[j]], slopes[j]
                for b in range(len(now)):
                    now[b] += slope[b] * past[b]


def propagate(slopes: Floats, impulses: Floats, steps: int) -> Floats:
    """r[h] = impulses[h] + Σ slopes[j] r[h-1-j], for h from 0 to ``steps``."""
    response = np.zeros((steps + 1, len(slopes)))
    response[: impulses.shape[1]] = impulses.T[: steps + 1]
    used = np.flatnonzero(slopes.any(axis=0))
    _recurse(used + 1, contiguous(slopes.T[used]), response)
    return response.T


def unit_response(slopes: Floats, steps: int) -> Floats:
    """The response to a unit shock in the series itself."""
    return propagate(slopes, np.ones((1, 1)), steps)


def grows(slopes: Floats) -> Bools:
    """Whether each response is larger in its second window than it ever was in the first."""
    size = np.abs(unit_response(slopes, 2 * _WINDOW - 1))
    return ~(size[:, _WINDOW:].max(axis=1) <= size[:, :_WINDOW].max(axis=1))


def half_lives(slopes: Floats) -> Floats:
    """The last time at which each response falls through ½, interpolated.

    A root above 1 counts as 1. The half-life is then infinite, unless less than half of a
    shock lasts.
    """
    longest = 1 + np.flatnonzero((np.abs(slopes) > _FAINT).any(axis=0)).max(initial=0)
    window = max(_WINDOW, 10 * int(longest))
    parts = np.array_split(
        slopes, min(3 * window * len(slopes) // _AT_ONCE + 1, len(slopes))
    )
    return np.concatenate([_half_lives(part, window) for part in parts])


def _half_lives(slopes: Floats, window: int) -> Floats:
    excess, rows = slopes.sum(axis=1) - 1.0, np.arange(len(slopes))
    slopes = slopes.copy()
    slopes[:, 0] -= np.maximum(excess, 0.0)
    response = unit_response(slopes, 3 * window - 1)
    last = response.shape[1] - 1 - (response[:, ::-1] >= 0.5).argmax(axis=1)
    above, below = response[rows, last], response[rows, (last + 1) % (3 * window)]
    early, late = (
        j + response[:, j : j + window].argmax(axis=1) for j in (window, 2 * window)
    )
    with np.errstate(all="ignore"):
        within = last + (above - 0.5) / (above - below)
        peak = response[rows, late]
        decay = np.log(peak / response[rows, early]) / (late - early)
        beyond = late + np.log(0.5 / peak) / decay
    beyond[(excess > -1e-12) | ~(decay < 0.0)] = np.inf
    return np.where(peak < 0.5, within, beyond)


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
