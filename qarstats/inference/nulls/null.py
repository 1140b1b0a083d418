"""Fit the process that replicates are drawn from (Koenker and Xiao 2004, Section 3.2).

Δy and the covariates follow one vector autoregression. Its residuals are resampled
by date, after their volatility path is divided out, and the path is put back. Under a
unit root, the default bootstrap may add a moving average, leaves outliers as they are,
and draws the other shocks by the `mirror`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.inference.nulls import outliers, short_run
from qarstats.inference.nulls.mirror import coins, mirrored
from qarstats.inference.nulls.moving_average import innovations
from qarstats.inference.nulls.recursion import recurse
from qarstats.inference.nulls.short_run import Changes, ShortRun, lagged
from qarstats.inference.nulls.trend import deterministic_parts
from qarstats.inference.nulls.volatility import scale_path, variance_break
from qarstats.inference.regression.design import Design
from qarstats.inference.regression.regression import inner, least_squares
from qarstats.solver import factor


@dataclass(frozen=True)
class NullProcess:
    """Δy[t] = (root - 1) y[t-1] + forcing[t] + short-run dynamics + shock[t]."""

    root: float
    dynamics: Floats
    """Coefficients on the lags of (Δy, covariates), shape (lags, equations, variables)."""
    ma_coefficients: Floats
    """Each equation's coefficient on the response's last innovation; the first is θ."""
    forcing: Floats
    """The effect of the fixed regressors."""
    start: Floats
    """The first dates of (y, covariates), which every replicate shares."""
    offsets: Floats
    """The deterministic parts, which are added to the simulated series."""
    pool: Floats
    """Standardised, centred and uncorrelated residuals, shape (variables, rows)."""
    pairs: Floats | None
    """For the `mirror`: each date's shocks and their images, shape (2, variables, time)."""
    outlier_dates: Ints
    outliers: Floats
    """The shocks that every replicate has at those dates, shape (variables, dates)."""
    scale: Floats
    mixing: Floats
    """Takes the covariates' shocks back into the response's equation, date by date."""
    tick: float
    """The step to which the response is rounded, counted from ``origin``, or 0."""
    origin: float

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, variables, time)."""
        length = self.scale.shape[1]
        if self.pairs is not None:
            return self.shocks_given(coins(rng, size, length))
        draws = rng.integers(self.pool.shape[1], size=(size, length))
        return np.take(self.pool, draws, axis=1).swapaxes(0, 1) * self.scale

    def shocks_given(self, swapped: Bools) -> Floats:
        """The innovations with the `mirror`'s images at these places; (size, time)."""
        assert self.pairs is not None
        shocks = np.where(swapped[:, None], self.pairs[1], self.pairs[0]) * self.scale
        shocks[..., self.outlier_dates] = self.outliers
        return shocks

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce."""
        values = self.impulses(shocks)
        recurse(self.in_levels, values, self.start.shape[1])
        return self.observed(values)

    @property
    def in_levels(self) -> Floats:
        """The coefficients on the lags of (y, covariates)."""
        return _in_levels(self.dynamics, self.root)

    def impulses(self, shocks: Floats) -> Floats:
        """The first dates, and then all that the lags do not explain."""
        values = np.array(shocks, order="C")
        if len(self.mixing):
            values[:, 0] += (self.mixing * shocks[:, 1:]).sum(axis=1)
        if self.ma_coefficients.any():
            values[..., 1:] += self.ma_coefficients[:, None] * values[:, :1, :-1]
        values[:, 0] += self.forcing
        values[..., : self.start.shape[1]] = self.start
        return values

    def observed(self, values: Floats) -> Floats:
        """Simulated series with their trends, rounded as the sample is; in place."""
        values += self.offsets
        if self.tick:
            steps = np.round((values[:, 0] - self.origin) / self.tick)
            values[:, 0] = self.origin + self.tick * steps
        return values

    def at_root(self, root: float) -> "NullProcess":
        """The same shocks and dynamics around zero, with another root."""
        return replace(
            self,
            root=root,
            tick=0.0,
            dynamics=_damped(self.dynamics, root),
            forcing=np.zeros_like(self.forcing),
            start=np.zeros_like(self.start[:, :1]),
        )


def _in_levels(dynamics: Floats, root: float) -> Floats:
    """The same recursion with y in place of Δy."""
    lags, size, _ = dynamics.shape
    levels = np.zeros((lags + 1, size, size))
    levels[:lags] = dynamics
    levels[1:, :, 0] -= dynamics[:, :, 0]
    levels[0, 0, 0] += root
    return levels


def _radius(coefficients: Floats) -> float:
    lags, size, _ = coefficients.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(coefficients))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _damped(dynamics: Floats, root: float) -> Floats:
    """Shrink short-run dynamics that would make replicates explode."""
    while len(dynamics) and np.abs(dynamics).max() > 1e-3:
        if abs(root) < 1 and _radius(_in_levels(dynamics, root)) < 1:
            break
        if abs(root) >= 1 and _radius(dynamics) < 0.995:
            break
        dynamics = dynamics * 0.98 ** np.arange(1, len(dynamics) + 1)[:, None, None]
    return dynamics


def _clear_effects(x: Floats, y: Floats, tested: slice) -> Floats:
    """Least squares, without those ``tested`` columns whose |t| is below 2.

    A step dummy's estimation noise would add up to a trend as large as the random
    walk itself, and change the law of the statistic.
    """
    (q,), (r,) = factor(x[None])
    inverse = np.linalg.inv(r + np.diag(np.diag(r) == 0))
    resid = y - (q @ y) @ q
    variance = resid @ resid / max(len(y) - len(x), 1) * inner(inverse, inverse)
    unclear = np.zeros(len(x), bool)
    unclear[tested] = ((inverse @ q @ y) ** 2 < 4.0 * variance)[tested]
    return least_squares(x * ~unclear[:, None], y)


def _mixing(resid: Floats, rows: Ints, length: int, may_break: bool) -> Floats:
    """The regression of the response's shock on the covariates', at every date.

    A break in the variance breaks their covariances too, so each side gets its own.
    """
    whole = least_squares(resid[1:], resid[0])
    mixing = np.repeat(whole[:, None], length, axis=1)
    if may_break and len(whole):
        first = variance_break(resid[0] - whole @ resid[1:], rows)
        if min(first, len(rows) - first) > 10 * len(whole):
            before, after = np.split(resid, [first], axis=1)
            mixing[:, : rows[first]] = least_squares(before[1:], before[0])[:, None]
            mixing[:, rows[first] :] = least_squares(after[1:], after[0])[:, None]
    return mixing


class _Equations(NamedTuple):
    """The fitted equations of Δy and of the covariates."""

    root: float
    effects: Floats
    """The coefficients of the intercept and the fixed regressors in Δy."""
    dynamics: Floats
    ma_coefficients: Floats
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
    innovation = response - own @ x

    last_innovation = np.r_[0.0, np.where(np.diff(rows) == 1, innovation[:-1], 0.0)]
    others = np.vstack(
        [
            np.ones(len(rows)),
            past * (lag < shape.cross),
            last_innovation * bool(shape.theta),
        ]
    )
    theirs = least_squares(others, series[1:, rows])
    slopes = np.vstack([own[len(terms) :], theirs[:, 1:-1]])
    return _Equations(
        root,
        own[: len(terms)],
        np.ascontiguousarray(slopes.reshape(size, shape.order, size).swapaxes(0, 1)),
        np.r_[shape.theta, theirs[:, -1]],
        np.vstack([innovation, series[1:, rows] - theirs @ others]),
    )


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


def fit_null(
    design: Design,
    root: float | None,
    keep_volatility: bool,
    divisor: Floats | None = None,
) -> NullProcess:
    """Fit constant coefficients by least squares, with this root or a free one.

    Without ``keep_volatility``, it is the papers' autoregression with independent shocks.
    A ``divisor`` is a scale by date that the response's shocks are freed of.
    """
    size, length = design.paths.shape
    offsets = deterministic_parts(design, root == 1.0)
    levels = design.paths - offsets
    changes = Changes.of(design, levels)
    robust = keep_volatility and root == 1.0 and divisor is None
    if robust:
        shape = short_run.unit_root_dynamics(changes)
    else:
        shape = short_run.long_autoregression(changes, root == 1.0)
    rows = changes.rows(shape.order)
    root, effects, dynamics, ma_coefficients, resid = _equations(
        changes, shape, rows, root
    )
    forcing, drift = _forcing(design, effects, rows, root == 1.0)
    mixing = _mixing(resid, rows, length, keep_volatility)
    resid[0] -= (mixing[:, rows] * resid[1:]).sum(axis=0)
    if divisor is not None:
        resid[0] /= divisor[rows]

    scale = np.ones((size, length))
    if keep_volatility:
        scale = np.array([scale_path(u, rows, length) for u in resid])
    far = np.zeros(len(rows), bool)
    if robust:
        moved = design.paths[:, rows] != design.paths[:, rows - 1]
        far = outliers.outlying(resid / scale[:, rows], moved)
    drifts = np.r_[drift / (1.0 + shape.theta), np.zeros(size - 1)]
    pool = outliers.ordinary_pool(resid, scale[:, rows], far, drifts)
    first = shape.order + 1 if np.isfinite(levels[0, : shape.order + 1]).all() else 1
    return NullProcess(
        root=root,
        dynamics=_damped(dynamics, root),
        ma_coefficients=ma_coefficients,
        forcing=forcing,
        start=np.nan_to_num(levels[:, :first]),
        offsets=offsets,
        pool=pool,
        pairs=_pairs(pool, rows, length) if robust else None,
        outlier_dates=rows[far],
        outliers=resid[:, far],
        scale=scale,
        mixing=mixing,
        tick=_tick(np.diff(design.y)) if keep_volatility else 0.0,
        origin=design.y[0],
    )


def _pairs(pool: Floats, rows: Ints, length: int) -> Floats:
    """A date without a residual borrows one, in turn."""
    columns = np.arange(length) % len(rows)
    columns[rows] = np.arange(len(rows))
    return np.array([pool, [mirrored(shocks) for shocks in pool]])[..., columns]


def _tick(changes: Floats) -> float:
    """The smallest move, if it is coarse and nearly all moves are multiples of it.

    On a coarse grid the quantile process jumps, and replicates must jump alike.
    """
    sizes = np.abs(changes[np.isfinite(changes)])
    moves = np.sort(sizes[sizes > 1e-6 * sizes.mean()])
    for tick in moves[[0, len(moves) // 10]]:
        on_grid = np.abs(moves / tick - np.round(moves / tick)) < 1e-3
        if tick > np.median(moves) / 10 and on_grid.mean() >= 0.9:
            return float(tick)
    return 0.0
