"""Solve one regression at many quantiles, each from the last one's vertex.

**Ties.** The simplex runs on a response to which a tiny, fixed, pseudo-random
jitter is added. No more than ``k`` observations then share a hyperplane, so every
pivot lowers the objective, no vertex recurs, and the method ends. For a small
enough jitter its last basis is optimal for the true response too (Charnes 1952).
That is checked, and the jitter shrinks until it holds. The coefficients returned
are those of the true response.

**Several optima.** A tilt of the objective, far below its rounding error, picks
one of them, so the answer does not depend on which other quantiles were asked for.
"""

import numpy as np

from qarstats._typing import Floats, Ints
from qarstats.solver.band import gather, locate, padded, select
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import (
    combine,
    dot,
    interpolate,
    invert,
    orthonormalise,
    spread_rows,
)
from qarstats.solver.simplex import OPTIMAL, UNFINISHED, descend

_JITTER = 1e-8
_TILT = 1e-9
ZERO = 1e-11
"""A residual below this share of the fit's size is zero."""


@kernel
def _typical_size(y: Floats) -> float:
    """A mean of ``|y|`` that outliers do not dominate."""
    size = np.inf
    for _ in range(3):
        total = 0.0
        for i in range(len(y)):
            total += min(abs(y[i]), 8.0 * size)
        size = total / len(y)
    return size if size != 0.0 else 1.0


@kernel
def _audit(
    y: Floats, fitted: Floats, side: Floats, leverage: Floats, size: float, floor: float
) -> tuple[int, int]:
    """Count the true residuals that contradict their side, and those that are zero."""
    wrong = zero = 0
    for i in range(len(y)):
        resid = y[i] - fitted[i]
        slack = ZERO * (size * leverage[i] + floor)
        wrong += side[i] * resid < -slack
        zero += abs(resid) <= slack
    return wrong, zero


