"""The same forecasts as rebuilding the model gives, from stretches of one design's rows.

`Sliding` serves where a stretch of the data has the same columns, and only the order is
chosen. `Relearning` serves where a formula's knots, means or loadings change too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.specification import Specification
from qarstats.data.formula.formula import Formula
from qarstats.data.future import time_variable
from qarstats.forecasting.backtest.rebuilding import Known, Rebuilding, warn_of_left_out
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.equation import Timing
from qarstats.regression.design import Design
from qarstats.regression.selection import choose, criterion
from qarstats.solver import solve_windows
from qarstats.terms.deterministic import Deterministic

_CRITERIA = ("aic", "bic", "hqic")
"""Those that need only each order's sum of squares."""


@dataclass(frozen=True, eq=False)
class _Windows:
    """For each origin, the dates that its fit may use."""

    origins: Ints
    fitted_at: Ints
    """The origin at which the fit was made, and so the last date that it knows."""
    starts: Ints
    """The first value of the response that it has."""
    reach: int
    """How many dates after that the terms' columns begin."""

    def take(self, members: Ints) -> "_Windows":
        origins, fitted_at = self.origins[members], self.fitted_at[members]
        return _Windows(origins, fitted_at, self.starts[members], self.reach)

    def rows(self, design: Design) -> tuple[Ints, Ints, Ints]:
        """The rows that any window has, and where each one's start and stop among them."""
        first = np.maximum(self.starts + max(self.reach, design.lags), design.rows[0])
        stop = self.fitted_at + 2 - design.equation.horizon
        return np.arange(first[0], stop[-1]), first - first[0], stop - first[0]


def _columns(design: Design, rows: Ints) -> tuple[Floats, Floats]:
    """The regressors and the response at some of the design's rows."""
    regression, places = design.observed, rows - design.rows[0]
    return regression.x[0][:, places], regression.response[0][places]


def _chosen_orders(widest: Design, windows: _Windows, name: Criterion) -> Ints:
    """The order up to the ``widest`` design's that each window chooses.

    A window's cross products are the last one's, with a row more and perhaps one less.
    With Δy last, the last row of their Cholesky factor holds what each lag explains.
    """
    rows, starts, stops = windows.rows(widest)
    x, change = _columns(widest, rows)
    always = len(x) - widest.lags
    z = np.vstack([x[:always], x[-1], x[always:-1], change]).T
    z[:, 1:] -= z[: stops[0], 1:].mean(axis=0)  # the first column is the constant
    products, table = np.zeros((z.shape[1], z.shape[1])), []
    for start, stop, last_start, last_stop in zip(
        starts, stops, np.r_[0, starts], np.r_[0, stops], strict=False
    ):
        gained, lost = z[last_stop:stop], z[last_start:start]
        products = products + gained.T @ gained - lost.T @ lost
        table.append(products)
    lengths = np.sqrt(np.maximum(np.einsum("wii->wi", table), 1e-300))
    scaled = np.array(table) / lengths[:, :, None] / lengths[:, None]
    effects = np.linalg.cholesky(scaled + 1e-10 * np.eye(z.shape[1]))[:, -1]
    losses = np.cumsum(effects[:, ::-1] ** 2, axis=1)[:, widest.lags - 1 :: -1]
    orders = np.arange(1, widest.lags + 1)
    values = [
        criterion(each, orders, nobs, name)
        for each, nobs in zip(losses, stops - starts, strict=True)
    ]
    return orders[np.argmin(values, axis=1)]


def _window_forecasts(
    design: Design, windows: _Windows, quantiles: Floats
) -> tuple[Floats, Bools]:
    """The fitted quantiles by origin, and which columns every window identifies."""
    _, refits, fit_of = np.unique(
        windows.fitted_at, return_index=True, return_inverse=True
    )
    rows, starts, stops = windows.take(refits).rows(design)
    fits = solve_windows(*_columns(design, rows), quantiles, starts, stops)
    x = design.regressors(windows.origins + 1).T
    changes = (fits.coefficients[fit_of] * x[:, None]).sum(axis=2)
    return design.y[windows.origins, None] + changes, np.logical_and.reduce(
        fits.identified
    )


