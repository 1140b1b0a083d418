"""The columns of sharp breaks, for the sample's dates or for those of each replicate.

If the trend has a level shift from the date b on, the regression of Δy has that step, and
a pulse at each of the p dates from b on, whose lags span it (Perron 1989). A change of
slope brings the ramp, the step, and p - 1 pulses.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Floats, Ints
from qarstats.regression.block import BreakBlock
from qarstats.regression.regression import Regression, inner
from qarstats.solver import factor
from qarstats.terms.break_regimes import Regimes
from qarstats.terms.break_search import Wanted, search

Kind = Literal["level", "trend", "both"]
Shape = Literal["slope", "shift", "pulse"]


def columns_at(shape: Shape, dates: Ints, time: Ints) -> Floats:
    """A column over ``time`` for each of the dates."""
    start = dates[..., None]
    if shape == "slope":
        return np.maximum(time - (start - 1.0), 0.0)
    return (time >= start if shape == "shift" else time == start).astype(float)


def shapes(kind: Kind, lags: int) -> list[tuple[Shape, int]]:
    """A break's columns at an order, each with its delay. Order 0 gives the trend."""
    found: list[tuple[Shape, int]] = [] if kind == "level" else [("slope", 0)]
    if kind != "trend" or lags:
        found.append(("shift", 0))
    pulses = lags - 1 if kind == "trend" else lags
    return found + [("pulse", delay) for delay in range(pulses)]


@dataclass(frozen=True, eq=False)
class BreakColumns(BreakBlock):
    kind: Kind
    labels: pd.Index
    wanted: Wanted | None
    """What to search for, unless the dates are given."""

    @property
    def is_searched(self) -> bool:
        return self.wanted is not None

    @property
    def trend(self) -> Floats:
        return self.columns_at(self.own_choices(1), 0)[0]

    def at_order(self, lags: int, rows: Ints) -> Self:
        """A pulse is left out where the regression has no row, or has one already."""
        time, columns = np.arange(len(self.labels)), {}
        for shape, delay in shapes(self.kind, lags):
            for date in (date for date in self.dates if date >= 0):
                if shape != "pulse" or date + delay in rows:
                    name = f"{shape}[{label(self.labels[date + delay])}]"
                    columns[name] = columns_at(shape, np.array(date + delay), time)
        values = np.array(list(columns.values())).reshape(-1, len(time))
        return replace(self, names=tuple(columns), values=values)

    def columns_at(self, selected: Ints, lags: int) -> Floats:
        """A series with fewer breaks than the others gets columns of zeros."""
        time = np.arange(len(self.labels))
        dates = np.where(selected >= 0, selected, len(time))[
            :, (selected >= 0).any(axis=0)
        ]
        parts = [
            columns_at(shape, dates + delay, time)
            for shape, delay in shapes(self.kind, lags)
        ]
        return np.concatenate(parts, axis=1)

    def best_dates(self, regression: Regression) -> Ints:
        assert self.wanted is not None
        nobs, lags = regression.nobs, regression.lags
        regimes = Regimes.of(regression, self.kind != "level", self.kind != "trend")
        found = search(regimes, self.wanted, lags)
        if self.kind == "level":
            has_room = np.diff(found, append=nobs) > self.wanted.regime(nobs, lags)
            found += has_room & _is_still_old(regression, found)
        return np.append(regression.rows, -1)[found]

    def smoothed(self, y: Floats, selected: Ints) -> Floats:
        """Without the change of drift between the regimes, and without the jumps."""
        changes, time = np.diff(y, prepend=np.nan), np.arange(y.shape[1])
        steps, is_usual = columns_at("shift", selected, time), np.isfinite(changes)
        if self.kind != "trend":
            is_usual &= ~columns_at("pulse", selected, time).any(axis=1)
        if self.kind == "level":
            drift = _mean_where(changes, is_usual)
        else:
            regimes, drift = steps.sum(axis=1), np.zeros(y.shape)
            for inside in (regimes == j for j in range(selected.shape[1] + 1)):
                drift += inside * _mean_where(changes, inside & is_usual)
            y = y - np.cumsum(drift, axis=1)
        if self.kind == "trend":
            return y
        jumps = np.nan_to_num(np.take_along_axis(changes - drift, selected, axis=1))
        return y - (np.where(selected >= 0, jumps, 0.0)[:, None] @ steps)[:, 0]

    def shrinkage(self, effects: Floats) -> Floats:
        """The largest of n normal steps has a square of about 2 log n, and the best change
        of drift explains about 2 log log n + 1. A null series keeps what exceeds that, so
        that a break which is only noise does not draw the replicates' search to its date.
        """
        n = effects.shape[1]
        is_jump = np.count_nonzero(effects, axis=1) <= 1
        noise = np.where(is_jump, 2.0 * np.log(n), 2.0 * np.log(np.log(n)) + 1.0)
        centred = effects - effects.mean(axis=1, keepdims=True)
        return np.sqrt(1.0 - noise / np.maximum(inner(centred, centred), noise))


def _is_still_old(regression: Regression, found: Ints) -> Bools:
    """Whether the row of each level break belongs to the regime before it.

    Its pulse takes that row out, so least squares cannot tell. The row is old if it has
    gone less than half the way to the new intercept, and less than as far the other way.
    """
    rows = np.arange(regression.nobs)
    added = [columns_at("shift", found, rows), columns_at("pulse", found, rows)]
    q, r = factor(np.concatenate([regression.x, *added], axis=1))
    r += np.eye(r.shape[1]) * (r == 0)
    effects = np.linalg.solve(r, q @ regression.response[..., None])[..., 0]
    shift, pulse = np.split(effects[:, regression.x.shape[1] :], 2, axis=1)
    gone = (shift + pulse) / np.where(shift != 0, shift, np.nan)
    return (gone > -1.0) & (gone < 0.5)


def _mean_where(values: Floats, counted: Bools) -> Floats:
    total = values.sum(axis=1, where=counted, keepdims=True)
    return total / np.maximum(counted.sum(axis=1, keepdims=True), 1)


def label(date: object) -> str:
    """A date as parameter names and summaries show it."""
    return str(date).removesuffix(" 00:00:00")
