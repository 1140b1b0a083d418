"""Quick looks at a series, behind the warnings about what a model assumes."""

import numpy as np
from statsmodels.tsa.adfvalues import mackinnoncrit

from qarstats._typing import Floats
from qarstats.bootstrap import limit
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


def unexplained(design: Design, values: Floats) -> Floats:
    """What the terms leave of these changes, one for each row of the regression."""
    trends = np.diff(design.columns("trend"), prepend=np.nan)
    x = np.vstack([trends, design.columns("fixed")])[:, design.rows]
    return values - least_squares(x, values) @ x


def allows_drift(design: Design) -> bool:
    """Whether the model's terms can account for a constant mean of Δy."""
    return bool(np.abs(unexplained(design, np.ones(len(design.rows)))).mean() < 0.05)


_WHOLE, _PART = 2.6, 3.5
"""A driftless walk's t ratios pass each of these in about one sample in 100."""


def _ratios(shocks: Floats) -> Floats:
    """The t ratio of the mean of the first 1, 2, ... shocks.

    Its variance is that of the stretch or of the whole, whichever is larger, so that
    neither a turbulent stretch nor a run of small, skewed shocks passes for a drift.
    """
    squares = np.cumsum(shocks**2)
    share = np.arange(1, len(shocks) + 1) / len(shocks)
    return np.abs(np.cumsum(shocks)) / np.sqrt(np.fmax(squares, share * squares[-1]))


def drifts(design: Design) -> bool:
    """Whether Δy has a mean that the terms do not explain: throughout, from the start
    until some date, or from some date on.
    """
    x, change = design.observed.x[0], design.observed.response[0]
    lags = slice(len(x) - design.lags, len(x) - 1)
    shocks = unexplained(design, change - least_squares(x, change)[lags] @ x[lags])
    forward, backward = _ratios(shocks), _ratios(shocks[::-1])
    return bool(forward[-1] > _WHOLE or max(forward.max(), backward.max()) > _PART)


_MOST_TABULATED = 12
"""MacKinnon's tables stop at so many series."""


def rough_critical_value(design: Design) -> float:
    """Engle and Granger's 5% value, which is a little beyond that of these t ratios."""
    trend = "ct" if allows_drift(design) else "c"
    count = min(len(design.paths), _MOST_TABULATED)
    return mackinnoncrit(count, trend, len(design.rows))[1]


def looks_cointegrated(design: Design) -> bool:
    """Whether least squares finds adjustment, at a glance."""
    ratio = least_squares_statistic(design.observed, "t").item()
    return ratio < rough_critical_value(design)
