"""Regression quantiles with common slopes, and an intercept for each group of rows.

The fit passes through at least one row of each group, its *key*. Once every row is
measured from its key the intercepts are gone, and the simplex pivots on the slopes
alone. The result is optimal if each key's rank score lies in [0, 1] too. A group whose
key fails gets another, and the pivots go on (the partitioning of Rosen 1964). Each step
lowers the objective, and none handles a column of dummies: the work grows with the rows,
and not with the groups. Ties are broken as in `qarstats.solver.process`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import compiled, contiguous, inlined, kernel
from qarstats.solver.direct import UNSOLVED, SolverError, factor, tie_breaker
from qarstats.solver.lanes import LANES, PAIR
from qarstats.solver.linalg import combine, dot
from qarstats.solver.process import JITTER, PIVOTS_AT_A_TIME, TILT, ZERO, typical_size
from qarstats.solver.simplex import (
    NO_DISTANCE,
    OPTIMAL,
    UNBOUNDED,
    descend,
    interpolate,
    invert,
    long_step,
    position_mask,
)
from qarstats.solver.slabs import solve
from qarstats.solver.workspace import padded

_OUTWARDS = 1e-10
"""Where τ times a group's rows is a whole number, any intercept between two of its rows
is optimal. Moving τ by so much picks the outer row, whose expected level is nearer to τ."""
_ROUNDING = 1e-13
"""The error of a sum of a group's weights, as a share of it."""


class _Rows(NamedTuple):
    """The problem, on columns that are orthonormal within the groups."""

    q: Floats
    y: Floats
    weights: Floats
    starts: Ints
    """Where each group begins, and where the last one ends."""
    tilt: float
    """What picks one among equal fits. It must not outweigh the lightest row."""


class _Keyed(NamedTuple):
    """Each row less its key, times its weight, and the vertex. Rows are padded."""

    x: Floats
    resid: Floats
    side: Floats
    spare: Floats
    keys: Ints
    basis: Ints
    """The other rows on the fit, one for each slope. Empty places are negative, and last."""
    edges: Floats
    balance: Floats
    fit: Floats
    scores: Floats
    """The rank scores of the basis."""
    scratch: Floats
    work: Floats


@kernel
def _set_key(p: _Rows, v: _Keyed, group: int, key: int) -> None:
    """Move a group's intercept so that the fit passes through this row."""
    first, stop = p.starts[group], p.starts[group + 1]
    weights, resid, side = (
        p.weights[first:stop],
        v.resid[first:stop],
        v.side[first:stop],
    )
    v.keys[group], shift = key, v.resid[key] / p.weights[key]
    for i in range(len(weights)):
        resid[i] -= shift * weights[i]
        side[i] = 1.0 if resid[i] > 0.0 else -1.0
    v.resid[key] = v.side[key] = 0.0
    for j in range(len(p.q)):
        source, target, at_key = p.q[j][first:stop], v.x[j][first:stop], p.q[j, key]
        for i in range(len(weights)):
            target[i] = weights[i] * (source[i] - at_key)


@inlined
def _begin(p: _Rows, v: _Keyed, noise: Floats, jitter: float) -> None:
    """Start from the slopes in ``fit``, with no rows on the fit but the keys."""
    n, typical = len(p.y), typical_size(p.y)
    combine(p.q, v.fit, n, v.resid)
    for i in range(n):
        jittered = p.y[i] + jitter * (typical + abs(p.y[i])) * noise[i]
        v.resid[i] = p.weights[i] * (jittered - v.resid[i])
    for j in range(len(v.basis)):
        v.basis[j] = -1
    for group in range(len(v.keys)):
        _set_key(p, v, group, v.keys[group])


@inlined
def _next_key(p: _Rows, v: _Keyed, group: int, direction: float, excess: float) -> int:
    """The row at which a group's intercept has passed rows that weigh ``excess``."""
    first, stop = p.starts[group], p.starts[group + 1]
    weights, resid, side = (
        p.weights[first:stop],
        v.resid[first:stop],
        v.side[first:stop],
    )
    speed, move, m = v.work[0], v.work[1], padded(len(weights))
    for i in range(len(weights)):
        move[i] = weights[i]
        speed[i] = direction * side[i] * move[i] / max(side[i] * resid[i], NO_DISTANCE)
    for i in range(len(weights), m):
        speed[i] = move[i] = 0.0
    mask = position_mask(m)
    return first + long_step(v.x[:0], m, v.spare, v.balance, v.work, mask, excess, 0.0)


