"""Labels as time: in order, with their gaps filled in, and continued past their end."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Bools, Ints
from qarstats.data.frames import describe
from qarstats.data.time import calendars
from qarstats.data.time.calendars import Dated, Step, wall_clock
from qarstats.data.time.codes import Reading, are_years
from qarstats.data.time.dates import Like, is_time, parse, role, whose
from qarstats.data.time.spellings import LATEST_YEAR

_PER_YEAR = {"annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12, "weekly": 52}


@dataclass(frozen=True)
class Timeline:
    """Consecutive dates, with those that the data skip filled in."""

    index: pd.Index
    step: Step
    source: Ints
    """The row of the caller's data at each date, or -1."""
    labelled: bool = True
    """False if the data had no index, so that the labels only count the rows."""
    written: pd.Index | None = None
    """The caller's labels, if they spelled the dates. Other dates are read like them."""
    note: str = ""
    """Which of a frame's columns gave the dates, and which were left out as time."""

    def __getitem__(self, dates: slice) -> "Timeline":
        return replace(self, index=self.index[dates], source=self.source[dates])

    def __len__(self) -> int:
        return len(self.index)

    def state(self) -> dict[str, Any]:
        names = ("index", "step", "source", "labelled", "written", "note")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def reading(self) -> str:
        """How the labels were read."""
        index = self.index
        if isinstance(index, Dated):
            return calendars.name(index)
        if not is_time(index):
            return "undated, in the order given"
        if are_years(index) and self.step:
            return "annual" if self.step == 1 else f"every {self.step} years"
        return f"undated, in the order of {'the index' if index.name is None else index.name}"

    def describe(self) -> str:
        """The `reading`, with the columns that gave it, or an index of an unusual name."""
        name, note = self.index.name, self.note
        if isinstance(name, str) and is_time(self.index) and role(name) is None:
            note = note or f", by {name}"
        return (self.reading + note).replace(f"of {name}, by {name}", f"of {name}")

    def label(self, position: int) -> str:
        return describe(self.index[position])

    def future(self, steps: int) -> pd.Index:
        """The next dates, or the steps 1, 2, ... if the calendar is unknown."""
        if self.step is None:
            return pd.Index(np.arange(1, steps + 1), name="step")
        return self.likely(steps)

    def likely(self, steps: int) -> pd.Index:
        """The next dates; if the calendar is unknown, those that come without holidays."""
        return calendars.after(self.index, self.step, steps)

    def extended(self, steps: int, dates: pd.Index | None = None) -> "Timeline":
        """With ``steps`` more dates: first any that the caller gave, then likely ones."""
        index = self.index
        if dates is not None and self.step is None:
            index = index.append(dates[:steps])
        if rest := len(self) + steps - len(index):
            index = calendars.joined(index, calendars.after(index, self.step, rest))
        source = np.r_[self.source, self.source[-1] + np.arange(1, steps + 1)]
        return replace(self, index=index, source=source)

    def steps_to(self, label: Hashable) -> int:
        """How many steps after the first date another one lies; 0 if they are no dates."""
        other = pd.Index([label])
        if not (isinstance(self.index, Dated) and isinstance(other, Dated)):
            return 0
        first, last = wall_clock(self.index[[0, -1]])
        return round((wall_clock(other)[0] - first) / (last - first) * (len(self) - 1))

    def labels(self, first: int, stop: int) -> pd.Index:
        """The dates at these positions, which may lie beyond the sample."""
        if stop <= len(self):
            return self.index[first:stop]
        future = self.future(stop - len(self))[max(first - len(self), 0) :]
        within = self.index[first:]
        return calendars.joined(within, future) if len(within) else future

    @cached_property
    def _own(self) -> tuple[Reading, list[str]]:
        """The reading of the `written` labels, and the text of each."""
        if self.written is None:
            return Reading(self.index), []
        rows, reading = parse(self.written, present=False)
        return reading, [str(label).strip() for label in self.written[rows].tolist()]

    def like(self, expected: pd.Index) -> Like:
        """What it tells of further labels, which are ``expected`` to be among these."""
        latest = LATEST_YEAR
        if isinstance(self.index, Dated):
            latest = max(self.index[0].year + 90, self.index[-1].year + 10)
        return Like(self._own[0], _PER_YEAR.get(self.reading, 0), expected, latest)

    def _key(self, date: Hashable) -> tuple[Hashable, bool]:
        """The date as the reader takes it, and whether it is spelled as the labels were."""
        (own, labels), text = self._own, str(date).strip()
        # The float 1929.10 prints as 1929.1, which as text is January.
        if text in labels and (type(date), own.spelling) != (float, "1990.2"):
            return own.dates[labels.index(text)], True
        if not isinstance(date, str | int | float | tuple | np.number) or pd.isna(date):
            return date, False
        dated = isinstance(self.index, Dated)
        like = self.like(pd.Index(wall_clock(self.index)) if dated else self.index)
        _, ((key,), spelling, per_year) = parse(pd.Index([date]), like=like)
        if per_year == 52 != like.per_year and "w" not in text.lower():
            return None, False  # 200313 is no month
        if isinstance(key, pd.Timestamp) and ":" not in text and not key.hour:
            key = key.to_period("M" if per_year else "D")
        return key, spelling == own.spelling != ""

    def span(self, date: Hashable) -> tuple[int, int]:
        """The first position that a date covers, and the one after its last."""
        return calendars.span(self._key(date)[0], self.index)

    def position_of(self, date: Hashable, among: pd.Index | None = None) -> int | None:
        """The first position at or after a date, or None if it lies outside or is none.

        The date is a label as the caller wrote it, or any other spelling. One that spans
        several, such as a year, stands for the first. A number is never a position.
        It is looked for ``among`` other dates, such as a forecast's, if they are given.
        """
        index = self.index if among is None else among
        first, stop = calendars.span(self._key(date)[0], index)
        return first if stop > 0 and first < len(index) else None

    def is_code(self, number: Any) -> bool:
        """Whether a number such as 199703 or 1929.10 is a date, and no position or count."""
        whole = not number % 1
        if not isinstance(self.index, Dated) or (whole and number < 10_000):
            return isinstance(number, float) and 1000 <= number < 3000
        key, own = self._key(number)
        first, stop = calendars.span(key, self.index)
        return stop > 0 and (own or not whole or first < len(self) <= number)

    def locate(self, date: Any, name: str, last: bool = False) -> int:
        """The position of a date, in the sample or after it.

        An integer is a position, unless it `is_code`, or the index is regular integers
        that reach it. A span stands for the first of its dates, or the ``last``.
        """
        index = self.index
        if isinstance(date, int | np.integer) and not self.is_code(int(date)):
            counted = isinstance(self.step, int) and index.dtype.kind == "i"
            if counted and date >= index[0]:
                date = (date - index[0]) // self.step
            return _checks.integer(name, date + len(self) * (date < 0), 0)
        key, _ = self._key(date)
        first, stop = calendars.span(key, index)
        while stop == len(index) < _checks.MAX_ROWS and self.step is not None:
            index = self.labels(0, 2 * len(index))
            first, stop = calendars.span(key, index)
        if first == stop:
            raise ValueError(
                f"{name} must be a position, or a date from {self.label(0)} on that "
                f"the index holds or leads to; got {date!r}."
            )
        return stop - 1 if last else first


