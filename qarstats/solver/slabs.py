"""Very long problems, a slab of rows at a time (Portnoy and Koenker 1997).

Once the rows outgrow the processor's cache, passing over all of them for each quantile
is what takes the time. So a pilot fit on a subsample brackets each group of close
quantiles, only the rows between the brackets are solved, and one pass checks that the
others kept their sides for the whole group.
"""

from dataclasses import replace

import numpy as np

from qarstats._typing import Bools, Floats
from qarstats.solver.direct import (
    Outside,
    Solution,
    SolverError,
    factor,
    solve_directly,
)

LEAST_ROWS = 250_000
LEAST_QUANTILES = 30
_THINNING = 13
_GROUP_WIDTH = 0.09
_BLOCK = 8192


def solve(
    x: Floats,
    y: Floats,
    quantiles: Floats,
    *,
    vertices: bool = False,
    dual: bool = False,
    dual_weights: Floats | None = None,
) -> Solution:
    """Minimise Σ ρ_τ(y - x'β) exactly, for each problem and each quantile.

    Parameters
    ----------
    x : ndarray, shape (problems, columns, observations)
    y : ndarray, shape (problems, observations)
    quantiles : ndarray
        In any order, each strictly between 0 and 1.
    vertices : bool
        Keep the bases, which `is_unique` needs.
    dual : bool
        Keep the dual solution at each quantile.
    dual_weights : ndarray, optional
        Keep only the sum of the dual solutions with these weights.
    """
    single = len(x) == 1 and not dual and dual_weights is None
    if single and x.shape[2] >= LEAST_ROWS and len(quantiles) >= LEAST_QUANTILES:
        q, r = factor(x)
        if np.diag(r[0]).all() and np.isfinite(y).all():
            return _solve_in_slabs(q[0], r[0], y[0], quantiles)
    return solve_directly(x, y, quantiles, vertices, dual, dual_weights)


def _solve_in_slabs(q: Floats, r: Floats, y: Floats, quantiles: Floats) -> Solution:
    labels = (quantiles - quantiles.min()) // _GROUP_WIDTH
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    margin = 2.0 * np.sqrt(len(q) * _THINNING / len(y))
    edges = np.array(
        [[quantiles[g].min() - margin, quantiles[g].max() + margin] for g in groups]
    )
    pilot = solve_directly(
        q[None, :, ::_THINNING],
        y[None, ::_THINNING],
        edges.ravel().clip(1e-6, 1 - 1e-6),
    )
    brackets = pilot.coefficients[0].reshape(len(groups), 2, -1)
    parts = [
        _solve_group(q, y, quantiles[g], fits)
        for g, fits in zip(groups, brackets, strict=True)
    ]
    back = np.argsort(np.concatenate(groups))

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts], axis=1)[:, back]

    fits = joined("coefficients")
    return Solution(
        np.linalg.solve(r, fits[0].T).T[None],
        fits @ q.mean(axis=1),
        r[None],
        joined("zeros"),
        joined("bases"),
        joined("basis_scores"),
        np.zeros((1, 0, len(y))),
        sum(part.pivots for part in parts),
    )


def _sides(q: Floats, y: Floats, fits: Floats) -> tuple[Bools, Bools]:
    """The rows that lie clearly above all of these fits, and clearly below them all."""
    above, below = np.empty(len(y), bool), np.empty(len(y), bool)
    slack = 1e-9 * np.abs(fits).max() / np.sqrt(len(y))
    for first in range(0, len(y), _BLOCK):
        rows = slice(first, first + _BLOCK)
        fitted = fits @ q[:, rows]
        above[rows] = y[rows] > fitted.max(axis=0) + slack
        below[rows] = y[rows] < fitted.min(axis=0) - slack
    return above, below


def _solve_group(q: Floats, y: Floats, quantiles: Floats, brackets: Floats) -> Solution:
    """Solve between the brackets, take in rows that changed sides, or else use all."""
    above, below = _sides(q, y, brackets)
    for _ in range(3):
        rows = np.flatnonzero(~(above | below))
        slab = np.take(q, rows, axis=1)
        sums = np.array([q.sum(axis=1) - slab.sum(axis=1), q @ above.astype(float)])
        outside = Outside(sums, len(y) - len(rows), int(np.count_nonzero(below)))
        try:
            solution = solve_directly(
                slab[None], y[None, rows], quantiles, vertices=True, outside=outside
            )
        except SolverError:
            break
        if np.isnan(solution.centres).any():  # a column vanishes within the slab
            break
        still_above, still_below = _sides(q, y, solution.coefficients[0])
        if not ((above & ~still_above) | (below & ~still_below)).any():
            return replace(solution, bases=rows[solution.bases])
        above, below = above & still_above, below & still_below
    return solve_directly(q[None], y[None], quantiles, vertices=True)
