"""The covariance of regression quantiles (Koenker and Xiao 2006, Theorem 2).

The covariance of β(τ) and β(s) is (min(τ, s) - τs) A(τ) A(s)', where A(τ) is
Ω₁⁻¹ Ω₀^½ / √n. Only these roots A are kept. Ω₁ is the mean of f·xx'.
"""

import numpy as np
from scipy.special import ndtri

from qarstats._typing import CovType, Floats
from qarstats.inference.regression.density import Process, negligible, normal_density
from qarstats.inference.regression.regression import Regression, positive


def bridge(quantiles: Floats) -> Floats:
    """The covariance of a Brownian bridge."""
    return np.minimum.outer(quantiles, quantiles) - np.outer(quantiles, quantiles)


def factors(
    regression: Regression,
    process: Process,
    quantiles: Floats,
    cov_type: CovType,
    tempered: bool = False,
) -> Floats:
    """A(τ), with the axes (problem, quantile); NaN where the density is undefined.

    Where the fits at τ ± h nearly meet, one observation's density can be huge by chance,
    and the standard errors far too small. A supremum over many quantiles finds those
    places. ``tempered`` lets the density fall again once it is twice that at the mean.
    From 500 rows, that bound rises as fast as the quotient's noise falls, with √(nh).
    """
    q, r = regression.factors
    identity = np.eye(r.shape[1])
    is_regular = (np.einsum("bii->bi", r) > 0).all(axis=1)[:, None, None]
    bound = 2.0 * max(regression.nobs / 500, 1.0) ** 0.4
    weighted = identity / process.density[..., None, None]
    for g, (tau, h) in enumerate(zip(quantiles, process.bandwidth, strict=True)):
        if cov_type == "robust":
            spread = _fitted(regression, process.spread[:, g])
            density = _hendricks_koenker(spread, h, negligible(regression))
            if tempered:
                usual = positive(spread.mean(axis=1, keepdims=True))
                density *= np.minimum(spread * (bound / usual), 1.0) ** 2
        elif cov_type == "kernel":
            resid = regression.response - _fitted(
                regression, process.coefficients[:, g]
            )
            density = _powell(resid, tau, h)
        else:
            break
        weighted[:, g] = _inverse_curvature(q, density, process.density[:, g])
    inverse = np.linalg.inv(np.where(is_regular, r, identity))
    return np.where(is_regular, inverse, np.nan)[:, None] @ weighted


def _fitted(regression: Regression, coefficients: Floats) -> Floats:
    q, r = regression.factors
    return (coefficients[:, None] @ r.swapaxes(1, 2) @ q)[:, 0]


def _inverse_curvature(q: Floats, density: Floats, at_mean: Floats) -> Floats:
    """(Σ f·qq')⁻¹ of each problem's orthonormal columns.

    A row that has a dummy of its own is fitted exactly at every quantile. Where such
    zeros leave a direction without curvature, they get the density at the mean.
    """
    inverse = np.full((len(q), q.shape[1], q.shape[1]), np.nan)
    for is_filled in (False, True):
        left = np.isnan(inverse[:, 0, 0]) & np.isfinite(at_mean)
        if not left.any():
            break
        own = slice(None) if left.all() else left
        f = density[own]
        if is_filled:
            f = np.where(f > 0, f, at_mean[own, None])
        curvature = np.nan_to_num((q[own] * f[:, None]) @ q[own].swapaxes(1, 2))
        values = np.linalg.eigvalsh(curvature)
        is_regular = values[:, 0] > 1e-12 * values[:, -1]
        inverse[np.flatnonzero(left)[is_regular]] = np.linalg.inv(curvature[is_regular])
    return inverse


def _hendricks_koenker(spread: Floats, h: float, negligible: Floats) -> Floats:
    """Each observation's difference quotient; zero where the two fits meet or cross."""
    return 2.0 * h / np.where(spread > negligible, spread, np.inf)


def _powell(resid: Floats, tau: float, h: float) -> Floats:
    """A Gaussian kernel on the residuals, as wide as τ ± h in their own scale."""
    lower, upper = np.quantile(resid, [0.25, 0.75], axis=1, keepdims=True)
    scale, robust = resid.std(axis=1, ddof=1, keepdims=True), (upper - lower) / 1.34
    scale = np.where(robust > 1e-9 * scale, np.minimum(scale, robust), scale)
    width = scale * (ndtri(tau + h) - ndtri(tau - h))
    return normal_density(resid / width) / width


def joint(cov_factors: Floats, quantiles: Floats) -> Floats:
    """The covariance of all coefficients, quantile by quantile."""
    k = cov_factors.shape[1]
    flat = cov_factors.reshape(-1, cov_factors.shape[2])
    return (flat @ flat.T) * np.kron(bridge(quantiles), np.ones((k, k)))
