"""The bootstrap's null process, step by step (Koenker and Xiao 2004, Section 3.2).

Δy and the covariates follow one vector autoregression. A `Scheme` names the parts in
which bootstraps differ, and `fit_null` takes the steps that docs/methods.md numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.process import NullProcess, damped
from qarstats.bootstrap.samplers import Resampled, Residuals, Sampler, Wild
from qarstats.bootstrap.short_run import (
    Changes,
    ShortRun,
    innovations,
    lagged,
    long_autoregression,
    unit_root_dynamics,
)
from qarstats.regression.design import Design
from qarstats.regression.regression import inner, least_squares
from qarstats.regression.volatility import constant_scale, scale_path
from qarstats.solver import factor

_CLEAR = 2.0
"""The t ratio from which a fixed regressor's effect is kept. A step dummy's estimation
noise would add up to a trend as large as the random walk itself."""
_CLEAR_SHIFT = 4.0
"""The same for the best shift in a covariate's mean: beyond the 1% value of such a search."""
_COARSE = 10
"""A grid is coarse if the median move has fewer steps than this."""
_ON_GRID = 0.9
"""The share of moves that must lie on it; a few revised values need not."""


@dataclass(frozen=True)
class Scheme:
    """The parts that a null process is put together from."""

    short_run: Callable[[Changes], ShortRun]
    """Chooses the lags, and any moving average."""
    scale: Callable[[Floats, Ints, int], Floats]
    """Gives the shocks' size at every date, from the residuals and their rows."""
    sampler: Callable[[Residuals], Sampler]
    rounded: bool = True
    """Whether replicates are rounded to the sample's grid, if it has a coarse one."""


DEFAULT = Scheme(unit_root_dynamics, scale_path, Wild.of)
"""The default bootstrap of the unit-root tests. Its dynamics suit a root of 1 only."""
WILD = replace(DEFAULT, short_run=long_autoregression)
"""The same shocks, at any root."""
RESCALED = replace(WILD, sampler=Resampled.of)
"""Draws with replacement along the volatility path, so no shock keeps its date."""
IID = Scheme(long_autoregression, constant_scale, Resampled.of, rounded=False)
"""The papers' bootstrap: an autoregression with independent shocks."""


def fit_null(
    design: Design,
    root: float | None = 1.0,
    scheme: Scheme = DEFAULT,
    divisor: Floats | None = None,
) -> NullProcess:
    """Fit constant coefficients by least squares, with this root or a free one.

    A ``divisor`` is a scale by date that the response's shocks are freed of.
    """
    (size, length), unit_root = design.paths.shape, root == 1.0

    # 1. Remove the deterministic terms.
    offsets = deterministic_parts(design, unit_root)
    levels = design.paths - offsets
    changes = Changes.of(design, levels, unit_root)

    # 2. Fit the short-run dynamics, and make the equations' residuals uncorrelated.
    shape = scheme.short_run(changes)
    rows = changes.rows(shape.order)
    root, effects, dynamics, resid = _equations(changes, shape, rows, root)
    forcing, drift = _forcing(design, effects, rows, root == 1.0)
    mixing = least_squares(resid[1:], resid[0])
    resid[0] -= mixing @ resid[1:]
    if divisor is not None:
        resid[0] /= divisor[rows]

    # 3. Estimate the path of the volatility.
    scale = np.array([scheme.scale(each, rows, length) for each in resid])

    # 4. Prepare the draws of the shocks.
    moved = design.paths[:, rows] != design.paths[:, rows - 1]
    drifts = np.r_[drift / (1.0 + shape.theta), np.zeros(size - 1)]
    sampler = scheme.sampler(Residuals(resid, rows, scale, moved, drifts))

    # 5. Replicates start as the sample does, and get back its terms and its grid.
    first = shape.order + 1 if np.isfinite(levels[0, : shape.order + 1]).all() else 1
    return NullProcess(
        root=root,
        dynamics=damped(dynamics, root),
        theta=shape.theta,
        forcing=forcing,
        start=np.nan_to_num(levels[:, :first]),
        offsets=offsets,
        sampler=sampler,
        mixing=mixing,
        tick=grid_step(design.y) if scheme.rounded else 0.0,
        origin=design.y[0],
    )


def deterministic_parts(design: Design, unit_root: bool) -> Floats:
    """What the deterministic terms explain of the response and of each covariate.

    Under a unit root, a term in y appears in Δy as its difference: a trend as a drift,
    and the intercept not at all.
    """
    trends, fixed = design.columns("trend"), design.columns("fixed")
    seen = np.isfinite(np.vstack([design.paths, fixed])).all(axis=0) & design.allowed
    y, x = design.y, np.vstack([trends, fixed])
    if unit_root:
        x[: len(trends)] = np.diff(trends, prepend=np.nan)
        y = np.diff(y, prepend=np.nan)
        if len(fixed):  # their origin must not matter
            x = np.vstack([x, np.ones(len(y))])
    else:  # the mean effect of the fixed regressors belongs to the series' own mean
        x[len(trends) :] -= fixed[:, seen].mean(axis=1, keepdims=True)
    rows = seen & np.isfinite(y)
    coefficients = least_squares(x[:, rows], y[rows])[: len(trends)]
    if unit_root and design.searched:
        effects = coefficients[:, None] * x[: len(trends), rows]
        coefficients *= _shrinkage(design, effects)
    own = coefficients @ trends
    if unit_root:
        own += design.y[0] - own[0]
    parts = [own]
    for covariate in design.paths[1:]:
        x = trends
        if unit_root:
            x = np.vstack([trends, _mean_shift(covariate, trends, seen)])
        parts.append(least_squares(x[:, seen], covariate[seen]) @ x)
    return np.array(parts)