@kernel
def _mend_keys(p: _Rows, v: _Keyed, tau: float, has_scores: bool) -> tuple[int, int]:
    """Replace each key whose rank score is outside [0, 1].

    Either the intercept moves to the group's quantile. Or, if it is there already, the
    key changes places with a row of the basis, from which a pivot can release it. It
    returns how many groups did each.
    """
    moved = exchanged = 0
    for group in range(len(v.keys)):
        first, stop, key = p.starts[group], p.starts[group + 1], v.keys[group]
        weights, side, size = p.weights[first:stop], v.side[first:stop], stop - first
        for i in range(size):
            v.spare[i] = 1.0 - tau - max(side[i], 0.0)
        owed = dot(weights, v.spare, size)  # by the rows on the fit, in weighted scores
        on_fit, by_key, place = p.weights[key], owed, -1
        for j in range(len(v.basis)):
            if first <= v.basis[j] < stop:
                on_fit, place = on_fit + p.weights[v.basis[j]], j
                by_key -= p.weights[v.basis[j]] * v.scores[j]
        slack = _ROUNDING * size * on_fit
        if not -slack <= owed <= on_fit + slack:
            direction, excess = (1.0, -owed) if owed < 0.0 else (-1.0, owed - on_fit)
            _set_key(p, v, group, max(_next_key(p, v, group, direction, excess), first))
            moved += 1
            for j in range(len(v.basis)):
                if first <= v.basis[j] < stop:
                    v.basis[j] = -1
        elif has_scores and not -slack <= by_key <= p.weights[key] + slack:
            _set_key(p, v, group, v.basis[place])
            v.basis[place], exchanged = key, exchanged + 1
    kept = 0
    for j in range(len(v.basis)):
        row, v.basis[j] = v.basis[j], -1
        if row >= 0:
            v.basis[kept], kept = row, kept + 1
            v.side[row] = v.resid[row] = 0.0
    return moved, exchanged


@inlined
def _optimise(p: _Rows, v: _Keyed, tau: float, noise: Floats) -> bool:
    """Mend the keys and pivot, in turns; False on failure."""
    n, k, outcome = len(p.y), len(p.q), UNBOUNDED
    for _ in range(1000 * (k + 20)):
        moved, exchanged = _mend_keys(p, v, tau, outcome == OPTIMAL)
        if outcome == OPTIMAL and moved + exchanged == 0:
            return True
        for i in range(n):
            v.spare[i] = 1.0 - tau - max(v.side[i], 0.0)
        for j in range(k):
            v.balance[j] = dot(v.x[j], v.spare, n) + p.tilt * noise[j]
        invert(v.x, v.basis, v.edges, v.scratch)
        was_optimal = outcome == OPTIMAL
        outcome, pivots = descend(
            v.x,
            padded(n),
            v.resid,
            v.side,
            v.basis,
            v.edges,
            v.balance,
            v.work,
            4e-14 * np.sqrt(n),
            PIVOTS_AT_A_TIME,
        )
        if outcome == UNBOUNDED:
            return False
        if was_optimal and moved + pivots == 0:  # the keys failed by rounding alone
            return True
        combine(v.edges, v.balance, k, v.scores)
    return False


@inlined
def _read_fit(p: _Rows, v: _Keyed, intercepts: Floats) -> bool:
    """Fit the true response through the vertex. False if a row then changes its side."""
    n, fitted = len(p.y), v.spare
    for group in range(len(v.keys)):
        for row in v.basis:
            if p.starts[group] <= row < p.starts[group + 1]:
                v.spare[row] = p.weights[row] * (p.y[row] - p.y[v.keys[group]])
    interpolate(v.x, v.spare, v.basis, v.edges, v.fit, v.scratch)
    combine(p.q, v.fit, n, fitted)
    floor, wrong = typical_size(p.y), 0
    for group in range(len(v.keys)):
        first, stop, key = p.starts[group], p.starts[group + 1], v.keys[group]
        intercepts[group] = level = p.y[key] - fitted[key]
        y, side, slopes = p.y[first:stop], v.side[first:stop], fitted[first:stop]
        for i in range(len(y)):
            slack = ZERO * (floor + abs(level) + abs(slopes[i]))
            wrong += side[i] * (level + slopes[i] - y[i]) > slack
    return wrong == 0


@compiled
def _solve_groups(
    p: _Rows,
    v: _Keyed,
    quantiles: Floats,
    noise: Floats,
    slopes: Floats,
    intercepts: Floats,
) -> bool:
    """Fill the outputs, a row for each quantile; False on failure."""
    jitter, is_fresh = JITTER, True
    for g, tau in enumerate(quantiles):
        outwards = _OUTWARDS * min(tau, 1.0 - tau) * (1.0 if tau > 0.5 else -1.0)
        while True:
            if is_fresh:
                _begin(p, v, noise, jitter)
            if jitter < ZERO**2 or not _optimise(p, v, tau + outwards, noise):
                return False
            is_fresh = not _read_fit(p, v, intercepts[g])
            if not is_fresh:
                break
            jitter /= 30.0
        for j in range(len(p.q)):
            slopes[g, j] = v.fit[j]
    return True


