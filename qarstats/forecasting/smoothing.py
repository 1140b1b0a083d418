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
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from qarstats._typing import Floats
from qarstats.forecasting.ties import Ties
from qarstats.regression.density import normal_density

Z = np.linspace(-8.0, 8.0, 1601)
"""Where laws are tabulated. Less than 1e-15 of the probability lies beyond each end."""
_LEVELS = ndtr(Z)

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


def _integral(heights: Floats, x: Floats) -> Floats:
    """From the first of ``x`` to each, by the trapezoidal rule."""
    areas = np.zeros(len(x))
    np.cumsum((heights[1:] + heights[:-1]) * (x[1:] - x[:-1]), out=areas[1:])
    return areas / 2.0


@dataclass(frozen=True)
class Table:
    """A law's quantile function and its slope, at `Z`."""

    values: Floats
    slopes: Floats

    def quantile(self, q: Floats) -> Floats:
        return np.interp(ndtri(q), Z, self.values)

    def _score(self, x: Floats) -> Floats:
        """Beyond the table, the tails are normal."""
        below = np.minimum(x - self.values[0], 0.0) / self.slopes[0]
        above = np.maximum(x - self.values[-1], 0.0) / self.slopes[-1]
        return np.interp(x, self.values, Z) + below + above

    def cdf(self, x: Floats) -> Floats:
        return ndtr(self._score(x))

    def cdf_below(self, x: Floats) -> Floats:
        """P(y < x)."""
        return self.cdf(x)

    def logpdf(self, x: Floats) -> Floats:
        z = self._score(x)
        return -(z**2) / 2.0 - np.log(np.sqrt(2 * np.pi) * np.interp(z, Z, self.slopes))

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    @property
    def _curve(self) -> tuple[Floats, Floats]:
        """Levels that are symmetric about one half, and their quantiles."""
        return _LEVELS, self.values

    def mean_below(self, q: Floats) -> Floats:
        """The mean of the lowest share q of the outcomes."""
        return _mean_below(q, *self._curve)

    def mean_above(self, q: Floats) -> Floats:
        levels, values = self._curve
        return _mean_below(1.0 - q, levels, values[::-1])

    def moments(self) -> Floats:
        """The mean and the standard deviation."""
        levels, values = self._curve
        weights = np.gradient(levels)
        mean = np.average(values, weights=weights)
        variance = np.average((values - mean) ** 2, weights=weights)
        return np.array([mean, np.sqrt(variance)])


def _mean_below(q: Floats, levels: Floats, values: Floats) -> Floats:
    """Q(q) - ∫ F(y) dy / q, up to the quantile Q(q)."""
    return (
        np.interp(q, levels, values)
        - np.interp(q, levels, _integral(levels, values)) / q
    )


@dataclass(frozen=True)
class TiedTable(Table):
    """A latent law's table, seen through a series' ties after the value ``last``."""

    ties: Ties
    last: float

    def quantile(self, q: Floats) -> Floats:
        return self.ties.gather(super().quantile(q), self.last)

    def cdf(self, x: Floats) -> Floats:
        return super().cdf(self.ties.latent_edge(x, self.last, 1))

    def cdf_below(self, x: Floats) -> Floats:
        return super().cdf(self.ties.latent_edge(x, self.last, -1))

    def logpdf(self, x: Floats) -> Floats:
        """At a tie, its probability. On a grid, that of the nearest point, over the step."""
        ties, nearest = self.ties, self.ties.rounded(x)
        low, high = (ties.latent_edge(nearest, self.last, side) for side in (-1, 1))
        below, above = self._score(low), self._score(high)
        mass = np.where(
            below > 0, ndtr(-below) - ndtr(-above), ndtr(above) - ndtr(below)
        )
        with np.errstate(divide="ignore"):
            tied = np.log(np.maximum(mass, 0.0) / (ties.step or 1.0))
        return np.where(mass > 0.0, tied, super().logpdf(high))

    @property
    def _curve(self) -> tuple[Floats, Floats]:
        """So fine that no jump is misplaced by more than 0.0001 of probability."""
        z = np.linspace(Z[0], Z[-1], 20 * len(Z))
        return ndtr(z), self.ties.gather(np.interp(z, Z, self.values), self.last)


