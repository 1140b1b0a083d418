"""What the shape of the shocks' distribution tells about a shift, beyond their mean.

The efficient score for a shift is -f'/f. For shocks u of unit variance it is u + ψ(u),
where ψ is uncorrelated with u and has the variance K, which is 0 for normal shocks. ψ
is estimated as a sum of three bounded functions g. By Stein's identity the best weights
are Var(g)⁻¹ E[g'], so no density is needed.
"""

from typing import NamedTuple

import numpy as np

from qarstats._typing import Floats
from qarstats.inference.regression.regression import inner

_RIDGE = 1e-6 * np.eye(3)


class ShapeScore(NamedTuple):
    values: Floats
    """ψ at each shock, shape (problems, observations)."""
    information: Floats
    """K, the mean slope of ψ."""


def _basis(shocks: Floats) -> tuple[Floats, Floats]:
    """g = (w, w², w³) for w = v / √(1 + v²), less what is linear in the shocks, and g'.

    v is the centred shock in units of twice its mean size.
    """
    unit = 2.0 * np.abs(shocks).mean(axis=1, keepdims=True)
    root = unit / np.sqrt(unit**2 + shocks**2)
    w, slope = shocks * root / unit, root * root * root / unit
    values = np.stack([w, w * w, w * w * w], axis=1)
    slopes = np.stack([slope, 2.0 * w * slope, 3.0 * w * w * slope], axis=1)
    linear = (inner(values, shocks[:, None]) / inner(shocks, shocks)[:, None])[
        ..., None
    ]
    values -= values.mean(axis=2, keepdims=True) + linear * shocks[:, None]
    return values, slopes - linear


def _shrunk(weights: Floats, response: Floats, free: int, nobs: int) -> Floats:
    """James and Stein's factor: noise alone gives n·K about 1 for each free weight."""
    information = np.maximum(inner(weights, response), 1e-12)
    return weights * np.maximum(1.0 - free / (nobs * information), 0.0)[:, None]


def extra_score(shocks: Floats, use_skewness: bool) -> ShapeScore:
    """ψ and K of each row of shocks, in their own units.

    Skewed shocks that grow move their quantiles as a shift does. So unless
    ``use_skewness`` is set, the weights are the best among those for which a change of
    scale leaves the mean of ψ alone: E[u ψ'(u)] = 0. That holds for small changes only,
    so they are also scaled by their share of all of K. Symmetric shocks lose nothing.
    """
    n, deviation = shocks.shape[1], shocks.std(axis=1)
    shocks = (shocks - shocks.mean(axis=1, keepdims=True)) / deviation[:, None]
    values, slopes = _basis(shocks)
    to_shift, to_scale = slopes.mean(axis=2), inner(slopes, shocks[:, None]) / n
    covariance = np.nan_to_num(values @ values.swapaxes(1, 2) / n) + _RIDGE
    solved = np.linalg.solve(covariance, np.stack([to_shift, to_scale], axis=2))
    best, scale = solved[..., 0], solved[..., 1]
    skew = scale * (inner(best, to_scale) / inner(scale, to_scale))[:, None]
    weights, skew = _shrunk(best - skew, to_shift, 2, n), _shrunk(skew, to_shift, 1, n)
    if use_skewness:
        weights += skew
    else:
        safe, unsafe = inner(weights, to_shift), inner(skew, to_shift)
        weights *= (safe / (safe + unsafe + 1e-12))[:, None]
    weights /= deviation[:, None]
    return ShapeScore(
        (weights[:, None] @ values)[:, 0], inner(weights, to_shift) / deviation
    )