@compiled
def solve_batch(
    designs: Floats,
    responses: Floats,
    quantiles: Floats,
    noise: Floats,
    weights: Floats,
    coefficients: Floats,
    centres: Floats,
    factors: Floats,
    bases: Ints,
    slack: Floats,
    zeros: Ints,
    duals: Floats,
    stop: Ints,
) -> int:
    """Fill the outputs of `qarstats.solver.solve`; return the pivots, or -1 on failure.

    ``quantiles`` ascend. A problem with data that are not finite is skipped.
    """
    problems, width, n = designs.shape
    room = padded(max(n, width))
    q_store, band_store = np.empty((width, n)), np.empty((width, room))
    inverse_store, small = np.empty(width * width), np.empty((7, width))
    long, work = np.empty((7, room)), np.empty((3, room))
    indices, rows = np.empty((3, width), np.int64), np.empty(n + 1, np.int64)
    speed_bits = work[0].view(np.int64)
    jittered, leverage, side, resid = long[0], long[1], long[2], long[3]
    band_side, band_resid, scratch = long[4], long[5], long[6, :n]
    total, tilt, balance, fit = small[0], small[1], small[2], small[3]
    centre, scores = small[4], small[5]
    limits = np.empty(2)
    tolerance = 4e-14 * np.sqrt(n)
    all_pivots = 0

    for problem in range(problems):
        y, r, kept = responses[problem], factors[problem], indices[0]
        k = orthonormalise(designs[problem], q_store, r, kept)
        typical = _typical_size(y)
        if k == 0 or not dot(y, y, n) < np.inf:
            continue
        q, band = q_store[:k], band_store[:k]
        inverse = inverse_store[: k * k].reshape((k, k))
        basis, band_basis = indices[1, :k], indices[2, :k]
        for i in range(n):
            leverage[i], scratch[i] = 1.0 / n, 1.0
        for j in range(k):
            total[j], tilt[j] = dot(q[j], scratch, n), _TILT * dot(q[j], noise, n)
            centre[j], basis[j] = dot(q[j], y, n), -1
            for i in range(n):
                leverage[i] += q[j, i] ** 2
        for i in range(n):
            leverage[i] = np.sqrt(leverage[i])
        limits[0] = limits[1] = typical * np.sqrt(n / k)
        jitter, new_jitter = 0.0, _JITTER
        m, reach, balanced_at, stale, zero = 0, -1.0, 0.0, 0, 0

        for g in range(len(quantiles)):
            tau = quantiles[g]
            widen, spent = 1.0, 0
            rebuild = tau > reach or stale > 200
            while True:
                if rebuild:
                    if jitter != new_jitter:
                        jitter = new_jitter
                        for i in range(n):
                            size = jitter * (typical + abs(y[i]))
                            jittered[i] = y[i] + size * noise[i]
                    invert(q, basis, inverse, scores)
                    if basis[0] >= 0:
                        interpolate(q, jittered, basis, inverse, centre)
                    combine(q, centre, n, resid)
                    for i in range(n):
                        resid[i] = jittered[i] - resid[i]
                        side[i] = 1.0 if resid[i] > 0.0 else -1.0
                    for j in range(k if basis[0] >= 0 else 0):
                        resid[basis[j]] = side[basis[j]] = 0.0
                    for i in range(n):
                        scratch[i] = max(side[i], 0.0)
                    for j in range(k):
                        balance[j] = total[j] + tilt[j] - dot(q[j], scratch, n)
                    balanced_at = 0.0

                    # The fit wanders by about sqrt(k) observations for each one
                    # that it crosses. A band lasts for several close quantiles.
                    last = quantiles[g - 1] if g else tau - 1.0
                    crossings = max(n * (tau - last), 1.2 * np.sqrt(n))
                    reach = max(tau, last + crossings / n)
                    margin = widen * (1.5 * np.sqrt(crossings * k) + k)
                    for i in range(n):
                        scratch[i] = resid[i] / leverage[i]
                    m = select(scratch, side, n * reach, margin, limits, rows)
                    gather(resid, rows, m, band_resid)
                    gather(side, rows, m, band_side)
                    for j in range(k):
                        gather(q[j], rows, m, band[j])
                        band_basis[j] = locate(rows, m, basis[j]) - (basis[j] < 0)
                    stale = 0

                for j in range(k):
                    balance[j] -= (tau - balanced_at) * total[j]
                balanced_at = tau
                outcome, pivots = descend(
                    band,
                    padded(m),
                    band_resid,
                    band_side,
                    band_basis,
                    inverse,
                    balance,
                    work,
                    speed_bits,
                    tolerance,
                    50,
                )
                stale += pivots
                spent += pivots
                if stop[0] or spent > 1000 * (k + 20) or widen > 1e12:
                    return -1
                if outcome == UNFINISHED:
                    rebuild = False
                    if spent % (50 * (1 + k // 10)) == 0:
                        invert(band, band_basis, inverse, scores)
                    continue
                if outcome == OPTIMAL and spent == 0 and not rebuild:
                    break  # the vertex that the last quantile has audited

                wrong = n
                if outcome == OPTIMAL:
                    for i in range(m):
                        side[np.uint64(rows[i])] = band_side[i]
                    for j in range(k):
                        basis[j], fit[j] = rows[band_basis[j]], 0.0
                    interpolate(q, y, basis, inverse, fit)
                    combine(q, fit, n, scratch)
                    size = np.sqrt(dot(fit, fit, k))
                    wrong, zero = _audit(y, scratch, side, leverage, size, typical)
                    if wrong == 0:
                        break
                    _, near = _audit(y, scratch, side, leverage, size, 1e4 * typical)
                    if m == n or near > zero:
                        new_jitter = jitter / 30.0
                if 4 * wrong > m:  # the fit has strayed: go back to the centre
                    for j in range(k):
                        basis[j] = -1
                rebuild, widen = True, 2.0 * widen

            all_pivots += spent
            zeros[problem, g] = zero
            centres[problem, g] = dot(total, fit, k) / n
            out = coefficients[problem, g]
            for j in range(width):
                out[j] = 0.0
            for j in range(k - 1, -1, -1):
                centre[j] = fit[j]
                out[kept[j]] = (fit[j] - dot(r[j], out, width)) / r[j, kept[j]]
            if bases.size or duals.size:
                for j in range(k):
                    scores[j] = dot(inverse[j], balance, k) - dot(inverse[j], tilt, k)
            if bases.size:
                for j in range(k):
                    bases[problem, g, j] = basis[j]
                    slack[problem, g, j] = scores[j]
            if duals.size:
                dual = duals[problem, g % duals.shape[1]]
                for i in range(n):
                    dual[i] += weights[g] * max(side[i], 0.0)
                for j in range(k):
                    dual[basis[j]] += weights[g] * min(max(scores[j], 0.0), 1.0)
        spread_rows(r, kept, k)
    return all_pivots
