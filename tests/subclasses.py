"""User code that must be importable, for workers and for saved files."""

import numpy as np

from qarstats import QuantileAR


class KinkQAR(QuantileAR):
    def __init__(self, endog, exog=None, *, knot=8.0, **options):
        super().__init__(endog, exog, **options)
        self.knot = knot

    def extra_regressors(self, y):
        lag = np.r_[np.nan, y[:-1]]
        return {"kink": (lag - self.knot) ** 2 * (lag < self.knot)}


def squash(x):
    return np.tanh(x)
