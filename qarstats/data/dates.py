"""Recognise the ways in which people write dates in an index."""

import contextlib
import datetime
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from qarstats._typing import Ints

_NUMERIC_DATE = r"\d{1,2}([/.-])\d{1,2}\1(\d{4}|\d{2})( .*)?"
_TIME_NAMES = {"date", "dates", "time", "year", "period", "quarter", "month", "t"}

Dated = pd.DatetimeIndex | pd.PeriodIndex


def names_time(name: Hashable) -> bool:
    return str(name).lower() in _TIME_NAMES


def is_time(index: pd.Index) -> bool:
    """Whether parsed labels give the order of time, and do not just number the rows."""
    named = index.dtype.kind in "iuf" and names_time(index.name)
    return named or are_years(index) or isinstance(index, Dated | pd.TimedeltaIndex)


def holds_dates(column: pd.Series) -> bool:
    """Whether a column holds dates, even unclear ones."""
    if column.dtype.kind not in "OM":
        return False
    try:
        return isinstance(parse(pd.Index(column.dropna().unique()[:50])), Dated)
    except ValueError:
        return True
    except TypeError:  # lists, or other values that no index can hold
        return False


def row_labels(frame: pd.DataFrame) -> pd.Index:
    """The index; or, if it only counts rows, the column of dates that runs newest first."""
    if frame.index.dtype.kind != "i" or len(frame) < 2 or is_time(parse(frame.index)):
        return frame.index
    dated = [column for _, column in frame.items() if holds_dates(column.iloc[:50])]
    if len(dated) == 1:
        with contextlib.suppress(ValueError, TypeError):  # unclear dates show no order
            dates = parse(pd.Index(dated[0].dropna()))
            descend = dates.is_unique and dates.is_monotonic_decreasing
            if isinstance(dates, Dated) and len(dates) > 1 and descend:
                return pd.Index(dated[0])
    return frame.index


def are_years(index: pd.Index) -> bool:
    """Whether these are numbers that could be calendar years."""
    numeric = index.dtype.kind in "iuf" and len(index) > 0
    return numeric and bool(index.min() >= 1000 and index.max() < 3000)


def _periods(years: Ints, parts: Ints, per_year: int) -> pd.Index:
    ordinals = (years - 1970) * per_year + parts - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if per_year == 12 else "Q")


