"""Quick looks at a series, behind the warnings about what a model assumes."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.limits import limit
from qarstats.regression.block import Block
from qarstats.regression.design import Design, Search
from qarstats.regression.regression import least_squares, least_squares_statistic
from qarstats.regression.selection import choose


def looks_integrated(series: Floats, degree: int = 0) -> bool:
    """Whether the augmented Dickey-Fuller test keeps the unit root.

    Its level is 5%, or 10% if the estimated root is below 0.9.
    """
    n = len(series)
    trends = np.linspace(-1, 1, n) ** np.arange(degree + 1)[:, None]
    names = ("const", "trend", "trend_squared")[: degree + 1]
    design = Design(series, (Block("trend", names, trends),), np.ones(n, bool))
    most = min(6, n // 12 + 1)
    if len(design.at_order(most).rows) < 2 * (most + degree) + 5:
        return False
    with np.errstate(all="ignore"):
        lags, _ = choose(design, Search("bic", range(1, most + 1)), design.sample)
        regression = design.at_order(int(lags[0])).observed
        t = least_squares_statistic(regression, "t").item()
        near_one = regression.effects[0, -1] / regression.level_norm.item() > -0.1
    return limit.tabulated(degree).cdf(t, 1.0) > (0.05 if near_one else 0.10)


def looks_stochastic(column: Floats) -> bool:
    """Whether a regressor is no dummy, no smooth curve, and no sum of a few waves."""
    x = column[np.isfinite(column)][:5000]
    if len(np.unique(x)) <= 12:
        return False
    moves = np.diff(x)
    if np.median(np.abs(np.diff(moves, 2))) <= 0.1 * np.median(np.abs(moves)):
        return False
    order = min(8, len(moves) // 4)
    windows = np.lib.stride_tricks.sliding_window_view(moves, order + 1).T
    resid = windows[-1] - least_squares(windows[:-1], windows[-1]) @ windows[:-1]
    return bool(resid.std() > 1e-4 * moves.std())
