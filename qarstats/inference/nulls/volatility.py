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


def _smooth_path(resid: Floats, rows: Ints, length: int) -> Floats:
    """The local mean of ``|resid|`` at every date, with width 1.4 n^⅓.

    Across a flat stretch it falls no lower than a quarter of the mean over a window
    four times as wide, or a hundredth of the overall mean.

    Under constant volatility the path is only noise, which would make tests
    conservative. So it is flattened, by a power below 1, until the evidence of
    `clustering` reaches two standard errors.
    """
    strength = min(clustering(resid) / 2.0, 1.0)
    if strength <= 0.0:
        return np.ones(length)
    size, present = np.zeros(length), np.zeros(length)
    size[rows], present[rows] = np.abs(resid), 1.0
    width = 1.4 * len(rows) ** (1 / 3)
    floor = np.maximum(
        _local_mean(size, present, 4 * width) / 4, size[rows].mean() / 100
    )
    return np.maximum(_local_mean(size, present, width), floor) ** strength


def variance_break(resid: Floats, rows: Ints) -> int:
    """How many residuals precede a jump in their scale, or 0 if there is none.

    The jump must have a higher Laplace likelihood than the smooth path, after
    Schwarz's penalty for its date. Each side keeps at least five residuals, since a
    short, turbulent start is common and matters most.
    """
    n, size = len(resid), np.abs(resid)
    counts = np.arange(5, n - 4)
    if n < 30 or clustering(resid) < 2.0:
        return 0
    before = np.cumsum(size)[counts - 1]
    floor = size.mean() / 100
    losses = counts * np.log(np.maximum(before / counts, floor))
    losses += (n - counts) * np.log(
        np.maximum((size.sum() - before) / (n - counts), floor)
    )
    smooth = _smooth_path(resid, rows, rows[-1] + 1)[rows]
    rival = np.sum(np.log(smooth)) + n * np.log(np.mean(size / smooth))
    return int(counts[losses.argmin()]) if losses.min() + np.log(n) / 2 < rival else 0


def scale_path(resid: Floats, rows: Ints, length: int) -> Floats:
    """s[t]: a smooth path, times a step if the variance breaks.

    Smoothing would blur a break, and in a long series the tests would notice.
    """
    step = np.ones(length)
    if first := variance_break(resid, rows):
        size = np.abs(resid)
        step[: rows[first]], step[rows[first] :] = (
            size[:first].mean(),
            size[first:].mean(),
        )
        step = np.maximum(step, size.mean() / 100)
    return step * _smooth_path(resid / step[rows], rows, length)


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
