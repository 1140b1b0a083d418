"""Exact quantile regression. This package knows matrices, not time series."""

from qarstats.solver.interface import Solution, SolverError, factor, is_unique, solve

__all__ = ["Solution", "SolverError", "factor", "is_unique", "solve"]
