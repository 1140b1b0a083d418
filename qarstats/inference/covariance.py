"""The covariance of regression quantiles (Koenker and Xiao 2006, Theorem 2).

The covariance of β(τ) and β(s) is (min(τ, s) - τs) A(τ) A(s)', where A(τ) is
Ω₁⁻¹ Ω₀^½ / √n. Only these roots A are kept. Ω₁ is the mean of f·xx'.
"""

import numpy as np
from scipy.special import ndtri

from qarstats._typing import CovType, Floats
from qarstats.inference.density import Process, negligible, normal_density
from qarstats.inference.regression import Regression


def bridge(quantiles: Floats) -> Floats:
    """The covariance of a Brownian bridge."""
    return np.minimum.outer(quantiles, quantiles) - np.outer(quantiles, quantiles)


def roots(
    regression: Regression,
    process: Process,
    quantiles: Floats,
    cov_type: CovType,
    tempered: bool = False,
) -> Floats:
    """A(τ) for a single problem; NaN where the density is undefined.

    Where the fits at τ ± h nearly meet, one observation's density can be huge by chance,
    and the standard errors far too small. A supremum over many quantiles finds those
    places. ``tempered`` lets the density fall again once it is twice that at the mean.
    From 500 rows, that bound rises as fast as the quotient's noise falls, with √(nh).
    """
    (q,), (r,) = regression.factors
    k, bound = len(r), 2.0 * max(regression.nobs / 500, 1.0) ** 0.4
    weighted = np.full((len(quantiles), k, k), np.nan)
    for g in np.flatnonzero(np.isfinite(process.density[0])):
        h = process.bandwidth[g]
        if cov_type == "iid":
            weighted[g] = np.eye(k) / process.density[0, g]
            continue
        if cov_type == "robust":
            spread = (r @ process.spread[0, g]) @ q
            density = _hendricks_koenker(spread, h, negligible(regression).item())
            if tempered:
                density *= np.minimum(bound * spread / spread.mean(), 1.0) ** 2
        else:
            resid = regression.change[0] - (r @ process.coefficients[0, g]) @ q
            density = _powell(resid, quantiles[g], h)
        # A row that has a dummy of its own is fitted exactly at every quantile. Where
        # such zeros leave a direction without curvature, they get the mean's density.
        for fill in (0.0, process.density[0, g]):
            curvature = (q * np.where(density > 0, density, fill)) @ q.T
            values = np.linalg.eigvalsh(curvature)
            if values[0] > 1e-12 * values[-1]:
                weighted[g] = np.linalg.inv(curvature)
                break
    return np.linalg.inv(r) @ weighted


def _hendricks_koenker(spread: Floats, h: float, negligible: float) -> Floats:
    """Each observation's difference quotient; zero where the two fits meet or cross."""
    return 2.0 * h / np.where(spread > negligible, spread, np.inf)


def _powell(resid: Floats, tau: float, h: float) -> Floats:
    """A Gaussian kernel on the residuals, as wide as τ ± h in their own scale."""
    lower, upper = np.quantile(resid, [0.25, 0.75])
    scale, robust = resid.std(ddof=1), (upper - lower) / 1.34
    scale = min(scale, robust) if robust > 1e-9 * scale else scale
    width = scale * (ndtri(tau + h) - ndtri(tau - h))
    return normal_density(resid / width) / width


def joint(roots: Floats, quantiles: Floats) -> Floats:
    """The covariance of all coefficients, quantile by quantile."""
    k = roots.shape[1]
    flat = roots.reshape(-1, roots.shape[2])
    return (flat @ flat.T) * np.kron(bridge(quantiles), np.ones((k, k)))