@dataclass(frozen=True, eq=False)
class Sliding:
    """Stretches of the whole sample's rows."""

    whole: Specification
    equation: Design
    schedule: Schedule
    example: Specification
    """The model at the last origin, which shows what a window loses at its start."""
    example_reach: int
    """The first row that its equation could have."""
    delays: dict[str, int]

    @classmethod
    def of(cls, rebuilding: Rebuilding) -> "Sliding | None":
        """None unless it gives the same forecasts."""
        schedule, whole = rebuilding.schedule, rebuilding.specification
        formula, when = whole.sample.formula, rebuilding.timing(whole)
        is_local = formula is None or formula.is_local
        if not (
            _can_slide(rebuilding) and (is_local or _relearns_only_exog(whole, when))
        ):
            return None
        first, last = (rebuilding.at(int(schedule.origins[j])) for j in (0, -1))
        if not all(term.qar_is_local for term in first.terms):
            return None
        widest = first.design.at_order(_highest_order(first))
        equation, delays = rebuilding.equation(whole), when.delays
        horizon = equation.equation.horizon
        rows = len(widest.rows) + 1 - horizon - max(delays.values(), default=0)
        if rows < widest.width + SPARE_ROWS:
            return None
        shapes = {(each.design.length, _reach(each.design)) for each in (first, last)}
        if schedule.window is not None and len(shapes) > 1:
            return None
        if equation.rows[0] + len(equation.rows) + horizon - 1 != whole.design.length:
            return None
        kind, reach = cls if is_local else Relearning, _reach(rebuilding.equation(last))
        return kind(whole, equation, schedule, last, reach, delays)

    def _windows(self, origins: Ints) -> _Windows:
        fitted_at, starts = self.schedule.fitted_at(origins), np.zeros_like(origins)
        if self.schedule.window is not None:
            starts = fitted_at + 1 - self.example.design.length
        return _Windows(origins, fitted_at, starts, _reach(self.example.design))

    def _orders(self, spans: _Windows) -> Ints:
        """That which each window chooses."""
        own = self.whole.design
        if not isinstance(name := self.whole.options.lags, str):
            return np.full(len(spans.origins), own.lags)
        orders = self._highest_orders(spans.fitted_at)
        for most, group in _groups(orders):
            orders[group] = _chosen_orders(own.at_order(most), spans.take(group), name)
        return orders

    def _highest_orders(self, origins: Ints) -> Ints:
        """How far each origin's search goes. That never falls as the sample grows."""
        if self.schedule.window is not None:
            return np.full(len(origins), _highest_order(self.example))

        @cache
        def at(origin: int) -> int:
            design = stretch(self.whole.design, 0, origin)
            return _highest_order(replace(self.whole, design=design))

        def between(part: Ints) -> Ints:
            if at(part[0]) == at(part[-1]):
                return np.full(len(part), at(part[0]))
            return np.concatenate([between(half) for half in np.array_split(part, 2)])

        return between(origins)

    def quantiles(self, quantiles: Floats, origins: Ints) -> list[Floats]:
        """The equation's fitted quantiles, from all these origins at once."""
        spans = self._windows(origins)
        orders, spans = self._orders(spans), replace(spans, reach=self.example_reach)
        values = np.empty((len(origins), len(quantiles)))
        for order, group in _groups(orders):
            design = self.equation.at_order(order)
            values[group], found = _window_forecasts(
                design, spans.take(group), quantiles
            )
            warn_of_left_out(design, found)
        return list(values)

    def _known(self, origin: int, start: int, order: int, is_refit: bool) -> Known:
        own, equation = self.whole.design.at_order(order), self.equation.at_order(order)
        own = stretch(own, start, origin, 0, _reach(self.example.design))
        steps = self.schedule.target.steps
        ahead = stretch(equation, start, origin, steps, self.example_reach)
        estimated = own if self.equation is self.whole.design else ahead
        return Known(own, estimated, ahead, origin - start, is_refit)

    def walk(self, origins: Ints) -> Iterator[Known]:
        """What each origin knows."""
        spans = self._windows(origins)
        parts = origins, spans.starts, self._orders(spans), origins == spans.fitted_at
        return map(self._known, *(each.tolist() for each in parts))


