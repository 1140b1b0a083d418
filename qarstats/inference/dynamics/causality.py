"""Which further lags a test of Granger causality must hold fixed."""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.regression.design import ROLES, Design
from qarstats.regression.regression import inner
from qarstats.regression.selection import criterion
from qarstats.solver import factor


def needed_lags(widest: Design, tested: list[str], candidates: slice) -> Ints:
    """How many of these columns BIC keeps for the response, and then for each tested column.

    An omitted lag misleads the test if it predicts both the response and a tested column,
    which then stands in for it. So the test keeps the lags that predict either (the double
    selection of Belloni, Chernozhukov and Hansen 2014).
    """
    regression, names = widest.observed, widest.names(*ROLES)
    x, places = regression.x[0], [names.index(name) for name in tested]
    others = np.delete(x, np.r_[places, candidates], axis=0)
    # A lag that is a regressor already ends the search.
    pivots = np.diag(_factors(others, x[places], x[candidates])[1])
    count = int(np.cumprod(pivots[len(others) + len(places) :] > 0).sum())

    targets = np.vstack([regression.response, x[places]])
    basis = _factors(others, x[candidates][:count])[0]
    effects = targets @ basis.T
    resid = targets - effects @ basis
    explained = np.c_[np.zeros(len(targets)), effects[:, len(others) :] ** 2].cumsum(1)
    losses = inner(resid, resid)[:, None] + explained[:, -1:] - explained
    return criterion(losses, np.arange(count + 1), regression.nobs, "bic").argmin(
        axis=1
    )


def _factors(*columns: Floats) -> tuple[Floats, Floats]:
    (q,), (r,) = factor(np.vstack(columns)[None])
    return q, r
