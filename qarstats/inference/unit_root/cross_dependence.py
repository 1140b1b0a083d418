"""Do shocks reach a panel's series at different dates? Then replicates must keep that.

One coin a date keeps only the dependence at the same date (Smeekes and Urbain 2014). One
coin for a block of dates keeps it at short lags too, but also keeps part of any mean
reversion, which costs power. So blocks are used only where the data show such lags.
"""

import numpy as np
from scipy.stats import chi2

from qarstats._typing import Floats

_LEVEL = 0.01
"""The chance of finding a lag in a panel that has none."""
_MOST_LAGS = 12
_MOST_SERIES = 200
"""A wider panel is thinned, as the work grows with the square of its width."""


def lag_pvalues(shocks: Floats, lags: int) -> Floats:
    """For each lag from 1 on, a test that no series' shock foretells another's.

    ``shocks`` has the shape (series, time), and is zero where there is none. The statistic
    sums the squared cross products at that lag over all pairs of series. Its mean and
    variance under random signs give a scaled chi-squared law. Each date is first scaled
    to unit length, which removes a common volatility.
    """
    norms = np.linalg.norm(shocks, axis=0)
    u = shocks / np.where(norms > 0, norms, np.inf)
    squares, others = u**2, ~np.eye(len(u), dtype=bool)
    alike = np.maximum((u @ u.T) ** 2 - squares @ squares.T, 0.0)  # squared covariances
    pairs = alike.sum() ** 2 - 2.0 * (alike.sum(axis=1) ** 2).sum() + (alike**2).sum()
    variance, pvalues = 2.0 * pairs / np.count_nonzero(norms) ** 2, np.ones(lags)
    for lag in range(1, lags + 1):
        total = ((u[:, lag:] @ u[:, :-lag].T) ** 2)[others].sum()
        mean = (squares[:, lag:] @ squares[:, :-lag].T)[others].sum()
        if mean > 0 and variance > 0:
            scale = variance / (2.0 * mean)
            pvalues[lag - 1] = chi2.sf(total / scale, mean / scale)
    return pvalues


def longest_lag(shocks: Floats) -> int:
    """The greatest lag at which the series clearly depend on each other, or 0."""
    lags = min(_MOST_LAGS, shocks.shape[1] // 5)
    if len(shocks) < 2 or not lags:
        return 0
    thinned = shocks[:: -(-len(shocks) // _MOST_SERIES)]
    found = np.flatnonzero(lag_pvalues(thinned, lags) < _LEVEL / lags)
    return int(found[-1]) + 1 if len(found) else 0


def block_length(lag: int, length: int) -> int:
    """(1.5 lag² n)^⅓: Andrews's (1991) rule for the triangular window that blocks make."""
    return max(round((1.5 * lag**2 * length) ** (1 / 3)), 1)
