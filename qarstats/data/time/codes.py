"""Dates written as numbers: 1990.25, 199004, 19900401, 32964 or 638928000.

The same numbers can stand for several calendars, so each function returns all the
readings that fit, the likeliest first. None refuses: that is left to `dates.parse`.
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qarstats._typing import Bools, Floats, Ints
from qarstats.data.time.calendars import in_unit

WEEKS = 52
_STAMPS = {7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "s")
_DEFAULT_UNIT = pd.to_datetime(["2000-01-01"]).unit
_DAY = 86_400


class Reading(NamedTuple):
    """One way to read some labels."""

    dates: pd.Index
    """NaT, or NaN for years, at each label that does not fit."""
    spelling: str = ""
    per_year: int = 0
    """1 for years, 4 for quarters and so on; 0 for days and times."""

    def among(self, places: Bools) -> "Reading":
        """The reading among further labels, which do not fit it."""
        if places.all():
            return self
        dates = pd.Series(self.dates, np.flatnonzero(places))
        return self._replace(dates=pd.Index(dates.reindex(range(len(places)))))

    @property
    def is_run(self) -> bool:
        """Whether the dates that fit follow each other, which other numbers seldom do."""
        dates = self.dates.dropna()
        if isinstance(dates, pd.DatetimeIndex) and self.per_year:
            dates = dates.to_period("M")
        ticks = dates.asi8 if isinstance(dates, pd.PeriodIndex) else dates.to_numpy()
        steps = np.diff(np.unique(ticks))
        if not (self.per_year and steps.size):
            return bool(steps.size)
        return bool(np.mean(steps == (steps.min() if self.per_year > 1 else 1)) > 0.9)

    @property
    def is_plausible(self) -> bool:
        """Whether all labels fit, or the others stand beside a run of `enough`."""
        fit, count = self.dates.notna().sum(), len(self.dates)
        return fit == count or (fit >= enough(count) and self.is_run)


def enough(count: int) -> int:
    """How many of so many labels show their calendar: most, or two years of months."""
    return min(count // 2 + 1, 24)


def are_years(values: pd.Index | Ints | Floats) -> bool:
    """Whether these are numbers that could be calendar years."""
    numeric = values.dtype.kind in "iuf" and len(values) > 0
    return numeric and bool(values.min() >= 1000 and values.max() < 3000)


def timestamps(moments: NDArray[np.datetime64]) -> pd.DatetimeIndex:
    """In the resolution that pandas gives to text, where that reaches far enough."""
    return in_unit(pd.DatetimeIndex(moments.astype("M8[us]")), _DEFAULT_UNIT)


def periods(years: Ints, parts: Ints, per_year: int) -> pd.PeriodIndex:
    """Halves, quarters, months or weeks. A half is known by its first quarter."""
    spare = int(per_year == WEEKS)
    fits = (parts >= 1 - spare) & (parts <= per_year + spare)
    fits &= (years >= 1000) & (years < 3000)
    years, parts, ordinals = years[fits], parts[fits], np.full(len(fits), pd.NaT.value)
    if per_year != WEEKS:
        size = max(per_year, 4)
        ordinals[fits] = (years - 1970) * size + (parts - 1) * size // per_year
    elif fits.any():
        ordinals[fits] = _weeks(years, parts)
    freq = {12: "M", WEEKS: "W"}.get(per_year, "Q")
    return pd.PeriodIndex.from_ordinals(ordinals, freq=freq)


def _weeks(years: Ints, weeks: Ints) -> Ints:
    """Conventions differ on which years have a week 0 or 53, so the data decide.

    The weeks are counted back from the last, which is dated as ISO 8601 dates it.
    """
    year = years - years.min()
    first, last = np.ones(year.max() + 1, np.int64), np.zeros(year.max() + 1, np.int64)
    np.minimum.at(first, year, weeks)
    np.maximum.at(last, year, weeks)
    lengths = np.maximum(last - first + 1, WEEKS)
    counts = (np.cumsum(lengths) - lengths - first)[year] + weeks
    week_one = pd.Period(datetime.date(years.max(), 1, 4), "W").ordinal
    return counts - counts.max() + week_one + last[-1] - 1


def parts_of_years(years: Ints, parts: Ints, spelling: str) -> list[Reading]:
    """Readings of numbered parts of years.

    Where a new year begins, the highest part shows how many a year has. Within one
    year nothing does, and months come first.
    """
    sizes, used = [2, 4, 12, WEEKS], np.unique(parts[(years >= 1000) & (years < 3000)])
    if not (np.ptp(years) and np.ptp(parts)):
        sizes = [12, 4, 2, WEEKS]
    elif used.max(initial=0) < WEEKS - 1:
        sizes = [4] if list(used) == [1, 2, 3, 4, 5] else [2, 4, 12]
    # Totals have a few codes of their own, whereas data and row numbers have all.
    sizes = [size for size in sizes if (used > size).sum() <= min(size // 2, 6)]
    found = [Reading(periods(years, parts, size), spelling, size) for size in sizes]
    found = [reading for reading in found if reading.is_plausible]
    if list(used) == [13]:  # the yearly totals alone
        found.insert(0 if np.ptp(years) else 1, Reading(pd.Index(years), spelling, 1))
    return found


def readings(numbers: pd.Index, role: str | None, usual: str) -> list[Reading]:
    """The dates that numbers may stand for, whose name has this ``role``.

    ``usual`` is the spelling of any sample that they belong to.
    """
    values = numbers.to_numpy(float)
    if not np.isfinite(values).all():
        return []
    whole = not (values % 1).any()
    if are_years(values) and whole:
        years = [Reading(numbers.astype(np.int64), "year", 1)]
        return years + (_fractions(values) if numbers.dtype.kind == "f" else [])
    if are_years(values):
        return _fractions(values) + _codes(10 * values, 100 * values)
    if whole and (found := _codes(values, values) or _stamps(values)):
        return found
    days = role in ("date", "day", "week") or usual == "spreadsheet"
    seconds = role in ("date", "time") or usual == "unix"
    return _spreadsheet_days(values, days) + _unix_times(values, seconds)


def _fractions(values: Floats) -> list[Reading]:
    """1990.25 is the second quarter, or April."""
    found = []
    for size in (4, 12):
        counts = np.round(values * size).astype(np.int64)
        close = np.abs(values * size - counts).max() < 0.1
        if close and len(pd.unique(counts)) == len(pd.unique(values)):
            dates = periods(counts // size, counts % size + 1, size)
            found.append(Reading(dates, "fraction", size))
    return found


def _codes(one_digit: Floats, two_digits: Floats) -> list[Reading]:
    """A year and then its part: 19902 for a quarter; 199004 for a month, or another."""
    found = []
    for codes, base, most in ((one_digit, 10, 4), (two_digits, 100, WEEKS)):
        if not are_years(np.median(codes, keepdims=True) / base):
            continue
        years, parts = np.divmod(np.round(codes).astype(np.int64), base)
        parts[np.abs(codes - np.round(codes)) > 0.02] = -1
        readings = parts_of_years(years, parts, f"code {base}")
        found += [each for each in readings if each.per_year <= most]
    return found


def _stamps(values: Floats) -> list[Reading]:
    """19900401, with or without a time, and 1990091 for the year's 91st day."""
    digits = len(f"{np.median(values):.0f}")
    if digits not in _STAMPS:
        return []
    fits = (values >= 10 ** (digits - 1)) & (values < 3 * 10 ** (digits - 1))
    text = pd.Index(values[fits].astype(np.int64)).astype(str)
    dates = pd.to_datetime(text, format=_STAMPS[digits], errors="coerce")
    reading = Reading(dates, "stamp").among(fits)
    return [reading] if reading.dates.isna().mean() < 0.2 else []


def _spreadsheet_days(values: Floats, known: bool) -> list[Reading]:
    """Days since 1900, if that is ``known``, or if they begin or end each month."""
    if not (values.min() >= 1 and 10_000 <= values.max() < 80_000):
        return []
    dates = timestamps(_SPREADSHEET_ORIGIN + np.round(values * _DAY).astype("m8[s]"))
    monthly = dates.is_month_start.all() or dates.is_month_end.all()
    fits = known or (monthly and len(dates) > 2)
    return [Reading(dates, "spreadsheet")] if fits else []


def _unix_times(values: Floats, known: bool) -> list[Reading]:
    """Seconds since 1970 or their fractions, if ``known``, or if they tick like a clock."""
    for seconds in (values / 1000**k for k in range(4)):
        if 1e8 <= seconds.max() < 2**32 and seconds.min() > -(2**32):
            steps = pd.Series(np.diff(np.unique(seconds))).value_counts()
            tick = steps.index[0] if steps.max() > 5 else np.nan
            regular = 3 * steps.max() > steps.sum() and 0 in (_DAY % tick, tick % _DAY)
            dates = timestamps(np.round(1e6 * seconds).astype("M8[us]"))
            return [Reading(dates, "unix")] if known or regular else []
    return []
