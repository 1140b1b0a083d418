"""A panel's forecasts from each origin, with the data that all its series had there."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qarstats._cached import cached_property
from qarstats._typing import Ints
from qarstats.bootstrap.engine import Resampling, in_order
from qarstats.core.estimates import Estimates
from qarstats.core.identification import SPARE_ROWS
from qarstats.core.specification import Specification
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
from qarstats.panel.pooled.members import Panel, pooled_form
from qarstats.regression.design import Design


@dataclass(frozen=True, eq=False)
class _Past:
    """What each series knows at an origin."""

    panel: Panel
    schedule: Schedule

    def _equation(self, specification: Specification) -> Design:
        target = self.schedule.target
        if not self.schedule.is_direct:
            return specification.design
        return direct_design(
            specification, self.panel.timing, target.steps, target.average
        )

    @cached_property
    def _is_cut(self) -> bool:
        """Whether the whole data's columns, cut at an origin, are those that it would have.

        A mean or a scale differs between the series, so no slope could make up for it.
        """
        formula, schedule = self.panel.example.sample.formula, self.schedule
        uses = [*formula.uses.values(), formula.response_uses] if formula else []
        is_local = all(each.is_local for each in uses)
        return is_local and schedule.is_direct and schedule.window is None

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
        if not self._is_cut:
            return self._rebuilt(j, start, origin, kept.specification if kept else None)
        origin, steps = origin - self.panel.starts[j], self.schedule.target.steps
        if origin < 0 or (designs := self._designs[j]) is None:
            return None
        own = stretch(self.panel.designs[j], 0, origin)
        equation, ahead = (stretch(each, 0, origin, steps) for each in designs)
        if len(equation.rows) < equation.width + SPARE_ROWS:
            return None
        return Known(own, equation, ahead, origin, kept is None)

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
        if self.schedule.is_direct:
            ahead = self._equation(whole) if known.exclusion else equation
        elif place >= whole.design.length or ends_with_gap(whole):
            ahead = whole.design
        else:
            ahead = whole.extended(self.schedule.target.steps, None, "exog")
        return Known(known.design, equation, ahead, place, kept is None, known)


def _can_start(known: Known) -> bool:
    y, origin = known.ahead.y, known.origin
    return origin + 1 < len(y) and bool(np.isfinite(y[origin]))


def _walk(
    past: _Past, forecaster: origins.Forecaster, pooled: bool, dates: Ints
) -> list[list[Any]]:
    """Each origin's forecast of each series."""
    kept: dict[int, Known] = {}
    estimates: dict[int, Any] = {}

    def at(origin: int, refit: int) -> list[Any]:
        nonlocal kept, estimates
        found = past.at(origin, refit, kept)
        if origin == refit:
            knowns, fits = list(found.values()), []
            for group in [knowns] if pooled else [[known] for known in knowns]:
                stack = Stack.of([known.equation for known in group], [0] * len(group))
                warn_of_left_out(group[0].equation, np.r_[True, stack.pool.identified])
                fits += forecaster.estimates(group)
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
    forecaster = origins.forecaster_for(schedule, like, volatility, reps, seed)
    work = partial(_walk, _Past(panel, schedule), forecaster, pooled)
    found = list(zip(*origins.in_batches(work, schedule, resampling), strict=True))
    values = np.array([origins.quantiles_of(own, q) for own in found])
    subject = _subject(panel, like, pooled, volatility)
    return Backtest(subject, schedule, values, found if volatility else None, seed)
