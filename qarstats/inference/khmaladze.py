"""Khmaladze's martingale transform (Koenker and Xiao 2006, equation 12)."""

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.forecast import interpolate

ATOMS = (np.arange(48) + 0.5) / 48
"""The quantiles at which x̄'β(τ) stands in for the innovations' distribution."""


def _kernel(points: Floats, atoms: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Standardised distances from points to atoms, and Gaussian kernel weights."""
    distance = (points[:, :, None] - atoms[:, None]) / widths[:, None]
    return distance, np.exp(-0.5 * np.minimum(distance**2, 150.0)) / widths[:, None]


def adaptive_score(atoms: Floats, quantiles: Floats, nobs: int) -> Floats:
    """ḟ/f at F⁻¹(τ), by the adaptive kernel of Portnoy and Koenker (1989).

    A pilot estimate with Silverman's bandwidth sets each atom's own width, inversely
    to the square root of the density there.
    """
    low, high = np.quantile(atoms, [0.25, 0.75], axis=1, keepdims=True)
    scale = atoms.std(axis=1, keepdims=True)
    scale = np.where(
        high - low > 1e-9 * scale, np.minimum(scale, (high - low) / 1.34), scale
    )
    atoms = (atoms - low) / scale
    width = np.full_like(atoms, 0.9 * min(nobs, 10 * len(ATOMS)) ** -0.2)
    pilot = np.log(_kernel(atoms, atoms, width)[1].sum(axis=2))
    width *= np.exp(-0.5 * (pilot - pilot.mean(axis=1, keepdims=True)))
    points = interpolate(ATOMS, atoms.T, quantiles).T
    distance, kernel = _kernel(points, atoms, width)
    return -(kernel * distance / width[:, None]).sum(axis=2) / kernel.sum(axis=2)


def transform(process: Floats, score: Floats, quantiles: Floats) -> Floats:
    """Replace each increment by its residual from a regression on ġ = (1, score).

    The regression for a step uses that step and all later ones, as C(s) does.
    ``process`` has the axes (problem, quantile, component), and ``score`` a value for
    each step of the grid. The result starts at 0 at the first quantile.
    """
    step = np.diff(quantiles)[:, None]
    increment, score = np.diff(process, axis=1), score[..., None]

    def mean_ahead(values: Floats) -> Floats:
        remaining = quantiles[-1] - quantiles[:-1, None]
        return np.cumsum(values[:, ::-1], axis=1)[:, ::-1] / remaining

    score = score - score[:, -1:]  # keeps the last steps' variance free of cancellation
    mean_score, mean_rate = mean_ahead(score * step), mean_ahead(increment)
    variance = mean_ahead(score**2 * step) - mean_score**2
    covariance = mean_ahead(score * increment) - mean_score * mean_rate
    slope = covariance / np.where(variance > 1e-14, variance, np.inf)
    residual = increment - (mean_rate + slope * (score - mean_score)) * step
    return np.concatenate([0.0 * process[:, :1], np.cumsum(residual, axis=1)], axis=1)
