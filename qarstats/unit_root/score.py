"""What the shape of the shocks' distribution tells about a shift, beyond their mean.

The efficient score for a shift is -f'/f. For shocks u of unit variance it is u + ψ(u),
where ψ is uncorrelated with u and has the variance K, which is 0 for normal shocks. ψ
is estimated as a sum of three bounded functions g. By Stein's identity the best weights
are Var(g)⁻¹ E[g'], so no density is needed.
"""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import compiled, contiguous, kernel
from qarstats.solver.linalg import capped_mean, centre, cholesky, dot, solve_factored

_RIDGE = 1e-6


class ShapeScore(NamedTuple):
    values: Floats
    """ψ at each shock, shape (problems, observations)."""
    information: Floats
    """K, the mean slope of ψ."""


def extra_score(shocks: Floats, use_skewness: bool) -> ShapeScore:
    """ψ and K of each row of shocks, in their own units.

    Skewed shocks that grow move their quantiles as a shift does. So unless
    ``use_skewness`` is set, the weights are the best among those for which a change of
    scale leaves the mean of ψ alone: E[u ψ'(u)] = 0. That holds for small changes only,
    so they are also scaled by their share of all of K. Symmetric shocks lose nothing.
    """
    psi, information = np.empty(shocks.shape), np.empty(len(shocks))
    long, short = np.empty((3, 3, shocks.shape[1])), np.empty((3, 3, 3))
    _fill(contiguous(shocks), bool(use_skewness), psi, information, long, short)
    return ShapeScore(psi, information)


@compiled
def _fill(
    shocks: Floats,
    use_skewness: bool,
    psi: Floats,
    information: Floats,
    long: Floats,
    short: Floats,
) -> None:
    g, slopes, u, n = long[0], long[1], long[2, 0], shocks.shape[1]
    covariance, to_shift, to_scale = short[0], short[1, 0], short[1, 1]
    weights, skew = short[2, 0], short[2, 1]
    for row in range(len(shocks)):
        for t in range(n):
            u[t] = shocks[row, t]
        centre(u)
        deviation = np.sqrt(dot(u, u, n) / n)
        for t in range(n):
            u[t] /= deviation
        _basis(u, g, slopes)
        for j in range(3):
            to_shift[j], to_scale[j] = centre(slopes[j]), dot(slopes[j], u, n) / n
            for i in range(j + 1):
                covariance[j, i] = dot(g[j], g[i], n) / n + _RIDGE * (i == j)
        _weigh(covariance, to_shift, to_scale, n, use_skewness, weights, skew)
        a, b, c = weights[0] / deviation, weights[1] / deviation, weights[2] / deviation
        for t in range(n):
            psi[row, t] = a * g[0, t] + b * g[1, t] + c * g[2, t]
        information[row] = dot(weights, to_shift, 3) / deviation**2


@kernel
def _basis(u: Floats, g: Floats, slopes: Floats) -> None:
    """g = (w, w², w³) for w = v / √(1 + v²), less what is linear in the shocks, and g'.

    v is the standardised shock u in units of twice its mean size.
    """
    n, unit = len(u), 2.0 * capped_mean(u, np.inf)
    for t in range(n):
        shrink = 1.0 / np.sqrt(unit * unit + u[t] * u[t])
        g[0, t], slopes[0, t] = u[t] * shrink, unit * unit * shrink * shrink * shrink
    for j in range(1, 3):
        for t in range(n):
            g[j, t] = g[j - 1, t] * g[0, t]
            slopes[j, t] = (j + 1) * g[j - 1, t] * slopes[0, t]
    for j in range(3):
        linear = dot(g[j], u, n) / n
        centre(g[j])
        for t in range(n):
            g[j, t] -= linear * u[t]
            slopes[j, t] -= linear


@kernel
def _weigh(
    covariance: Floats,
    to_shift: Floats,
    to_scale: Floats,
    n: int,
    use_skewness: bool,
    weights: Floats,
    skew: Floats,
) -> None:
    """Split Var(g)⁻¹ E[g'] into what a change of scale leaves alone and the ``skew``.

    ``to_shift`` is E[g'], and ``to_scale`` is E[u g'].
    """
    cholesky(covariance)
    for j in range(3):
        weights[j], skew[j] = to_shift[j], to_scale[j]
    solve_factored(covariance, weights)
    solve_factored(covariance, skew)
    overlap = dot(weights, to_scale, 3) / dot(skew, to_scale, 3)
    for j in range(3):
        skew[j] *= overlap
        weights[j] -= skew[j]
    safe, unsafe = _shrink(weights, to_shift, 2 / n), _shrink(skew, to_shift, 1 / n)
    for j in range(3):
        if use_skewness:
            weights[j] += skew[j]
        else:
            weights[j] *= safe / (safe + unsafe + 1e-12)


@kernel
def _shrink(weights: Floats, to_shift: Floats, noise: float) -> float:
    """Apply James and Stein's factor, and return the K that is left.

    Noise alone gives K about 1/n for each free weight.
    """
    factor = max(1.0 - noise / max(dot(weights, to_shift, 3), 1e-12), 0.0)
    for j in range(3):
        weights[j] *= factor
    return dot(weights, to_shift, 3)
