"""The null of no cointegration: y follows the regressors' changes, and not their levels.

Replicates keep the regressors' own shocks, and draw those of y alone. So the regressors
keep whatever they are: integrated, stationary, drifting or cointegrated with each other.
That takes the place of the two bounds of Pesaran, Shin and Smith (2001). Only where they
respond to past changes of y do they move with each replicate, by that `Feedback`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from qarstats._typing import Floats
from qarstats.bootstrap.diagnostics import rough_critical_value
from qarstats.bootstrap.null import DEFAULT, IID, fit_null
from qarstats.bootstrap.process import NullProcess, radius, recurse
from qarstats.bootstrap.samplers import Wild
from qarstats.bootstrap.short_run import ShortRun
from qarstats.regression.block import Block, shifted
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares
from qarstats.regression.selection import criterion
from qarstats.regression.volatility import scale_path
from qarstats.solver import factor
from qarstats.terms.distributed_lags import (
    ROOM,
    OrderChoice,
    block_of,
    place_of,
    terms_of,
    with_block,
)

# Further equations on the same series: without the levels, and of each regressor.


_MOST_LEVERAGE = 0.2
"""Huber's (1981) bound on the share of a slope that one observation may decide."""


def in_differences(design: Design) -> Design:
    """The equation without x[t-1], in which the changes of x are fixed regressors.

    A date with a huge change of x gets a dummy, or it alone would set that change's slope.
    """
    block = block_of(design)
    changes, rows = block.values[len(block.orders) :], design.rows
    squares = (changes[:, rows] - changes[:, rows].mean(axis=1, keepdims=True)) ** 2
    leverage = (squares / squares.sum(axis=1, keepdims=True)).max(axis=0)
    dates = (
        rows[leverage > _MOST_LEVERAGE] if len(rows) > ROOM * design.width else rows[:0]
    )
    names = (*block.names[len(block.orders) :], *map(str, dates))
    dummies = np.arange(design.length) == dates[:, None]
    return with_block(design, Block("fixed", names, np.vstack([changes, dummies])))


def marginal_regressions(design: Design, lags: int) -> Regression:
    """Δy[t], and then each Δx[t], on the deterministic terms and the past.

    The last columns are every x[t-1], so many lags of every Δx and then of Δy, and
    y[t-1].
    """
    levels = design.paths
    changes = np.diff(levels, prepend=np.nan)
    past = np.array([shifted(changes, lag) for lag in range(1, lags + 1)])
    columns = np.vstack(
        [
            design.columns("trend", "fixed"),
            shifted(levels[1:], 1),
            *past[:, 1:],
            past[:, 0],
            shifted(levels[0], 1),
        ]
    )
    complete = np.isfinite(np.vstack([columns, changes])).all(axis=0)
    rows = np.flatnonzero(complete & design.allowed)
    x = np.broadcast_to(columns[:, rows], (len(levels), len(columns), len(rows)))
    return Regression(x, changes[:, rows], lags + 1, rows)


# How the regressors respond to past changes of y, so that replicates can keep it.


_MOST_LAGS = 4
"""Of the regressors' own equations."""


def _feedback_lags(design: Design) -> int:
    """How many lags of Δy move the regressors, by Hannan and Quinn's criterion; maybe 0."""
    count, best, chosen = len(design.paths) - 1, np.inf, 0
    common = design
    for lags in range(_MOST_LAGS, 0, -1):
        marginal = marginal_regressions(common, lags)
        if marginal.nobs < ROOM * marginal.x.shape[1]:
            continue
        common = replace(design, allowed=np.isin(range(design.length), marginal.rows))
        for kept in (lags, 0):
            x = marginal.x[0, : kept - lags - 1]
            r = factor(np.vstack([x, marginal.response[1:]])[None])[1][0]
            loss = np.exp(2.0 * np.log(np.fmax(np.diag(r)[-count:], 1e-150)).mean())
            if (value := criterion(loss, len(x), marginal.nobs, "hqic")) < best:
                best, chosen = float(value), kept
    return chosen


def _in_levels(on_changes: Floats, length: int) -> Floats:
    """Coefficients on changes at the lags 0, 1, ..., as those on levels; lags first."""
    padding = [(0, length - len(on_changes))] + [(0, 0)] * (on_changes.ndim - 1)
    return np.diff(np.pad(on_changes, padding), axis=0, prepend=0.0)


