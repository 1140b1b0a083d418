"""Dates written as numbers: 1990.25, 199004, 19900401, or a spreadsheet's 32964.

The same numbers can stand for several calendars, so each function returns all the
readings that fit, the likeliest first.
"""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qarstats._typing import Floats, Ints

WEEKS = 52
_STAMPS = {7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "s")
_DEFAULT_UNIT = pd.to_datetime(["2000-01-01"]).unit


def are_years(values: pd.Index | Ints | Floats) -> bool:
    """Whether these are numbers that could be calendar years."""
    numeric = values.dtype.kind in "iuf" and len(values) > 0
    return numeric and bool(values.min() >= 1000 and values.max() < 3000)


def timestamps(moments: NDArray[np.datetime64]) -> pd.DatetimeIndex:
    """In the resolution that pandas gives to text, where that reaches far enough."""
    index = pd.DatetimeIndex(moments.astype("M8[us]"))
    try:
        return index.as_unit(_DEFAULT_UNIT)
    except pd.errors.OutOfBoundsDatetime:
        return index


def days(years: Ints, months: Ints, day: Ints) -> NDArray[np.datetime64]:
    """The dates, with NaT where there is no such day."""
    month = (12 * (years - 1970) + months - 1).astype("M8[M]")
    dates = month.astype("M8[D]") + (day - 1)
    exists = (months >= 1) & (months <= 12) & (dates.astype("M8[M]") == month)
    return np.where(exists, dates, np.datetime64("NaT", "D"))


def periods(years: Ints, parts: Ints, per_year: int) -> pd.PeriodIndex:
    """Halves, quarters, months or weeks. A half is known by its first quarter."""
    if per_year == WEEKS:
        return _weeks(years, parts)
    if per_year == 2:
        return periods(years, 2 * parts - 1, 4)
    ordinals = (years - 1970) * per_year + parts - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if per_year == 12 else "Q")


def _weeks(years: Ints, weeks: Ints) -> pd.PeriodIndex:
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
    ordinals = counts - counts.max() + week_one + last[-1] - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="W")


def fits(parts: Ints, per_year: int) -> bool:
    """Whether a year has parts of these numbers."""
    spare = int(per_year == WEEKS)
    return bool(1 - spare <= parts.min() and parts.max() <= per_year + spare)


def parts_of_years(years: Ints, parts: Ints, usual: int) -> list[pd.Index]:
    """Readings of numbered parts of years.

    Where a new year begins, the highest part shows how many a year has. Within one
    year nothing does, and the ``usual`` number comes first.
    """
    if not are_years(years):
        return []
    sizes = [size for size in (2, 4, 12, WEEKS) if fits(parts, size)]
    if years.min() == years.max() or parts.min() == parts.max():
        sizes.sort(key=lambda size: size != usual)
    elif sizes == [WEEKS] and parts.max() < WEEKS - 1:
        return []
    return [periods(years, parts, size) for size in sizes]


def full_years(years: Ints) -> Ints:
    """Years of two digits, in the centuries that make them consecutive.

    They end no more than ten years from now.
    """
    if years.max() >= 100:
        return years
    steps = np.diff(years) % 100
    if np.isin(steps, (0, 1)).all() or np.isin(steps, (0, 99)).all():
        years = np.unwrap(years, period=100).astype(np.int64)
    else:  # in no order, so the first year is the one after the longest absence
        distinct = np.unique(years)
        first = distinct[np.argmax(np.diff(distinct, prepend=distinct[-1] - 100))]
        years = first + (years - first) % 100
    return years + (datetime.date.today().year + 10 - years.max()) // 100 * 100


def readings(values: Floats, named_date: bool) -> list[pd.Index]:
    """The dates that numbers may stand for. Whole years stay numbers."""
    if not np.isfinite(values).all() or values.min() < 1 or values.max() >= 1e14:
        return []
    whole = not (values % 1).any()
    if are_years(values):
        years = [pd.Index(values.astype(np.int64))] if whole else []
        return years + _fractions(values) + _codes(10 * values, 100 * values)
    found = _codes(values, values) or _stamps(values) if whole else []
    return found + _day_numbers(values, named_date)


def _fractions(values: Floats) -> list[pd.Index]:
    """1990.25 is the second quarter, or April."""
    found: list[pd.Index] = []
    for per_year in (4, 12):
        counts = np.round(values * per_year).astype(np.int64)
        close = np.abs(values * per_year - counts).max() < 0.1
        if close and len(pd.unique(counts)) == len(pd.unique(values)):
            found.append(periods(counts // per_year, counts % per_year + 1, per_year))
    return found


def _codes(one_digit: Floats, two_digits: Floats) -> list[pd.Index]:
    """A year and then its part: 19902 for a quarter; 199004 for a month, or another."""
    for codes, base, usual in ((one_digit, 10, 4), (two_digits, 100, 12)):
        years, parts = np.divmod(np.round(codes).astype(np.int64), base)
        exact = np.abs(codes - np.round(codes)).max() < 0.02
        possible = exact and (base == 100 or fits(parts, 4))
        if possible and (found := parts_of_years(years, parts, usual)):
            return found
    return []


def _stamps(values: Floats) -> list[pd.Index]:
    """19900401, with or without a time, and 1990091 for the year's 91st day."""
    digits = len(f"{values.max():.0f}")
    if digits not in _STAMPS or not are_years(values // 10 ** (digits - 4)):
        return []
    text = pd.Index(values.astype(np.int64)).astype(str)
    dates = pd.to_datetime(text, format=_STAMPS[digits], errors="coerce")
    return [] if dates.hasnans else [dates]


def _day_numbers(values: Floats, named_date: bool) -> list[pd.Index]:
    """A spreadsheet's days since 1900, if their name or their pattern says so."""
    if not 10_000 <= values.max() < 80_000:
        return []
    dates = timestamps(_SPREADSHEET_ORIGIN + np.round(values * 86_400).astype("m8[s]"))
    monthly = dates.is_month_start.all() or dates.is_month_end.all()
    return [dates] if named_date or (monthly and len(dates) > 2) else []
