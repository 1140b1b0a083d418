"""Solve one regression at many quantiles, each from the last one's vertex.

**Ties.** The simplex runs on a response to which a tiny, fixed, pseudo-random
jitter is added. No more than ``k`` observations then share a hyperplane, so every
pivot lowers the objective, no vertex recurs, and the method ends. For a small
enough jitter its last basis is optimal for the true response too (Charnes 1952).
That is checked, and the jitter shrinks until it holds. The coefficients returned
are those of the true response.

**Windows.** Problems may be windows of one design. A quantile then starts from its vertex
in the last window, unless the last quantile is fewer than ``k`` observations away.

**Several optima.** A tilt of the objective, too slight to change its value, picks
one of them, so the answer does not depend on which other quantiles were asked for.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.compiler import compiled, inlined, kernel
from qarstats.solver.lanes import PAIR, read, summed, write, zeros
from qarstats.solver.linalg import (
    back_substitute,
    capped_mean,
    combined,
    dot,
    orthonormalise,
    spread_rows,
)
from qarstats.solver.simplex import (
    OPTIMAL,
    UNFINISHED,
    descend,
    interpolate,
    invert,
    set_side,
)
from qarstats.solver.workspace import (
    Band,
    Problem,
    Vertex,
    Workspace,
    divide,
    gather,
    locate,
    padded,
    select,
)

JITTER = 1e-8
TILT = 1e-9
PIVOTS_AT_A_TIME = 50
ZERO = 1e-11
"""A residual below this share of the fit's size is zero."""


@kernel
def typical_size(y: Floats) -> float:
    """A mean of ``|y|`` that outliers do not dominate."""
    size = np.inf
    for _ in range(3):
        size = capped_mean(y, 8.0 * size)
    return size if size != 0.0 else 1.0


@inlined
def _audit(p: Problem, fit: Floats, floor: float) -> tuple[int, int]:
    """Count the true residuals that contradict their side, and those that are zero."""
    size, wrong, unclear = np.sqrt(dot(fit, fit, len(fit))), zeros(), zeros()
    for first in range(0, len(p.y), PAIR):
        for i, fitted in combined(p.q, fit, first):
            excess = read(p.side, i) * (fitted - read(p.y, i))
            slack = ZERO * size * read(p.leverage, i) + ZERO * floor
            wrong += excess > slack
            unclear += excess + slack > 0.0
    return int(summed(wrong)), int(summed(unclear - wrong))


@inlined
def _start(p: Problem, v: Vertex, y: Floats, noise: Floats) -> None:
    """Begin at the least-squares fit, with every place in the basis empty."""
    q, leverage, ones, k, n = p.q, p.leverage, p.distance, len(p.q), p.n
    for i in range(n):
        p.y[i], leverage[i], ones[i] = y[i], 1.0 / n, 1.0
    for i in range(n, len(p.y)):
        p.y[i], p.jittered[i], leverage[i] = np.nan, np.nan, 0.0
        for j in range(k):
            q[j, i] = 0.0
    for j in range(k):
        v.total[j], v.tilt[j] = dot(q[j], ones, n), TILT * dot(q[j], noise, n)
        v.centre[j], v.basis[j], v.above[j] = dot(q[j], p.y, n), -1, 0.0
        for i in range(n):
            leverage[i] += q[j, i] * q[j, i]
    for i in range(n):
        leverage[i] = np.sqrt(leverage[i])


@inlined
def _resume(v: Vertex, basis: Ints, shift: int, n: int) -> bool:
    """Take over the last window's basis, if all its rows are still among the ``n``."""
    for j in range(len(v.basis)):
        if not 0 <= basis[j] - shift < n:
            return False
    for j in range(len(v.basis)):
        v.basis[j] = basis[j] - shift
    return True


@inlined
def _count_in(v: Vertex, r: Floats, outside: Floats) -> None:
    """Add the sums of the hidden rows, expressed in the orthonormal columns."""
    for j in range(len(r)):
        v.scratch[j], v.above[j] = outside[0, j] / r[j, j], outside[1, j] / r[j, j]
        for i in range(j):
            v.scratch[j] -= r[i, j] / r[j, j] * v.scratch[i]
            v.above[j] -= r[i, j] / r[j, j] * v.above[i]
        v.total[j] += v.scratch[j]


