"""Paths of the fitted process y[t] = x[t]'β(U[t]) (Koenker and Xiao 2006, equation 1)."""

import numpy as np
from scipy.special import ndtr, ndtri

from qarstats._typing import Floats
from qarstats.inference.block import Computed
from qarstats.inference.design import Design
from qarstats.inference.regression import inner


def dense_grid(nobs: int) -> Floats:
    """201 quantiles, evenly spaced on the normal scale, out to the sample's extremes."""
    edge = ndtri(max(0.5 / nobs, 1e-4))
    return ndtr(np.linspace(edge, -edge, 201))


def interpolate(grid: Floats, coefficients: Floats, uniforms: Floats) -> Floats:
    """β(U): linear between the grid's quantiles, and constant beyond its ends."""
    position = np.interp(uniforms, grid, np.arange(len(grid)))
    left = np.minimum(position.astype(int), len(grid) - 2)
    share = (position - left)[..., None]
    return (1.0 - share) * coefficients[left] + share * coefficients[left + 1]


def stratified_uniforms(rng: np.random.Generator, steps: int, size: int) -> Floats:
    """Each step's draws cover (0, 1) evenly, in an independent order."""
    strata = rng.permuted(np.tile(np.arange(size), (steps, 1)), axis=1)
    return (strata + rng.random((steps, size))) / size


def simulate(
    design: Design, grid: Floats, coefficients: Floats, first: int, uniforms: Floats
) -> Floats:
    """Paths from date ``first`` on; they and ``uniforms`` have the axes (step, path).

    ``coefficients`` are those of the design's regression at the ``grid``.
    """
    steps, size = uniforms.shape
    lags, y = design.lags, design.y
    dates = np.arange(first, first + steps)
    outside = design.regressors(dates)[: design.span("response").start]
    paths = np.empty((lags + steps, size))
    paths[:lags] = y[first - lags : first, None]
    for step in range(steps):
        recent = paths[step : step + lags][::-1]
        blocks = [np.tile(outside[:, step, None], size)]
        if design.names("response"):
            computed = _computed(design, first, paths[lags : lags + step])
            blocks.append(design.net_of_level(computed, recent[0]))
        blocks += [-np.diff(recent, axis=0), recent[: int(design.has_root)]]
        slopes = interpolate(grid, coefficients, uniforms[step])
        paths[lags + step] = recent[0] + inner(slopes, np.vstack(blocks).T)
    return paths[lags:]


def _computed(design: Design, first: int, drawn: Floats) -> Floats:
    """The response's columns at the date after those ``drawn``, for each path."""
    date = first + len(drawn)
    series = design.y.copy()
    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    columns = []
    for path in drawn.T if len(drawn) else [np.empty(0)]:
        series[first:date] = path
        series[date:] = series[date - 1]  # a placeholder: row t may not use y[t]
        columns.append(np.hstack([block.compute(series)[:, date] for block in blocks]))
    return np.broadcast_to(np.array(columns).T, (len(columns[0]), drawn.shape[1]))
