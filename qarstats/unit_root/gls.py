"""GLS detrending (Elliott, Rothenberg and Stock 1996), with any trend, gaps and weights."""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.regression.regression import Regression
from qarstats.solver.compiler import compiled, contiguous
from qarstats.solver.linalg import back_substitute, orthonormalise, spread_rows

DISTANCE = 10.0
"""c̄ in the root exp(-c̄/n). Power hardly changes between the usual 7 and 13.5."""


def detrended(regression: Regression, scale: Floats) -> Floats:
    """Each series less its trend, as fitted if it starts there and has a root near 1.

    ``scale`` is the shocks' size at the regression's rows. The result has every date,
    and is zero at those that the regression does not read.
    """
    rows, is_read = regression.rows, np.zeros(regression.series.shape[1], bool)
    is_read[rows - np.arange(regression.lags + 1)[:, None]] = True
    dates = np.flatnonzero(is_read)
    root = np.exp(-DISTANCE / (dates[-1] - dates[0] + 1))
    carry = np.concatenate([[0.0], root ** (dates[1:] - dates[:-1])])
    # Across a gap the shocks of several dates add up.
    spread = np.sqrt((1.0 - carry**2) / (1.0 - root**2))
    spread[0] = 1.0
    weights = 1.0 / (spread * scale.take(rows.searchsorted(dates), axis=1))
    trends, y = regression.trends.take(dates, axis=2), regression.series.take(dates, 1)
    trends[np.isnan(trends)] = 0.0
    size, result = trends.shape[1] + 1, np.zeros(regression.series.shape)
    work = np.empty((size, len(dates))), np.empty((size + 1, size)), np.empty(size, int)
    _detrend(y - y[:, :1], trends, carry, weights, dates, result, *work)
    return result


@compiled
def _detrend(
    y: Floats,
    trends: Floats,
    carry: Floats,
    weights: Floats,
    dates: Ints,
    result: Floats,
    x: Floats,
    short: Floats,
    kept: Ints,
) -> None:
    """Weighted least squares on the quasi-differences v[t] - carry[t] v[t-1].

    With y as the last row of ``x``, the last column of its factor r holds the fit.
    """
    k, n = trends.shape[1], len(dates)
    r, fit = short[: k + 1], short[k + 1 :]
    for series in range(len(y)):
        trend, left = trends[series % len(trends)], y[series]
        for j in range(k + 1):
            values = trend[j] if j < k else left
            x[j, 0] = weights[series, 0] * values[0]
            for t in range(1, n):
                x[j, t] = weights[series, t] * (values[t] - carry[t] * values[t - 1])
        spread_rows(r, kept, orthonormalise(x, 0, n, x, r, kept))
        for j in range(k):
            fit[0, j] = r[j, k]
        back_substitute(fit, r[:k])
        for j in range(k):
            for t in range(n):
                left[t] -= fit[0, j] * trend[j, t]
        for t in range(n):
            result[series, dates[t]] = left[t]


def innovations(regression: Regression, y: Floats) -> tuple[Floats, Floats]:
    """The changes of ``y`` at the rows, less what their lags explain, and α - 1.

    The coefficients are the regression's own, by least squares.
    """
    lags, result = regression.lags, np.empty(regression.response.shape)
    r, slopes = (
        regression.factors[1][:, -lags:, -lags:],
        regression.effects[:, -lags:].copy(),
    )
    _filter(y, regression.rows, contiguous(r), slopes, result, np.empty(y.shape[1]))
    return result, slopes[:, -1:]


@compiled
def _filter(
    y: Floats, rows: Ints, r: Floats, slopes: Floats, result: Floats, work: Floats
) -> None:
    """``slopes`` come in as the coefficients on the orthonormal columns."""
    lags, length = slopes.shape[1], y.shape[1]
    for series in range(len(y)):
        back_substitute(slopes[series : series + 1], r[series])
        for t in range(lags, length):
            work[t] = y[series, t] - y[series, t - 1]
        for j in range(1, lags):
            slope = slopes[series, j - 1]
            for t in range(lags, length):
                work[t] -= slope * (y[series, t - j] - y[series, t - j - 1])
        for i in range(len(rows)):
            result[series, i] = work[rows[i]]
