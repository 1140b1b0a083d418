"""Do a few extreme dates, such as those of 2020, carry whatever the sample shows?

Heavy tails and bursts of volatility are ordinary, and no reason to drop a date. So each
residual of the median regression is measured against the usual size, or the recent one if
that is larger, and given the chance that Student's t(3) has of exceeding it. An episode
is one date, or two close ones, that such tails would hardly bring in a whole sample.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr, stdtrit

from qarstats._notes import Note
from qarstats._typing import Bools, Floats
from qarstats.data.exclusion import as_argument, in_words
from qarstats.data.time.timeline import Timeline
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.solver import solve

_DEGREES = 3
"""The heaviest tails that still have a variance."""
_CHANCE = 0.01
"""That of a false alarm in a sample, for single dates and for each kind of pair."""
_UNUSUAL = 0.05
_RECENT = 12
_LEAST_SHARE = 0.2
"""Of the sum of squares. In a long sample, even a crash may decide nothing."""


def _sizes(resid: Floats) -> Floats:
    """|resid| in the units of t(3). Ties, which leave no residual, set no scale."""
    size = np.abs(resid)
    moves = size[size > 1e-9 * size.max()]
    usual = np.quantile(moves, 0.9) / stdtrit(_DEGREES, 0.95)
    before = sliding_window_view(np.r_[np.zeros(_RECENT), size[:-1]], _RECENT)
    recent = np.median(before, axis=1) / stdtrit(_DEGREES, 0.75)
    return size / np.maximum(usual, recent)


def extreme(resid: Floats) -> Bools:
    """The rows that belong to an episode."""
    n, chance = len(resid), 2 * stdtr(_DEGREES, -_sizes(resid))
    is_large = chance < np.sqrt(_CHANCE / (2 * n))
    has_neighbour = np.convolve(is_large, [1, 1, 0, 1, 1])[2:-2] > 0
    found = (chance < _CHANCE / n) | (is_large & has_neighbour)
    # A shock that the next date takes back distorts every slope, and is rarer still.
    is_undone = (resid[:-1] * resid[1:] < 0) & (
        chance[:-1] * chance[1:] < _CHANCE / (2 * n)
    )
    is_undone &= is_large[:-1] & (chance[1:] < _UNUSUAL)
    found |= np.convolve(is_undone, [1, 1]) > 0
    found[1:-1] |= found[:-2] & found[2:]
    return found


def unmasked_resid(regression: Regression) -> Floats:
    """Those of the median regression, in which rows of high leverage count for less.

    The row after an outlier has it as a lag. It would draw the fit to itself, and so hide
    that the outlier was gone at once.
    """
    x, y = regression.x, regression.response
    leverage = (regression.factors[0][0] ** 2).sum(axis=0)
    weights = 1.0 / (leverage + leverage.mean())
    return (
        y[0]
        - solve(x * weights, y * weights, np.array([0.5])).coefficients[0, 0] @ x[0]
    )


def influence_notes(design: Design, dates: Timeline, excludes: bool) -> list[str]:
    """The note that names the dates, for a model that already ``excludes`` some, or none."""
    resid = unmasked_resid(design.observed)
    if not resid.any():
        return []
    found = extreme(resid)
    share = (resid[found] ** 2).sum() / (resid**2).sum()
    if share < _LEAST_SHARE:
        return []
    mask = np.isin(np.arange(len(dates)), design.rows[found])
    typed = as_argument(mask, dates)
    how = (
        f"add {typed} to exclude"
        if excludes
        else f"build the model with exclude={typed}"
    )
    return [
        Note(
            f"The shocks of {in_words(mask, dates)} are extreme: {found.sum()} of "
            f"{len(resid)} rows make up {share:.0%} of the squared residuals, and may "
            "carry the result.",
            f"To see it without them, {how}.",
        )
    ]