class Relearning(Sliding):
    """The same, but for a formula's other regressors, which each origin computes anew."""

    def walk(self, origins: Ints) -> Iterator[Known]:
        spans, schedule, whole = self._windows(origins), self.schedule, self.whole
        formula, order, seen_from = whole.sample.formula, whole.design.lags, 0
        assert formula is not None
        data = formula.data
        for origin, fitted_at, start in zip(
            origins, spans.fitted_at, spans.starts, strict=True
        ):
            if is_refit := origin == fitted_at:
                seen_from = schedule.start_at(origin) - schedule.first_date
            seen = data.iloc[seen_from : origin + 1 - schedule.first_date]
            formula = formula.relearned(seen, "none") if is_refit else formula.on(seen)
            first = start - schedule.first_date - seen_from
            own = _values(formula, first)  # which learns
            ahead = _values(formula.on(self._delayed(seen)), first)
            if is_refit and isinstance(whole.options.lags, str):
                design = _with_exog(self._known(origin, start, 1, True).own, own)
                search = whole.options.search(design, whole.sample.name)
                order = int(choose(design, search, design.sample)[0][0])
            known = self._known(origin, start, order, is_refit)
            mine, later = _with_exog(known.own, own), _with_exog(known.ahead, ahead)
            estimated = mine if known.equation is known.own else later
            yield known._replace(own=mine, equation=estimated, ahead=later)

    def _delayed(self, data: pd.DataFrame) -> pd.DataFrame:
        """As `qarstats.data.new_data.delayed` leaves the variables, which are numbers."""
        ahead = max([self.schedule.target.steps, *self.delays.values()])
        values = np.vstack([data.to_numpy(), np.full((ahead, data.shape[1]), np.nan)])
        for name, delay in self.delays.items():
            place = data.columns.get_loc(name)
            values[:, place] = np.roll(values[:, place], delay)
        return pd.DataFrame(values, columns=data.columns, copy=False)


def _values(formula: Formula, first: int) -> dict[str, Floats]:
    return {name: column[first:] for name, column in formula.exog_columns().items()}


def _with_exog(design: Design, columns: dict[str, Floats]) -> Design:
    values = np.array(list(columns.values()))[:, : design.length]
    names = tuple(columns)
    blocks = (
        replace(b, values=values) if b.names == names else b for b in design.blocks
    )
    return replace(design, blocks=tuple(blocks))


def _groups(orders: Ints) -> list[tuple[int, Ints]]:
    return [(int(each), np.flatnonzero(orders == each)) for each in np.unique(orders)]


def _reach(design: Design) -> int:
    return int(design.at_order(1).rows[0])


def _highest_order(specification: Specification) -> int:
    design, name = specification.design, specification.sample.name
    return specification.options.search(design, name).orders[-1]


def stretch(
    design: Design, start: int, origin: int, ahead: int = 0, reach: int = 0
) -> Design:
    """The design from ``start`` to so many dates past the origin, with no response there."""
    dates = slice(start, origin + 1 + ahead)
    blocks = tuple(replace(b, values=b.values[:, dates]) for b in design.blocks)
    y, allowed = design.y[dates].copy(), design.allowed[dates].copy()
    y[origin + 1 - start :], allowed[:reach] = np.nan, False
    return replace(design, y=y, blocks=blocks, allowed=allowed)


def _can_slide(rebuilding: Rebuilding) -> bool:
    """Whether a stretch of the data would have the same terms, and no other choice.

    Without a regular calendar, an origin does not know its target's season. Paths compute
    the columns of the response themselves, on the sample that those were made for.
    """
    whole = rebuilding.specification
    sample, design, lags = whole.sample, whole.design, whole.options.lags
    return (
        type(rebuilding.model).__module__.startswith("qarstats.")
        and whole.exclusion is None
        and (sample.timeline.step is not None or not whole.term(Deterministic).seasonal)
        and (rebuilding.is_direct or not design.names("response"))
        and (not isinstance(lags, str) or lags in _CRITERIA)
        and design.has_root
        and not design.leads
        and design.rows[0] + len(design.rows) == design.length
    )


def _relearns_only_exog(whole: Specification, when: Timing) -> bool:
    """Whether all that a formula computes from a whole stretch is plain, random ``exog``."""
    formula, design = whole.sample.formula, whole.design
    assert formula is not None
    uses = [formula.response_uses, *map(formula.uses.get, formula.response_names)]
    return (
        all(each and each.is_local for each in uses)
        and not formula.categorical
        and len(formula.numeric) == formula.data.shape[1]
        and time_variable(whole.sample) is None
        and when.deterministic.isdisjoint(formula.names)
        and any(
            block.names == whole.sample.exog_names for block in design.having("fixed")
        )
    )
