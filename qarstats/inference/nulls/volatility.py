"""The path of the innovations' scale, which the default bootstrap keeps."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.stats import rankdata

from qarstats._typing import Floats, Ints

_WIDTH = 1.4
"""The kernel's standard deviation over n^⅓: 8 dates of 200, or a short turbulent spell."""
_FLOOR = 0.01
"""The least scale over its mean, so that a flat stretch divides nothing by zero."""
_CLEAR = 2.0
"""The standard errors of `clustering` from which the path is used in full."""


def _local_mean(values: Floats, present: Floats, width: float) -> Floats:
    """A Gaussian-weighted mean around each date that leaves the date itself out."""
    offsets = np.arange(-int(5 * width), int(5 * width) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2) * (offsets != 0)
    total, weight = fftconvolve([values, present], kernel[None], "same", axes=1)
    prior = 1e-6 * kernel.sum()  # carries the overall mean across a long gap
    return (total + prior * values.sum() / present.sum()) / (weight + prior)


def scale_path(resid: Floats, rows: Ints, length: int) -> Floats:
    """s[t]: the local mean of ``|resid|`` at every date, from both sides.

    Under constant volatility the path is only noise, which would make tests
    conservative. So it is flattened, by a power below 1, until the evidence of
    `clustering` is clear.
    """
    strength = min(clustering(resid) / _CLEAR, 1.0)
    if strength <= 0.0:
        return np.ones(length)
    size, present = np.zeros(length), np.zeros(length)
    size[rows], present[rows] = np.abs(resid), 1.0
    width = _WIDTH * len(rows) ** (1 / 3)
    floor = _FLOOR * size[rows].mean()
    return np.maximum(_local_mean(size, present, width), floor) ** strength


def constant_scale(resid: Floats, rows: Ints, length: int) -> Floats:
    """The scale of independent, identically distributed shocks."""
    return np.ones(length)


def clustering(resid: Floats) -> float:
    """Evidence that large residuals cluster: standard normal if they do not.

    It sums the first ten autocorrelations of the ranks of their distance from the
    median.
    """
    n, distance = len(resid), np.abs(resid - np.median(resid))
    if not distance.any():
        return 0.0
    # Rounding keeps distances that are equal in theory tied, in any units.
    ranks = rankdata((distance / distance.mean()).round(5)) - (n + 1) / 2
    lags = max(min(10, n // 4), 1)
    total = sum(ranks[j:] @ ranks[:-j] for j in range(1, lags + 1))
    return float(total * np.sqrt(n / lags) / max(ranks @ ranks, 1.0))


def volatility_changes(resid: Floats) -> bool:
    """Whether `clustering` is significant at the 1% level."""
    return clustering(resid) > 2.326
