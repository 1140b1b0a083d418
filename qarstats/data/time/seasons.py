"""The season of each date: by the calendar where it has one, else by counting."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qarstats._typing import Ints
from qarstats.data.time import calendars
from qarstats.data.time.calendars import (
    DAY,
    WEEKDAYS,
    Dated,
    Moments,
    is_intraday,
    spacing,
    wall_clock,
)
from qarstats.data.time.spellings import MONTHS
from qarstats.data.time.timeline import Timeline

_MONDAY = np.datetime64("1970-01-05", "us")
_DAY = int(DAY.astype(np.int64))


@dataclass(frozen=True)
class Seasons:
    """So many seasons, numbered from 0, which is that of the sample's first date."""

    period: int
    first: int = 0
    """What is added to a date's count to give its season."""
    days: int = 0
    """1 or 7 if the seasons go round with the day or the week; 0 if they count rows."""
    slots: tuple[int, ...] = ()
    """When in that day or week there are values, in microseconds from its start."""

    @classmethod
    def of(cls, dates: Timeline, period: int) -> "Seasons":
        """By the time of day or the day of the week, if ``period`` fits one of them."""
        for days in (1, 7):
            slots = _slots(dates.index, days)
            count = len(slots)
            if count and not (count % period if days == 1 else period % count):
                seasons = cls(period, 0, days, slots)
                return replace(seasons, first=-int(seasons.at(dates.index[:1])[0]))
        return cls(period)

    def at(self, index: pd.Index) -> Ints:
        """The season of each of these consecutive dates."""
        if not self.days:
            return (self.first + np.arange(len(index))) % self.period
        cycles, within = _in_cycle(wall_clock(index), self.days)
        slots = np.searchsorted(self.slots, within, side="right") - 1
        return (self.first + cycles * len(self.slots) + slots) % self.period

    def on(self, old: Timeline, new: Timeline, appended: bool) -> "Seasons":
        """The seasons of the ``old`` dates, continued to the ``new`` ones."""
        if self.days and isinstance(new.index, Dated):
            return self
        if self.days and appended:
            raise ValueError(
                "The seasons follow the calendar, so the new values need their dates. "
                "Pass a Series with a date index."
            )
        first = self.at(old.index[:1])[0] + old.steps_to(new.index[0])
        return Seasons(self.period, int(first % self.period))

    def describe(self, dates: Timeline) -> str:
        """Which season each dummy is."""
        period = self.period
        found, rows = np.unique(self.at(dates.index), return_index=True)
        names = self._names(dates.index[rows], dates.reading)
        if names is None:
            return (
                f"counted, not by the calendar: s({found[0] + 1},{period}) is "
                f"{dates.label(rows[0])}, and comes again every {period} rows"
            )
        pairs = [f"s({s + 1},{period}) {x}" for s, x in zip(found, names, strict=True)]
        return ", ".join(pairs if period <= 12 else [*pairs[:3], "...", pairs[-1]])

    def _names(self, dates: pd.Index, reading: str) -> list[str] | None:
        if self.days == 1 and self.period == len(self.slots):
            zone = getattr(dates, "tz", None)
            return list(dates.strftime("%H:%M UTC" if str(zone) == "UTC" else "%H:%M"))
        if self.days == 7 and self.period == len(self.slots):
            hours = dates.strftime(" %H:%M" if self.period > 7 else "")
            days = dates.day_of_week
            return [WEEKDAYS[day] + hour for day, hour in zip(days, hours, strict=True)]
        if (reading, self.period) == ("quarterly", 4):
            return [f"Q{quarter}" for quarter in dates.quarter]
        if (reading, self.period) in (("monthly", 12), ("half-yearly", 2)):
            return [MONTHS[month - 1][:3] for month in dates.month]
        return None


def usual_period(dates: Timeline) -> int:
    """The number of dates in a year, a week or a day, or 0 if that is not known."""
    index = dates.index
    if not isinstance(index, Dated) or len(index) < 2:
        return 0
    moments = wall_clock(index)
    days = (moments[-1] - moments[0]) / DAY / (len(index) - 1)
    if days >= 6.5:
        return round(365.25 / days)
    return len(_slots(index, 1 if is_intraday(moments) else 7))


def slip(dates: Timeline) -> bool:
    """Whether holidays would move seasons that count rows against the calendar."""
    regular = isinstance(dates.step, int | str) or not isinstance(dates.index, Dated)
    return not regular and calendars.is_market(wall_clock(dates.index))


def _in_cycle(moments: Moments, days: int) -> tuple[Ints, Ints]:
    """The number of each moment's day or week, and the microseconds since its start."""
    return np.divmod((moments - _MONDAY).astype(np.int64), days * _DAY)


def _slots(index: pd.Index, days: int) -> tuple[int, ...]:
    """The times of the day or of the week that have values, if they are always the same."""
    if not isinstance(index, Dated) or len(index) < 3:
        return ()
    moments = wall_clock(index)
    if not is_intraday(moments):
        daily = spacing(moments) < 1.1 * DAY or calendars.are_trading_days(moments)
        open_days = np.flatnonzero(calendars.working_week(moments))
        return tuple((_DAY * open_days).tolist()) if daily and days == 7 else ()
    cycles, within = _in_cycle(moments, days)
    slots = np.unique(within)
    fullest = np.bincount(cycles - cycles.min()).max()
    return tuple(slots.tolist()) if len(slots) <= fullest else ()
