"""Further equations on the same series: without the levels, and of each regressor."""

import numpy as np

from qarstats.regression.block import Block, shifted
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.terms.distributed_lags import ROOM, block_of, with_block

_MOST_LEVERAGE = 0.2
"""Huber's (1981) bound on the share of a slope that one observation may decide."""


def in_differences(design: Design) -> Design:
    """The equation without x[t-1], in which the changes of x are fixed regressors.

    A date with a huge change of x gets a dummy, or it alone would set that change's slope.
    """
    block = block_of(design)
    changes, rows = block.values[len(block.orders) :], design.rows
    squares = (changes[:, rows] - changes[:, rows].mean(axis=1, keepdims=True)) ** 2
    leverage = (squares / squares.sum(axis=1, keepdims=True)).max(axis=0)
    dates = (
        rows[leverage > _MOST_LEVERAGE] if len(rows) > ROOM * design.width else rows[:0]
    )
    names = (*block.names[len(block.orders) :], *map(str, dates))
    dummies = np.arange(design.length) == dates[:, None]
    return with_block(design, Block("fixed", names, np.vstack([changes, dummies])))


def marginal_regressions(design: Design, lags: int) -> Regression:
    """Δy[t], and then each Δx[t], on the deterministic terms and the past.

    The last columns are every x[t-1], so many lags of every Δx and then of Δy, and
    y[t-1].
    """
    levels = design.paths
    changes = np.diff(levels, prepend=np.nan)
    past = np.array([shifted(changes, lag) for lag in range(1, lags + 1)])
    columns = np.vstack(
        [
            design.columns("trend", "fixed"),
            shifted(levels[1:], 1),
            *past[:, 1:],
            past[:, 0],
            shifted(levels[0], 1),
        ]
    )
    complete = np.isfinite(np.vstack([columns, changes])).all(axis=0)
    rows = np.flatnonzero(complete & design.allowed)
    x = np.broadcast_to(columns[:, rows], (len(levels), len(columns), len(rows)))
    return Regression(x, changes[:, rows], lags + 1, rows)