class Pool:
    """Groups of rows, prepared once for fits at any quantiles and weights.

    Parameters
    ----------
    x : ndarray, shape (columns, rows)
        Finite, without the constant, and with each group's rows together.
    y : ndarray, shape (rows,)
    sizes : ndarray of int
        The number of rows in each group.
    """

    def __init__(self, x: Floats, y: Floats, sizes: Ints) -> None:
        self._starts = np.r_[0, np.cumsum(sizes)].astype(np.int64)
        self._means, within = self._centred(x)
        (q,), (r,) = factor(within[None])
        self.identified = np.diag(r) > 0
        """Whether a column is independent of the intercepts and of those before it."""
        self._q, self._r = q[self.identified], r[self.identified][:, self.identified]
        groups = np.split(y, self._starts[1:-1])
        self._levels = np.array([np.sort(each)[len(each) // 2] for each in groups])
        self._y = y - np.repeat(self._levels, sizes)

    def _centred(self, x: Floats) -> tuple[Floats, Floats]:
        """The groups' means, and the rest: exactly zero where a column is constant."""
        firsts, sizes = self._starts[:-1], np.diff(self._starts)
        changes = x - np.repeat(x[:, firsts], sizes, axis=1)
        means = np.add.reduceat(changes, firsts, axis=1) / sizes
        return x[:, firsts] + means, changes - np.repeat(means, sizes, axis=1)

    def _group_quantiles(self, quantiles: Floats, weights: Floats) -> Floats:
        """The intercepts, if there is no slope to tie the groups together."""
        groups = np.split(np.array([weights, weights * self._y]), self._starts[1:-1], 1)
        fits = [solve(w[None, None], y[None], quantiles) for w, y in groups]
        return np.hstack([fit.coefficients[0] for fit in fits])

    def solve(
        self, quantiles: Floats, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Minimise Σ w ρ_τ(y - a - x'β) exactly, for positive weights w.

        It returns the intercepts, of the shape (quantiles, groups), and the slopes, of
        the shape (quantiles, columns). A column that is not identified has the slope 0.
        """
        (k, n), order = self._q.shape, np.argsort(quantiles)
        weights = np.ones(n) if weights is None else weights / weights.mean()
        slopes = np.zeros((len(order), len(self.identified)))
        if k == 0:
            return self._levels + self._group_quantiles(quantiles, weights), slopes
        tilt = TILT * weights.min()
        rows = _Rows(self._q, self._y, contiguous(weights), self._starts, tilt)
        long, short = n + -n % PAIR, k + -k % LANES
        resid, side, spare = np.zeros((3, long))
        balance, fit, scores, scratch = np.zeros((4, short))
        fit[:k] = self._q @ self._y
        keyed = _Keyed(
            *(np.zeros((k, long)), resid, side, spare),
            *(self._starts[:-1].copy(), np.empty(k, np.int64), np.zeros((k, short))),
            *(balance, fit, scores, scratch, np.zeros((5, long))),
        )
        fits = np.empty((len(order), k))
        levels = np.empty((len(order), len(self._levels)))
        ascending, noise = contiguous(quantiles[order]), tie_breaker(n)
        if not _solve_groups(rows, keyed, ascending, noise, fits, levels):
            raise SolverError(UNSOLVED)
        slopes[:, self.identified] = solve_triangular(self._r, fits.T).T
        back = np.argsort(order)
        return (self._levels + levels - slopes @ self._means)[back], slopes[back]


def solve_pooled(
    xs: Sequence[Floats],
    ys: Sequence[Floats],
    quantiles: Floats,
    weights: Sequence[Floats] | None = None,
) -> Floats:
    """Fit regressions that share all their coefficients but the first.

    Parameters
    ----------
    xs : sequence of ndarray, each of the shape (columns, rows)
        Among several, the first column of each is the constant.
    ys : sequence of ndarray
    quantiles : ndarray
    weights : sequence of ndarray, optional
        Each row's positive weight in the objective.

    Returns
    -------
    ndarray, shape (regressions, quantiles, columns)
    """
    x, y = np.hstack(xs), np.concatenate(ys)
    w = np.ones(len(y)) if weights is None else np.concatenate(weights)
    if len(xs) == 1:
        return solve((x * w)[None], (y * w)[None], quantiles).coefficients
    pool = Pool(x[1:], y, np.array([len(each) for each in ys]))
    intercepts, slopes = pool.solve(quantiles, w)
    common = np.broadcast_to(slopes, (len(xs), *slopes.shape))
    return np.concatenate([intercepts.T[..., None], common], axis=2)
