"""The path of the innovations' scale, which the default bootstrap keeps."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.stats import rankdata

from qarstats._typing import Floats, Ints


def _local_mean(values: Floats, present: Floats, width: float) -> Floats:
    """A Gaussian-weighted mean around each date that leaves the date itself out."""
    offsets = np.arange(-int(5 * width), int(5 * width) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2) * (offsets != 0)
    total, weight = fftconvolve([values, present], kernel[None], "same", axes=1)
    prior = 1e-6 * kernel.sum()  # carries the overall mean across a long gap
    return (total + prior * values.sum() / present.sum()) / (weight + prior)


def scale_path(resid: Floats, rows: Ints, length: int) -> Floats:
    """s[t]: the local mean of ``|resid|`` at every date, with width 1.4 n^⅓.

    Across a flat stretch it falls no lower than a quarter of the mean over a window
    four times as wide, or a hundredth of the overall mean.
    """
    size, present = np.zeros(length), np.zeros(length)
    size[rows], present[rows] = np.abs(resid), 1.0
    width = 1.4 * len(rows) ** (1 / 3)
    floor = np.maximum(
        _local_mean(size, present, 4 * width) / 4, size[rows].mean() / 100
    )
    return np.maximum(_local_mean(size, present, width), floor)


def volatility_changes(resid: Floats) -> bool:
    """Whether large residuals cluster, by a one-sided rank test at the 1% level.

    The statistic sums the first autocorrelations of the ranks of ``|resid|``.
    """
    n = len(resid)
    ranks = rankdata(np.abs(resid - np.median(resid))) - (n + 1) / 2
    lags = min(10, n // 4)
    total = sum(ranks[j:] @ ranks[:-j] for j in range(1, lags + 1))
    return bool(total * np.sqrt(n) > 2.326 * np.sqrt(lags) * (ranks @ ranks))
