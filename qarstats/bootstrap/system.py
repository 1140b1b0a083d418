"""The fitted regression as a process, from which the Wald tests draw their replicates.

The response follows the regression itself, with coefficients that are the same at all
quantiles. Each random regressor follows a regression on the last date's regressors and
on the response's past, so replicates keep its persistence and any feedback.

The default bootstrap is `Wild`, with a coin for each variable. That keeps any
volatility that the series share, however fast it moves. It does not keep an effect
of a regressor on the size of the shocks, which is what the tests look for.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.signal import correlate

from qarstats._typing import Bools, Floats
from qarstats.bootstrap.diagnostics import looks_stochastic
from qarstats.bootstrap.null import grid_step
from qarstats.bootstrap.process import recurse
from qarstats.bootstrap.samplers import Resampled, Sampler, Wild, mirrored
from qarstats.regression.block import Block, shifted
from qarstats.regression.design import ROLES, Design, Equation
from qarstats.regression.regression import least_squares, to_levels
from qarstats.solver import factor

_SWITCHES = 20
"""A dummy that switches more often is random: no change in volatility can mimic it."""
_SEASONAL = 0.8
"""Unless it repeats itself, with so high an autocorrelation, as a month does in daily data."""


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


def is_random(dated: Floats) -> bool:
    """Whether a regressor is no function of the date, such as a trend, a step or a season."""
    present = np.isfinite(dated)
    column = dated[present]
    if len(np.unique(column)) > 12:
        return looks_stochastic(column)
    if (switches := np.count_nonzero(np.diff(column))) <= _SWITCHES:
        return False
    centred = np.where(present, (dated - column.mean()) / column.std(), 0.0)
    sums, pairs = (correlate(x, x)[len(x) - 1 :] for x in (centred, 1.0 * present))
    lags = slice(len(dated) // switches, len(dated) // 2)  # beyond one spell
    return not (sums[lags] > _SEASONAL * np.maximum(pairs[lags], 1.0)).any()


def flattened(design: Design, dropped: Collection[str] = ()) -> Design:
    """The regression without some columns, and with no choice left open."""
    if isinstance(design.blocks[0], _Simulated) and not dropped:
        return design
    names = design.names(*ROLES)
    kept = [j for j, name in enumerate(names) if name not in dropped]
    values = np.full((len(kept), design.length), np.nan)
    values[:, design.rows] = design.observed.x[0, kept]
    random = np.array([j >= design.span("trend").stop for j in kept])
    random[random] = [is_random(column) for column in values[random]]
    block = _Simulated("covariate", tuple(names[j] for j in kept), values, random)
    allowed = np.isin(np.arange(design.length), design.rows)
    return Design(
        design.y, (block,), allowed, design.lags, Equation(has_root=design.has_root)
    )


def random_columns(design: Design) -> Bools:
    """Which of the regression's columns replicates simulate; the lags are the last."""
    (block,) = flattened(design).blocks
    assert isinstance(block, _Simulated)
    return np.r_[block.is_random, np.ones(design.width - len(block.names), bool)]


@dataclass(frozen=True)
class System:
    """The response and the random regressors, as one vector autoregression."""

    design: Design
    """The sample's regression, `flattened`."""
    coefficients: Floats
    """Those of least squares."""
    dynamics: Floats
    """Shape (lags, equations, variables)."""
    impact: Floats
    """Takes the uncorrelated shocks to the variables of the same date."""
    forcing: Floats
    sampler: Sampler
    tick: float
    """The step to which the response is rounded, as the sample is, or 0."""

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """Innovations of shape (size, shocks, time)."""
        return self.sampler.draw(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        """The series that these innovations produce.

        They share the sample's first row, for which the regressors' equations lack a lag.
        """
        values = self.impact @ shocks + self.forcing
        first = int(self.design.rows[0]) + 1
        values[..., :first] = _filled(self.design.paths)[:, :first]
        recurse(self.dynamics, values, first)
        if self.tick:
            origin = self.design.y[first - 1]
            steps = np.round((values[:, 0] - origin) / self.tick)
            values[:, 0] = origin + self.tick * steps
        return values

    def true_coefficients(self, quantiles: Floats) -> Floats:
        """β(τ) of the replicates: the intercept moves with the shocks' quantile."""
        x, shocks = self.design.observed.x[0], self.design.observed.resid[0]
        intercept = least_squares(x, np.ones(len(shocks)))
        return self.coefficients + np.outer(np.quantile(shocks, quantiles), intercept)


def _filled(values: Floats) -> Floats:
    """Each row with its gaps bridged by straight lines."""
    dates, filled = np.arange(values.shape[1]), values.copy()
    for row in filled:
        present = np.isfinite(row)
        row[:] = np.interp(dates, dates[present], row[present])
    return filled


def _sampler(resid: Floats, design: Design, keep_volatility: bool) -> Sampler:
    """Each variable is drawn by itself, so that none moves the size of another's shocks."""
    dated = np.zeros((2, len(resid), design.length))
    if not keep_volatility:
        return Resampled(resid, np.ones(dated.shape[1:]), jointly=False)
    dated[..., design.rows] = resid, np.vstack([mirrored(resid[0]), -resid[1:]])
    return Wild(dated[0], dated[1], jointly=False)


def fit_system(design: Design, keep_volatility: bool) -> System:
    """Fit every equation by least squares."""
    flat = flattened(design)
    terms, p, rows = len(flat.names(*ROLES)), flat.lags, flat.rows
    random = random_columns(flat)[:terms]
    coefficients = least_squares(flat.observed.x[0], flat.observed.response[0])
    on_terms, on_lags = np.split(coefficients, [terms])
    on_lags = on_lags if flat.has_root else np.r_[on_lags, 0.0]

    series, deterministic = (
        _filled(flat.paths),
        _filled(flat.blocks[0].values[~random]),
    )
    given = np.vstack([np.ones(flat.length), deterministic])
    past = [shifted(series[0], lag) for lag in range(1, p + 2)]
    x = np.vstack([given, *past, shifted(series[1:], 1)])
    later = np.isin(rows - 1, rows)
    theirs = least_squares(x[:, rows[later]], series[1:, rows[later]])
    on_given, on_past, on_last = np.split(theirs, np.cumsum([len(given), p + 1]), 1)

    size = len(series)
    dynamics = np.zeros((p + 1, size, size))
    dynamics[:p, 0, 0] = to_levels(p) @ on_lags + np.eye(p)[0]
    dynamics[:, 1:, 0], dynamics[0, 1:, 1:] = on_past.T, on_last
    forcing = np.vstack([on_terms[~random] @ deterministic, on_given @ given])
    innovation = np.where(later, series[1:, rows] - theirs @ x[:, rows], 0.0)
    # A further lag of a regressor has no shock of its own, but only rounding errors.
    innovation[innovation.std(axis=1) < 1e-7 * series[1:, rows].std(axis=1)] = 0.0
    (q,), (r,) = factor(innovation[None])
    same_date, impact, moves = np.eye(size), np.eye(size), np.r_[True, np.diag(r) > 0]
    same_date[0, 1:], impact[1:, 1:] = on_terms[random], r.T
    return System(
        flat,
        coefficients,
        same_date @ dynamics,
        same_date @ impact[:, moves],
        same_date @ forcing,
        _sampler(np.vstack([flat.observed.resid, q])[moves], flat, keep_volatility),
        grid_step(flat.y) if keep_volatility else 0.0,
    )
