"""The columns that a least-squares fit can tell apart."""

import numpy as np

from qarstats._typing import Bools, Floats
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
