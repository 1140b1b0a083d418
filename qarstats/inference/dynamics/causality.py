"""How many of the series' own lags a test of Granger causality must hold fixed."""

import numpy as np

from qarstats._typing import Ints
from qarstats.inference.regression.design import ROLES, Design
from qarstats.inference.regression.regression import inner
from qarstats.inference.regression.selection import criterion
from qarstats.solver import factor


def needed_orders(widest: Design, tested: list[str]) -> Ints:
    """BIC's order for the response without the tested columns, and then for each of them.

    An omitted lag misleads the test if it predicts both the response and a tested column,
    which then stands in for it. So the test keeps the lags that predict either (the double
    selection of Belloni, Chernozhukov and Hansen 2014). ``widest`` has the largest order.
    """
    regression, names = widest.observed, widest.names(*ROLES)
    terms, differences, level = np.split(
        regression.x[0], [len(names), len(names) + widest.lags - 1]
    )
    is_tested = np.isin(names, tested)
    # A lag that is a regressor already ends the search.
    pivots = np.diag(factor(np.vstack([terms, level, differences])[None])[1][0])
    count = int(np.cumprod(pivots[len(terms) + len(level) :] > 0).sum())

    given = np.vstack([terms[~is_tested], level, differences[:count]])
    targets, (basis,) = (
        np.vstack([regression.response, terms[is_tested]]),
        factor(given[None])[0],
    )
    effects = targets @ basis.T
    resid = targets - effects @ basis
    explained = np.c_[
        np.zeros(len(targets)), effects[:, len(given) - count :] ** 2
    ].cumsum(axis=1)
    losses = inner(resid, resid)[:, None] + explained[:, -1:] - explained
    return 1 + criterion(losses, np.arange(count + 1), regression.nobs, "bic").argmin(
        axis=1
    )
