"""The one reader of time: it explains all labels, or names the first that does not fit."""

import datetime
import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Ints
from qarstats._warnings import warn
from qarstats.data.frames import describe
from qarstats.data.time import codes, spellings
from qarstats.data.time.calendars import Dated, wall_clock
from qarstats.data.time.codes import Reading, are_years

_ROLES = {
    "date": "date dates datetime timestamp datum fecha",
    "time": "time t ts unix unixtime epoch",
    "year": "year years yr jahr année annee año",
    "period": "period timeperiod",
    "half": "half semester",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mth monat mois mes",
    "week": "week wk",
    "day": "day doy",
    "hour": "hour hr",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_YEAR = r"(?<!\d)((?:1[5-9]|20)\d\d)(?!\d)"
_TIME_LIKE = re.compile(
    rf".*({_YEAR}|\d[/:]\d|\d[.-]\d+[.-]\d|\d ?q\b|\bq[1-4]\b).*|[^\W\d]{{3,9}}\.?[-/]\d\d",
    re.IGNORECASE,
)
_CLOCK = rf"(?i)(?=\d\d?:){spellings.CLOCK}"
_USUALLY_MONTHS = ("1990-04", "04/1990", "code 100")
_REMEDY = (
    "Dates in another spelling need pd.to_datetime(..., format=...), one row for each. "
    "If the rows are consecutive and the oldest is first, pass the values alone."
)


class Like(NamedTuple):
    """What a sample tells of a few more labels: 200501 is a month, or a quarter."""

    own: Reading
    """How its labels were read."""
    per_year: int
    expected: pd.Index
    latest: int
    """The last year that two digits can stand for."""


def role(name: Hashable) -> str | None:
    """What a name says of time: "date", "year", "month" and so on, or None."""
    words = re.findall(r"[^\W_]+", str(name).lower())
    words = [word for word in words if word not in ("ms", "ns", "utc")]
    dated = words[-1:] == ["date"] or "timestamp" in words
    return "date" if dated else _ROLE_OF.get("".join(words))


def is_time(index: pd.Index) -> bool:
    """Whether parsed labels give the order of time, and do not just number the rows."""
    if isinstance(index, Dated | pd.TimedeltaIndex) or are_years(index):
        return True
    if index.dtype.kind not in "iuf" or role(index.name) is None:
        return False
    return index.is_unique or role(index.name) not in ("week", "day", "hour")


def parse(
    labels: pd.Index, present: Bools | bool = True, like: Like | None = None
) -> tuple[Ints, Reading]:
    """The rows that belong to the data, and the dates that they stand for.

    Rows with neither a date nor a value (``present``) are a spreadsheet's empty rows
    and notes. Labels that are no time at all stay as they are.
    """
    if isinstance(labels, Dated) and not labels.hasnans:
        return np.arange(len(labels)), Reading(labels)
    found, blank = _readings(labels, like), _blank(labels)
    if (undated := np.flatnonzero(blank & present)).size:
        raise ValueError(
            f"Row {undated[0]} has a value but no date. Add it, or drop the row."
        )
    fits = ~blank & (found[0].dates.notna() if found else True)
    if misfits := labels[~fits & present].tolist():
        (usual,), (date,) = labels[fits][:1].tolist(), found[0].dates[fits][:1].tolist()
        others = f", nor are {len(misfits) - 1} more, up to {misfits[-1]!r}"
        raise ValueError(
            f"In {whose(labels)}, {misfits[0]!r} is no date like {usual!r} "
            f"({describe(date)}){others if misfits[1:] else ''}. Drop the rows of totals, "
            f"averages and notes, and correct any slip. {_REMEDY}"
        )
    best = _best(found, labels, like) if found else Reading(labels.to_flat_index())
    dates = best.dates if fits.all() else best.dates[fits]
    if dates.dtype.kind in "fu" and np.isfinite(dates).all() and not np.any(dates % 1):
        dates = dates.astype(np.int64)
    return np.flatnonzero(fits), best._replace(dates=dates.rename(labels.name))


def guess(labels: pd.Index) -> Reading:
    """The likeliest reading, even if `parse` will refuse it; else the labels themselves."""
    if isinstance(labels, Dated):
        return Reading(labels)
    best, *_ = _readings(labels, None) or [Reading(labels.to_flat_index())]
    return best._replace(dates=best.dates.rename(labels.name))


def whose(labels: pd.Index) -> str:
    names = [repr(name) for name in labels.names if name is not None]
    return " and ".join(names) or "the index"


def looks_like_time(labels: pd.Index | pd.Series) -> bool:
    """Whether text may be dates, though in a spelling that is unknown."""
    return spellings.mostly(_TIME_LIKE, spellings.some_of(labels))


def check_undated(labels: pd.Index) -> None:
    """Labels that look like time stay in their order only if nothing speaks against it."""
    if labels.dtype.kind in "iuf":  # such as seconds since 1970, at uneven times
        if labels.min() < 1e8 or labels.is_monotonic_increasing:
            return
    elif not (role(labels.name) or looks_like_time(labels)):
        return
    years = labels.map(str).str.extract(_YEAR, expand=False).astype(float)
    wrong = (np.diff(years, prepend=0) < 0) | (labels.duplicated() & years.notna())
    (label,) = labels[[np.argmax(wrong)]].tolist()
    fault = f"In {whose(labels)}, labels such as {label!r} look like time, but cannot be read"
    if wrong.any():
        raise ValueError(f"{fault}, and it is repeated or out of order. {_REMEDY}")
    warn(f"{fault}. The rows are taken in the order given, without gaps. {_REMEDY}")


def _best(found: list[Reading], labels: pd.Index, like: Like | None) -> Reading:
    """Of readings that fit equally well: that on a sample's calendar, or the most regular."""
    if like is not None and len(found) > 1:
        usual = _USUALLY_MONTHS if like.per_year != 12 else ()
        same = [r for r in found if 0 < r.per_year == like.per_year]
        same = [r for r in same if r.spelling not in usual]
        most = max(_met(each.dates, like.expected) for each in found)
        found = same or [r for r in found if _met(r.dates, like.expected) == most]
    if found[0].per_year or len(found) == 1:
        return found[0]
    best, *others = sorted(found, key=_fullness, reverse=True)
    for other in others:
        differ = (other.dates != best.dates) & best.dates.notna()
        if 2 * _fullness(other) > _fullness(best) and differ.any():
            row = int(np.argmax(differ))
            raise ValueError(
                f"The dates are ambiguous: {labels.tolist()[row]!r} may be "
                f"{describe(best.dates[row])} or {describe(other.dates[row])}, and no "
                "other tells which. Parse them with pd.to_datetime(..., format=...), such "
                'as format="%d/%m/%Y".'
            )
    return best


def _met(dates: pd.Index, expected: pd.Index) -> tuple[int, int]:
    """How many of the expected dates occur before the first that does not, and in all."""
    if dates.dtype.kind != expected.dtype.kind:
        return 0, 0
    found = expected.isin(dates)
    return int(np.cumprod(found).sum()), int(found.sum())


def _fullness(reading: Reading) -> float:
    steps = np.diff(np.unique(wall_clock(reading.dates.dropna()))).astype(float)
    return steps.min() / steps.mean() if steps.size else 1.0


def _blank(labels: pd.Index) -> Bools:
    has_levels = isinstance(labels, pd.MultiIndex)
    return np.min(labels.codes, axis=0) < 0 if has_levels else labels.isna()


def _readings(labels: pd.Index, like: Like | None) -> list[Reading]:
    """A sample's own reading, or those that explain most labels; the likeliest first."""
    known = ~_blank(labels)
    counted = isinstance(labels, pd.RangeIndex) and labels.name is None
    if not known.any() or (counted and not are_years(labels)):
        return []
    found = _all_readings(labels if known.all() else labels[known], like)
    found = [r for r in found if r.dates.notna().sum() >= codes.enough(known.sum())]
    found = [r for r in found if like and r[1:] == like.own[1:]] or found
    fewest = min((r.dates.isna().sum() for r in found), default=0)
    return [r.among(known) for r in found if r.dates.isna().sum() == fewest]


def _all_readings(labels: pd.Index, like: Like | None) -> list[Reading]:
    if isinstance(labels, pd.MultiIndex):
        return _of_levels(labels, like)
    if not isinstance(labels, Dated) and labels.dtype not in (np.int64, np.float64):
        labels = pd.Index(labels.tolist(), name=labels.name, tupleize_cols=False)
    if isinstance(labels, Dated | pd.TimedeltaIndex):
        return [Reading(labels)]
    name, usual = role(labels.name), like.own.spelling if like else ""
    if labels.dtype.kind in "iuf":
        return codes.readings(labels, name, usual) or [Reading(labels)]
    if all(type(label) is datetime.date for label in labels):
        return [Reading(codes.timestamps(np.array(labels, "M8[D]")))]
    found = spellings.readings(labels, like.latest if like else spellings.LATEST_YEAR)
    number = r"-?\d+(\.\d+)?" if name else spellings.NUMBER
    if spellings.mostly(number, spellings.some_of(labels)):
        text = labels.map(spellings.tidy)
        fits = np.asarray(text.str.fullmatch(number))
        numbers = pd.to_numeric(text[fits])
        coded = codes.readings(numbers, name, usual)
        coded = coded if found or coded else [Reading(numbers)]
        found += [each.among(fits) for each in coded]
    return found


def _of_levels(index: pd.MultiIndex, like: Like | None) -> list[Reading]:
    """Levels such as (year, quarter), (year, month, day), (date, hour) or (name, date)."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    if all(role(level.name) for level in levels):
        levels.sort(key=lambda level: [*_ROLES].index(str(role(level.name))))
    read = [guess(level) for level in levels]
    for j, each in enumerate(read[:-1]):
        if each.per_year == 1 and (found := _in_years(each.dates, levels[j + 1 :])):
            return found
    for fits in (
        [isinstance(each.dates, Dated) for each in read],
        [is_time(each.dates.rename(None)) for each in read],
        [is_time(each.dates) and each.dates.is_unique for each in read],
    ):
        if sum(fits) == 1:
            found = _readings(levels[fits.index(True)], like)
            return [_at_times(each, levels) for each in found]
    return []


def _in_years(years: pd.Index, finer: list[pd.Index]) -> list[Reading]:
    """Years narrowed by one part, or by a month and a day, read as if written out."""
    daily = len(finer) > 1 and spellings.mostly(r"[\d.]+", spellings.some_of(finer[1]))
    name = role(finer[0].name)
    if name == "day":
        return []
    table = pd.DataFrame(dict(enumerate([years, *finer[: 1 + daily]])), dtype=object)
    rows = table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy()
    table = table.drop_duplicates().map(lambda x: spellings.tidy(x).removesuffix(".0"))
    if daily:
        text = table[0] + "-" + table[1].replace(r"^M(?=\d)", "", regex=True)
        text += "-" + table[2]
    else:
        letter = name[0] if name in ("half", "quarter", "month", "week") else ":"
        text = table[0] + table[1].replace(r"^(?=\d+$)", letter, regex=True)
    found = spellings.readings(pd.Index(text))
    found = [r for r in found if r.is_plausible and r.per_year != 1]
    # Totals stand only beside all the parts of a named unit: 0 to 11 are just a count.
    named = [r for r in found if r.spelling != "1990:2"]
    if "0" in (parts := set(table[1])):
        named = [r for r in named if str(r.per_year) in parts]
    found = [r for r in found if not r.dates.hasnans] or named
    return [_at_times(r._replace(dates=r.dates[rows]), finer[2:]) for r in found]


def is_clock(labels: pd.Index | pd.Series) -> bool:
    """Whether these are times of day: text such as 09:30, or numbers named as hours."""
    if labels.dtype.kind in "iuf":
        hours = role(labels.name) == "hour" and 0 <= labels.min() <= labels.max() <= 24
        return hours and not np.any(4 * labels % 1 > 0)
    return not isinstance(labels, Dated) and spellings.mostly(
        _CLOCK, spellings.some_of(labels)
    )


def _at_times(reading: Reading, levels: list[pd.Index]) -> Reading:
    """Days at the time that one of the levels gives, if any does."""
    days, clock = reading.dates, next(filter(is_clock, levels), None)
    if clock is None or not getattr(days.dropna(), "is_normalized", False):
        return reading
    if clock.dtype.kind in "iuf":
        return reading._replace(dates=days + pd.to_timedelta(clock, "h"))
    fields = clock.astype(str).str.extract(spellings.CLOCK, re.IGNORECASE)
    return reading._replace(dates=days + spellings.time_of_day(fields))
