"""Read labels as dates, however they are written, or say why they cannot be."""

import datetime
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from qarstats.data.frames import describe, plain
from qarstats.data.time import codes, spellings
from qarstats.data.time.calendars import Dated, wall_clock
from qarstats.data.time.codes import are_years

_ROLES = {
    "date": ("date", "dates", "datetime", "timestamp", "datum", "fecha"),
    "time": ("time", "t"),
    "year": ("year", "years", "yr", "jahr", "année", "annee", "año"),
    "period": ("period", "timeperiod"),
    "quarter": ("quarter", "qtr"),
    "month": ("month", "mon", "mth"),
    "week": ("week", "wk"),
    "day": ("day",),
    "hour": ("hour", "hr"),
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names}
_PER_YEAR = {"quarter": 4, "month": 12, "week": codes.WEEKS}
_TIME_LIKE = re.compile(
    r".*((?<!\d)(1[5-9]|20)\d\d(?!\d)|\d[/:]\d|\d[.-]\d+[.-]\d|\d ?q\b|\bq[1-4]\b).*"
    r"|[^\W\d]{3,9}\.?[-/]\d\d",
    re.IGNORECASE,
)


def role(name: Hashable) -> str | None:
    """What a name says of time: "date", "year", "month" and so on, or None."""
    words = re.findall(r"[^\W_]+", str(name).lower())
    return "date" if words[-1:] == ["date"] else _ROLE_OF.get("".join(words))


def is_time(index: pd.Index) -> bool:
    """Whether parsed labels give the order of time, and do not just number the rows."""
    if isinstance(index, Dated | pd.TimedeltaIndex) or are_years(index):
        return True
    if index.dtype.kind not in "iuf" or role(index.name) is None:
        return False
    return index.is_unique or role(index.name) not in ("week", "day", "hour")


def looks_like_time(index: pd.Index) -> bool:
    """Whether labels that were not read as time may yet be meant as such."""
    if index.dtype.kind in "iuf":  # such as seconds since 1970
        return (
            len(index) > 0 and index.min() > 1e8 and not index.is_monotonic_increasing
        )
    named = role(index.name) is not None
    return named or spellings.mostly(_TIME_LIKE, spellings.some_of(index))


def parse(index: pd.Index, expected: pd.Index | None = None) -> pd.Index:
    """The dates or years that the labels stand for, or else the labels.

    A few labels may not show their calendar: 200501 is a month or a quarter. Those that
    continue a sample are read so as to meet most of its next dates, ``expected``.
    """
    found = _readings(index)
    best = found[0]
    if len(found) > 1:
        met = [_met(each, expected) for each in found]
        if any(max(met)):
            best = found[met.index(max(met))]
        elif all(isinstance(each, pd.DatetimeIndex) for each in found):
            best = _only_regular(found, index)
    return best if best.name == index.name else best.rename(index.name)


def _met(dates: pd.Index, expected: pd.Index | None) -> tuple[int, int]:
    """How many of the expected dates occur before the first that does not, and in all."""
    if expected is None or dates.dtype.kind != expected.dtype.kind:
        return 0, 0
    found = expected.isin(dates)
    return int(np.cumprod(found).sum()), int(found.sum())


def _only_regular(found: list[pd.Index], labels: pd.Index) -> pd.Index:
    """Of the orders of day and month, the one that gives a far fuller calendar."""

    def fullness(dates: pd.Index) -> float:
        steps = np.diff(np.unique(wall_clock(dates))).astype(float)
        return steps.min() / steps.mean() if steps.size else 1.0

    best, *others = sorted(found, key=fullness, reverse=True)
    for other in others:
        if 2 * fullness(other) > fullness(best) and not other.equals(best):
            row = int(np.argmax(other != best))
            raise ValueError(
                f"The dates are ambiguous: {labels[row]!r} may be {describe(best[row])} "
                f"or {describe(other[row])}, and the others do not tell. Parse them "
                'with pd.to_datetime(..., format=...), such as format="%d/%m/%Y".'
            )
    return best


def _readings(index: pd.Index) -> list[pd.Index]:
    """All that the labels may stand for, the likeliest first."""
    if isinstance(index, pd.MultiIndex):
        return _of_levels(index) or [index.to_flat_index()]
    if isinstance(index, Dated | pd.TimedeltaIndex) or not len(index):
        return [index]
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return [index]
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if index.dtype.kind == "O" or not isinstance(index.dtype, np.dtype):
        index = pd.Index(plain(pd.Series(index, dtype=index.dtype)).infer_objects())
    if index.dtype.kind in "iuf":
        return _of_numbers(index, index.name)
    if index.dtype.kind != "O" or isinstance(index, pd.PeriodIndex):
        return [index]
    if all(type(label) is datetime.date for label in index):
        return [codes.timestamps(np.array(index, "M8[D]"))]
    found = spellings.readings(index)
    if len(found) == 1 and found[0].dtype.kind == "f":
        return _of_numbers(found[0], index.name)
    if not found and role(index.name):
        numbers = pd.to_numeric(index.astype(str), errors="coerce")
        return [index] if numbers.hasnans else _of_numbers(numbers, index.name)
    return found or [index]


