"""Fit the process that replicates are drawn from (Koenker and Xiao 2004, Section 3.2).

Δy and the covariates follow one vector autoregression. Its residuals are resampled
by date, after their volatility path is divided out, and the path is put back.
"""

from dataclasses import dataclass, replace

import numpy as np

from qarstats._typing import Criterion, Floats, Ints
from qarstats.inference import selection
from qarstats.inference.design import Design
from qarstats.inference.null_trend import deterministic_parts
from qarstats.inference.recursion import recurse
from qarstats.inference.regression import inner, least_squares
from qarstats.inference.volatility import scale_path, variance_break
from qarstats.solver import factor


@dataclass(frozen=True)
class NullProcess:
    """Δy[t] = (root - 1) y[t-1] + forcing[t] + short-run dynamics + shock[t]."""

    root: float
    dynamics: Floats
    """Coefficients on the lags of (Δy, covariates), shape (lags, equations, variables)."""
    forcing: Floats
    """The effect of the fixed regressors."""
    start: Floats
    """The first dates of (y, covariates), which every replicate shares."""
    offsets: Floats
    """The deterministic parts, which are added to the simulated series."""
    pool: Floats
    """Standardised, centred and uncorrelated residuals, shape (variables, dates)."""
    scale: Floats
    mixing: Floats
    """Takes the covariates' shocks back into the response's equation, date by date."""
    tick: float
    """The step to which the response is rounded, counted from ``origin``, or 0."""
    origin: float

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, variables, time)."""
        dates = rng.integers(self.pool.shape[1], size=(size, self.scale.shape[1]))
        return np.take(self.pool, dates, axis=1).swapaxes(0, 1) * self.scale

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce."""
        values = np.array(shocks, order="C")
        values[:, 0] += self.forcing
        if len(self.mixing):
            values[:, 0] += (self.mixing * shocks[:, 1:]).sum(axis=1)
        values[..., : self.start.shape[1]] = self.start
        recurse(_in_levels(self.dynamics, self.root), values, self.start.shape[1])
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


def _lagged(series: Floats, order: int, rows: Ints) -> Floats:
    """Lag 1 of every variable, then lag 2, and so on."""
    return np.vstack(
        [series[:0, rows], *(series[:, rows - j] for j in range(1, order + 1))]
    )


def _complete(series: Floats, order: int, usable: Floats) -> Ints:
    """The dates at which the series, its lags and ``usable`` are all present."""
    present = np.isfinite(series).all(axis=0)
    runs = np.convolve(present, np.ones(order + 1))[: series.shape[1]]
    return np.flatnonzero((runs == order + 1) & np.isfinite(usable).all(axis=0))


def _order(design: Design, series: Floats, terms: Floats) -> int:
    """The number of lags in the null process.

    A given order is kept. Where replicates choose their order, they must be able to
    choose too few lags, as the sample may have, so Akaike's criterion can lengthen it.
    A fitted wave leaves negative autocorrelation behind, which Akaike's would take for
    dynamics; there the stricter one of Hannan and Quinn decides.

    Either one drops the small, distant lags of a moving average, whose sum still moves
    the root. So the order gets half as many again.
    """
    size = len(series)
    least = max(design.lags - 1, int(size > 1), *map(abs, design.offsets))
    if size == 1 and (design.search is None or len(design.search.orders) == 1):
        return least
    most = max(least, 4) if design.search is None else design.search.orders[-1] - 1
    most = max(least, min(most, (len(design.rows) // 3 - len(terms)) // size))
    rows = _complete(series, most, terms)
    if len(rows) < len(terms) + size * (most + 2):
        return least
    columns = np.vstack([terms[:, rows], _lagged(series, most, rows), series[:, rows]])
    effects = factor(columns[None])[1][0, :, -size:]
    # What is left of the cross products once the first so many columns are out.
    left = np.cumsum((effects[:, :, None] * effects[:, None])[::-1], axis=0)[::-1]
    orders = np.arange(least, most + 1)
    losses = np.exp(np.linalg.slogdet(left[len(terms) + size * orders])[1] / size)
    flexible = any(block.flexible for block in design.blocks)
    criterion: Criterion = "hqic" if flexible else "aic"
    values = selection.criterion(losses, size * orders, len(rows), criterion)
    best = int(orders[np.argmin(values)])
    return min(best + best // 2, most) if design.search else best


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


def fit_null(design: Design, root: float | None, keep_volatility: bool) -> NullProcess:
    """Fit constant coefficients by least squares, with this root or a free one."""
    size, length = design.paths.shape
    offsets = deterministic_parts(design, root == 1.0)
    levels = design.paths - offsets
    series = np.vstack([np.diff(levels[0], prepend=np.nan), levels[1:]])
    fixed = design.columns("fixed")
    terms = np.vstack([np.where(design.allowed, 1.0, np.nan), fixed])
    level = np.r_[np.nan, levels[0, :-1]][None]
    order = _order(design, series, terms if root == 1.0 else np.vstack([terms, level]))
    rows = _complete(series, order, terms)
    lagged = _lagged(series, order, rows)
    if len(rows) < len(lagged) + size + 2:
        raise ValueError(
            f"A bootstrap must model the response and {size - 1} covariates with "
            f"{order} lags, and {len(rows)} complete rows are too few for that. Use "
            "fewer covariates or lags, or method='asymptotic'."
        )

    x = np.vstack([terms[:, rows], lagged])
    if root is None:
        root = 1.0 + least_squares(np.vstack([x, level[:, rows]]), series[0, rows])[-1]
    response = series[0, rows] - (root - 1.0) * level[0, rows]
    own = _clear_effects(x, response, slice(1, len(terms)))
    others = np.vstack([np.ones(len(rows)), lagged])
    theirs = least_squares(others, series[1:, rows])
    resid = np.vstack([response - own @ x, series[1:, rows] - theirs @ others])
    mixing = _mixing(resid, rows, length, keep_volatility)
    resid[0] -= (mixing[:, rows] * resid[1:]).sum(axis=0)
    slopes = np.vstack([own[len(terms) :], theirs[:, 1:]])
    dynamics = np.ascontiguousarray(slopes.reshape(size, order, size).swapaxes(0, 1))

    # No drift is left to allow. Dummies may account for a mean (a period of growth) or
    # only for deviations from it (seasons), whichever is nearer the fitted intercept.
    effects = own[1 : len(terms)] @ np.nan_to_num(fixed)
    effects += min(0.0, -effects[rows].mean(), key=lambda shift: abs(shift - own[0]))

    scale = np.ones((size, length))
    if keep_volatility:
        scale = np.array([scale_path(u, rows, length) for u in resid])
    pool = resid / scale[:, rows]
    first = order + 1 if np.isfinite(levels[0, : order + 1]).all() else 1
    return NullProcess(
        root=root,
        dynamics=_damped(dynamics, root),
        forcing=effects,
        start=np.nan_to_num(levels[:, :first]),
        offsets=offsets,
        pool=pool - pool.mean(axis=1, keepdims=True),
        scale=scale,
        mixing=mixing,
        tick=_tick(np.diff(design.y)) if keep_volatility else 0.0,
        origin=design.y[0],
    )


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
