"""The empirical-likelihood ratio of Σ p[t] q[t] ψ[t] = 0 (Chan, Peng and Qi 2006).

It is l = 2 max Σ log(1 + ψ[t] q[t]'λ) over the multiplier λ (their Section 3). The
*tilt* is q[t]'λ, and the *mass* is 1 + ψ[t] tilt[t]. The design ``q`` is orthonormal.
"""

import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import kernel
from qarstats.solver.linalg import cholesky, combine, dot, solve_factored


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
