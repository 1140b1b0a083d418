"""The covariance of regression quantiles (Koenker and Xiao 2006, Theorem 2).

The covariance of β(τ) and β(s) is (min(τ, s) - τs) A(τ) A(s)', where A(τ) is
Ω₁⁻¹ Ω₀^½ / √n. Only these roots A are kept. Ω₁ is the mean of f·xx'.
"""

import numpy as np
from scipy.special import ndtri

from qarstats._typing import CovType, Floats
from qarstats.regression.density import Process, negligible, normal_density
from qarstats.regression.regression import Regression
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import combine, dot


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
    weighted = identity / process.density[..., None, None]
    if cov_type == "robust":
        bound = 2.0 * max(regression.nobs / 500, 1.0) ** 0.4 if tempered else np.inf
        _hendricks_koenker(
            q,
            process.spread @ r.swapaxes(1, 2),
            process.bandwidth,
            process.density,
            negligible(regression).ravel(),
            bound,
            np.empty((2, regression.nobs)),
            weighted,
        )
    elif cov_type == "kernel":
        for g, (tau, h) in enumerate(zip(quantiles, process.bandwidth, strict=True)):
            fitted = (process.coefficients[:, g, None] @ r.swapaxes(1, 2) @ q)[:, 0]
            density = powell(regression.response - fitted, tau, h)
            curvature = (q * density[:, None]) @ q.swapaxes(1, 2)
            weighted[:, g] = np.linalg.inv(np.where(is_regular, curvature, identity))
        weighted[np.isnan(process.density)] = np.nan
    inverse = np.linalg.inv(np.where(is_regular, r, identity))
    return np.where(is_regular, inverse, np.nan)[:, None] @ weighted


@compiled
def _hendricks_koenker(
    q: Floats,
    spread: Floats,
    bandwidth: Floats,
    at_mean: Floats,
    negligible: Floats,
    bound: float,
    rows: Floats,
    out: Floats,
) -> None:
    """(Σ f·qq')⁻¹ by problem and quantile, where f is each row's difference quotient.

    ``spread`` is β(τ + h) - β(τ - h) on the orthonormal columns q, and f is zero where
    those two fits meet or cross. A row with a dummy of its own is fitted exactly by both.
    If such zeros leave a direction without curvature, they get the density ``at_mean``.
    """
    density, n = rows[0], q.shape[2]
    for b in range(len(q)):
        for g in range(len(bandwidth)):
            if np.isnan(at_mean[b, g]):
                continue
            step, least = 2.0 * bandwidth[g], negligible[b]
            steepest = step / at_mean[b, g] / bound
            combine(q[b], spread[b, g], n, density)
            for t in range(n):
                rise = density[t]
                quotient = step * rise / max(rise, steepest) ** 2
                density[t] = quotient if rise > least else 0.0
            if not _invert_curvature(q[b], density, rows[1], out[b, g]):
                for t in range(n):
                    density[t] = density[t] or at_mean[b, g]
                _invert_curvature(q[b], density, rows[1], out[b, g])


@kernel
def _invert_curvature(
    q: Floats, density: Floats, weighted: Floats, out: Floats
) -> bool:
    """Write (Σ f·qq')⁻¹, by Gauss-Jordan elimination; NaN and False if it is singular."""
    (k, n), largest = q.shape, 0.0
    for j in range(k):
        for t in range(n):
            weighted[t] = q[j, t] * density[t]
        for i in range(j + 1):
            out[i, j] = out[j, i] = dot(weighted, q[i], n)
        largest = max(largest, out[j, j])
    for j in range(k):
        inverse = 1.0 / out[j, j] if out[j, j] > 1e-12 * largest else np.nan
        out[j, j] = 1.0
        for column in range(k):
            out[j, column] *= inverse
        for i in range(k):
            if i != j:
                share, out[i, j] = out[i, j], 0.0
                for column in range(k):
                    out[i, column] -= share * out[j, column]
    return not np.isnan(out[0, 0])


def powell(resid: Floats, tau: float, h: float) -> Floats:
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
