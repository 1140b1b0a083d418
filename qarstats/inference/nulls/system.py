"""The fitted regression as a process, from which the Wald tests draw their replicates.

The response follows the regression itself, with coefficients that are the same at all
quantiles. Each random regressor follows a regression on the last date's regressors and
on the response's past, so replicates keep its persistence and any feedback.

The default bootstrap leaves each shock at its own date, and may `mirror` it. That keeps
any volatility that the series share, however fast it moves. It does not keep an
effect of a regressor on the size of the shocks, which is what the tests look for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qarstats._typing import Bools, Floats, Ints
from qarstats.inference.limits.diagnostics import looks_stochastic
from qarstats.inference.nulls.recursion import recurse
from qarstats.inference.nulls.samplers import coins, mirrored
from qarstats.inference.regression.block import Block, shifted
from qarstats.inference.regression.design import ROLES, Design
from qarstats.inference.regression.equation import Equation
from qarstats.inference.regression.regression import least_squares, to_levels
from qarstats.solver import factor

_SWITCHES = 20
"""A dummy that switches more often is random: no change in volatility can mimic it."""


@dataclass(frozen=True, eq=False)
class _Simulated(Block):
    """Columns of which the random ones are each a series of the system."""

    is_random: Bools

    @property
    def series(self) -> Floats:
        return self.values[self.is_random]

    def at(self, y: Floats, series: Floats) -> Floats:
        columns = np.repeat(self.values[None], len(y), axis=0)
        columns[:, self.is_random] = series
        return columns


def random_columns(design: Design) -> Bools:
    """Which of the regression's columns replicates simulate; the lags are the last."""

    def is_random(column: Floats) -> bool:
        is_dummy = len(np.unique(column)) <= 12
        switches = int(np.count_nonzero(np.diff(column)))
        return switches > _SWITCHES if is_dummy else looks_stochastic(column)

    found = np.ones(design.width, bool)
    if isinstance(block := design.blocks[0], _Simulated):
        found[: len(block.names)] = block.is_random
        return found
    found[: design.span("trend").stop] = False
    for j in range(design.span("fixed").start, design.span("response").stop):
        found[j] = is_random(design.observed.x[0, j])
    return found


@dataclass(frozen=True)
class System:
    """The response and the random regressors, as one vector autoregression."""

    design: Design
    """The sample's regression, with none of its choices left open."""
    coefficients: Floats
    """Those of least squares."""
    dynamics: Floats
    """Shape (lags, equations, variables)."""
    impact: Floats
    """Takes the uncorrelated shocks to the variables of the same date."""
    forcing: Floats
    resid: Floats
    """The uncorrelated shocks of the sample, shape (variables, rows)."""
    keep_volatility: bool

    @property
    def rows(self) -> Ints:
        return self.design.rows

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, variables, time)."""
        count, nobs = self.resid.shape
        shocks = np.zeros((size, count, self.design.length))
        if self.keep_volatility:
            others = np.vstack([mirrored(self.resid[0]), -self.resid[1:]])
            drawn = np.where(coins(rng, size, count, nobs), self.resid, others)
        else:
            dates = rng.integers(nobs, size=(size, count, nobs))
            drawn = self.resid[np.arange(count)[:, None], dates]
        shocks[..., self.rows] = drawn
        return shocks

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce.

        They share the sample's first row, for which the regressors' equations lack a lag.
        """
        values, first = self.impact @ shocks + self.forcing, int(self.rows[0]) + 1
        values[..., :first] = _filled(self.design.paths)[:, :first]
        recurse(self.dynamics, values, first)
        return values

    def true_coefficients(self, quantiles: Floats) -> Floats:
        """β(τ) of the replicates: the intercept moves with the shocks' quantile."""
        x, shocks = self.design.observed.x[0], self.resid[0]
        intercept = least_squares(x, np.ones(len(shocks)))
        return self.coefficients + np.outer(np.quantile(shocks, quantiles), intercept)


def _filled(values: Floats) -> Floats:
    """Each row with its gaps bridged by straight lines."""
    dates, filled = np.arange(values.shape[1]), values.copy()
    for row in filled:
        present = np.isfinite(row)
        row[:] = np.interp(dates, dates[present], row[present])
    return filled


def flattened(design: Design, columns: Sequence[int]) -> Design:
    """The regression on these of its terms' columns, with no choice left open."""
    values = np.full((len(columns), design.length), np.nan)
    values[:, design.rows] = design.observed.x[0, columns]
    names = tuple(design.names(*ROLES)[j] for j in columns)
    block = _Simulated("covariate", names, values, random_columns(design)[columns])
    allowed = np.isin(np.arange(design.length), design.rows)
    return Design(
        design.y, (block,), allowed, design.lags, Equation(has_root=design.has_root)
    )


def fit_system(design: Design, keep_volatility: bool) -> System:
    """Fit every equation by least squares."""
    terms, p, rows = design.span("response").stop, design.lags, design.rows
    flat, is_random = flattened(design, range(terms)), random_columns(design)[:terms]
    coefficients = least_squares(flat.observed.x[0], flat.observed.response[0])
    on_terms, on_lags = np.split(coefficients, [terms])
    on_lags = on_lags if design.has_root else np.r_[on_lags, 0.0]

    series, deterministic = (
        _filled(flat.paths),
        _filled(flat.blocks[0].values[~is_random]),
    )
    given = np.vstack([np.ones(design.length), deterministic])
    past = [shifted(series[0], lag) for lag in range(1, p + 2)]
    x = np.vstack([given, *past, shifted(series[1:], 1)])
    later = np.isin(rows - 1, rows)
    theirs = least_squares(x[:, rows[later]], series[1:, rows[later]])
    on_given, on_past, on_last = np.split(theirs, np.cumsum([len(given), p + 1]), 1)

    size = len(series)
    dynamics = np.zeros((p + 1, size, size))
    dynamics[:p, 0, 0] = to_levels(p) @ on_lags + np.eye(p)[0]
    dynamics[:, 1:, 0], dynamics[0, 1:, 1:] = on_past.T, on_last
    forcing = np.vstack([on_terms[~is_random] @ deterministic, on_given @ given])
    same_date, impact, resid = np.eye(size), np.eye(size), flat.observed.resid
    same_date[0, 1:] = on_terms[is_random]
    if size > 1:
        innovation = np.where(later, series[1:, rows] - theirs @ x[:, rows], 0.0)
        (q,), (r,) = factor(innovation[None])
        impact[1:, 1:], resid = r.T, np.vstack([resid, q])
    return System(
        flat,
        coefficients,
        same_date @ dynamics,
        same_date @ impact,
        same_date @ forcing,
        resid,
        keep_volatility,
    )
