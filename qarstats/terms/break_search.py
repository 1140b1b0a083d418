"""Date breaks by least squares in a batch of regressions, and give their columns.

Breaks are added one at a time, and dated again beside the others until none moves (Bai
1997). A single date then has the least sum of squares. Several nearly always have it, but
may rest where only a move of two at once would lower it.

A level break gives each regime its own mean, and a break of slope its own line. So the
breaks are partialled out regime by regime, at a cost that does not grow with their number.

If the trend has a level shift from the date b on, the regression of Δy has that step, and
a pulse at each of the p dates from b on, whose lags span it (Perron 1989). A change of
slope brings the ramp, the step, and p - 1 pulses.
"""

from dataclasses import dataclass, replace
from math import ceil, log
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Floats, Ints
from qarstats.regression.block import BreakBlock
from qarstats.regression.regression import Regression, inner
from qarstats.solver import factor
from qarstats.solver.compiler import compiled, kernel
from qarstats.solver.linalg import dot

# What one more break would explain at each row, beside the breaks that are there.


_NOTHING = 1e-16
"""Of a column of unit length, so small a sum of squares is rounding."""


@kernel
def _sweep(columns: Floats, pivot: int, start: int, stop: int) -> None:
    """On these rows, scale a column to unit length and take it out of the later ones."""
    unit, n = columns[pivot, start:stop], stop - start
    squares = dot(unit, unit, n)
    shrink = 1.0 / np.sqrt(squares) if squares > _NOTHING else 0.0
    for t in range(n):
        unit[t] *= shrink
    for later in range(pivot + 1, len(columns)):
        column = columns[later, start:stop]
        share = dot(unit, column, n)
        for t in range(n):
            column[t] -= share * unit[t]


@kernel
def _partial_out(columns: Floats, edges: Ints, by_regime: int, has_pulse: bool) -> None:
    """Turn the regressors into an orthonormal basis, and the response into residuals.

    ``columns`` has the response last. The first ``by_regime`` have their own coefficients
    between each two ``edges``.
    """
    for j in range(len(edges) - 1):
        start, stop = edges[j], edges[j + 1]
        if has_pulse and 0 < start < stop:
            for column in range(len(columns)):
                columns[column, start] = 0.0
        for pivot in range(by_regime):
            _sweep(columns, pivot, start, stop)
    for pivot in range(by_regime, len(columns) - 1):
        _sweep(columns, pivot, 0, columns.shape[1])


@compiled
def _fit(columns: Floats, edges: Ints, by_regime: int, has_pulse: bool) -> None:
    for problem in range(len(columns)):
        _partial_out(columns[problem], edges[problem], by_regime, has_pulse)


@kernel
def _tail_sums(columns: Floats, weights: Floats, edges: Ints, out: Floats) -> None:
    """Sum each weighted column from each row to the end of the row's regime."""
    for column in range(len(columns)):
        for j in range(len(edges) - 1):
            total = 0.0
            for back in range(1, edges[j + 1] - edges[j] + 1):
                t = np.uint64(edges[j + 1] - back)
                total += weights[t] * columns[column, t]
                out[column, t] = total


@kernel
def _explain(loadings: Floats, by_regime: int, gram: Floats, out: Floats) -> None:
    """The sum of squares that a few new columns explain, for a break at each row.

    ``loadings`` has their products with the basis, and last with the residuals. Each new
    column is taken net of the basis and of those before it.
    """
    last, n = loadings.shape[1] - 1, len(out)
    for t in range(n):
        out[t] = 0.0
    for i in range(len(gram)):
        cross = loadings[i, last]
        for j in range(i + 1):
            left = gram[i, j]
            for t in range(n):
                left[t] = loadings[i, j, t] if j < by_regime else 1.0
            for column in range(last):
                for t in range(n):
                    left[t] -= loadings[i, column, t] * loadings[j, column, t]
            for earlier in range(j):
                for t in range(n):
                    left[t] -= gram[i, earlier, t] * gram[j, earlier, t]
            if j < i:
                for t in range(n):
                    left[t] *= gram[j, j, t]
                    cross[t] -= left[t] * loadings[j, last, t]
        for t in range(n):  # Cholesky's diagonal, inverted; zero if nothing is left
            left[t] = 1.0 / np.sqrt(left[t]) if left[t] > 1e-9 else 0.0
            cross[t] *= left[t]
            out[t] += cross[t] * cross[t]


