"""Exact quantile regression. This package knows matrices, not time series."""

from qarstats.solver.direct import Solution, SolverError, factor, is_unique
from qarstats.solver.pooled import Pool, solve_pooled
from qarstats.solver.slabs import solve
from qarstats.solver.windows import solve_windows

__all__ = [
    "Pool",
    "Solution",
    "SolverError",
    "factor",
    "is_unique",
    "solve",
    "solve_pooled",
    "solve_windows",
]
