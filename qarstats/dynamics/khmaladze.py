"""Khmaladze's martingale transform (Koenker and Xiao 2006, equation 12).

A grid of G quantiles cuts (0, 1) into G + 1 cells. The process is a bridge, zero at
both ends, so it has an increment over each cell, the two tails included.
"""

import numpy as np

from qarstats._typing import Floats
from qarstats.regression.density import normal_density
from qarstats.regression.regression import inner

_ATOMS = (np.arange(40) + 0.5) / 40
"""The residuals' quantiles at these levels stand in for the whole sample."""


def _kernel(points: Floats, atoms: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Standardised distances from points to atoms, and Gaussian kernel weights."""
    precision = 1.0 / widths[:, None]
    distance = (points[:, :, None] - atoms[:, None]) * precision
    return distance, normal_density(np.clip(distance, -12.0, 12.0)) * precision


def adaptive_score(resid: Floats, quantiles: Floats) -> Floats:
    """ḟ/f at F⁻¹(τ) in each cell, by the adaptive kernel of Portnoy and Koenker (1989).

    A pilot estimate sets each atom's own width, inversely to the square root of the
    density there. Its bandwidth is Silverman's normal-reference rule, in the form for
    a first derivative. The residuals are those of least squares, which fit the null.
    """
    n = resid.shape[1]
    ordered = np.sort(resid, axis=1)

    def at(levels: Floats) -> Floats:
        position = levels * (n - 1)
        left, share = position.astype(int), position % 1.0
        return (1.0 - share) * ordered[:, left] + share * ordered[:, left + 1]

    scale = resid.std(axis=1, keepdims=True)
    robust = np.diff(at(np.array([0.25, 0.75]))) / 1.34
    ordered /= np.where(robust > 1e-3 * scale, np.minimum(scale, robust), scale)
    atoms = at(_ATOMS)
    width = np.full_like(atoms, (0.8 / min(n, 20_000)) ** (1 / 7))
    pilot = np.log(_kernel(atoms, atoms, width)[1].sum(axis=2))
    width *= np.exp(-0.5 * (pilot - pilot.mean(axis=1, keepdims=True)))

    levels = np.r_[quantiles[0], (quantiles[1:] + quantiles[:-1]) / 2, quantiles[-1]]
    distance, kernel = _kernel(at(levels), atoms, width)
    density = kernel.mean(axis=2)
    score = -inner(kernel * distance, 1.0 / width[:, None]) / len(_ATOMS) / density
    # The score is the derivative of f(F⁻¹(τ)), which gives its mean over each tail.
    score[:, 0] = density[:, 0] / quantiles[0]
    score[:, -1] = -density[:, -1] / (1.0 - quantiles[-1])
    return score


def transform(process: Floats, score: Floats, quantiles: Floats) -> Floats:
    """Replace each increment by its residual from a regression on ġ = (1, score).

    The regression for a cell uses that cell and all later ones, as C(s) does.
    ``process`` has the axes (problem, quantile, component).
    """
    edges = np.r_[0.0, quantiles, 1.0][:, None]
    step = np.diff(edges, axis=0)
    increment = np.diff(process, axis=1, prepend=0.0, append=0.0)

    def mean_ahead(values: Floats) -> Floats:
        return np.cumsum(values[:, ::-1], axis=1)[:, ::-1] / (1.0 - edges[:-1])

    score = (score - score[:, -1:])[..., None]  # so the last variances do not cancel
    mean_score, mean_rate = mean_ahead(score * step), mean_ahead(increment)
    variance = mean_ahead(score**2 * step) - mean_score**2
    covariance = mean_ahead(score * increment) - mean_score * mean_rate
    variance = np.where(variance > 1e-14, variance, np.inf)
    centred = score - mean_score
    residual = increment - (mean_rate + covariance / variance * centred) * step
    # On a grid, a cell's own weight in its regression shrinks its residual.
    leverage = step / (1.0 - edges[:-1]) * (1.0 + centred**2 / variance)
    residual /= np.sqrt(np.maximum(1.0 - leverage, 0.1))
    return np.cumsum(residual[:, :-1], axis=1)
