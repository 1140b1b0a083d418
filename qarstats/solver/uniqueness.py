"""Whether a regression quantile is the only optimum."""

import numpy as np
from scipy.optimize import linprog

from qarstats._typing import Bools, Floats
from qarstats.solver.direct import Solution
from qarstats.solver.process import ZERO


def is_unique(x: Floats, y: Floats, quantiles: Floats, solution: Solution) -> Bools:
    """Whether each quantile's optimum is the only one, for one full-rank problem.

    It is if every score in the basis lies strictly inside (0, 1). Otherwise the
    objective is flat along an edge, unless other zero residuals block the way.
    """
    scores = solution.basis_scores[0]
    on_bound = np.minimum(scores, 1.0 - scores) < 1e-9
    unique = ~on_bound.any(axis=1)
    for g in np.flatnonzero(~unique & (solution.zeros[0] > len(x))):
        unique[g] = _blocked(x, y, quantiles[g], solution.coefficients[0, g])
    return unique


def _blocked(x: Floats, y: Floats, tau: float, coefficients: Floats) -> bool:
    """Whether some dual solution is strictly inside (0, 1) at all zero residuals."""
    resid = y - coefficients @ x
    size = np.abs(coefficients) @ np.abs(x) + np.abs(y).mean()
    tied = np.abs(resid) <= ZERO * size
    q = np.linalg.qr(x.T)[0].T * np.sqrt(len(y))
    target = (1.0 - tau) * q.sum(axis=1) - q[:, (resid > 0) & ~tied].sum(axis=1)
    # Scores are 1/2 + u / s with |u| <= 1/2: a strictly interior one needs s > 1.
    offset = target - q[:, tied].sum(axis=1) / 2.0
    widest = linprog(
        np.r_[np.zeros(tied.sum()), -1.0],
        A_eq=np.c_[q[:, tied], -offset],
        b_eq=np.zeros(len(x)),
        bounds=[(-0.5, 0.5)] * int(tied.sum()) + [(0.0, 2.0)],
    )
    return bool(-widest.fun > 1.0 + 1e-7)
