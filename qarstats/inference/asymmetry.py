"""Are the AR slopes the same at all quantiles? (Koenker and Xiao 2006, Section 5.2)

The slopes are those of the levels, y[t-1] .. y[t-p], in every model.
"""

import numpy as np
from scipy.integrate import trapezoid

from qarstats._typing import Floats, Norm, Transform
from qarstats.inference import khmaladze
from qarstats.inference.density import Process
from qarstats.inference.regression import Regression


def to_levels(lags: int) -> Floats:
    """Takes the coefficients of (Δy[t-1], .., y[t-1]) to those of y[t-1] .. y[t-p]."""
    matrix = np.eye(lags) - np.eye(lags, k=-1)
    matrix[:, -1] = np.eye(lags)[0]
    return matrix


def _standardisers(factors: Floats, lags: int) -> tuple[Floats, Floats]:
    """Maps from the last coefficients to (R Ω₀⁻¹ R')^-½ θ, and to each slope's t ratio."""
    block = factors[:, -lags:, -lags:]
    singular = (np.einsum("bii->bi", block) <= 0).any(axis=1)[:, None, None]
    levels = to_levels(lags)
    _, values, vectors = np.linalg.svd(
        np.where(singular, np.eye(lags), block) @ np.linalg.inv(levels)
    )
    root = (vectors.swapaxes(1, 2) * values[:, None]) @ vectors
    deviation = np.linalg.norm(vectors / values[..., None], axis=1)
    both = np.array([root @ levels, levels / deviation[..., None]])
    joint, single = np.where(singular, np.nan, both)
    return joint, single


def processes(
    regression: Regression, fit: Process, quantiles: Floats, transform: Transform
) -> Floats:
    """The joint process's p components, then each slope's own; (problem, quantile, 2p).

    The slopes' common value is estimated by their precision-weighted mean over τ.
    """
    p = regression.lags
    standardisers = np.concatenate(_standardisers(fit.factors, p), axis=1).swapaxes(
        1, 2
    )
    slopes = fit.coefficients[..., -p:] @ standardisers
    # One over a spacing of m order statistics overstates the density by m/(m - 1).
    spacings = np.maximum(2.0 * fit.bandwidth * regression.nobs, 2.0)
    density = (np.nan_to_num(fit.density) * (1.0 - 1.0 / spacings))[..., None]
    precision = density / np.sqrt(quantiles * (1.0 - quantiles))[:, None]
    total = (precision**2).sum(axis=1, keepdims=True)
    deviations = slopes - (precision**2 * slopes).sum(axis=1, keepdims=True) / total
    if transform is None:
        return precision * deviations
    score = khmaladze.adaptive_score(regression.resid, quantiles)
    return khmaladze.transform(density * deviations, score, quantiles)


def statistics(process: Floats, quantiles: Floats, norm: Norm) -> Floats:
    """The joint statistic, then each slope's; shape (problems, 1 + p).

    KS is the supremum of the L1 norm (13), and CM the integral of the sum of squares.
    """
    joint, single = np.split(np.abs(process) if norm == "ks" else process**2, 2, axis=2)
    sizes = np.concatenate([joint.sum(axis=2, keepdims=True), single], axis=2)
    return sizes.max(axis=1) if norm == "ks" else trapezoid(sizes, quantiles, axis=1)


def brownian_motion(
    rng: np.random.Generator, size: int, quantiles: Floats, lags: int
) -> Floats:
    """The transformed process's limit (Theorem 4), a motion that starts at τ = 0.

    It stands still in the last step, where the transform fits two cells with two terms.
    """
    steps = np.sqrt(np.diff(quantiles, prepend=0.0))[:, None]
    steps[-1] = 0.0
    motion = np.cumsum(
        rng.standard_normal((size, len(quantiles), lags)) * steps, axis=1
    )
    return np.tile(motion, 2)