@inlined
def _take_sides(p: Problem, v: Vertex) -> float:
    """Compute the residuals afresh, and the balance that they give at τ = 0.

    It returns how many observations lie below the fit.
    """
    q, k = p.q, len(p.q)
    invert(q, v.basis, v.edges, v.scratch)
    if v.basis[0] >= 0:
        interpolate(q, p.jittered, v.basis, v.edges, v.centre, v.scratch)
    counts = zeros()
    for j in range(k):
        write(v.sums[j], 0, zeros())
    for first in range(0, len(p.y), PAIR):
        for i, fitted in combined(q, v.centre, first):
            resid = read(p.jittered, i) - fitted
            above = resid > 0.0
            counts += above
            write(p.side, i, 2.0 * above - 1.0)
            write(p.distance, i, resid / read(p.leverage, i))
            for j in range(k):
                write(v.sums[j], 0, read(v.sums[j], 0) + above * read(q[j], i))
    for j in range(k):
        v.balance[j] = v.total[j] + v.tilt[j] - v.above[j] - summed(read(v.sums[j], 0))
    below = p.n - summed(counts)
    for row in v.basis:  # rounding has put these on a side
        if row >= 0:
            below -= p.side[row] < 0.0
            p.distance[row] = 0.0
            set_side(q, row, 0.0, p.side, v.balance)
    return below


@inlined
def _place_band(p: Problem, b: Band, v: Vertex, wanted: float, margin: float) -> int:
    """Fill the band with what the fit may cross until ``wanted`` rows lie below it."""
    below, k = _take_sides(p, v), len(p.q)
    m = select(p.distance, p.n, below, wanted, margin, b.limits, b.rows)
    gather(p.distance, b.rows, m, b.resid)
    for i in range(m):
        b.resid[i] *= p.leverage[np.uint64(b.rows[i])]
    gather(p.side, b.rows, m, b.side)
    for j in range(k):
        gather(p.q[j], b.rows, m, b.x[j])
        b.basis[j] = locate(b.rows, m, v.basis[j]) - (v.basis[j] < 0)
    return m


@inlined
def _leave_band(p: Problem, b: Band, v: Vertex, m: int) -> None:
    """Fit the true response through the band's basis."""
    side, rows, band_side = p.side, b.rows, b.side
    for i in range(m):
        side[np.uint64(rows[i])] = band_side[i]
    for j in range(len(p.q)):
        v.basis[j] = rows[b.basis[j]]
    interpolate(p.q, p.y, v.basis, v.edges, v.fit, v.scratch)


@inlined
def _rank_score(v: Vertex, j: int) -> float:
    """The dual value of place ``j`` in the basis, without the tilt."""
    score = 0.0
    for column in range(len(v.basis)):
        score += v.edges[column, j] * (v.balance[column] - v.tilt[column])
    return score


