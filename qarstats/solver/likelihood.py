"""The empirical likelihood of Σ p[t] x[t] ψ_τ(y[t] - x[t]'β) = 0, and its minimum.

The ratio depends on β only through the residuals' signs, so it is constant on the
cells into which the observations' hyperplanes cut the space of coefficients.
"""

import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import combine, dot

_REACH = 3
"""How many cells a line search looks ahead, except along the intercept."""


@kernel
def _cholesky_solve(matrix: Floats, vector: Floats) -> bool:
    """Overwrite ``vector`` with the solution; False if the matrix is singular."""
    k = len(vector)
    for j in range(k):
        for i in range(j + 1):
            value = matrix[j, i] - dot(matrix[j], matrix[i], i)
            if i == j and not value > 0.0:
                return False
            matrix[j, i] = np.sqrt(value) if i == j else value / matrix[i, i]
        vector[j] = (vector[j] - dot(matrix[j], vector, j)) / matrix[j, j]
    for j in range(k - 1, -1, -1):
        vector[j] /= matrix[j, j]
        for i in range(j):
            vector[i] -= matrix[j, i] * vector[j]
    return True


@kernel
def _log_sum(mass: Floats, change: Floats, step: float) -> float:
    """2 Σ log(mass + step·change), or -inf where a term is not positive."""
    n, total, outside = len(mass), 0.0, 0
    for i in range(n):
        outside += mass[i] + step * change[i] <= 1e-12
    if outside:
        return -np.inf
    for start in range(0, n, 16):  # one logarithm for each sixteen factors
        product = 1.0
        for i in range(np.uint64(start), np.uint64(min(start + 16, n))):
            product *= mass[i] + step * change[i]
        total += np.log(product)
    return 2.0 * total


@kernel
def _ratio(
    q: Floats, psi: Floats, tau: float, ceiling: float, work: Floats, small: Floats
) -> float:
    """l(θ) of Chan, Peng and Qi (2006, Section 3), by Newton's method on λ.

    Every λ gives a lower bound, so it stops as soon as ``ceiling`` is passed. The
    ratio is infinite when zero lies outside the convex hull of the x[t] ψ[t].
    """
    k, n = q.shape
    mass, weight, change, weighted = work[0], work[1], work[2], work[3]
    direction, hessian = small[0], small[1:]
    for i in range(n):
        mass[i] = 1.0
    value = 0.0
    for iteration in range(60):
        for i in range(n):
            weight[i] = psi[i] / mass[i]
        for j in range(k):
            direction[j] = dot(q[j], weight, n)
        if iteration == 0:  # the design is orthonormal, so the Hessian is near τ(1-τ)I
            for j in range(k):
                direction[j] /= tau * (1.0 - tau)
        else:
            for j in range(k):
                for i in range(n):
                    weighted[i] = q[j, i] * weight[i] ** 2
                for column in range(j + 1):
                    hessian[j, column] = dot(weighted, q[column], n)
            if not _cholesky_solve(hessian, direction):
                return np.inf
        combine(q, direction, n, change)
        gain = dot(change, weight, n)
        if gain < 1e-10:
            return value
        for i in range(n):
            change[i] *= psi[i]
        step = 2.0
        reached = -np.inf
        while reached < value + 0.1 * step * gain and step > 1e-9:
            step /= 2.0
            reached = _log_sum(mass, change, step)
        if step <= 1e-9:
            return value
        value = reached
        if value >= ceiling:
            return np.inf
        for i in range(n):
            mass[i] += step * change[i]
    return np.inf


@kernel
def _walk(
    q: Floats,
    resid: Floats,
    move: Floats,
    sign: float,
    tau: float,
    best: float,
    reach: int,
    tie: float,
    work: Floats,
    small: Floats,
) -> tuple[float, float]:
    """The least ratio below ``best`` in the next cells along a line, and the step there.

    With an unlimited ``reach`` the line is the intercept's. The share of negative
    residuals alone then bounds the ratio from below, and ends the walk.
    """
    n = len(resid)
    psi, time = work[4], work[5]
    below = 0
    for i in range(n):
        psi[i] = tau - (resid[i] < 0.0)
        below += resid[i] < 0.0
        arrival = sign * resid[i] / move[i]
        time[i] = arrival if arrival > 0.0 and abs(move[i]) > 1e-9 else np.inf
    best_step, passed = 0.0, 0.0
    for _ in range(reach + 1):
        ahead = np.inf
        for i in range(n):
            if time[i] < ahead:
                ahead = time[i]
        if ahead == np.inf:
            break
        if passed > 0.0:
            value = _ratio(q, psi, tau, best - 1e-9, work, small)
            if value < best:
                best, best_step = value, sign * (passed + ahead) / 2.0
        passed = ahead
        for i in range(n):
            if time[i] <= ahead + tie:
                time[i] = np.inf
                below += 1 if psi[i] > 0.0 else -1
                psi[i] = tau - (psi[i] > 0.0)
        if reach == n and 0 < below < n and sign * (below - n * tau) > 0.0:
            share = below / n
            bound = share * np.log(share / tau) + (1 - share) * np.log(
                (1 - share) / (1 - tau)
            )
            if 2.0 * n * bound >= best:
                break
    return best, best_step


def least_ratio(
    q: Floats, resid: Floats, moves: Floats, tau: float, tie: float
) -> float:
    """Descend from cell to cell, and return the least ratio that was found.

    ``q`` is the orthonormal design, and ``resid`` belongs to a point inside a cell;
    it is overwritten. Each row of ``moves`` is the change in the fit along a line.
    The last is the intercept's, which is searched over its whole length.
    """
    k, n = q.shape
    return _descend(q, resid, moves, tau, tie, np.empty((6, n)), np.empty((k + 1, k)))


@compiled
def _descend(
    q: Floats,
    resid: Floats,
    moves: Floats,
    tau: float,
    tie: float,
    work: Floats,
    small: Floats,
) -> float:
    """Search one line after another, until none leads to a better cell."""
    n = len(resid)
    for i in range(n):
        work[4, i] = tau - (resid[i] < 0.0)
    best = _ratio(q, work[4], tau, np.inf, work, small)
    lines, line, unimproved = len(moves), len(moves) - 1, 0
    while unimproved < lines:
        reach = n if line == lines - 1 else _REACH
        step = 0.0
        for sign in (1.0, -1.0):
            value, found = _walk(
                q, resid, moves[line], sign, tau, best, reach, tie, work, small
            )
            if value < best:
                best, step = value, found
        for i in range(n):
            resid[i] -= step * moves[line, i]
        unimproved = unimproved + 1 if step == 0.0 else 1
        line = (line + 1) % lines
    return best
