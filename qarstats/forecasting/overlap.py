"""How forecast errors hang together when their targets overlap.

Errors h steps ahead share shocks with those of the h - 1 dates on either side. Too few
outcomes fall beyond a tail quantile to show how much that matters there, so the errors'
ranks are given a Gaussian copula, which all of them help to estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, owens_t
from scipy.stats import rankdata

from qarstats._typing import Floats, Ints
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression
from qarstats.solver import solve


def by_date(values: Floats, dates: Ints) -> Floats:
    """The values on consecutive dates, with zeros at the gaps; the last axis is time."""
    filled = np.zeros((*values.shape[:-1], dates[-1] - dates[0] + 1))
    filled[..., dates - dates[0]] = values
    return filled


def autocorrelations(centred: Floats, horizon: int) -> Floats:
    """At the lags 1 to h - 1, which become the last axis; 0 if nothing varies."""
    total = (centred**2).sum(axis=-1)
    products = np.zeros((*total.shape, horizon - 1))
    for lag in range(1, horizon):
        products[..., lag - 1] = (centred[..., lag:] * centred[..., :-lag]).sum(axis=-1)
    return products / np.where(total > 0, total, np.inf)[..., None]


def copula_correlations(errors: Floats, dates: Ints, horizon: int) -> Floats:
    """The autocorrelations of the errors' normal scores, up to the first below zero."""
    scores = ndtri(rankdata(errors) / (len(errors) + 1))
    correlations = autocorrelations(by_date(scores - scores.mean(), dates), horizon)
    return correlations * np.cumprod(correlations > 0)


def _hit_correlations(correlations: Floats, quantiles: Floats) -> Floats:
    """The autocorrelations of each quantile's hits, shape (quantiles, lags)."""
    slopes = np.sqrt((1.0 - correlations) / (1.0 + correlations))
    q = quantiles[:, None]
    both_hit = q - 2.0 * owens_t(ndtri(q), slopes)
    return (both_hit - q**2) / (q * (1.0 - q))


def variance_inflation(correlations: Floats, quantiles: Floats) -> Floats:
    """The long-run variance of each quantile's hits, over that of independent ones."""
    return 1.0 + 2.0 * _hit_correlations(correlations, quantiles).sum(axis=1)


# The sampling error of a regression whose targets overlap.


def block_length(horizon: int) -> int:
    """A target, and all those that overlap it."""
    return 2 * horizon - 1


def block_weights(
    rng: np.random.Generator, size: int, dates: Ints, length: int
) -> Floats:
    """Random weights for rows at these dates, which may repeat; shape (size, rows).

    A weight is a moving sum of gamma draws: exponential, and correlated with its
    neighbours' as in the moving-block bootstrap. Unlike resampling, it leaves out no
    row, so a dummy for a few dates stays identified.
    """
    dates = dates - dates.min()
    sums = rng.gamma(1.0 / length, size=(size, dates.max() + 1 + length)).cumsum(axis=1)
    return sums[:, dates + length] - sums[:, dates]


@dataclass(frozen=True)
class BlockWeights:
    """A `Draw` of the coefficients under `block_weights`."""

    regression: Regression
    quantiles: Floats
    length: int

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        regression = self.regression
        weights = block_weights(rng, size, regression.rows, self.length)
        x, y = regression.x * weights[:, None], regression.response * weights
        return solve(x, y, self.quantiles).coefficients


def correlations(design: Design) -> Floats:
    """Those that the overlap gives the errors, at the lags 1 to h - 1."""
    regression, horizon = design.observed, design.equation.horizon
    return copula_correlations(regression.resid[0], regression.rows, horizon)


def inflation(design: Design) -> float:
    """The factor by which the overlap enlarges the variance of a mean."""
    return (
        1.0 if design.equation.horizon == 1 else 1.0 + 2.0 * correlations(design).sum()
    )


def block_shortfall(design: Design, quantiles: Floats) -> Floats:
    """The true standard errors over the bootstrap's, whose blocks cut overlaps in two."""
    horizon, hits = (
        design.equation.horizon,
        _hit_correlations(correlations(design), quantiles),
    )
    kept = 1.0 - np.arange(1, horizon) / block_length(horizon)
    return np.sqrt((1.0 + 2.0 * hits.sum(axis=1)) / (1.0 + 2.0 * hits @ kept))


def degrees_of_freedom(design: Design, quantiles: Floats) -> Floats:
    """Those of the bootstrap's variance, for Student's law.

    A Bartlett estimate from m blocks has 1.5 m. This one is also no surer than the
    separate episodes beyond the quantile allow, and the two errors add up.
    """
    n = len(design.rows)
    blocks = n / block_length(design.equation.horizon)
    beyond = n * np.minimum(quantiles, 1.0 - quantiles)
    episodes = beyond / variance_inflation(correlations(design), quantiles)
    return np.maximum(1.5 / (1.0 / blocks + 1.0 / episodes), 1.0)
