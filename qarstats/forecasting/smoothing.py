"""A smooth law with tails, from quantiles that were estimated with error.

The quantile function is written on the normal scale, Q(z) at the level Φ(z). Its log
slope is a constant under the normal law, linear in z under the lognormal, and grows as
ξz²/2 in a Pareto tail of index 1/ξ. So log Q' is fitted by a parabola and a few bumps,
to the spacings of the quantiles, which are close to independent gamma variables. Any
such Q increases, and has the smooth density φ(z) / Q'(z). Where no such curve follows the
quantiles, as with two modes far apart, the spacings are only averaged with their neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from qarstats._typing import Floats
from qarstats.regression.density import normal_density

Z = np.linspace(-8.0, 8.0, 1601)
"""Where laws are tabulated. Less than 1e-15 of the probability lies beyond each end."""

_CELLS = 100
_BUMPS = np.arange(-4.0, 4.1, 0.5)
"""The centres of the bumps, each as wide as the distance to the next."""
_SKEW_SCALE = 0.3
"""The prior standard deviation of the coefficient of z, which is a lognormal law's σ."""
_USUAL_TAIL = 0.06
"""The prior mean of that of z², and its standard deviation. It is 0 under the normal law,
and about 0.13 under Student's t(5)."""
_BUMP_SCALES = (0.1, 0.4)
"""The bumps' prior standard deviations, from the smoothest curve on."""
_BANDWIDTHS = (0.2, 0.1, 0.05)
"""Those of the averages that are tried after them."""
_FITS = 0.9
"""Lilliefors's 5% point of √n times the largest error in probability."""
_TIED = 1e-6
"""The slope between tied quantiles, as a share of the range of them all."""
_HEAVIEST_TAIL = 0.4
"""The largest ξ, which leaves the variance finite."""


def _basis(z: Floats) -> Floats:
    bumps = np.exp(-0.5 * ((z[:, None] - _BUMPS) / (_BUMPS[1] - _BUMPS[0])) ** 2)
    return np.column_stack([np.ones(len(z)), z, z**2, bumps])


@dataclass(frozen=True)
class Table:
    """A law's quantile function and its slope, at `Z`."""

    values: Floats
    slopes: Floats

    def quantile(self, q: Floats) -> Floats:
        return np.interp(ndtri(q), Z, self.values)

    def _score(self, x: Floats) -> Floats:
        return np.interp(x, self.values, Z, -np.inf, np.inf)

    def cdf(self, x: Floats) -> Floats:
        return ndtr(self._score(x))

    def pdf(self, x: Floats) -> Floats:
        z = self._score(x)
        return normal_density(z) / np.interp(z, Z, self.slopes)

    def mean_below(self, q: Floats) -> Floats:
        """E(y | y ≤ Q) = Q - ∫ F(y) dy / q, up to the quantile Q at q."""
        areas = cumulative_trapezoid(ndtr(Z), self.values, initial=0.0)
        return self.quantile(q) - np.interp(ndtri(q), Z, areas) / q

    def mean_above(self, q: Floats) -> Floats:
        return -Table(-self.values[::-1], self.slopes[::-1]).mean_below(1.0 - q)

    def moments(self) -> Floats:
        """The mean and the standard deviation."""
        weights = normal_density(Z)
        mean = np.average(self.values, weights=weights)
        variance = np.average((self.values - mean) ** 2, weights=weights)
        return np.array([mean, np.sqrt(variance)])


@dataclass(frozen=True)
class Law:
    """Q(z) in a few numbers, so that a long series can have one for each date."""

    median: float
    log_slopes: Floats
    """log Q' at evenly spaced scores from -``edge`` to ``edge``."""
    edge: float
    """Where the estimated quantiles end. Beyond, Pareto tails carry on at the same ξ."""

    def table(self) -> Table:
        known, edge = self.log_slopes, self.edge
        scores, width = np.linspace(-edge, edge, len(known), retstep=True)
        indices = (known[[0, -1]] - known[[1, -2]]) / width / edge
        lower, upper = np.clip(indices, 0.0, _HEAVIEST_TAIL)
        rise = np.where(Z < 0, lower, upper) * np.maximum(Z**2 - edge**2, 0.0) / 2.0
        slopes = np.exp(np.interp(Z, scores, known) + rise)
        values = cumulative_trapezoid(slopes, Z, initial=0.0)
        return Table(self.median + (values - values[len(Z) // 2]), slopes)


def _gamma_regression(
    basis: Floats, y: Floats, counts: Floats, prior: Floats
) -> Floats:
    """The posterior's mode under a log link; ``prior`` holds the coefficients' precisions."""

    def loss(coefficients: Floats) -> Floats:
        fitted = basis @ coefficients
        return counts @ (y * np.exp(-fitted) + fitted) + prior @ coefficients**2 / 2

    coefficients = np.zeros(basis.shape[1])
    with np.errstate(over="ignore"):
        for _ in range(100):
            ratios = y * np.exp(-basis @ coefficients)
            gradient = (counts * (1.0 - ratios)) @ basis + prior * coefficients
            hessian = (basis.T * counts * ratios) @ basis + np.diag(prior)
            step = np.linalg.solve(hessian, gradient)
            if step @ gradient < 1e-10 * counts.sum():
                break
            before = loss(coefficients)
            while loss(coefficients - step) > before:
                step /= 2.0
            coefficients -= step
    return coefficients - step


def _curves(z: Floats, slopes: Floats, counts: Floats) -> Iterator[Floats]:
    """Ever rougher estimates of log Q' at ``z``, from the slopes of so many draws each."""
    basis, level = _basis(z), np.log(np.average(slopes, weights=counts))
    expected = level + _USUAL_TAIL * z**2
    for bump_scale in _BUMP_SCALES:
        scales = [np.inf, _SKEW_SCALE, _USUAL_TAIL, *[bump_scale] * len(_BUMPS)]
        ratios, prior = slopes / np.exp(expected), np.power(scales, -2.0)
        yield expected + basis @ _gamma_regression(basis, ratios, counts, prior)
    for bandwidth in _BANDWIDTHS:
        yield np.log(gaussian_filter1d(slopes, bandwidth / (z[1] - z[0])))


def smooth(scores: Floats, values: Floats, nobs: float, rounding: float) -> Law:
    """The smoothest law whose quantiles at the normal ``scores`` fit the ``values``.

    Both ascend, and the scores are symmetric. The values are as sure as the quantiles of
    ``nobs`` independent draws, and may be off by ``rounding`` besides.
    """
    z = np.linspace(scores[0], scores[-1], _CELLS + 1)
    values, levels, middles = (
        np.interp(z, scores, values),
        ndtr(z),
        (z[1:] + z[:-1]) / 2,
    )
    unit = max(np.ptp(values), rounding)
    slopes = np.maximum(np.diff(values) / np.diff(z), _TIED * unit)
    for log_slopes in _curves(middles, slopes, nobs * np.diff(levels)):
        shape = Law(0.0, log_slopes, middles[-1]).table()
        # Each quantile counts by its precision, f² / τ(1 - τ).
        centred = shape.quantile(levels)
        weights = (unit * shape.pdf(centred)) ** 2 / (levels * (1.0 - levels))
        median = float(np.average(values - centred, weights=weights))
        too_high = shape.cdf(values - rounding - median) - levels
        too_low = levels - shape.cdf(values + rounding - median)
        if max(too_high.max(), too_low.max()) <= _FITS / np.sqrt(nobs):
            break
    return Law(median, log_slopes, middles[-1])
