"""Paths of the fitted process y[t] = x[t]'β(U[t]) (Koenker and Xiao 2006, equation 1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.regression.block import Computed
from qarstats.regression.design import Design
from qarstats.regression.regression import inner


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


def running_mean(paths: Floats) -> Floats:
    """At each step, the mean of each path so far."""
    return paths.cumsum(axis=0) / np.arange(1, len(paths) + 1)[:, None]


def simulate(
    design: Design,
    grid: Floats,
    coefficients: Floats,
    first: int,
    uniforms: Floats,
    errors: Floats | float = 0.0,
) -> Floats:
    """Paths from date ``first`` on; they and ``uniforms`` have the axes (step, path).

    ``coefficients`` are those of the design's regression at the ``grid``. Each path
    adds its own row of ``errors`` to them, at every quantile and step.
    """

    def slopes_at(draws: Floats) -> Floats:
        return interpolate(grid, coefficients, draws) + errors

    blocks = [b for b in design.having("response") if isinstance(b, Computed)]
    columns = [_next_column(block, first) for block in blocks]
    paths = _recurse(design, slopes_at, first, uniforms, columns)
    at_once = [each for each in columns if isinstance(each, _AtOnce)]
    if all(each.agrees_on(paths[:, 0]) for each in at_once):
        return paths
    columns = [_PathByPath(block, first) for block in blocks]
    return _recurse(design, slopes_at, first, uniforms, columns)


def _recurse(
    design: Design,
    slopes_at: Callable[[Floats], Floats],
    first: int,
    uniforms: Floats,
    columns: Sequence[Callable[[Floats], Floats]],
) -> Floats:
    steps, size = uniforms.shape
    lags, y = design.lags, design.y
    dates = np.arange(first, first + steps)
    outside = design.regressors(dates)[: design.span("response").start]
    paths = np.empty((lags + steps, size))
    paths[:lags] = y[first - lags : first, None]
    for step in range(steps):
        recent = paths[step : step + lags][::-1]
        blocks = [np.tile(outside[:, step, None], size)]
        if columns:
            computed = np.vstack([each(paths[lags : lags + step]) for each in columns])
            blocks.append(design.net_of_level(computed, recent[0]))
        blocks += [-np.diff(recent, axis=0), recent[: int(design.has_root)]]
        slopes = slopes_at(uniforms[step])
        paths[lags + step] = recent[0] + inner(slopes, np.vstack(blocks).T)
    return paths[lags:]


@dataclass(frozen=True)
class _PathByPath:
    """A block's columns at the date after the values drawn so far, from each whole path."""

    block: Computed
    first: int

    def __call__(self, drawn: Floats) -> Floats:
        date, series = self.first + len(drawn), self.block.y.copy()
        columns = []
        for path in drawn.T if len(drawn) else [np.empty(0)]:
            series[self.first : date] = path
            series[date:] = series[date - 1]  # a placeholder: row t may not use y[t]
            columns.append(self.block.compute(series)[:, date])
        return np.broadcast_to(np.array(columns).T, (len(columns[0]), drawn.shape[1]))


@dataclass(frozen=True)
class _AtOnce:
    """The same from the last ``memory`` values of all paths, in one evaluation."""

    block: Computed
    first: int
    memory: int

    def __call__(self, drawn: Floats) -> Floats:
        date, size = self.first + len(drawn), drawn.shape[1]
        known = self.block.y[date - self.memory : self.first]
        windows = np.vstack([np.tile(known[:, None], size), drawn[-self.memory :]])
        return self._after(windows.T, np.full(size, date))

    def _after(self, windows: Floats, dates: Ints) -> Floats:
        assert self.block.spliced is not None
        stretches = np.c_[windows, windows[:, -1]]  # with a placeholder, as above
        positions = dates[:, None] + np.arange(-self.memory, 1)
        columns = self.block.spliced(stretches.ravel(), positions.ravel())
        return columns[:, self.memory :: self.memory + 1]

    def agrees_on(self, path: Floats) -> bool:
        """Whether so short a memory gives the true columns, up to the end of a path."""
        series, stop = self.block.y.copy(), self.first + len(path)
        series[self.first : stop] = path
        dates = np.arange(stop - 1, max(self.first - 100, self.memory) - 1, -1)
        ours = self._after(series[dates[:, None] + np.arange(-self.memory, 0)], dates)
        true = self.block.compute(series)[:, dates]
        return bool(np.allclose(ours, true, rtol=1e-9, atol=0.0, equal_nan=True))


def _next_column(block: Computed, first: int) -> _AtOnce | _PathByPath:
    """A column's leading NaNs show how far back it looks, unless it looks at everything."""
    memory = max(int(np.isfinite(block.values).all(axis=0).argmax()), 1)
    at_once = _AtOnce(block, first, memory)
    if block.spliced is not None and at_once.agrees_on(np.empty(0)):
        return at_once
    return _PathByPath(block, first)
