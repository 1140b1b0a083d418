"""The same forecasts as rebuilding the model gives, from stretches of one design's rows.

This holds where a stretch of the data has the same columns, and only the order is chosen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qarstats._typing import Bools, Criterion, Floats, Ints
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.specification import Specification
from qarstats.forecasting.backtest.rebuilding import Known, Rebuilding, warn_of_left_out
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.regression.design import Design
from qarstats.regression.selection import criterion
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

    @classmethod
    def of(cls, rebuilding: Rebuilding) -> "Sliding | None":
        """None unless it gives the same forecasts."""
        schedule, whole = rebuilding.schedule, rebuilding.specification
        if not _has_local_columns(rebuilding):
            return None
        first, last = (rebuilding.at(int(schedule.origins[j])) for j in (0, -1))
        if not all(term.qar_is_local for term in first.terms):
            return None
        widest = first.design.at_order(_highest_order(first))
        equation, delays = rebuilding.equation(whole), rebuilding.timing(whole).delays
        horizon = equation.equation.horizon
        rows = len(widest.rows) + 1 - horizon - max(delays.values(), default=0)
        if rows < widest.width + SPARE_ROWS:
            return None
        shapes = {(each.design.length, _reach(each.design)) for each in (first, last)}
        if schedule.window is not None and len(shapes) > 1:
            return None
        if equation.rows[0] + len(equation.rows) + horizon - 1 != whole.design.length:
            return None
        return cls(whole, equation, schedule, last, _reach(rebuilding.equation(last)))

    def _windows(self, origins: Ints) -> tuple[_Windows, Ints]:
        """Those of the equation, and the order that each chooses."""
        fitted_at, own = self.schedule.fitted_at(origins), self.whole.design
        starts = np.zeros_like(origins)
        if self.schedule.window is not None:
            starts = fitted_at + 1 - self.example.design.length
        spans = _Windows(origins, fitted_at, starts, _reach(self.example.design))
        orders = np.full(len(origins), own.lags)
        if isinstance(name := self.whole.options.lags, str):
            orders = self._highest_orders(fitted_at)
            for most, group in _groups(orders):
                widest = own.at_order(most)
                orders[group] = _chosen_orders(widest, spans.take(group), name)
        return replace(spans, reach=self.example_reach), orders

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
        spans, orders = self._windows(origins)
        values = np.empty((len(origins), len(quantiles)))
        for order, group in _groups(orders):
            design = self.equation.at_order(order)
            values[group], found = _window_forecasts(
                design, spans.take(group), quantiles
            )
            warn_of_left_out(design, found)
        return list(values)

    def walk(self, origins: Ints) -> Iterator[Known]:
        """What each origin knows."""
        spans, orders = self._windows(origins)
        steps, reach = self.schedule.target.steps, _reach(self.example.design)
        for origin, fitted_at, start, order in zip(
            origins, spans.fitted_at, spans.starts, orders.tolist(), strict=True
        ):
            own = stretch(self.whole.design.at_order(order), start, origin, 0, reach)
            equation = self.equation.at_order(order)
            ahead = stretch(equation, start, origin, steps, spans.reach)
            is_direct = self.equation is not self.whole.design
            estimated = ahead if is_direct else own
            yield Known(own, estimated, ahead, origin - start, origin == fitted_at)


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


def _has_local_columns(rebuilding: Rebuilding) -> bool:
    """Whether a stretch of the data would have the same columns, and no other choice.

    Without a regular calendar, an origin does not know its target's season. Paths compute
    the columns of the response themselves, on the sample that those were made for.
    """
    whole = rebuilding.specification
    sample, design, lags = whole.sample, whole.design, whole.options.lags
    return (
        type(rebuilding.model).__module__.startswith("qarstats.")
        and whole.exclusion is None
        and (sample.formula is None or sample.formula.is_local)
        and (sample.timeline.step is not None or not whole.term(Deterministic).seasonal)
        and (rebuilding.is_direct or not design.names("response"))
        and (not isinstance(lags, str) or lags in _CRITERIA)
        and design.has_root
        and not design.leads
        and design.rows[0] + len(design.rows) == design.length
    )
