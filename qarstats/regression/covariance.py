"""The covariance of regression quantiles (Koenker and Xiao 2006, Theorem 2).

The covariance of β(τ) and β(s) is (min(τ, s) - τs) A(τ) A(s)', where A(τ) is
Ω₁⁻¹ Ω₀^½ / √n. Only these roots A are kept. Ω₁ is the mean of f·xx'.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import ndtri

from qarstats._typing import CovType, Floats
from qarstats.regression.density import Process, negligible, normal_density
from qarstats.regression.regression import Regression
from qarstats.solver.compiler import compiled, contiguous
from qarstats.solver.linalg import cholesky, solve_factored

_AT_ONCE = 120_000
"""The densities that are held at a time, over problems, quantiles and rows: a cache's worth."""


def bridge(quantiles: Floats) -> Floats:
    """The covariance of a Brownian bridge."""
    return np.minimum.outer(quantiles, quantiles) - np.outer(quantiles, quantiles)


def factors(
    regression: Regression,
    process: Process,
    quantiles: Floats,
    cov_type: CovType,
    tempered: bool = False,
    matrix: Floats | None = None,
) -> Floats:
    """A(τ), or R·A(τ) for a ``matrix`` R, with the first axes (problem, quantile). It is
    NaN where the density is undefined.

    Where the fits at τ ± h nearly meet, one observation's density can be huge by chance,
    and the standard errors far too small. A supremum over many quantiles finds those
    places. ``tempered`` lets the density fall again once it is twice that at the mean.
    From 500 rows, that bound rises as fast as the quotient's noise falls, with √(nh).
    """
    (q, r), n = regression.factors, regression.nobs
    is_regular = (np.einsum("bii->bi", r) > 0).all(axis=1)[:, None, None]
    inverse = np.linalg.inv(np.where(is_regular, r, np.eye(r.shape[1])))
    inverse = np.where(is_regular, inverse, np.nan)
    rows = inverse if matrix is None else matrix @ inverse
    if cov_type == "iid":
        return rows[:, None] / process.density[..., None, None]

    bound = 2.0 * max(n / 500, 1.0) ** 0.4 if tempered else np.inf
    least = negligible(regression)
    roots = np.empty((*process.density.shape, *rows.shape[1:]))
    for b, g in _blocks(len(q), len(quantiles), n):
        at_mean, h = contiguous(process.density[b, g]), process.bandwidth[g]
        if cov_type == "robust":
            density = process.spread[b, g] @ r[b].swapaxes(1, 2) @ q[b]
            _hendricks_koenker(density, 2.0 * h, at_mean, least[b], bound)
        else:
            fitted = process.coefficients[b, g] @ r[b].swapaxes(1, 2) @ q[b]
            resid = regression.response[b] - fitted.swapaxes(0, 1)
            density = np.stack(list(map(powell, resid, quantiles[g], h)), axis=1)
        found = _over_curvature(rows[b], q[b], density)
        # A row with a dummy of its own is fitted exactly at τ ± h, and has no density.
        if (flat := np.isnan(found[..., :1, 0]) & (at_mean[..., None] > 0)).any():
            density = np.where(flat & (density == 0.0), at_mean[..., None], density)
            found = _over_curvature(rows[b], q[b], density)
        roots[b, g] = found
    roots[np.isnan(process.density)] = np.nan
    return roots


def _blocks(problems: int, quantiles: int, nobs: int) -> Iterator[tuple[slice, slice]]:
    """A few problems and quantiles at a time."""
    across = max(_AT_ONCE // nobs, 1)
    down = max(across // max(quantiles, 1), 1)
    for b, g in product(range(0, problems, down), range(0, quantiles, across)):
        yield slice(b, b + down), slice(g, g + across)


@compiled
def _hendricks_koenker(
    rises: Floats, steps: Floats, at_mean: Floats, negligible: Floats, bound: float
) -> None:
    """Turn each row's rise from τ - h to τ + h into its difference quotient, in place.

    It is zero where those two fits meet or cross.
    """
    for b in range(len(rises)):
        for g in range(len(steps)):
            row, step, least = rises[b, g], steps[g], negligible[b, 0]
            steepest = step / at_mean[b, g] / bound
            for t in range(len(row)):
                rise = row[t]
                quotient = step * rise / max(rise, steepest) ** 2
                row[t] = quotient if rise > least else 0.0


def _over_curvature(rows: Floats, q: Floats, density: Floats) -> Floats:
    """Each problem's ``rows`` times (Σ f·qq')⁻¹, for the density f of each quantile.

    All quantiles share the products of the columns q, so their sums are a matrix product.
    """
    size, k, n = q.shape
    below, right = np.tril_indices(k)
    sums = np.zeros((*density.shape[:2], len(below)))
    step = max(4 * _AT_ONCE // (size * len(below)), 64)
    for first in range(0, n, step):
        part = q[..., first : first + step]
        products = np.empty((size, len(below), part.shape[2]))
        for j, start in enumerate(np.flatnonzero(right == 0)):
            np.multiply(
                part[:, : j + 1], part[:, j, None], products[:, start : start + j + 1]
            )
        sums += density[..., first : first + step] @ products.swapaxes(1, 2)
    curvature = np.empty((*density.shape[:2], k, k))
    curvature[..., below, right] = sums
    solved = np.repeat(rows[:, None], density.shape[1], axis=1)
    _solve(curvature.reshape(-1, k, k), solved.reshape(-1, *rows.shape[1:]))
    return solved


@compiled
def _solve(curvatures: Floats, rows: Floats) -> None:
    """Divide each set of rows by its matrix, given the lower triangle; NaN if singular."""
    for b in range(len(rows)):
        matrix, largest = curvatures[b], 0.0
        for j in range(len(matrix)):
            largest = max(largest, matrix[j, j])
        is_regular = cholesky(matrix)
        for j in range(len(matrix)):
            is_regular &= matrix[j, j] ** 2 > 1e-12 * largest
        for i in range(rows.shape[1]):
            if not is_regular:
                rows[b, i, 0] = np.nan  # and so is all that follows from it
            solve_factored(matrix, rows[b, i])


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
