"""A batch of regressions: the sample's, or those of replicates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Floats, Ints, Statistic
from qarstats.solver import Solution, factor, solve

LEAST_A_ONE = 1e-3
"""Keeps the sign of a statistic when the changes themselves look integrated."""


def inner(left: Floats, right: Floats) -> Floats:
    """Inner products along the last axis."""
    return np.einsum("...n,...n->...", left, right)


@dataclass(frozen=True)
class Regression:
    """An `Equation`'s response, by default Δy[t], on the regressors of Koenker and Xiao
    (2004, equation 6).

    The last ``lags`` columns are Δy[t-1] .. Δy[t-lags+1] and then y[t-1], whose
    coefficient is α - 1. With y[t-1] last, the last row of the triangular factor
    holds what is left of it once every other regressor is projected out.
    """

    x: Floats
    """Shape (problems, columns, observations)."""
    response: Floats
    """Shape (problems, observations)."""
    lags: int
    rows: Ints
    """Each observation's position in the series."""
    spans: tuple[slice, ...] = ()
    """The columns of each of the design's blocks."""
    n_deterministic: int = 0
    """How many leading columns are not random."""
    series: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """The response at every date, shape (problems, time). Use it around ``rows`` only."""
    trend_blocks: tuple[Floats, ...] = ()

    @property
    def nobs(self) -> int:
        return self.x.shape[-1]

    @cached_property
    def trends(self) -> Floats:
        """The deterministic trend's columns, shape (problems or 1, columns, time)."""
        count = max(len(block) for block in self.trend_blocks)
        blocks = [np.broadcast_to(b, (count, *b.shape[1:])) for b in self.trend_blocks]
        return np.concatenate(blocks, axis=1)

    @cached_property
    def shared(self) -> dict[object, Floats]:
        """What one test has computed from this regression, and another may use."""
        return {}

    def take(self, members: Ints) -> "Regression":
        """Some of the problems, as bare columns."""
        return Regression(self.x[members], self.response[members], self.lags, self.rows)

    def without_pulses(self) -> "Regression":
        """A single problem without the rows that dummies of their own fit exactly."""
        kept = inner(self.factors[0][0].T, self.factors[0][0].T) < 1.0 - 1e-9
        if kept.all():
            return self
        x = self.x[..., kept]
        x = x[:, np.diag(factor(x)[1][0]) > 0]
        return Regression(x, self.response[:, kept], self.lags, self.rows[kept])

    def solve(self, quantiles: Floats, **options: Any) -> Solution:
        return solve(self.x, self.response, quantiles, **options)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """Q and R of the design. A dependent column's rows are zero in both."""
        return factor(self.x)

    @cached_property
    def df_resid(self) -> Ints:
        """The observations less the columns that are not dependent."""
        return self.nobs - (np.einsum("bii->bi", self.factors[1]) > 0).sum(axis=1)

    @cached_property
    def projected_level(self) -> Floats:
        """P_X Y₋₁, scaled to unit length; NaN if nothing is left of it."""
        return np.where(self.level_norm[:, None] > 0, self.factors[0][:, -1], np.nan)

    @cached_property
    def level_norm(self) -> Floats:
        """(Y₋₁' P_X Y₋₁)^½."""
        return positive(self.factors[1][:, -1, -1])

    @cached_property
    def effects(self) -> Floats:
        """The least-squares coefficients on the orthonormal columns."""
        return (self.factors[0] @ self.response[..., None])[..., 0]

    @cached_property
    def resid(self) -> Floats:
        """The least-squares residuals."""
        return self.response - (self.effects[:, None] @ self.factors[0])[:, 0]


def positive(values: Floats) -> Floats:
    """NaN in place of whatever is not above zero."""
    return np.where(values > 0, values, np.nan)


def least_squares(x: Floats, y: Floats) -> Floats:
    """Coefficients (..., columns) of each row of ``y``; zero for dependent columns."""
    if not len(x):
        return np.zeros((*y.shape[:-1], 0))
    (q,), (r,) = factor(x[None])
    return np.linalg.solve(r + np.diag(np.diag(r) == 0), q @ y.T).T


def row_weights(x: Floats) -> tuple[Floats, Floats]:
    """(X'X)⁻¹X', which is zero for a dependent column, and each row's leverage.

    A row that has a dummy of its own has no residual, and counts as without leverage.
    """
    (q,), (r,) = factor(x[None])
    leverage = inner(q.T, q.T)
    weights = np.linalg.solve(r + np.diag(np.diag(r) == 0), q)
    return weights, np.where(leverage < 1.0 - 1e-9, leverage, 0.0)


def explained(gram: list[list[Floats]], cross: list[Floats]) -> Floats:
    """c'G⁻¹c, the sum of squares that a few columns explain, for many problems at once.

    ``gram`` is the lower triangle of their products G, and ``cross`` holds their products
    c with the response. A column of which nothing is left explains nothing.
    """
    gram, cross = [list(row) for row in gram], list(cross)
    total = np.zeros_like(cross[0])
    for j in range(len(cross)):
        inverse = 1.0 / np.where(gram[j][j] > 1e-9, gram[j][j], np.inf)
        total += cross[j] ** 2 * inverse
        for i in range(j + 1, len(cross)):
            share = gram[i][j] * inverse
            cross[i] = cross[i] - share * cross[j]
            for k in range(j + 1, i + 1):
                gram[i][k] = gram[i][k] - share * gram[k][j]
    return total


def project_out(basis: Floats, values: Floats) -> Floats:
    """What is left of ``values`` beside the orthonormal rows of ``basis``."""
    return values - (values @ basis.T) @ basis


def to_levels(lags: int) -> Floats:
    """Takes the coefficients of (Δy[t-1], .., y[t-1]) to those of y[t-1] .. y[t-p]."""
    matrix = np.eye(lags) - np.eye(lags, k=-1)
    matrix[:, -1] = np.eye(lags)[0]
    return matrix


def least_squares_statistic(regression: Regression, statistic: Statistic) -> Floats:
    """The augmented Dickey-Fuller t ratio, or n(α - 1)/a(1); shape (problems, 1).

    a(1) is one less the sum of the lagged differences' coefficients. Dividing by it frees
    the statistic's law of them (Koenker and Xiao 2004, Section 3.1).
    """
    effect = regression.effects[:, -1]
    if statistic == "coef":
        own = slice(-regression.lags, None)
        r = np.nan_to_num(regression.factors[1][:, own, own])
        r += (np.einsum("bii->bi", r) <= 0)[:, None] * np.eye(regression.lags)
        slopes = np.linalg.solve(r, regression.effects[:, own, None])[:, :-1, 0]
        a_one = np.maximum(1.0 - slopes.sum(axis=1), LEAST_A_ONE)
        return (regression.nobs * effect / regression.level_norm / a_one)[:, None]
    sigma = np.sqrt(inner(regression.resid, regression.resid) / regression.df_resid)
    return np.where(regression.level_norm > 0, effect / sigma, np.nan)[:, None]