@dataclass(frozen=True)
class Law:
    """Q(z) in a few numbers, so that a long series can have one for each date."""

    median: float
    log_slopes: Floats
    """log Q' at evenly spaced scores from -``edge`` to ``edge``."""
    edge: float
    """Where the estimated quantiles end. Beyond, Pareto tails carry on at the same ξ."""
    ties: Ties | None = None
    """If there are any, Q is that of the latent series."""
    last: float = np.nan
    """The value at the origin."""

    def table(self) -> Table:
        known, edge = self.log_slopes, self.edge
        scores, width = np.linspace(-edge, edge, len(known), retstep=True)
        indices = (known[[0, -1]] - known[[1, -2]]) / width / edge
        lower, upper = np.clip(indices, 0.0, _HEAVIEST_TAIL)
        rise = np.where(Z < 0, lower, upper) * np.maximum(Z**2 - edge**2, 0.0) / 2.0
        slopes = np.exp(np.interp(Z, scores, known) + rise)
        values = _integral(slopes, Z)
        values = self.median + (values - values[len(Z) // 2])
        if self.ties:
            return TiedTable(values, slopes, self.ties, self.last)
        return Table(values, slopes)


def _gamma_regression(
    basis: Floats, y: Floats, counts: Floats, prior: Floats
) -> Floats:
    """The posterior's mode under a log link; ``prior`` holds the coefficients' precisions."""

    def loss_and_ratios(coefficients: Floats) -> tuple[Floats, Floats]:
        fitted = basis @ coefficients
        ratios = y * np.exp(-fitted)
        return counts @ (ratios + fitted) + prior @ coefficients**2 / 2, ratios

    coefficients, ridge = np.zeros(basis.shape[1]), np.diag(prior)
    loss, ratios = loss_and_ratios(coefficients)
    with np.errstate(over="ignore"):
        for _ in range(100):
            gradient = (counts * (1.0 - ratios)) @ basis + prior * coefficients
            step = np.linalg.solve(
                (basis.T * (counts * ratios)) @ basis + ridge, gradient
            )
            if step @ gradient < 1e-6 * counts.sum():
                break
            while (trial := loss_and_ratios(coefficients - step))[0] > loss:
                step /= 2.0
            coefficients, (loss, ratios) = coefficients - step, trial
    return coefficients - step


@lru_cache(maxsize=4)
def _cells(edge: float) -> tuple[Floats, Floats, Floats]:
    """Their limits and their middles as scores, and the curve's basis at the middles."""
    limits = np.linspace(-edge, edge, _CELLS + 1)
    z = (limits[1:] + limits[:-1]) / 2
    bumps = np.exp(-0.5 * ((z[:, None] - _BUMPS) / (_BUMPS[1] - _BUMPS[0])) ** 2)
    return limits, z, np.column_stack([np.ones(len(z)), z, z**2, bumps])


def _curves(
    z: Floats, basis: Floats, slopes: Floats, counts: Floats
) -> Iterator[Floats]:
    """Ever rougher estimates of log Q' at ``z``, from the slopes of so many draws each."""
    expected = np.log(slopes @ counts / counts.sum()) + _USUAL_TAIL * z**2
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
    z, middles, basis = _cells(scores[-1])
    values, levels, width = np.interp(z, scores, values), ndtr(z), z[1] - z[0]
    unit = max(values[-1] - values[0], rounding)
    slopes = np.maximum(np.diff(values) / width, _TIED * unit)
    for log_slopes in _curves(middles, basis, slopes, nobs * np.diff(levels)):
        rises = np.exp(log_slopes) * width
        curve = np.concatenate([[0.0], rises.cumsum()])
        curve -= curve[_CELLS // 2]
        # Each quantile counts by its precision, f² / τ(1 - τ).
        densities = unit * normal_density(z) / np.interp(z, middles, rises)
        weights = densities**2 / (levels * (1.0 - levels))
        median = float((values - curve) @ weights / weights.sum())
        too_high = np.interp(values - rounding - median, curve, levels) - levels
        too_low = levels - np.interp(values + rounding - median, curve, levels)
        if max(too_high.max(), too_low.max()) <= _FITS / np.sqrt(nobs):
            break
    return Law(median, log_slopes, middles[-1])