def _mean_shift(covariate: Floats, trends: Floats, seen: Bools) -> Floats:
    """A step at the date at which a covariate's mean clearly shifts, or else zeros.

    If the series does not follow that shift, its regression has a step in its errors,
    which looks like a return to the mean. So replicates must have the shift too.
    """
    x, n = trends[:, seen], int(seen.sum())
    resid = covariate[seen] - least_squares(x, covariate[seen]) @ x
    resid /= np.abs(resid).max() or 1.0
    before, sums = np.arange(1, n), np.cumsum(resid)[:-1]
    explained = sums**2 * n / (before * (n - before))
    step = 1.0 * (np.arange(len(seen)) >= np.flatnonzero(seen)[explained.argmax() + 1])
    x = np.vstack([x, step[seen]])
    rest = resid - least_squares(x, resid) @ x
    squares, products = rest @ rest, rest[1:] @ rest[:-1]
    # The long-run variance is that of an AR(1): σ² (1 + ρ) / (1 - ρ).
    gain = n * (resid @ resid - squares) * (squares - products)
    return step * (gain > _CLEAR_SHIFT**2 * squares * (squares + products))


def _shrinkage(design: Design, effects: Floats) -> Floats:
    """How much of each trend column's part in Δy, ``effects``, a null series keeps."""
    long_run = LongRun(design, None)
    effects = effects * long_run.a_one / long_run.deviation
    shares, first = np.ones(len(effects)), 0
    for block in design.having("trend"):
        own = slice(first, first + len(block.trend))
        if block.is_searched:
            shares[own] = block.shrinkage(effects[own])
        first = own.stop
    return shares


class _Equations(NamedTuple):
    """The fitted equations of Δy and of the covariates."""

    root: float
    effects: Floats
    """The coefficients of the intercept and the fixed regressors in Δy."""
    dynamics: Floats
    resid: Floats


def _equations(
    changes: Changes, shape: ShortRun, rows: Ints, root: float | None
) -> _Equations:
    """Least squares, with this root or a free one."""
    series, terms, level = changes.series, changes.terms, changes.level[:, rows]
    size, past = len(series), lagged(series, shape.order, rows)
    if len(rows) < len(past) + size + 2:
        raise ValueError(
            f"A bootstrap must model the response and {size - 1} covariates with "
            f"{shape.order} lags, and {len(rows)} complete rows are too few for that. "
            "Use fewer covariates or lags, or method='asymptotic'."
        )
    lag, variable = np.divmod(np.arange(len(past))[:, None], size)
    x = np.vstack(
        [terms[:, rows], past * (lag < np.where(variable, shape.cross, shape.own))]
    )
    if root is None:
        root = 1.0 + least_squares(np.vstack([x, level]), series[0, rows])[-1]
    response = series[0, rows] - (root - 1.0) * level[0]
    if shape.theta:
        columns = np.vstack([x, response])
        (columns,), _ = innovations(columns, rows, np.array([shape.theta]))
        x, response = columns[:-1], columns[-1]
    own = _clear_effects(x, response, slice(1, len(terms)))
    others = np.vstack([np.ones(len(rows)), past * (lag < shape.cross)])
    theirs = least_squares(others, series[1:, rows])
    slopes = np.vstack([own[len(terms) :], theirs[:, 1:]])
    return _Equations(
        root,
        own[: len(terms)],
        np.ascontiguousarray(slopes.reshape(size, shape.order, size).swapaxes(0, 1)),
        np.vstack([response - own @ x, series[1:, rows] - theirs @ others]),
    )


def _clear_effects(x: Floats, y: Floats, tested: slice) -> Floats:
    """Least squares, without those ``tested`` columns whose effect is not `_CLEAR`."""
    (q,), (r,) = factor(x[None])
    inverse = np.linalg.inv(r + np.diag(np.diag(r) == 0))
    resid = y - (q @ y) @ q
    variance = resid @ resid / max(len(y) - len(x), 1) * inner(inverse, inverse)
    unclear = np.zeros(len(x), bool)
    unclear[tested] = ((inverse @ q @ y) ** 2 < _CLEAR**2 * variance)[tested]
    return least_squares(x * ~unclear[:, None], y)


def _forcing(
    design: Design, effects: Floats, rows: Ints, unit_root: bool
) -> tuple[Floats, float]:
    """The fixed regressors' part in Δy, and the drift that is left over.

    Replicates get no such drift. Under a unit root, dummies may account for a mean (a
    period of growth) or only for deviations from it (seasons), whichever is nearer the
    fitted intercept. A stationary series has its mean among its deterministic parts.
    """
    forcing = effects[1:] @ np.nan_to_num(design.columns("fixed"))
    shift = -forcing[rows].mean()
    if unit_root and abs(effects[0]) <= abs(effects[0] - shift):
        shift = 0.0
    return forcing + shift, effects[0] - shift


def grid_step(y: Floats) -> float:
    """The step to which a series is coarsely rounded, or 0."""
    return _tick(np.diff(y))


def _tick(changes: Floats) -> float:
    """The smallest move, if it is coarse and nearly all moves are multiples of it.

    On a coarse grid the quantile process jumps, and replicates must jump alike.
    """
    sizes = np.abs(changes[np.isfinite(changes)])
    moves = np.sort(sizes[sizes > 1e-6 * sizes.mean()])
    for tick in moves[[0, len(moves) // 10]]:
        on_grid = np.abs(moves / tick - np.round(moves / tick)) < 1e-3
        if tick > np.median(moves) / _COARSE and on_grid.mean() >= _ON_GRID:
            return float(tick)
    return 0.0
