"""The options that all models share, and the deterministic terms that they ask for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess, Seasonality, TimeTrend
from statsmodels.tsa.tsatools import freq_to_period

from qarstats import _checks
from qarstats._typing import Criterion, Floats, Missing, Trend
from qarstats.data.dates import Dated
from qarstats.data.formula import NO_INTERCEPT
from qarstats.data.timeline import Timeline


def order_or_criterion(name: str, value: Any, least: int) -> int | Criterion:
    """A number of lags, or the name of the criterion that chooses it."""
    if isinstance(value, str):
        return _checks.option(f"{name}, unless it is an integer,", value, Criterion)
    return _checks.integer(name, value, least, _checks.MAX_REGRESSORS)


@dataclass(frozen=True)
class Options:
    """See `qarstats.QuantileAR`."""

    lags: int | Criterion
    max_lags: int | None
    trend: Trend
    seasonal: bool
    period: int | None
    deterministic: DeterministicProcess | None
    hold_back: int | None
    missing: Missing
    first_season: int = 1

    def check(self) -> "Options":
        order_or_criterion("lags (the autoregressive order)", self.lags, 1)
        _checks.option("trend", self.trend, Trend)
        _checks.option("missing", self.missing, Missing)
        _checks.flag("seasonal", self.seasonal)
        for name, least in (("max_lags", 1), ("period", 2)):
            if getattr(self, name) is not None:
                _checks.integer(
                    name, getattr(self, name), least, _checks.MAX_REGRESSORS
                )
        if self.hold_back is not None:
            order = self.max_lags or 1 if isinstance(self.lags, str) else self.lags
            _checks.integer(
                "hold_back, which must cover the lags,", self.hold_back, order
            )
        if not isinstance(self.deterministic, DeterministicProcess | None):
            raise TypeError(
                "deterministic must be a statsmodels DeterministicProcess; got "
                f"{type(self.deterministic).__name__}. Pass columns of your own as "
                "exog."
            )
        if self.trend == "n" and self.deterministic is None:
            raise ValueError(f'{NO_INTERCEPT} Use trend="c", "ct" or "ctt"; got "n".')
        return self

    def seasons(self, dates: Timeline) -> int:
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

    def in_phase(
        self, new: "Options", dates: Timeline, new_dates: Timeline
    ) -> "Options":
        """The ``new`` options, with seasons that fall on the same dates as these do."""
        if not self.seasonal:
            return new
        period = self.seasons(dates)
        if (found := new.period or _period_of(new_dates)) not in (0, period):
            raise ValueError(
                f"The model has {period} seasons, but the new dates have {found}."
            )
        season = self.first_season - 1 + dates.steps_to(new_dates.index[0])
        return replace(new, period=period, first_season=season % period + 1)

    def terms(
        self, dates: Timeline, custom: dict[str, Floats], steps: int = 0
    ) -> dict[str, Floats]:
        """The deterministic columns by name, over the dates and ``steps`` more."""
        index = pd.RangeIndex(len(dates) + steps)
        columns = _by_name(TimeTrend.from_string(self.trend).in_sample(index))
        if self.seasonal:
            dummies = Seasonality(self.seasons(dates), self.first_season).in_sample(
                index
            )
            columns |= _by_name(dummies.iloc[:, int("const" in columns | custom) :])
        return columns | {name: x for name, x in custom.items() if name not in columns}

    def custom_terms(self, dates: Timeline, steps: int = 0) -> dict[str, Floats]:
        """The columns of ``deterministic``, over the dates and ``steps`` more."""
        process = self.deterministic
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