def _of_numbers(index: pd.Index, name: Hashable) -> list[pd.Index]:
    values = index.to_numpy(float)
    named_date = role(name) in ("date", "day", "week")
    if found := codes.readings(values, named_date):
        return found
    whole = np.isfinite(values).all() and not (values % 1).any()
    return [index.astype(np.int64) if whole else index]


def _of_levels(index: pd.MultiIndex) -> list[pd.Index]:
    """Levels such as (year, quarter), (year, month, day), (date, hour) or (name, date)."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    order = [*_ROLES]
    if all(role(level.name) for level in levels):
        levels.sort(key=lambda level: order.index(str(role(level.name))))
    parsed = [_readings(level) for level in levels]
    for position, (level, *_) in enumerate(parsed):
        if level.dtype.kind == "i" and are_years(level):
            found = _within_years(level.to_numpy(), levels[position + 1 :])
            if found:
                return found
    for is_axis in (lambda level: isinstance(level, Dated), is_time):
        dated = [each for each in parsed if is_axis(each[0].rename(None))]
        if len(dated) == 1:
            return [_at_times(each, levels) for each in dated[0]]
    counters = [each[0] for each in parsed if is_time(each[0])]
    return counters if len(counters) == 1 and counters[0].is_unique else []


def _within_years(years: np.ndarray, finer: list[pd.Index]) -> list[pd.Index]:
    """The years, narrowed by one part, or by a month and a day."""
    if not finer:
        return []
    distinct = finer[0].unique()
    text = pd.Series([spellings.tidy(label) for label in distinct], dtype=object)
    months = spellings.month_numbers(text)
    fields = text.str.extract(r"^([QMWqmw]?)(\d\d?)(?:\.0)?$")
    numbers = months if months.notna().all() else fields[1].astype(float)
    if numbers.hasnans:
        return []
    parts = numbers.to_numpy(np.int64)[distinct.get_indexer(finer[0])]
    day = pd.to_numeric(finer[1], errors="coerce") if finer[1:] else None
    if day is not None and not day.hasnans:
        days = codes.days(years, parts, day.to_numpy(np.int64))
    elif months.notna().all():
        days = codes.days(years, parts, np.ones_like(parts))
    else:
        letter = str(fields[0][0]).lower()
        named = next((n for n in _PER_YEAR if n[0] == letter), role(finer[0].name))
        if named not in _PER_YEAR:
            return [] if named == "day" else codes.parts_of_years(years, parts, 4)
        per_year = _PER_YEAR[named]
        fits = codes.fits(parts, per_year)
        return [codes.periods(years, parts, per_year)] if fits else []
    if np.isnat(days).any():
        return []
    return [_at_times(codes.timestamps(days), finer[2:])]


def is_clock(labels: pd.Index | pd.Series) -> bool:
    """Whether these are times of day: text such as 09:30, or numbers named as hours."""
    if labels.dtype.kind in "iuf":
        return role(labels.name) == "hour" and 0 <= labels.min() <= labels.max() <= 24
    return spellings.mostly(f"(?i){spellings.CLOCK}", spellings.some_of(labels))


def _at_times(days: pd.Index, levels: list[pd.Index]) -> pd.Index:
    """The days at the time that one of the levels gives, if any does."""
    clock = next(filter(is_clock, levels), None)
    if clock is None or not isinstance(days, pd.DatetimeIndex):
        return days
    if not (days == days.normalize()).all():
        return days
    if clock.dtype.kind in "iuf":
        return days + pd.to_timedelta(clock.to_numpy(float), "h")
    fields = clock.astype(str).str.extract(spellings.CLOCK, re.IGNORECASE)
    return days + spellings.time_of_day(fields)


def position_of(date: Hashable, index: pd.Index) -> int | None:
    """The first position at or after a date, or None if it lies outside or is none.

    The date is a label of the index, or any spelling of it. One that spans several
    labels, such as a year, stands for the first of them. A number is never a position.
    """
    try:
        key = _as_label(date, index)
        if not (index.dtype.kind in "iufmM" or isinstance(index, Dated)):
            return index.tolist().index(key)
        return int(index.searchsorted(key)) if index[0] <= key <= index[-1] else None
    except (TypeError, ValueError, OverflowError):
        return None


def _as_label(date: Hashable, index: pd.Index) -> Hashable:
    if not isinstance(index, Dated):
        return (
            float(date) if isinstance(date, str) and index.dtype.kind in "iuf" else date
        )
    key = parse(pd.Index([date]))[0]
    if not isinstance(key, pd.Timestamp) and getattr(key, "freq", None) is None:
        key = str(key)  # a year, or text that pandas may know
    if isinstance(index, pd.PeriodIndex):
        if isinstance(key, pd.Period) and not isinstance(date, str):
            return key.asfreq(index.freq, "start")
        return pd.Period(key if isinstance(key, pd.Timestamp) else str(key), index.freq)
    moment = key.start_time if isinstance(key, pd.Period) else pd.Timestamp(key)
    return moment.tz_localize(index.tz) if moment.tz is None else moment
