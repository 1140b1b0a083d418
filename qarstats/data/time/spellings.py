"""Dates written as text: a pattern for each spelling, whose groups name its parts."""

import datetime
import re

import numpy as np
import pandas as pd

from qarstats._typing import Ints
from qarstats.data.time import codes
from qarstats.data.time.codes import Reading

LATEST_YEAR = 2036
"""Years of two digits end no later. It is fixed, so that a file's dates never change."""
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_MONTH_NUMBERS = {
    name[:length].lower(): number
    for number, name in enumerate(MONTHS, 1)
    for length in (3, 4, len(name))
}
_PER_YEAR = {"h": 2, "s": 2, "q": 4, "m": 12, "w": codes.WEEKS}
_DRESSING = re.compile(r"^(?:YR|FY|CY|')\s*(?=\d{4})|\s*\[YR\w+\]$", re.IGNORECASE)

NUMBER = r"[12]\d{3}\.\d+|\d{4,19}(?:\.\d+)?"
CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)?"
    r" ?(?P<half>[ap]m)?"
)
_TIME = rf"(?:(?:T|,? ){CLOCK} ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
_YEAR, _LONG_YEAR = r"(?P<year>\d{4}|\d\d)", r"(?P<year>[12]\d{3})"
_PART, _UNIT = r"(?P<part>\d\d?)", r"(?P<unit>[hsqmw])"
_NAME = rf"(?P<name>{'|'.join(_MONTH_NUMBERS)})\.?"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_GAP, _MARK, _AGAIN = r"[ ,:/._'-]{0,2}", r"(?P<mark>[/.-]) ?", r"(?P=mark) ?"
_PATTERNS = {
    "1990-04-01": rf"(?P<year>\d{{4}})[-/.]{_MONTH}[-/.]{_DAY}{_TIME}",
    "1990-04-02/1990-04-08": rf"\d{{4}}-\d\d-\d\d/{_LONG_YEAR}-{_MONTH}-{_DAY}",
    "day first": rf"{_DAY}{_MARK}{_MONTH}{_AGAIN}{_YEAR}{_TIME}",
    "month first": rf"{_MONTH}{_MARK}{_DAY}{_AGAIN}{_YEAR}{_TIME}",
    "year first": rf"(?P<year>\d\d){_MARK}{_MONTH}{_AGAIN}{_DAY}{_TIME}",
    "1990 Apr 1": rf"{_LONG_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}{_TIME}",
    "1 Apr 1990": rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}{_TIME}",
    "Apr 1, 1990": rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[ ,/-]{{1,2}}{_YEAR}{_TIME}",
    "Apr-90": rf"{_NAME}{_GAP}{_YEAR}",
    "1990 Apr": rf"{_YEAR}{_GAP}{_NAME}",
    "1990Q2": rf"{_YEAR}{_GAP}{_UNIT}{_PART}",
    "Q2 1990": rf"{_UNIT}{_PART}{_GAP}{_LONG_YEAR}",
    "Q2 90": r"(?P<unit>q)(?P<part>[1-4])[ /'-]{1,2}(?P<year>\d\d)",
    "2Q90": rf"(?P<part>[1-4])(?P<unit>[qh]){_GAP}{_YEAR}",
    "1990/91": rf"{_LONG_YEAR} ?[-/:_ \u2013] ?(?P<next>[12]\d{{3}}|\d\d?)",
    "1990:2": rf"{_LONG_YEAR}:{_PART}",
    "1990.2": rf"{_LONG_YEAR}\.{_PART}",
    "1990-04": rf"{_LONG_YEAR}[-/_ ]{_PART}",
    "04/1990": rf"{_PART}(?:[-/]|(?<=0\d|1[0-2])\.){_LONG_YEAR}",
}
_SPELLINGS = {name: re.compile(text, re.IGNORECASE) for name, text in _PATTERNS.items()}


def tidy(label: object) -> str:
    """A label without stray spaces, and without the dressing of ``1990 [YR1990]``."""
    return _DRESSING.sub("", " ".join(str(label).split()))


def is_date(label: object) -> bool:
    """Whether one label is spelled as a date, or as a number that may be one."""
    text = tidy(label)
    spelled = any(pattern.fullmatch(text) for pattern in _SPELLINGS.values())
    return spelled or bool(re.fullmatch(NUMBER, text))


def some_of(labels: pd.Index | pd.Series) -> list[str]:
    """A hundred labels from all over, which is enough to tell their spelling."""
    rows = np.linspace(0, len(labels) - 1, min(len(labels), 100)).astype(int)
    return [tidy(label) for label in labels.take(rows).tolist()]


def mostly(pattern: re.Pattern[str] | str, texts: list[str]) -> bool:
    matches = re.compile(pattern).fullmatch
    return 2 * sum(bool(matches(text)) for text in texts) > len(texts)


