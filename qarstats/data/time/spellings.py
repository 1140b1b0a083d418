"""Dates written as text: one pattern, and one function to read it, for each spelling."""

import datetime
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Ints
from qarstats.data.time import codes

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

_YEAR = r"(?P<year>\d{4}|\d\d)"
_LONG_YEAR = r"(?P<year>[12]\d{3})"
_PART = r"(?P<part>\d\d?)"
_UNIT = r"(?P<unit>[hsqmw])"
_MONTH = rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_GAP = r"[ ,:/._'-]{0,2}"
CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)?"
)
_TIME = rf"(?:,? {CLOCK})?"
_OFFSET = r"(?<=\d\d:\d\d)((?::\d\d)?(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_DRESSING = re.compile(r"^(?:YR|FY|CY|')\s*(?=\d{4})|\s*\[YR\w+\]$", re.IGNORECASE)

Reader = Callable[[pd.DataFrame], list[pd.Index]]
"""From a pattern's groups, indexed by the text, to the readings that fit."""


def tidy(label: object) -> str:
    """A label without stray spaces, and without the dressing of ``1990 [YR1990]``."""
    return _DRESSING.sub("", " ".join(str(label).split()))


def is_date(label: object) -> bool:
    """Whether one label is spelled as a date."""
    return any(pattern.fullmatch(tidy(label)) for pattern, _ in _SPELLINGS)


def some_of(labels: pd.Index | pd.Series) -> list[str]:
    """A hundred labels from all over, which is enough to tell their spelling."""
    rows = np.linspace(0, len(labels) - 1, min(len(labels), 100)).astype(int)
    return [tidy(label) for label in labels.take(rows)]


def mostly(pattern: re.Pattern[str] | str, texts: list[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)


def are_dates(texts: list[str], numbers: bool = False) -> bool:
    """Whether most are spelled as dates; bare ``numbers``, such as years, may count."""
    spelled = 2 * sum(map(is_date, texts)) > len(texts)
    return spelled and (numbers or not mostly(NUMBER, texts))


def readings(labels: pd.Index) -> list[pd.Index]:
    """The dates or numbers that the text may stand for; none if it is not such text."""
    some = some_of(labels)
    for pattern, read in _SPELLINGS:
        if mostly(pattern, some):
            text = pd.Index([tidy(label) for label in labels], dtype=object)
            return read(_fields(text, pattern))
    return []


def _fields(text: pd.Index, pattern: re.Pattern[str]) -> pd.DataFrame:
    """The pattern's groups. Equal ones share a string, which keeps long series fast."""
    groups: list[str | None] = []
    shared: dict[str | None, str | None] = {}
    for label in text.to_numpy():
        if (match := pattern.fullmatch(label)) is None:
            usual = next(filter(pattern.fullmatch, text))
            _refuse(text, text == label, f"is not written like {usual!r}")
        groups += map(shared.setdefault, match.groups(), match.groups())
    values = np.array(groups, object).reshape(len(text), pattern.groups)
    named = {name: values[:, j - 1] for name, j in pattern.groupindex.items()}
    return pd.DataFrame(named, text, dtype=object)


def month_numbers(names: pd.Series) -> pd.Series:
    """1 to 12 for English names of months, and NaN for other text."""
    return names.str.lower().map(_MONTH_NUMBERS)


def time_of_day(fields: pd.DataFrame) -> np.ndarray:
    """The time since midnight, from the groups of `CLOCK`."""
    hour, minute, second = (
        fields[name].astype(float).fillna(0).to_numpy()
        for name in ("hour", "minute", "second")
    )
    half = np.array([str(text).lower() for text in fields["half"]])
    hour = np.select([half == "am", half == "pm"], [hour % 12, hour % 12 + 12], hour)
    return np.round(1e6 * (3600 * hour + 60 * minute + second)).astype("m8[us]")


def _refuse(text: pd.Index, wrong: Bools, fault: str = "does not exist") -> NoReturn:
    raise ValueError(
        f"A date cannot be read: {text[np.argmax(wrong)]!r} {fault}. Correct it or drop "
        "its row, or parse the dates with pd.to_datetime(..., format=...)."
    )


def _whole(fields: pd.DataFrame, name: str) -> Ints:
    return fields[name].to_numpy(object).astype(np.int64)


def _years(fields: pd.DataFrame, name: str = "year") -> Ints:
    years = _whole(fields, name)
    if years.min() < 100 <= years.max():
        _refuse(fields.index, years < 100, "lacks the century that the others have")
    return codes.full_years(years)


def _dates(fields: pd.DataFrame, *orders: tuple[Ints, Ints, Ints]) -> list[pd.Index]:
    """Each choice of (year, month, day) under which all the dates exist."""
    days = [codes.days(*order) for order in orders]
    complete = [each for each in days if not np.isnat(each).any()]
    if not complete:
        wrong = min(map(np.isnat, days), key=np.count_nonzero)
        _refuse(fields.index, wrong, "is no date, if it is read like the others")
    time = time_of_day(fields) if "hour" in fields else np.timedelta64(0, "us")
    return [codes.timestamps(each + time) for each in complete]


def _numbers(fields: pd.DataFrame) -> list[pd.Index]:
    """As text, 1990.1 can be January and 1990.10 October."""
    if fields["part"].notna().all() and (found := _year_and_part(fields, "-")):
        return found
    return [pd.Index(fields.index.to_numpy().astype(float))]


def _marked_part(fields: pd.DataFrame) -> list[pd.Index]:
    """1990Q2, Q2 1990, 2Q90, 1990M04, 1990-W14."""
    units, parts = fields["unit"].str.lower().to_numpy(), _whole(fields, "part")
    per_year = _PER_YEAR[units[0]]
    if (other := units != units[0]).any():
        _refuse(fields.index, other, f"has another frequency than {fields.index[0]!r}")
    if not codes.fits(parts, per_year):
        _refuse(fields.index, parts == (parts.max() if parts.min() else 0))
    return [codes.periods(_years(fields), parts, per_year)]


def _year_and_part(fields: pd.DataFrame, mark: str) -> list[pd.Index]:
    """Months are periods in 1990:04, and otherwise their first days, as in pandas."""
    years, parts = _whole(fields, "year"), _whole(fields, "part")
    found = codes.parts_of_years(years, parts, 12)
    if mark == ":":
        return found
    return [
        codes.timestamps(each.asi8.astype("M8[M]")) if each.freqstr == "M" else each
        for each in found
    ]


def _numbered_part(fields: pd.DataFrame) -> list[pd.Index]:
    """1990-04, 4/1990, 1990:2, and the year 1990/91."""
    years, parts = _whole(fields, "year"), _whole(fields, "part")
    split_years = [pd.Index(years)] if ((years + 1 - parts) % 100 == 0).all() else []
    found = split_years + _year_and_part(fields, fields["mark"].iloc[0])
    return found or _refuse(fields.index, parts == (parts.max() if parts.min() else 0))


def _split_year(fields: pd.DataFrame) -> list[pd.Index]:
    """The fiscal or crop year 1990-1991, which is known by its first year."""
    years = _whole(fields, "year")
    return [pd.Index(years)] if (_whole(fields, "next") == years + 1).all() else []


def _iso(fields: pd.DataFrame) -> list[pd.Index]:
    """1990-04-01T09:30+02:00. An offset that changes is no time zone: days are then
    taken as written, and hours in UTC.
    """
    text = fields.index
    local = text.str.replace(_OFFSET, r"\1", regex=True)
    dates = pd.to_datetime(local, format="ISO8601", errors="coerce")
    if dates.hasnans:
        _refuse(text, dates.isna())
    if local.equals(text):
        return [dates]
    zoned = text.str.replace(" ?UTC", "Z", regex=True)
    instants = pd.to_datetime(zoned, format="ISO8601", utc=True)
    offsets = (dates - instants.tz_localize(None)).unique()
    if len(offsets) == 1:
        return [instants.tz_convert(datetime.timezone(offsets[0].to_pytimedelta()))]
    return [dates if dates.normalize().nunique() == text.nunique() else instants]


def _year_first(fields: pd.DataFrame) -> list[pd.Index]:
    """1990-04-01, 1990/4/1 9:30, and the last day of the week 1990-04-02/1990-04-08."""
    months, day = _whole(fields, "month"), _whole(fields, "day")
    return _dates(fields, (_years(fields), months, day))


def _named_month(fields: pd.DataFrame) -> list[pd.Index]:
    """Apr-90, 1990 APR, 1 April 1990, 01apr1990, Apr 1, 1990."""
    months = month_numbers(fields["month"]).to_numpy(np.int64)
    day = _whole(fields, "day") if "day" in fields else np.ones_like(months)
    return _dates(fields, (_years(fields), months, day))


def _day_and_month(fields: pd.DataFrame) -> list[pd.Index]:
    """01/04/1990 and 1.4.90, with either the day or the month first; and 90-04-01."""
    first, second, last = (_whole(fields, name) for name in ("first", "next", "year"))
    years = _years(fields)
    orders = [(years, second, first), (years, first, second)]
    if last.max() <= 31 and (first.max() > 31 or fields["mark"].iloc[0] == "-"):
        orders.append((_years(fields, "first"), second, last))
    return _dates(fields, *orders)


NUMBER = rf"{_LONG_YEAR}\.{_PART}|\d{{4,14}}(?:\.\d+)?"
_YEAR_FIRST = rf"{_LONG_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
_PATTERNS: list[tuple[str, Reader]] = [
    (NUMBER, _numbers),
    (rf"{_YEAR_FIRST}(?:(?:T|,? ){CLOCK})?", _year_first),
    (r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ]\d.*)?", _iso),
    (rf"\d{{4}}-\d\d-\d\d/{_YEAR_FIRST}", _year_first),
    (rf"{_LONG_YEAR} ?[-/\u2013] ?(?P<next>[12]\d{{3}})", _split_year),
    (rf"{_LONG_YEAR}(?P<mark>[-/:_ ]){_PART}", _numbered_part),
    (rf"{_PART}(?P<mark>[-/]){_LONG_YEAR}", _numbered_part),
    (rf"(?P<part>0\d|1[0-2])(?P<mark>\.){_LONG_YEAR}", _numbered_part),
    (rf"{_YEAR}{_GAP}{_UNIT}{_PART}", _marked_part),
    (rf"{_UNIT}{_PART}{_GAP}{_LONG_YEAR}", _marked_part),
    (rf"(?P<unit>q)(?P<part>[1-4])[ /'-]{{1,2}}{_YEAR}", _marked_part),
    (rf"(?P<part>[1-4])(?P<unit>[qh]){_GAP}{_YEAR}", _marked_part),
    (rf"{_MONTH}{_GAP}{_YEAR}", _named_month),
    (rf"{_YEAR}{_GAP}{_MONTH}", _named_month),
    (rf"{_LONG_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}{_TIME}", _named_month),
    (rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}{_TIME}", _named_month),
    (rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}[ ,/-]{{1,2}}{_YEAR}{_TIME}", _named_month),
    (
        rf"(?P<first>\d\d?)(?P<mark>[/.-]) ?(?P<next>\d\d?)(?P=mark) ?{_YEAR}{_TIME}",
        _day_and_month,
    ),
]
_SPELLINGS = [(re.compile(text, re.IGNORECASE), read) for text, read in _PATTERNS]
