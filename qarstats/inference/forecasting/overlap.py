"""How forecast errors hang together when their targets overlap.

Errors h steps ahead share shocks with those of the h - 1 dates on either side. Too few
outcomes fall beyond a tail quantile to show how much that matters there, so the errors'
ranks are given a Gaussian copula, which all of them help to estimate.
"""

import numpy as np
from scipy.special import ndtri, owens_t
from scipy.stats import rankdata

from qarstats._typing import Floats, Ints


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


def variance_inflation(correlations: Floats, quantiles: Floats) -> Floats:
    """The long-run variance of each quantile's hits, over that of independent ones."""
    slopes = np.sqrt((1.0 - correlations) / (1.0 + correlations))
    q = quantiles[:, None]
    both_hit = q - 2.0 * owens_t(ndtri(q), slopes)
    return 1.0 + 2.0 * ((both_hit - q**2) / (q * (1.0 - q))).sum(axis=1)