def read(index: pd.Index, present: Bools | bool = True) -> Timeline:
    """Sort the rows, and give each skipped date a place.

    ``present`` tells the rows with a value.
    """
    rows, (dates, spelling, _) = parse(index, present)
    step, written = None, index if spelling else None
    if is_time(dates):
        rows, dates = in_time(rows, dates)
    ascends = dates.dtype.kind == "i" and dates.is_monotonic_increasing
    if isinstance(dates, pd.RangeIndex) and dates.step > 0:
        step = dates.step
    elif is_time(dates) or (ascends and dates.is_unique):
        given, (step, dates) = dates, calendars.complete(dates)
        if len(dates) > len(given):
            _check_not_swapped(given)
            rows = np.r_[rows, -1][given.get_indexer(dates)]
    return Timeline(dates, step, rows, written=written)


def in_time(rows: Ints, index: pd.Index) -> tuple[Ints, pd.Index]:
    """The rows and their dates in order, unless a date is repeated."""
    if index.is_unique:
        if index.is_monotonic_decreasing:
            return rows[::-1], index[::-1]  # which keeps a frequency
        order = slice(None) if index.is_monotonic_increasing else index.argsort()
        return rows[order], index[order]
    repeated = index[index.duplicated()]
    hours = isinstance(index, pd.DatetimeIndex) and 0 < repeated[0].hour < 4
    clocks = " If the clocks went back, use tz_localize(zone, ambiguous='infer')."
    raise ValueError(
        f"In {whose(index)}, {describe(repeated[0])} occurs more than once (duplicate "
        "dates). Keep one row a date: if the rows hold several measures, select one. "
        "For stacked series, PanelQAR.from_formula(formula, data, by=...) pools them, and "
        "unit_root_table(data, by=...) tests each. If these labels are not the time of "
        f"the rows, leave them out.{clocks if hours else ''}"
    )


def _check_not_swapped(index: pd.Index) -> None:
    """pandas reads the first of each month, 01/02/1990, as days in January."""
    if not isinstance(index, pd.DatetimeIndex) or index[0].year == index[-1].year:
        return
    if (index.month == 1).all() and index.day.nunique() > 1 and index.day.max() <= 12:
        raise ValueError(
            f"All dates fall on January 1 to 12, such as {describe(index[1])}, so day "
            "and month were probably swapped when they were parsed. Parse them with "
            "dayfirst=True, or pass them as text."
        )
