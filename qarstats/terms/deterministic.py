"""The intercept, a polynomial trend, seasonal dummies and a `DeterministicProcess`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess, Seasonality, TimeTrend
from statsmodels.tsa.tsatools import freq_to_period

from qarstats import _checks
from qarstats._typing import Floats, Trend
from qarstats.data.dates import Dated
from qarstats.data.formula import NO_INTERCEPT
from qarstats.data.sample import Sample
from qarstats.data.timeline import Timeline
from qarstats.inference.block import Block
from qarstats.inference.regression import least_squares
from qarstats.terms.base import Columns, Fact, Term, stack

_TRENDS = {"c": "constant", "ct": "constant, trend", "ctt": "constant, quadratic trend"}


def degree(trend: Trend) -> int:
    """The highest power of time in a polynomial trend."""
    return {"ct": 1, "ctt": 2}.get(str(trend), 0)


class Deterministic(Term):
    """The options ``trend``, ``seasonal``, ``period`` and ``deterministic`` of a model."""

    role = "trend"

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

    def learn(self, sample: Sample) -> Self:
        if self.trend == "n":
            columns, ones = stack(self.evaluate(sample), sample), np.ones(len(sample.y))
            if not np.allclose(least_squares(columns, ones) @ columns, 1.0):
                raise ValueError(
                    f'{NO_INTERCEPT} With trend="n", deterministic must hold a constant.'
                )
        return self.replaced(period=self._seasons(sample.timeline))

    def _seasons(self, dates: Timeline) -> int:
        """The number of seasons that get a dummy, or 1."""
        if not self.seasonal:
            return 1
        period = self.period or _period_of(dates)
        if period < 2:
            raise ValueError(
                "seasonal=True needs period=, such as 4 for quarterly data: the index "
                "does not show how many seasons there are."
            )
        return period

    def continuing(
        self, earlier: Self, old: Sample, new: Sample, appended: bool
    ) -> Term:
        """The seasons fall on the same dates as they did."""
        if not self.seasonal:
            return self
        period = earlier._seasons(old.timeline)
        if (found := self.period or _period_of(new.timeline)) not in (0, period):
            raise ValueError(
                f"The model has {period} seasons, but the new dates have {found}."
            )
        steps = old.timeline.steps_to(new.timeline.index[0])
        first_season = (earlier.first_season - 1 + steps) % period + 1
        return self.replaced(period=period, first_season=first_season)

    def evaluate(self, sample: Sample) -> Columns:
        index = pd.RangeIndex(len(sample.y))
        dates = sample.timeline[: len(index) - sample.ahead]
        custom = self._custom(dates, sample.ahead)
        columns = _by_name(TimeTrend.from_string(self.trend).in_sample(index))
        if self.seasonal:
            seasons = Seasonality(self._seasons(dates), self.first_season)
            first = 1 if "const" in columns | custom else 0
            columns |= _by_name(seasons.in_sample(index).iloc[:, first:])
        return columns | {name: x for name, x in custom.items() if name not in columns}

    def _custom(self, dates: Timeline, steps: int) -> Columns:
        """The columns of ``deterministic``, over the dates and ``steps`` more."""
        process = self.process
        if process is None:
            return {}
        if (np.diff(dates.source) != 1).any():  # sorted or filled in: count time anew
            process, rows = process.apply(dates.index), np.arange(len(dates))
        else:
            rows = dates.source
        frame = process.in_sample()
        if len(frame) <= rows[-1] or _other_dates(frame.index[rows], dates.index):
            raise ValueError(
                "endog and deterministic do not line up. Build the "
                "DeterministicProcess on the index of endog."
            )
        values = frame.to_numpy(float)
        if (beyond := rows[-1] + 1 + steps - len(frame)) > 0:
            ahead = (
                pd.RangeIndex(len(frame), len(frame) + beyond)
                if dates.step is None
                else None
            )
            values = np.vstack(
                [values, process.out_of_sample(beyond, ahead).to_numpy(float)]
            )
        return dict(
            zip(map(str, frame), values[rows[0] : rows[-1] + 1 + steps].T, strict=True)
        )

    def block(self, sample: Sample, columns: Columns) -> Block:
        period = self._seasons(sample.timeline)
        return Block("trend", tuple(columns), stack(columns, sample), period=period)

    def facts(self, sample: Sample) -> list[Fact]:
        parts = [] if self.trend == "n" else [_TRENDS[self.trend]]
        if self.seasonal:
            parts.append("seasonal dummies")
        if self.process is not None:
            parts.append("custom terms")
        return [("Deterministic", ", ".join(parts))]

    def saved_attributes(self) -> dict[str, Any]:
        return {
            "trend": self.trend,
            "seasonal": self.seasonal,
            "period": self.period,
            "process": self.process,
            "first_season": self.first_season,
        }


def _by_name(frame: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(frame.columns, frame.to_numpy(float).T, strict=True))


def _other_dates(left: pd.Index, right: pd.Index) -> bool:
    dated = isinstance(left, Dated) and type(left) is type(right)
    return dated and not bool((left == right).all())


def _period_of(dates: Timeline) -> int:
    """The number of dates in a year, a week or a day, or 0 if that is not known."""
    index = dates.index
    if not isinstance(index, Dated) or len(index) < 2:
        return 0
    starts = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    days = (starts[-1] - starts[0]) / pd.Timedelta(days=1) / (len(index) - 1)
    if days >= 6.5:
        return round(365.25 / days)
    try:
        return freq_to_period(index.freq) if index.freq and index.freq.n == 1 else 0
    except ValueError:
        return 0