@compiled
def _one_more(
    columns: Floats,
    edges: Ints,
    by_regime: int,
    has_pulse: bool,
    loadings: Floats,
    gram: Floats,
    out: Floats,
) -> None:
    """The new step and ramp end with the regime, so their loadings are tail sums. Those of
    a pulse are the fitted columns themselves."""
    fitted = loadings[by_regime]
    for problem in range(len(columns)):
        for column in range(len(fitted)):
            for t in range(fitted.shape[1]):
                fitted[column, t] = columns[problem, column, t]
        _partial_out(fitted, edges[problem], by_regime, has_pulse)
        for j in range(by_regime):
            _tail_sums(fitted, fitted[j], edges[problem], loadings[j])
        _explain(loadings, by_regime, gram, out[problem])


@dataclass(frozen=True)
class Regimes:
    """A batch of regressions, to be fitted with breaks at any rows.

    Those rows come as an array (problems, breaks), with `nobs` for "none".
    """

    columns: Floats
    """The ones, the time if the slope breaks, the regressors and the response."""
    by_regime: int
    """How many of the columns get a coefficient in each regime."""
    has_pulse: bool

    @classmethod
    def of(cls, regression: Regression, has_slope: bool, has_pulse: bool) -> "Regimes":
        basis, resid = regression.factors[0], regression.resid[:, None]
        time = regression.rows - regression.rows[0]
        line = np.array([np.ones(len(time)), time][: 1 + has_slope])
        columns = np.concatenate([np.tile(line, (len(basis), 1, 1)), basis, resid], 1)
        return cls(columns, len(line), has_pulse)

    @property
    def nobs(self) -> int:
        return self.columns.shape[2]

    def take(self, members: Ints) -> "Regimes":
        return replace(self, columns=self.columns[members])

    def edges(self, breaks: Ints) -> Ints:
        """Where each regime begins, and then where the last one ends."""
        ends = np.broadcast_to([0, self.nobs], (len(breaks), 2))
        return np.sort(np.hstack([ends, breaks]), axis=1)

    def fitted(self, breaks: Ints) -> Floats:
        """An orthonormal basis of the columns beside these breaks, and then the residuals."""
        columns = self.columns.copy()
        _fit(columns, self.edges(breaks), self.by_regime, self.has_pulse)
        return columns

    def gains(self, edges: Ints) -> Floats:
        """What the step, any ramp and any pulse of one more break explain, at each row."""
        count, gains = (
            self.by_regime + self.has_pulse,
            np.empty((len(edges), self.nobs)),
        )
        loadings = np.empty((self.by_regime + 1, *self.columns.shape[1:]))
        gram = np.empty((count, count, self.nobs))
        _one_more(
            self.columns, edges, self.by_regime, self.has_pulse, loadings, gram, gains
        )
        return gains


# The search.


_NEIGHBOURS = 2
"""How many of the nearest breaks are dated again after one has moved.

That is all of them up to three breaks, and keeps the work linear in their number.
"""


class Wanted(NamedTuple):
    least: int
    most: int
    trim: float
    """The least share of the rows that each regime keeps."""
    date_price: float
    """As how many coefficients Schwarz's criterion counts a date."""

    def regime(self, nobs: int, lags: int) -> int:
        """The fewest rows of a regime: its share, and three more than its pulses."""
        return max(ceil(self.trim * nobs), lags + 3)


