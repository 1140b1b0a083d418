"""A panel's forecasts from each origin, with the data that all its series had there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Floats, Ints
from qarstats.bootstrap.engine import Resampling, in_order
from qarstats.core.estimates import Estimates, dense_grid
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.specification import Specification
from qarstats.forecasting import iterated
from qarstats.forecasting.backtest import origins
from qarstats.forecasting.backtest.rebuilding import (
    Known,
    check_response,
    ends_with_gap,
    warn_of_left_out,
)
from qarstats.forecasting.backtest.record import Backtest
from qarstats.forecasting.backtest.run import VOLATILITIES, check_known
from qarstats.forecasting.backtest.schedule import Schedule
from qarstats.forecasting.backtest.scores import Subject
from qarstats.forecasting.backtest.sliding import stretch
from qarstats.forecasting.blend import VolatilityOption
from qarstats.forecasting.equation import direct_design
from qarstats.panel.pooled import diagnostics
from qarstats.panel.pooled.equation import Stack
from qarstats.panel.pooled.forecast import predictors
from qarstats.panel.pooled.members import Panel, pooled_form
from qarstats.regression.design import Design
from qarstats.solver import solve_pooled

Pooling = Callable[[list[Known], Ints], list[Any]]
"""It takes what some series know, and the dates at which that begins, to their estimates."""


@dataclass(frozen=True, eq=False)
class _Past:
    """What each series knows at an origin."""

    panel: Panel
    schedule: Schedule
    is_direct: bool

    def _equation(self, specification: Specification) -> Design:
        target = self.schedule.target
        if not self.is_direct:
            return specification.design
        return direct_design(
            specification, self.panel.timing, target.steps, target.average
        )

    @cached_property
    def _reaches(self) -> tuple[int, int] | None:
        """How many first dates a window loses in the model, and in the equation.

        It is None unless a stretch of the data would have a stretch of the columns. A
        mean or a scale differs between the series, so the slopes could not make up for it.
        """
        sample = self.panel.example.sample
        formula, window = sample.formula, self.schedule.window
        uses = [*formula.uses.values(), formula.response_uses] if formula else []
        is_local = all(each.is_local for each in uses)
        if not (self.is_direct and is_local):
            return None
        if window is None:
            return 0, 0
        for j, each in enumerate(self.panel.specifications):
            start = self.panel.starts[j] + len(each.sample.y) - window
            is_whole = each.sample.variables.tail(window).notna().all(axis=None)
            if start < self.panel.starts[j] or not is_whole or each.exclusion:
                continue
            if known := self._rebuilt(j, start, start + window - 1, None):
                lost = window - 1 - known.origin
                return lost + known.own.rows[0], lost + known.equation.rows[0]
        return None

    @cached_property
    def _designs(self) -> list[tuple[Design, Design] | None]:
        """Each series' equation, without and with any excluded dates."""

        def of(each: Specification) -> tuple[Design, Design] | None:
            try:
                equation = self._equation(each)
            except ValueError:  # it is too short ever to take part
                return None
            return equation, self._equation(each.whole) if each.exclusion else equation

        return list(map(of, self.panel.specifications))

    def at(self, origin: int, refit: int, kept: dict[int, Known]) -> dict[int, Known]:
        """By the series' places. Between refits, only those that the last one ``kept``."""
        start, window = self.schedule.start_at(refit), self.schedule.window
        tried = dict.fromkeys(range(len(self.panel.names))) if origin == refit else kept
        found = {j: self._of(j, start, origin, last) for j, last in tried.items()}
        if origin == refit and not any(found.values()):
            raise ValueError(
                f"At {self.panel.calendar.label(origin)}, no series has enough data for a "
                f"forecast. Give the backtest a {'longer window' if window else 'later start'}."
            )
        return {j: known for j, known in found.items() if known}

    def _of(self, j: int, start: int, origin: int, kept: Known | None) -> Known | None:
        """None if the series has too few rows. One that has ended has no row ``ahead``."""
        if self._reaches is None:
            return self._rebuilt(j, start, origin, kept.specification if kept else None)
        start, origin = start - self.panel.starts[j], origin - self.panel.starts[j]
        if origin < max(start, 0) or (designs := self._designs[j]) is None:
            return None
        first, steps = max(start, 0), self.schedule.target.steps
        lost, more = (max(start + reach - first, 0) for reach in self._reaches)
        own = stretch(self.panel.designs[j], first, origin, 0, lost)
        equation, ahead = (
            stretch(each, first, origin, steps, more) for each in designs
        )
        if len(equation.rows) < equation.width + SPARE_ROWS:
            return None
        return Known(own, equation, ahead, origin - first, kept is None)

    def _rebuilt(
        self, j: int, start: int, origin: int, kept: Specification | None
    ) -> Known | None:
        panel, name = self.panel, self.panel.names[j]
        sample, offset = panel.specifications[j].whole.sample, panel.starts[j]
        first = max(start - offset, len(sample.y) - len(sample.variables))
        last = min(origin - offset, len(sample.y) - 1)
        if last <= max(first, 0):
            return None
        try:
            known = pooled_form(
                panel.models[name].on_dates(first, last + 1, kept), name
            )
            equation = self._equation(known)
        except ValueError:
            return None
        if known.parameters.names != panel.example.parameters.names:
            return None  # a category is yet to come
        whole = known.whole
        if np.isfinite(sample.y[last]):
            check_response(whole, sample, last, self.schedule)
        place = origin - panel.start_of(known)
        if self.is_direct:
            ahead = self._equation(whole) if known.exclusion else equation
        elif place >= whole.design.length or ends_with_gap(whole):
            ahead = whole.design
        else:
            ahead = whole.extended(self.schedule.target.steps, None, "exog")
        return Known(known.design, equation, ahead, place, kept is None, known)