@dataclass(frozen=True)
class Feedback:
    """How y and x depart from the sample, when x responds to the departures of y."""

    polynomial: Floats
    """The lag polynomial of y, which takes its departures at a given x to their shocks."""
    dynamics: Floats
    """The vector autoregression of all departures, shape (lags, equations, variables)."""

    @classmethod
    def of(cls, design: Design) -> "Feedback | None":
        """None if there is no sign of it, or if the fitted system explodes."""
        if not (lags := _feedback_lags(design)):
            return None
        orders = block_of(design).orders
        count, length = len(orders), max(lags + 1, design.lags, *orders) + 1

        # The equation of y, without the levels.
        restricted = in_differences(design)
        regression = restricted.observed
        slopes = least_squares(regression.x[0, :-1], regression.response[0])
        first = regression.spans[place_of(design)].start
        on_x = np.zeros((max(orders), count))
        for column, (j, lag) in enumerate(terms_of(orders), first):
            on_x[lag, j] = slopes[column]
        on_x = _in_levels(on_x, length)
        own = slopes[len(slopes) - design.lags + 1 :]
        polynomial = _in_levels(np.r_[1.0, -own], length)

        # The equations of x, without y[t-1].
        marginal = marginal_regressions(design, lags)
        theirs = least_squares(marginal.x[0, :-1], marginal.response[1:]).T
        _, level, among, on_y = np.split(
            theirs, np.cumsum([-count - (count + 1) * lags, count, count * lags])
        )
        on_changes = np.dstack([on_y, among.reshape(lags, count, count).swapaxes(1, 2)])
        dynamics = np.zeros((length - 1, count + 1, count + 1))
        dynamics[:, 1:] = _in_levels(on_changes, length - 1)
        dynamics[0, 1:, 1:] += np.eye(count) + level.T

        dynamics[:, 0] = on_x[0] @ dynamics[:, 1:] + np.c_[-polynomial, on_x][1:]
        is_stable = radius(dynamics) < 1.0 + 1.0 / design.length
        return cls(polynomial, dynamics) if is_stable else None

    def departures(self, at_given_x: Floats) -> Floats:
        """Those of (y, x), shape (series, variables, time)."""
        size, length = at_given_x.shape
        values = np.zeros((size, self.dynamics.shape[1], length))
        values[:, 0] = lfilter(self.polynomial, 1.0, at_given_x)
        recurse(self.dynamics, values, 0)
        return values


# The null process.


@dataclass(frozen=True)
class Unrelated:
    """The unit-root null of y given the changes of x, and any feedback to x."""

    response: NullProcess
    observed: Floats
    """The sample's y, with its gaps bridged, and x."""
    feedback: Feedback | None

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        return self.response.shocks(rng, size)

    def paths(self, shocks: Floats) -> Floats:
        y = self.response.paths(shocks)
        if self.feedback is None:
            x = np.broadcast_to(self.observed[1:], (len(y), *self.observed[1:].shape))
            return np.concatenate([y, x], axis=1)
        paths = self.observed + self.feedback.departures(y[:, 0] - self.observed[0])
        paths[:, :1] = self.response.observed(paths[:, :1] - self.response.offsets)
        return paths


def imitates_adjustment(design: Design, process: NullProcess) -> bool:
    """Whether the process has other dynamics than the sample's equation only in order to
    do without the levels.

    The changes of a series that adjusts are an ARMA(1, 1). Replicates that copied it would
    look cointegrated too, and leave the test no power. So an ARMA that adds both terms
    must fit better than the levels do. Any other process stands unless it fits so much
    worse that the likelihood ratio alone would speak for cointegration.
    """
    adds_lags = len(process.dynamics) >= design.lags
    if not (adds_lags or process.theta) or not isinstance(process.sampler, Wild):
        return False
    resid, rows = design.observed.resid[0], design.rows
    scale = scale_path(resid, rows, design.length)[rows]
    ratio = np.var(process.sampler.shocks[0, rows] / scale) / np.var(resid / scale)
    needed = 0.0 if adds_lags and process.theta else rough_critical_value(design) ** 2
    return bool(len(rows) * np.log(ratio) > needed)


def with_dynamics(design: Design, shape: ShortRun) -> NullProcess:
    """The default null process of y, with these lags or this moving average."""
    scheme = replace(DEFAULT, short_run=lambda _: shape)
    return fit_null(in_differences(design), 1.0, scheme)


def _response(design: Design, keep_volatility: bool) -> NullProcess:
    process = fit_null(in_differences(design), 1.0, DEFAULT if keep_volatility else IID)
    if imitates_adjustment(design, process):
        return with_dynamics(design, ShortRun(design.lags - 1, 0))
    return process


def fit_no_cointegration(design: Design, keep_volatility: bool) -> Unrelated:
    observed, dates = design.paths.copy(), np.flatnonzero(np.isfinite(design.y))
    observed[0] = np.interp(np.arange(design.length), dates, design.y[dates])
    response = _response(design, keep_volatility)
    return Unrelated(response, observed, Feedback.of(design))


def choosing_again(design: Design) -> Design:
    """The design whose replicates also choose the regressors' orders, if the sample did."""
    search = block_of(design).search
    return replace(design, variants=search and OrderChoice(design, search))