def readings(labels: pd.Index, latest: int = LATEST_YEAR) -> list[Reading]:
    """The dates that text may stand for, in each spelling that most of it has."""
    some = some_of(labels)
    likely = [name for name, pattern in _SPELLINGS.items() if mostly(pattern, some)]
    text = [tidy(label) for label in labels.tolist()] if likely else []
    found = []
    for spelling in likely:
        fields = _fields(text, _SPELLINGS[spelling])
        fits = fields["year"].notna().to_numpy()
        found += [each.among(fits) for each in _read(fields[fits], spelling, latest)]
    if len(set(some)) == 1:  # 2003-04 alone is a month, and no fiscal year
        found.sort(key=lambda reading: reading.per_year == 1)
    return found


def _fields(text: list[str], pattern: re.Pattern[str]) -> pd.DataFrame:
    """The pattern's groups. Equal ones share a string, which keeps long series fast."""
    groups: list[str | None] = []
    shared: dict[str | None, str | None] = {}
    for match in map(pattern.fullmatch, text):
        own = match.groups() if match else (None,) * pattern.groups
        groups += map(shared.setdefault, own, own)
    values = np.array(groups, object).reshape(len(text), pattern.groups)
    return pd.DataFrame(values, columns=list(pattern.groupindex), dtype=object)


def _read(fields: pd.DataFrame, spelling: str, latest: int) -> list[Reading]:
    def whole(name: str) -> Ints:
        return fields[name].to_numpy().astype(np.int64)

    years = _full_years(whole("year"), latest)
    if "next" in fields:  # a fiscal or crop year is known by its first year
        follows = (years + 1 - whole("next")) % 100 == 0
        return [Reading(pd.Index(years[follows]), spelling, 1).among(follows)]
    if "unit" in fields:
        units = fields["unit"].str.lower()
        parts, size = whole("part"), _PER_YEAR[usual := units.mode()[0]]
        dates = codes.periods(years, np.where(units == usual, parts, -1), size)
        return [Reading(dates, spelling, size)]
    if "part" in fields:
        found = codes.parts_of_years(years, whole("part"), spelling)
        return found if spelling == "1990:2" else list(map(_stamped, found))
    unusual = spelling == "year first" and fields["mark"].iloc[0] != "-"
    if unusual and whole("year").max() <= 31:  # 01/04/05 is not in 2001
        return []
    if "name" in fields:
        fields = fields.assign(month=fields["name"].str.lower().map(_MONTH_NUMBERS))
    months = codes.periods(years, whole("month"), 12)
    if "day" not in fields:
        return [_stamped(Reading(months, spelling, 12))]
    first = months.asi8.astype("M8[M]")
    days = first.astype("M8[D]") + (whole("day") - 1).astype("m8[D]")
    days[days.astype("M8[M]") != first] = np.datetime64("NaT", "D")
    return [Reading(_at_time(days, fields), spelling)]


def _full_years(years: Ints, latest: int) -> Ints:
    """Years of two digits, in the centuries that make them consecutive."""
    if years.max() >= 100:
        return years
    steps = np.diff(years) % 100
    if np.isin(steps, (0, 1)).all() or np.isin(steps, (0, 99)).all():
        years = np.unwrap(years, period=100).astype(np.int64)
    else:  # in no order, so the first year is the one after the longest absence
        distinct = np.unique(years)
        first = distinct[np.argmax(np.diff(distinct, prepend=distinct[-1] - 100))]
        years = first + (years - first) % 100
    return years + (latest - years.max()) // 100 * 100


def _stamped(reading: Reading) -> Reading:
    """Months by their first days, as pandas reads 1990-04 and Apr-90."""
    if reading.per_year != 12:
        return reading
    return reading._replace(dates=codes.timestamps(reading.dates.asi8.astype("M8[M]")))


def time_of_day(fields: pd.DataFrame) -> np.ndarray:
    """The time since midnight, from the groups of `CLOCK`."""
    hour, minute, second = (
        fields[name].astype(float).fillna(0).to_numpy()
        for name in ("hour", "minute", "second")
    )
    half = np.array([str(text).lower() for text in fields["half"]])
    hour = np.select([half == "am", half == "pm"], [hour % 12, hour % 12 + 12], hour)
    return np.round(1e6 * (3600 * hour + 60 * minute + second)).astype("m8[us]")


def _at_time(days: np.ndarray, fields: pd.DataFrame) -> pd.DatetimeIndex:
    """The days with any time. An offset from UTC that changes is no time zone: days are
    then taken as written, and hours in UTC.
    """
    if "hour" not in fields or fields["hour"].isna().all():
        return codes.timestamps(days)
    local = days + time_of_day(fields)
    if fields["zone"].isna().all():
        return codes.timestamps(local)
    rows, zones = pd.factorize(fields["zone"].fillna("Z").str.upper())
    offsets = [pd.Timestamp(f"2000-01-01 00:00 {zone}").utcoffset() for zone in zones]
    if len(set(offsets)) == 1:
        return codes.timestamps(local).tz_localize(datetime.timezone(offsets[0]))
    if len(np.unique(days)) == len(np.unique(local)):
        return codes.timestamps(local)
    instants = local - np.array(offsets, "m8[us]")[rows]
    return codes.timestamps(instants).tz_localize("UTC")
