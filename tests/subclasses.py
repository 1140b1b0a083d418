"""User code that must be importable, for workers and for saved files."""

import numpy as np

from qarstats import QuantileAR, Term


class KinkQAR(QuantileAR):
    def __init__(self, endog, exog=None, *, knot=8.0, **options):
        super().__init__(endog, exog, **options)
        self.knot = knot

    def extra_regressors(self, y):
        lag = np.r_[np.nan, y[:-1]]
        return {"kink": (lag - self.knot) ** 2 * (lag < self.knot)}


def squash(x):
    return np.tanh(x)


class Shift(Term):
    def __init__(self, date):
        self.date = date

    def columns(self, dates, y):
        return {"shift": dates >= self.date}


class SomeShift(Term):
    def __init__(self, dates):
        self.dates = dates

    def candidates(self):
        return [Shift(date) for date in self.dates]


class Kink(Term):
    def __init__(self, knot):
        self.knot = knot

    def columns(self, dates, y):
        lag = np.r_[np.nan, y[:-1]]
        return {"kink": (lag - self.knot) ** 2 * (lag < self.knot)}