def _parse_numbers(index: pd.Index) -> pd.Index:
    """Years, fractions such as 1990.25, and codes such as 1990.04, 199004 or 19900401."""
    values = np.asarray(index, float)
    if (values % 1 != 0).any():
        for per_year in (4, 12) if are_years(index) else ():
            counts = np.round(values * per_year).astype(np.int64)
            if np.abs(values * per_year - counts).max() < 0.1:
                return _periods(counts // per_year, counts % per_year + 1, per_year)
    else:
        index = index.astype(np.int64)
    for base, per_year in ((10, 4), (100, 12)):
        codes = values * (base if are_years(index) else 1)
        years, parts = np.divmod(np.round(codes), base)
        exact = np.abs(codes - np.round(codes)).max() < 0.02
        if (
            exact
            and are_years(pd.Index(years))
            and 1 <= parts.min() <= parts.max() <= per_year
        ):
            return _periods(years.astype(np.int64), parts.astype(np.int64), per_year)
    if index.dtype.kind == "i" and are_years(index // 10_000):
        days = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return index if days.hasnans else days
    return index


def _parse_levels(index: pd.MultiIndex) -> pd.Index:
    """The one level that holds dates, or (year, quarter), (year, month) or (year, month, day)."""
    levels = [parse(index.get_level_values(i)) for i in range(index.nlevels)]
    if len(levels) == 2 and all(level.dtype.kind == "i" for level in levels):
        years, parts = (level.to_numpy() for level in levels)
        if are_years(levels[0]) and parts.min() == 1 and parts.max() in (4, 12):
            return _periods(years, parts, int(parts.max()))
    elif len(levels) in (2, 3) and levels[0].dtype.kind == "i" and are_years(levels[0]):
        rows = [[*map(str, row)] for row in zip(*levels, strict=True)]
        named = rows[0][1].isalpha()  # as in "1 Jan 1990"
        text = [" ".join(row[::-1]) if named else "-".join(row) for row in rows]
        with contextlib.suppress(ValueError):
            if isinstance(dates := _parse_text(pd.Index(text)), Dated):
                return dates
    dated = [level for level in levels if isinstance(level, Dated)]
    return dated[0] if len(dated) == 1 else index.to_flat_index()


def parse(index: pd.Index) -> pd.Index:
    """The dates or years that the labels stand for, or else the labels."""
    if isinstance(index, pd.MultiIndex):
        return _parse_levels(index)
    if isinstance(index, Dated | pd.RangeIndex) or not len(index):
        return index
    if pd.api.types.is_numeric_dtype(index):
        return _parse_numbers(index)
    if all(isinstance(label, datetime.date) for label in index):
        return _to_dates(index)
    if all(isinstance(label, str) for label in index):
        return _parse_text(pd.Index(index.astype(object).str.strip(), dtype=object))
    return index


def _to_dates(labels: pd.Index) -> pd.Index:
    if any(getattr(label, "tzinfo", None) for label in labels):
        return pd.to_datetime(labels, utc=True)
    return pd.to_datetime(labels)


def _parse_text(text: pd.Index) -> pd.Index:
    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, label)) for label in text) > len(text)

    try:
        if mostly(r"\d{4,8}"):
            return _parse_numbers(text.astype(np.int64))
        if mostly(r"[A-Za-z]{3}-\d\d"):
            return pd.to_datetime(text, format="%b-%y")
        if mostly(r"\d{4}[ :-]?[Qq][1-4]"):
            return pd.PeriodIndex(text.str.replace("[ :-]", "", regex=True), freq="Q")
        if mostly(r"[Qq][1-4][ :/-]?\d{4}"):
            return pd.PeriodIndex(text.str[-4:] + text.str[:2], freq="Q")
        if mostly(r"\d{4}:\d\d?"):
            parts = [text.str[:4].astype(np.int64), text.str[5:].astype(np.int64)]
            dates = _parse_levels(pd.MultiIndex.from_arrays(parts))
            return dates if isinstance(dates, Dated) else text
        if mostly(r"\d{4}[Mm]\d\d?"):
            return pd.PeriodIndex(text.str.replace("[Mm]", "-", regex=True), freq="M")
        if mostly(r"\d{4}[-/.]\d\d?([-/.]\d\d?([T ].*)?)?"):
            zoned = mostly(r".*:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)")
            return pd.to_datetime(text, format="ISO8601", utc=zoned)
        if mostly(r"(\d\d?[ -])?[A-Za-z]{3,9}\.?[ -](\d\d?,? )?\d{4}"):
            return pd.to_datetime(text, format="mixed")
    except ValueError as error:
        raise ValueError(
            "The index holds a date that cannot be read "
            f"({str(error).splitlines()[0]}). Parse the dates with "
            "pd.to_datetime(..., format=...)."
        ) from None
    return _parse_day_and_month(text) if mostly(_NUMERIC_DATE) else text


def _parse_day_and_month(text: pd.Index) -> pd.Index:
    """Dates such as 25/03/2001, if only one order of day and month fits them all."""
    plain = text.str.replace(r"[.-]", "/", regex=True)
    readings = [
        pd.to_datetime(plain, format=form, errors="coerce")
        for form in ("%d/%m/%Y", "%m/%d/%Y")
    ]
    complete = [dates for dates in readings if not dates.hasnans]
    if len(complete) == 1 or (complete and complete[0].equals(complete[1])):
        return complete[0]
    example = text[int(np.argmax(readings[0] != readings[1]))]
    raise ValueError(
        f"The dates in the index are ambiguous: the order of day, month and year in "
        f"{example!r} is unclear. Parse them with pd.to_datetime(..., format=...)."
    )
