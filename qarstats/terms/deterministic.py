"""The intercept, a polynomial trend, seasonal dummies and a `DeterministicProcess`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats import _checks
from qarstats._typing import Floats, Trend
from qarstats._warnings import warn
from qarstats.data.formula.formula import NO_INTERCEPT
from qarstats.data.sample import Sample
from qarstats.data.time.calendars import Dated
from qarstats.data.time.seasons import Seasons, slip, usual_period
from qarstats.data.time.timeline import Timeline
from qarstats.regression.block import Block
from qarstats.regression.regression import least_squares
from qarstats.terms.base import Columns, Fact, Term, stack

_TRENDS = {"c": "constant", "ct": "constant, trend", "ctt": "constant, quadratic trend"}


def degree(trend: Trend) -> int:
    """The highest power of time in a polynomial trend."""
    return {"ct": 1, "ctt": 2}.get(str(trend), 0)


class Deterministic(Term):
    """The options ``trend``, ``seasonal``, ``period`` and ``deterministic`` of a model."""

    role = "trend"
    cycle: tuple[int, tuple[int, ...]] = (0, ())
    """The ``days`` and ``slots`` of `Seasons`. Files without them counted rows."""

    def __init__(
        self,
        trend: Trend,
        seasonal: bool,
        period: int | None,
        process: DeterministicProcess | None,
    ) -> None:
        self.trend = _checks.option("trend", trend, Trend)
        self.seasonal = _checks.flag("seasonal", seasonal)
        if period is not None:
            _checks.integer("period", period, 2, _checks.MAX_REGRESSORS)
        if not isinstance(process, DeterministicProcess | None):
            raise TypeError(
                "deterministic must be a statsmodels DeterministicProcess; got "
                f"{type(process).__name__}. Pass columns of your own as exog."
            )
        if trend == "n" and process is None:
            raise ValueError(f'{NO_INTERCEPT} Use trend="c", "ct" or "ctt"; got "n".')
        self.period, self.process, self.first_season = period, process, 1

    @property
    def qar_is_local(self) -> bool:
        return self.process is None

    def qar_learn(self, sample: Sample) -> Self:
        term = self._seasonal(sample.timeline) if self.seasonal else self.qar_replaced()
        if self.trend == "n":
            columns, ones = (
                stack(term.qar_evaluate(sample), sample),
                np.ones(len(sample.y)),
            )
            if not np.allclose(least_squares(columns, ones) @ columns, 1.0):
                raise ValueError(
                    f'{NO_INTERCEPT} With trend="n", deterministic must hold a constant.'
                )
        return term

    def _seasonal(self, dates: Timeline) -> Self:
        period = self.period or usual_period(dates)
        if not 2 <= period <= _checks.MAX_REGRESSORS:
            raise ValueError(
                "seasonal=True needs period=, such as 4 for quarterly data: the index "
                "does not show how many seasons there are."
            )
        seasons = Seasons.of(dates, period)
        if not seasons.days and slip(dates):
            warn(
                f"period={period} is neither a day nor a week of these dates, so the "
                "seasons count rows, and each holiday shifts them against the calendar. "
                "Check the period and the time zone, or pass dummies of your own as exog."
            )
        return self._with(seasons)

    def _with(self, seasons: Seasons) -> Self:
        return self.qar_replaced(
            period=seasons.period,
            first_season=seasons.first + 1,
            cycle=(seasons.days, seasons.slots),
        )

    def _seasons(self, dates: Timeline) -> Seasons:
        period = self.period or usual_period(dates)
        return Seasons(period, self.first_season - 1, *self.cycle)

    def qar_continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> Term:
        """The seasons fall on the same dates as they did."""
        if not self.seasonal:
            return self
        seasons = earlier._seasons(old.timeline)
        if (found := self.period or usual_period(new.timeline)) not in (
            0,
            seasons.period,
        ):
            raise ValueError(
                f"The model has {seasons.period} seasons, but the new dates have {found}."
            )
        return self._with(seasons.on(old.timeline, new.timeline, appended))

    def qar_evaluate(self, sample: Sample) -> Columns:
        dates, custom = sample.timeline, self._custom(sample)
        time = np.arange(1.0, len(dates) + 1)
        names = ["const", "trend", "trend_squared"][: len(self.trend.strip("n"))]
        columns = {name: time**power for power, name in enumerate(names)}
        if self.seasonal:
            seasons = self._seasons(dates)
            season, period = seasons.at(dates.index), seasons.period
            first = 1 if "const" in columns | custom else 0
            for j in range(first, period):
                columns[f"s({j + 1},{period})"] = (season == j).astype(float)
        return columns | {name: x for name, x in custom.items() if name not in columns}

    def _custom(self, sample: Sample) -> Columns:
        """The columns of ``deterministic``, over the dates and those ahead."""
        process, whole = self.process, sample.timeline.index
        if process is None:
            return {}
        dates = sample.timeline[: len(whole) - sample.ahead]
        dated = isinstance(process.index, Dated)
        rows = dates.source
        unsorted = dated and not process.index.is_monotonic_increasing
        if unsorted or (np.diff(rows) != 1).any():  # or filled in: count time anew
            process, rows = process.apply(dates.index), np.arange(len(dates))
        frame = process.in_sample()
        if len(frame) <= rows[-1] or _other_dates(frame.index[rows], dates.index):
            raise ValueError(
                "endog and deterministic do not line up. Build the "
                "DeterministicProcess on the index of endog."
            )
        values = frame.to_numpy(float)
        if (beyond := rows[0] + len(whole) - len(frame)) > 0:
            if dated and isinstance(whole, Dated):
                ahead = whole[-beyond:]
            elif dates.step is None or not dated:
                ahead = pd.RangeIndex(len(frame), len(frame) + beyond)
            else:
                ahead = None
            later = process.out_of_sample(beyond, ahead)
            values = np.vstack([values, later.to_numpy(float)])
        own = values[rows[0] : rows[0] + len(whole)]
        return dict(zip(map(str, frame), own.T, strict=True))

    def qar_block(self, sample: Sample, columns: Columns) -> Block:
        period = self._seasons(sample.timeline).period if self.seasonal else 1
        return Block("trend", tuple(columns), stack(columns, sample), period=period)

    def qar_facts(self, sample: Sample) -> list[Fact]:
        parts = [] if self.trend == "n" else [_TRENDS[self.trend]]
        if self.seasonal:
            parts.append("seasonal dummies")
        if self.process is not None:
            parts.append("custom terms")
        facts = [("Deterministic", ", ".join(parts))]
        if self.seasonal:
            dates = sample.timeline
            facts.append(("Seasons", self._seasons(dates).describe(dates)))
        return facts

    def saved_attributes(self) -> dict[str, Any]:
        return {
            "trend": self.trend,
            "seasonal": self.seasonal,
            "period": self.period,
            "process": self.process,
            "first_season": self.first_season,
            "cycle": self.cycle,
        }


def _by_name(frame: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(frame.columns, frame.to_numpy(float).T, strict=True))


def _other_dates(left: pd.Index, right: pd.Index) -> bool:
    dated = isinstance(left, Dated) and type(left) is type(right)
    return dated and not bool((left == right).all())
