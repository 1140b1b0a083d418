"""Least squares as a weighted sum of the rows, from which robust errors follow."""

import numpy as np

from qarstats._typing import Bools, Floats
from qarstats.inference.regression.regression import inner
from qarstats.solver import factor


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


def row_weights(x: Floats) -> tuple[Floats, Floats]:
    """(X'X)⁻¹X', which is zero for a dependent column, and each row's leverage.

    A row that has a dummy of its own has no residual, and counts as without leverage.
    """
    (q,), (r,) = factor(x[None])
    leverage = inner(q.T, q.T)
    weights = np.linalg.solve(r + np.diag(np.diag(r) == 0), q)
    return weights, np.where(leverage < 1.0 - 1e-9, leverage, 0.0)