@compiled
def _forbid(edges: Ints, regime: int, still_due: int, gains: Floats) -> None:
    """Write -1 where a break would leave a regime too short, or no room for those due."""
    for problem in range(len(edges)):
        ends, room = edges[problem], 0
        for j in range(len(ends) - 1):
            room += max((ends[j + 1] - ends[j]) // regime - 1, 0)
        for j in range(len(ends) - 1):
            elsewhere = room - (ends[j + 1] - ends[j]) // regime - 1
            for t in range(ends[j], ends[j + 1]):
                before, after = t - ends[j], ends[j + 1] - t
                if min(before, after) < regime or (
                    still_due
                    and elsewhere + before // regime + after // regime < still_due
                ):
                    gains[problem, t] = -1.0


def _gains(regimes: Regimes, others: Ints, regime: int, still_due: int = 0) -> Floats:
    """What one more break explains at each row; -1 where it is not allowed."""
    edges = regimes.edges(others)
    gains = regimes.gains(edges)
    _forbid(edges, regime, still_due, gains)
    return gains


def _unsettle(unsettled: Bools, found: Ints, members: Ints, moved: Ints | int) -> None:
    """Mark the breaks near the one that each of the members has just placed."""
    distance = np.abs(found[members] - found[members, moved, None])
    nearest = np.argsort(distance, axis=1, kind="stable")[:, 1 : 1 + _NEIGHBOURS]
    unsettled[members[:, None], nearest] = True


def _settle(regimes: Regimes, found: Ints, unsettled: Bools, regime: int) -> None:
    """Date the unsettled breaks again, in place, while that lowers the sum of squares."""
    while len(members := np.flatnonzero(unsettled.any(axis=1))):
        each, which = np.arange(len(members)), unsettled[members].argmax(axis=1)
        unsettled[members, which] = False
        others, current = found[members], found[members, which]
        others[each, which] = regimes.nobs
        gains = _gains(regimes.take(members), others, regime)
        best = gains.argmax(axis=1)
        moves = gains[each, best] > gains[each, current] + 1e-9 * gains[each, best]
        found[members[moves], which[moves]] = best[moves]
        _unsettle(unsettled, found, members[moves], which[moves])


def _count(resid: Floats, parameters: float) -> Ints:
    """How many breaks Schwarz's criterion keeps; ``resid`` is (counts, problems, rows).

    The likelihood is Student's with 4 degrees of freedom, so that one large shock is not
    yet a break.
    """
    scale = np.abs(resid[-1]).mean(axis=1, keepdims=True)
    fit = 5.0 * np.log1p((resid / scale) ** 2 / 4.0).sum(axis=2)
    price = parameters * log(resid.shape[2]) * np.arange(len(resid))
    return (fit + price[:, None]).argmin(axis=0)


def search(regimes: Regimes, wanted: Wanted, lags: int) -> Ints:
    """Each problem's break rows in ascending order, and then ``nobs`` for those it lacks."""
    size, nobs = len(regimes.columns), regimes.nobs
    regime, members = wanted.regime(nobs, lags), np.arange(size)
    found = np.full((size, wanted.most), nobs)
    unsettled, by_count = np.zeros(found.shape, bool), [found.copy()]
    for j in range(wanted.most):
        due = max(wanted.least - j - 1, 0)
        gains = _gains(regimes.take(members), found[members], regime, due)
        has_room = gains.max(axis=1, initial=-1.0) >= 0
        members = members[has_room]
        found[members, j] = gains[has_room].argmax(axis=1)
        _unsettle(unsettled, found[:, : j + 1], members, j)
        if not due:
            _settle(regimes, found[:, : j + 1], unsettled, regime)
        by_count.append(found.copy())
        if not len(members):
            break
    if wanted.least < wanted.most:
        resid = np.array([regimes.fitted(each)[:, -1].copy() for each in by_count])
        counts = _count(
            resid, regimes.by_regime + regimes.has_pulse + wanted.date_price
        )
        found = np.array(by_count)[counts, np.arange(size)]
    return np.sort(found, axis=1)


# The columns of sharp breaks, for the sample's dates or for those of each replicate.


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
