"""The compiled solver as Python calls it."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from qarstats._typing import Bools, Floats, Ints
from qarstats.solver.compiler import contiguous
from qarstats.solver.linalg import factor_batch
from qarstats.solver.process import ZERO, solve_batch
from qarstats.solver.workspace import allocate

_INTERRUPTIBLE_WORK = 5e7
UNSOLVED = (
    "The quantile regression could not be solved exactly. The regressors "
    "may be too close to collinear, or hold values of very different sizes; "
    "or a quantile may be too close to 0 or 1."
)


class SolverError(RuntimeError):
    """The linear program could not be solved exactly."""


@dataclass(frozen=True)
class Solution:
    """Regression quantiles. The first two axes are the problem and the quantile."""

    coefficients: Floats
    """Zero for a column that depends on earlier ones; NaN for data not finite."""
    centres: Floats
    """The fitted quantile at the mean of the design, x̄'β(τ)."""
    factors: Floats
    """Each problem's triangular R, for which R'R is the design's cross product."""
    zeros: Ints
    """How many residuals are zero."""
    bases: Ints
    """The observations that the fit passes through, if ``vertices`` was set."""
    basis_scores: Floats
    """Their regression rank scores."""
    duals: Floats
    """Every observation's rank score, if ``dual`` or ``dual_weights`` was set."""
    pivots: int


class Outside(NamedTuple):
    """Further rows of a problem, each assumed to stay on its side of the fit."""

    sums: Floats
    """The sum of them all, and of those above the fit."""
    number: int
    below: int


@cache
def _noise(bits: int) -> Floats:
    return np.random.default_rng(0).uniform(-1.0, 1.0, 2**bits)


def tie_breaker(n: int) -> Floats:
    """The fixed pattern that breaks ties; see `qarstats.solver.process`."""
    return _noise(n.bit_length())[:n]


def _run_interruptibly(*arguments: Any) -> int:
    """Solve on a thread, so that Ctrl-C is heard and can call the work off."""
    stop = arguments[-1]
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(solve_batch, *arguments)
        try:
            while wait([future], timeout=0.1).not_done:
                pass
        finally:
            stop[0] = 1
    return future.result()


def solve_directly(
    x: Floats,
    y: Floats,
    quantiles: Floats,
    vertices: bool = False,
    dual: bool = False,
    dual_weights: Floats | None = None,
    outside: Outside | None = None,
    windows: tuple[Ints, Ints] | None = None,
) -> Solution:
    """`qarstats.solver.solve` in one call of the compiled code.

    With ``windows``, the problems are the rows of one design from these starts to these stops.
    """
    starts, stops = windows or (np.zeros(len(x), int), np.full(len(x), x.shape[2]))
    problems, k, n = len(starts), x.shape[1], int((stops - starts).max(initial=0))
    size, vertices = len(quantiles), vertices or windows is not None
    order = np.argsort(quantiles, kind="stable")
    coefficients = np.full((problems, size, k), np.nan)
    centres = np.full((problems, size), np.nan)
    factors = np.zeros((problems, k, k))
    zeros = np.zeros((problems, size), np.int64)
    bases = np.zeros((problems, size, k if vertices else 0), np.int64)
    scores = np.zeros(bases.shape)
    duals = np.zeros((problems, size if dual else int(dual_weights is not None), n))
    weights = np.ones(size) if dual_weights is None else dual_weights[order]

    long = problems * k * n * (size + k * k) > _INTERRUPTIBLE_WORK * problems**0.5
    pivots = (_run_interruptibly if long else solve_batch)(
        contiguous(x),
        contiguous(y),
        starts.astype(np.int64),
        stops.astype(np.int64),
        quantiles[order],
        tie_breaker(n),
        *(outside or Outside(np.zeros((2, k)), 0, 0)),
        weights,
        coefficients,
        centres,
        factors,
        bases,
        scores,
        zeros,
        duals,
        allocate(k, n),
        np.zeros(1, np.int64),
    )
    if pivots < 0:
        raise SolverError(UNSOLVED)
    back = slice(None) if (np.diff(order) > 0).all() else np.argsort(order)
    return Solution(
        coefficients[:, back],
        centres[:, back],
        factors,
        zeros[:, back],
        bases[:, back],
        scores[:, back],
        duals[:, back] if dual else duals,
        pivots,
    )


def factor(x: Floats) -> tuple[Floats, Floats]:
    """Q and R with ``x = R.T @ Q`` for each design; zero rows for dependent columns."""
    q, r = np.empty(x.shape), np.zeros((len(x), x.shape[1], x.shape[1]))
    kept = np.empty(x.shape[1], np.int64)
    factor_batch(contiguous(x), q, r, kept)
    return q, r


# Whether a regression quantile is the only optimum.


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
