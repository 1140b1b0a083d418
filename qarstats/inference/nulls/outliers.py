"""Shocks so large that the default bootstrap leaves them at their own dates.

Near a unit root, the date of such a shock shapes the law of every statistic: an early
one looks like a return to the mean. Given the outlying shocks, the others are still
exchangeable, so a test that resamples only those is a valid conditional test.
"""

import numpy as np
from scipy.special import ndtri

from qarstats._typing import Bools, Floats

_CHANCE = 0.01
"""The chance that a Gaussian sample has an outlier."""


def outlying(standardised: Floats, moved: Bools) -> Bools:
    """The dates at which any variable's shock is far from its median.

    The yardstick is the 80% point of the distances, at the dates at which the variable
    ``moved``: in a series that mostly rests, an ordinary move is no outlier.
    """
    far = np.zeros(standardised.shape[1], bool)
    limit = -ndtri(_CHANCE / 2 / len(far))
    for shocks, counted in zip(standardised, moved, strict=True):
        if counted.any():
            distance = np.abs(shocks - np.median(shocks))
            deviation = np.quantile(distance[counted], 0.8) / ndtri(0.9)
            far |= distance > limit * deviation
    return far if 2 * far.sum() < len(far) else np.zeros_like(far)


def ordinary_pool(resid: Floats, scale: Floats, far: Bools, drift: Floats) -> Floats:
    """The standardised residuals, with the next ordinary one in place of each outlier.

    All shocks together have a mean of zero, but under skew the ordinary ones do not.
    Their own sum estimates what they add up to, and so does minus the outliers' sum. The
    pool is centred on the mean of the two, weighted by their precisions. ``drift`` is what
    an intercept that the null does not allow has taken out of each residual.
    """
    ordinary = np.flatnonzero(~far)
    sources = ordinary[np.searchsorted(ordinary, np.arange(len(far))) % len(ordinary)]
    pool = (resid / scale)[:, sources]
    squares = resid**2
    share = squares[:, far].sum(axis=1) / np.fmax(squares.sum(axis=1), 1e-300)
    total = share * (resid.sum(axis=1) + drift * len(far)) - resid[:, far].sum(axis=1)
    centre = total / scale[:, ordinary].sum(axis=1)
    return pool + (centre - pool.mean(axis=1))[:, None]