def _can_start(known: Known) -> bool:
    y, origin = known.ahead.y, known.origin
    return origin + 1 < len(y) and bool(np.isfinite(y[origin]))


def _coefficients(quantiles: Floats, knowns: list[Known], starts: Ints) -> list[Floats]:
    parts = [known.equation.observed for known in knowns]
    xs, ys = [part.x[0] for part in parts], [part.response[0] for part in parts]
    return list(solve_pooled(xs, ys, quantiles))


def _processes(like: Estimates, knowns: list[Known], starts: Ints) -> list[Estimates]:
    """Estimates whose paths follow the pooled quantile process."""
    grid = dense_grid(sum(len(known.equation.rows) for known in knowns))
    fitted, dense = (_coefficients(q, knowns, starts) for q in (like.quantiles, grid))
    found = []
    for known, coefficients, process in zip(knowns, fitted, dense, strict=True):
        found.append(
            replace(like, source=known.specification, coefficients=coefficients)
        )
        vars(found[-1])["dense"] = grid, process
    return found


def _predictors(
    volatility: VolatilityOption, knowns: list[Known], starts: Ints
) -> list:
    owns, equations = [k.own for k in knowns], [k.equation for k in knowns]
    return predictors(owns, equations, starts, volatility)


def _fitted(
    knowns: list[Known],
    origin: int,
    forecaster: origins.Forecaster,
    pooling: Pooling | None,
) -> list[Any]:
    """The series' estimates. Without ``pooling``, each is on its own."""
    if pooling is None:
        return list(map(forecaster.estimates, knowns))
    starts = origin - np.array([known.origin for known in knowns])
    stack = Stack.of([known.equation for known in knowns], starts)
    warn_of_left_out(knowns[0].equation, np.r_[True, stack.pool.identified])
    return pooling(knowns, starts)


def _walk(
    past: _Past, forecaster: origins.Forecaster, pooling: Pooling | None, dates: Ints
) -> list[list[Any]]:
    """Each origin's forecast of each series."""
    kept: dict[int, Known] = {}
    estimates: dict[int, Any] = {}

    def at(origin: int, refit: int) -> list[Any]:
        nonlocal kept, estimates
        found = past.at(origin, refit, kept)
        if origin == refit:
            fits = _fitted(list(found.values()), origin, forecaster, pooling)
            kept, estimates = found, dict(zip(found, fits, strict=True))
        forecasts = [None] * len(past.panel.names)
        for j, known in found.items():
            if _can_start(known):
                forecasts[j] = forecaster.forecast(estimates[j], known)
        return forecasts

    # As tasks of their own, so that a worker stops at the next origin after Ctrl-C.
    tasks = zip(dates.tolist(), past.schedule.fitted_at(dates).tolist(), strict=True)
    return list(in_order(at, list(tasks), 1))


def _subject(
    panel: Panel, like: Estimates, pooled: bool, volatility: VolatilityOption | None
) -> Subject:
    y = np.full((len(panel.names), len(panel.calendar)), np.nan)
    for row, start, each in zip(y, panel.starts, panel.specifications, strict=True):
        values = np.where(each.excluded, np.nan, each.whole.sample.y)
        row[start : start + len(values)] = values
    facts = panel.facts()
    if not pooled:
        alone = {"Model": ", in each series alone", "Series": " and slopes"}
        alone["Formula"] = alone["Model"]
        facts = [(label, text + alone.get(label, "")) for label, text in facts]
    if volatility:
        facts.append(("Volatility", VOLATILITIES[volatility]))
    return Subject(
        y,
        panel.calendar,
        like.quantiles,
        like.scalar,
        facts,
        panel.names,
        [each.whole.sample for each in panel.specifications],
        slopes=(panel.example.design.width - 1) * (1 if pooled else len(y)),
        notes=diagnostics.extreme_dates(panel),
        caveats=diagnostics.unit_roots(panel),
    )


def backtest(
    panel: Panel,
    like: Estimates,
    schedule: Schedule,
    pooled: bool,
    volatility: VolatilityOption | None,
    reps: int | None,
    resampling: Resampling,
) -> Backtest:
    """See `PanelQARResults.backtest`. With a ``volatility``, it is of the distributions."""
    target, q, seed = schedule.target, like.quantiles, resampling.seed
    panel.example.require_code("A backtest")
    check_known(panel.timing, target.steps, schedule.method, 0)
    is_direct = schedule.method == "direct" or target.steps == 1
    forecaster: origins.Forecaster
    pooling: Pooling
    if volatility:
        forecaster = origins.Predictive(target, is_direct, volatility, reps, seed)
        pooling = partial(_predictors, volatility)
    elif is_direct:
        forecaster, pooling = origins.Direct(q), partial(_coefficients, q)
    else:
        forecaster = origins.Iterated(like, target, reps, seed)
        pooling = partial(_processes, like)
    past = _Past(panel, schedule, is_direct)
    work = partial(_walk, past, forecaster, pooling if pooled else None)
    found = list(zip(*origins.in_batches(work, schedule, resampling), strict=True))
    values = np.full((len(found), len(schedule.origins), len(q)), np.nan)
    for series, own in zip(values, found, strict=True):
        for row, each in enumerate(own):
            if each is not None:
                series[row] = each.table().quantile(q) if volatility else each
        series[:] = iterated.rearranged(q, series.T).T
    subject = _subject(panel, like, pooled, volatility)
    return Backtest(subject, schedule, values, found if volatility else None, seed)
