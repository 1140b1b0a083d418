"""How far the density estimate is off, which the limit law of the t ratio allows for.

A difference quotient averages the slope of the quantile function over τ ± h, so it is
low by a tenth or more under heavy tails, and it is noisy. Both vanish slowly, and both
follow from a smooth curve through the residuals' quantiles.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import simpson
from scipy.special import ndtr, ndtri

from qarstats._typing import Floats
from qarstats.regression.density import Rule, bandwidth, negligible, normal_density
from qarstats.regression.regression import Regression

_SCORES = np.linspace(-1.8, 1.8, 7)
"""The normal scores of the quantiles that the curve is fitted to."""
_MOST = 1.0
"""A bound on its coefficients, beyond Cauchy's tails, against clumps in rounded data."""


class DensityError(NamedTuple):
    """The law of (estimated density) / (true density) at each quantile."""

    bias: Floats
    """The ratio for the population's own difference quotient."""
    noise: Floats
    """The relative standard error of the quotient."""


def _log_slope(resid: Floats, zero: float) -> Polynomial | None:
    """log dQ/dz, up to a constant, as a parabola in the normal score z; None if tied.

    It is flat for normal shocks, tilted by skewness, and bent upwards by heavy tails.
    """
    rises = np.diff(np.quantile(resid, ndtr(_SCORES), method="normal_unbiased"))
    if not (rises > zero).all():
        return None
    middles, shares = (_SCORES[1:] + _SCORES[:-1]) / 2, np.diff(ndtr(_SCORES))
    _, tilt, bend = np.polyfit(middles, np.log(rises), 2, w=np.sqrt(shares))[::-1]
    return Polynomial([0.0, *np.clip([tilt, bend], -_MOST, _MOST)])


def density_error(
    regression: Regression, quantiles: Floats, rule: Rule
) -> DensityError:
    """The error of Siddiqui's quotient in the sample's regression; none under ties."""
    median = regression.solve(np.array([0.5])).coefficients[0, 0]
    resid = regression.response[0] - median @ regression.x[0]
    # The fit passes through a point for each column. One of them stands for all.
    others = resid[np.argsort(np.abs(resid))[len(median) - 1 :]]
    log_slope = _log_slope(others, negligible(regression).item())
    if log_slope is None:
        return DensityError(np.ones(len(quantiles)), np.zeros(len(quantiles)))

    def sparsity(tau: Floats) -> Floats:
        return np.exp(log_slope(ndtri(tau))) / normal_density(ndtri(tau))

    h = bandwidth(quantiles, regression.nobs, rule)
    low, high = quantiles - h, quantiles + h
    scores = np.linspace(ndtri(low), ndtri(high), 9)
    rise = simpson(np.exp(log_slope(scores)), x=scores, axis=0)
    variance = (
        low * (1.0 - low) * sparsity(low) ** 2
        + high * (1.0 - high) * sparsity(high) ** 2
        - 2.0 * low * (1.0 - high) * sparsity(low) * sparsity(high)
    ) / regression.nobs
    return DensityError(2.0 * h * sparsity(quantiles) / rise, np.sqrt(variance) / rise)