@compiled
def solve_batch(
    designs: Floats,
    responses: Floats,
    starts: Ints,
    stops: Ints,
    quantiles: Floats,
    noise: Floats,
    outside: Floats,
    hidden: int,
    hidden_below: int,
    weights: Floats,
    coefficients: Floats,
    centres: Floats,
    factors: Floats,
    bases: Ints,
    basis_scores: Floats,
    zero_counts: Ints,
    duals: Floats,
    memory: Workspace,
    stop: Ints,
) -> int:
    """Fill the outputs of `qarstats.solver.solve`; return the pivots, or -1 on failure.

    A problem has the rows from its start to its stop, of its own design or of the only one.
    ``quantiles`` ascend. A problem with data that are not finite is skipped.
    The problem may have ``hidden`` further rows on known sides of the fit: ``outside``
    holds the sum of them all, and of those above.
    """
    width, all_pivots, last_rank = designs.shape[1], 0, 0

    for problem, start in enumerate(starts):
        source, n = problem % len(designs), stops[problem] - start
        y, r = responses[source, start : start + n], factors[problem]
        kept, tolerance = memory.places[0], 4e-14 * np.sqrt(n)
        k = orthonormalise(designs[source], start, n, memory.columns, r, kept)
        if k == 0 or (hidden and k < width) or not dot(y, y, n) < np.inf:
            last_rank = 0
            continue
        follows, last_rank = len(designs) == 1 and k == last_rank, k
        p, b, v = divide(memory, n, k)
        _start(p, v, y, noise)
        if hidden:
            _count_in(v, r, outside)
        typical = typical_size(y)
        b.limits[0] = b.limits[1] = typical * np.sqrt(n / k)
        jitter, new_jitter = 0.0, JITTER
        m, reach, balanced_at, stale, zero = 0, -1.0, 0.0, 0, 0

        for g, tau in enumerate(quantiles):
            widen, spent = 1.0, 0
            rebuild = tau > reach or stale > 200
            last = quantiles[g - 1] if g else tau - 1.0
            if follows and (n + hidden) * (tau - last) > k:
                shift = start - starts[problem - 1]
                if _resume(v, bases[problem - 1, g], shift, n):
                    last, rebuild = tau, True
            while True:
                if jitter != new_jitter:
                    jitter, jittered = new_jitter, p.jittered
                    for i in range(n):
                        jittered[i] = y[i] + jitter * (typical + abs(y[i])) * noise[i]
                if rebuild:
                    # The fit wanders by about sqrt(k) observations for each one
                    # that it crosses. A band lasts for several close quantiles.
                    crossings = max((n + hidden) * (tau - last), 1.7 * np.sqrt(n))
                    reach = max(tau, last + crossings / (n + hidden))
                    margin = widen * (0.9 * np.sqrt(crossings * k) + k)
                    m = _place_band(
                        p, b, v, (n + hidden) * reach - hidden_below, margin
                    )
                    balanced_at, stale = 0.0, 0

                for j in range(k):
                    v.balance[j] -= (tau - balanced_at) * v.total[j]
                balanced_at = tau
                outcome, pivots = descend(
                    b.x,
                    padded(m),
                    b.resid,
                    b.side,
                    b.basis,
                    v.edges,
                    v.balance,
                    memory.pivoting,
                    tolerance,
                    PIVOTS_AT_A_TIME,
                )
                stale, spent = stale + pivots, spent + pivots
                if stop[0] or spent > 1000 * (k + 20) or widen > 1e12:
                    return -1
                if outcome == UNFINISHED:
                    rebuild = False
                    if spent // PIVOTS_AT_A_TIME % (1 + k // 10) == 0:
                        invert(b.x, b.basis, v.edges, v.scratch)
                    continue
                if outcome == OPTIMAL and spent == 0 and not rebuild:
                    break  # the vertex that the last quantile has audited

                if outcome != OPTIMAL and m == n and hidden:
                    return -1  # the hidden rows cannot all keep their sides
                wrong = n
                if outcome == OPTIMAL:
                    _leave_band(p, b, v, m)
                    wrong, zero = _audit(p, v.fit, typical)
                    if wrong == 0:
                        break
                    # A near tie means that the jitter may be to blame, not the band.
                    _, near = _audit(p, v.fit, 1e4 * typical)
                    if m == n or near > zero:
                        new_jitter = jitter / 30.0
                if 4 * wrong > m:  # the fit has strayed: go back to the centre
                    for j in range(k):
                        v.basis[j] = -1
                rebuild, widen = True, 2.0 * widen

            all_pivots += spent
            zero_counts[problem, g] = zero
            centres[problem, g] = dot(v.total, v.fit, k) / n
            for j in range(k):
                v.centre[j] = coefficients[problem, g, np.uint64(kept[j])] = v.fit[j]
                if bases.size:
                    bases[problem, g, j] = v.basis[j]
                    basis_scores[problem, g, j] = _rank_score(v, j)
            if duals.size:
                dual, side = duals[problem, g % duals.shape[1]], p.side
                for i in range(n):
                    dual[i] += weights[g] * max(side[i], 0.0)
                for j in range(k):
                    dual[v.basis[j]] += weights[g] * min(
                        max(_rank_score(v, j), 0.0), 1.0
                    )
        spread_rows(r, kept, k)
        back_substitute(coefficients[problem], r)
    return all_pivots
