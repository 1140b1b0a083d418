"""How the regressors respond to past changes of y, so that replicates can keep it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from qarstats._typing import Floats
from qarstats.bootstrap.process import radius, recurse
from qarstats.inference.long_run.equations import in_differences, marginal_regressions
from qarstats.regression.design import Design
from qarstats.regression.regression import least_squares
from qarstats.regression.selection import criterion
from qarstats.solver import factor
from qarstats.terms.distributed_lags import ROOM, block_of, place_of, terms_of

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
