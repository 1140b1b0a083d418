"""What a regression explains, and how far ahead."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qarstats._typing import Floats


@dataclass(frozen=True)
class Equation:
    """Row t explains a target, less y[t-1], by what is known at t - 1.

    The default is the Dickey-Fuller equation, whose response is Δy[t]. A direct forecast
    and a local projection have a longer horizon. A row exists only where its whole target is known.
    """

    horizon: int = 1
    """The target is y[t + horizon - 1]."""
    average: bool = False
    """Whether it is the mean of y[t] to y[t + horizon - 1] instead."""
    has_root: bool = True
    """False if columns of the response have taken the place of y[t-1]."""

    def target(self, y: Floats) -> Floats:
        """What each row predicts; the last axis is time, with NaN where it is unknown."""
        if self.horizon == 1:
            return y
        beyond = np.full((*y.shape[:-1], self.horizon - 1), np.nan)
        ahead = sliding_window_view(np.concatenate([y, beyond], -1), self.horizon, -1)
        return ahead.mean(axis=-1) if self.average else ahead[..., -1]


DICKEY_FULLER = Equation()
