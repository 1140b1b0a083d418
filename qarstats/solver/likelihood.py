"""The least empirical-likelihood ratio of Σ p[t] x[t] ψ_τ(y[t] - x[t]'β) = 0 over β.

The ratio depends on β only through the residuals' signs, so it is constant on the
cells into which the observations' hyperplanes cut the space of coefficients.

A neighbouring cell differs from the current one in a few signs. The current multiplier
and Hessian bound its ratio from below without a pass over the data, and most neighbours
are dismissed by that bound.

In one cell, the ratio is l = 2 max Σ log(1 + ψ[t] q[t]'λ) over the multiplier λ (Chan,
Peng and Qi 2006, Section 3). The *tilt* is q[t]'λ, and the *mass* is 1 + ψ[t] tilt[t].
The design ``q`` is orthonormal.
"""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import cholesky, combine, dot, least, solve_factored, whiten

# The empirical-likelihood ratio of Σ p[t] q[t] ψ[t] = 0 (Chan, Peng and Qi 2006).


@kernel
def factor_hessian(q: Floats, weight: Floats, root: Floats, weighted: Floats) -> bool:
    """Write the Cholesky factor of Σ weight[t]² q[t] q[t]'; False if it is singular."""
    k, n = q.shape
    for j in range(k):
        for t in range(n):
            weighted[t] = q[j, t] * weight[t] * weight[t]
        for i in range(j + 1):
            root[j, i] = dot(weighted, q[i], n)
    return cholesky(root)


@kernel
def _log_sum(psi: Floats, tilt: Floats, change: Floats, step: float) -> float:
    """2 Σ log(mass) after a step, or -inf where a mass is not positive."""
    n, total, outside = len(psi), 0.0, 0
    for t in range(n):
        outside += 1.0 + psi[t] * (tilt[t] + step * change[t]) <= 1e-12
    if outside:
        return -np.inf
    for start in range(0, n, 16):  # one logarithm for each sixteen factors
        product = 1.0
        for t in range(np.uint64(start), np.uint64(min(start + 16, n))):
            product *= 1.0 + psi[t] * (tilt[t] + step * change[t])
        total += np.log(product)
    return 2.0 * total


@kernel
def ratio(
    q: Floats, psi: Floats, tilt: Floats, root: Floats, ceiling: float, work: Floats
) -> float:
    """The ratio, by Newton's method from ``tilt``, which it moves to the maximum.

    ``root`` is the Hessian's factor at some point nearby. It serves for as long as the
    steps converge fast, and is then overwritten. ``work`` has four rows, and the first is
    left with each ψ[t] over its mass.

    Every λ gives a lower bound, so the result is infinite as soon as ``ceiling`` is
    passed. It is infinite too when zero lies outside the convex hull of the q[t] ψ[t].
    """
    k, n = q.shape
    weight, change, weighted, direction = work[0], work[1], work[2], work[3, :k]
    value = _log_sum(psi, tilt, tilt, 0.0)
    if value < 0.0:  # λ = 0 is a better start
        value = 0.0
        for t in range(n):
            tilt[t] = 0.0
    gain, slow = np.inf, False
    for _ in range(60):
        if value >= ceiling:
            break
        for t in range(n):
            weight[t] = psi[t] / (1.0 + psi[t] * tilt[t])
        if slow and not factor_hessian(q, weight, root, weighted):
            break
        for j in range(k):
            direction[j] = dot(q[j], weight, n)
        solve_factored(root, direction)
        combine(q, direction, n, change)
        last_gain, gain = gain, dot(change, weight, n)
        if gain < 1e-10:
            return value
        step, reached = 2.0, -np.inf
        while reached < value + 0.1 * step * gain:
            step /= 2.0
            if step <= 1e-9:
                return value
            reached = _log_sum(psi, tilt, change, step)
        value, slow = reached, step < 1.0 or gain > 0.03 * last_gain
        for t in range(n):
            tilt[t] += step * change[t]
    return np.inf


# The search over the cells.


_REACH = 3
"""How many cells a line search looks ahead, except along the intercept."""
_CURRENT, _TRIAL, _BEST = range(3)


class Descent(NamedTuple):
    """The data and the memory of a search."""

    q: Floats
    resid: Floats
    tau: float
    tie: float
    """Hyperplanes that lie closer together than this are crossed at once."""
    psi: Floats
    arrivals: Floats
    """The step at which a line meets each hyperplane."""
    tilts: Floats
    """Of the current cell, of the one on trial, and of the best on the line."""
    roots: Floats
    """The Hessian's factor in the first two of these."""
    vectors: Floats
    work: Floats


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _try(s: Descent, start: int, ceiling: float) -> float:
    """The ratio of ``s.psi``, from the tilt ``start`` and the current Hessian."""
    _copy(s.tilts[start], s.tilts[_TRIAL])
    for j in range(len(s.q)):
        _copy(s.roots[_CURRENT, j], s.roots[_TRIAL, j])
    return ratio(s.q, s.psi, s.tilts[_TRIAL], s.roots[_TRIAL], ceiling, s.work)


@kernel
def _take_signs(s: Descent) -> int:
    """Set ψ from the residuals, and count the negative ones."""
    psi, resid, below = s.psi, s.resid, 0
    for t in range(len(resid)):
        psi[t] = s.tau - (resid[t] < 0.0)
        below += resid[t] < 0.0
    return below


@kernel
def _settle(s: Descent) -> float:
    """Make the residuals' cell the current one, and return its ratio."""
    _take_signs(s)
    value, root = _try(s, _BEST, np.inf), s.roots[_CURRENT]
    if value < np.inf and factor_hessian(s.q, s.work[0], root, s.work[1]):
        _copy(s.tilts[_TRIAL], s.tilts[_CURRENT])
        return value
    return np.inf


@kernel
def _cross(s: Descent, t: int) -> tuple[float, float]:
    """Change the sign of residual ``t``, at the current multiplier.

    It adds the change in the whitened gradient to the first of ``s.vectors``. It returns
    the change in 2 Σ log(mass), and the largest share by which the Hessian may grow.
    """
    old, tilt = s.psi[t], s.tilts[_CURRENT, t]
    new = s.psi[t] = s.tau - (old > 0.0)
    old_mass, new_mass = 1.0 + old * tilt, 1.0 + new * tilt
    if new_mass <= 1e-12:
        return -np.inf, 0.0
    old_weight, new_weight = old / old_mass, new / new_mass
    gradient, row, k = s.vectors[0], s.vectors[1], len(s.q)
    for j in range(k):
        row[j] = s.q[j, t]
    whiten(s.roots[_CURRENT], row)
    for j in range(k):
        gradient[j] += (new_weight - old_weight) * row[j]
    growth = max(new_weight * new_weight - old_weight * old_weight, 0.0)
    return 2.0 * np.log(new_mass / old_mass), growth * dot(row, row, k)


@kernel
def _sign_ratio(below: int, n: int, tau: float) -> float:
    """The ratio of the share of negative residuals alone, which bounds the whole."""
    above = n - below
    return 2.0 * (
        below * np.log(below / (n * tau)) + above * np.log(above / (n * (1.0 - tau)))
    )


@kernel
def _walk(
    s: Descent, move: Floats, sign: float, reach: int, current: float, best: float
) -> tuple[float, float]:
    """The least ratio below ``best`` in the next cells along a line, and the step there.

    A sum of logarithms is self-concordant, so where Newton's decrement is δ its maximum
    lies at least δ - log(1 + δ) higher. With an unlimited ``reach`` the line is the
    intercept's, and `_sign_ratio` ends the walk.
    """
    k, n = s.q.shape
    resid, arrivals, gradient = s.resid, s.arrivals, s.vectors[0]
    below = _take_signs(s)
    for t in range(n):
        arrival = sign * resid[t] / move[t]
        arrivals[t] = arrival if arrival > 0.0 and abs(move[t]) > 1e-9 else np.inf
    for j in range(k):
        gradient[j] = 0.0
    height, curvature = current if current < np.inf else -np.inf, 1.0
    best_step, passed = 0.0, 0.0
    for _ in range(reach + 1):
        ahead = least(arrivals)
        if ahead == np.inf:
            break
        decrement = np.sqrt(dot(gradient, gradient, k) / curvature)
        floor = height + 2.0 * (decrement - np.log1p(decrement))
        if passed > 0.0 and not floor >= best:
            value = _try(s, _CURRENT, best - 1e-9)
            if value < best:
                best, best_step = value, sign * (passed + ahead) / 2.0
                _copy(s.tilts[_TRIAL], s.tilts[_BEST])
        passed, limit = ahead, ahead + s.tie
        for t in range(n):
            if arrivals[t] <= limit:
                arrivals[t] = np.inf
                below += 1 if s.psi[t] > 0.0 else -1
                rise, growth = _cross(s, t)
                height, curvature = height + rise, curvature + growth
        receding = reach == n and 0 < below < n and sign * (below - n * s.tau) > 0.0
        if receding and _sign_ratio(below, n, s.tau) >= best:
            break
    return best, best_step


@compiled
def _descend(s: Descent, moves: Floats) -> float:
    """Search one line after another, until none leads to a better cell."""
    resid, lines = s.resid, len(moves)
    best = current = _settle(s)
    line, unimproved = lines - 1, 0
    while unimproved < lines:
        reach = len(resid) if line == lines - 1 else _REACH
        step = 0.0
        for sign in (1.0, -1.0):
            value, found = _walk(s, moves[line], sign, reach, current, best)
            if value < best:
                best, step = value, found
        if step == 0.0:
            unimproved += 1
        else:
            for t in range(len(resid)):
                resid[t] -= step * moves[line, t]
            current, unimproved = _settle(s), 1
        line = (line + 1) % lines
    return best


def least_ratio(
    q: Floats, resid: Floats, moves: Floats, tau: float, tie: float
) -> float:
    """Descend from cell to cell, and return the least ratio that was found.

    ``q`` is the orthonormal design, and ``resid`` belongs to a point inside a cell;
    it is overwritten. Each row of ``moves`` is the change in the fit along a line.
    The last is the intercept's, which is searched over its whole length.
    """
    k, n = q.shape
    root = np.sqrt(tau * (1.0 - tau)) * np.eye(k)  # near the Hessian's at λ = 0
    search = Descent(
        q,
        resid,
        float(tau),
        float(tie),
        psi=np.empty(n),
        arrivals=np.empty(n),
        tilts=np.zeros((3, n)),
        roots=np.array([root, root]),
        vectors=np.empty((2, k)),
        work=np.empty((4, max(n, k))),
    )
    return _descend(search, moves)
