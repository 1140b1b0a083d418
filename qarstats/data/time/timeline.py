"""Labels as time: in order, with their gaps filled in, and continued past their end."""

import contextlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._cached import cached_property
from qarstats._typing import Bools, Ints
from qarstats.data.frames import describe
from qarstats.data.time import calendars, spellings
from qarstats.data.time.calendars import Dated, Step, wall_clock
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import is_time, parse, role


@dataclass(frozen=True)
class Timeline:
    """Consecutive dates, with those that the data skip filled in."""

    index: pd.Index
    step: Step
    source: Ints
    """The row of the caller's data at each date, or -1."""
    labelled: bool = True
    """False if the data had no index, so that the labels only count the rows."""

    def __getitem__(self, dates: slice) -> "Timeline":
        return replace(self, index=self.index[dates], source=self.source[dates])

    def __len__(self) -> int:
        return len(self.index)

    def state(self) -> dict[str, Any]:
        return {
            "index": self.index,
            "step": self.step,
            "source": self.source,
            "labelled": self.labelled,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Timeline":
        labelled = state.get("labelled", True)
        return cls(state["index"], state["step"], state["source"], labelled)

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
        """The `reading`, with the labels' name unless it plainly says that they are time."""
        name = self.index.name
        if isinstance(name, str) and is_time(self.index) and role(name) is None:
            return f"{self.reading}, by {name}"
        return self.reading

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
        return (
            future
            if first >= len(self)
            else calendars.joined(self.index[first:], future)
        )

    def _continued(self, too_short: Callable[[pd.Index], bool]) -> pd.Index:
        """The dates, and as many later ones as are needed and known."""
        index = self.index
        while self.step is not None and too_short(index):
            index = self.labels(0, 2 * len(index))
        return index

    def _within(self, text: str) -> Ints:
        """The positions of the dates that begin within a span such as "2001"."""
        span = pd.Period(text)
        start, stop = wall_clock(pd.PeriodIndex([span, span + 1]))
        starts = wall_clock(self._continued(lambda index: wall_clock(index)[-1] < stop))
        return np.flatnonzero((starts >= start) & (starts < stop))

    def locate(self, key: Any, name: str, last: bool = False) -> int:
        """The position of a date, in the sample or after it.

        An integer is a position, unless the index is regular integers that reach it.
        Text that spans several dates stands for the first of them, or the ``last``.
        """
        index = self.index
        if isinstance(key, int | np.integer):
            if (
                isinstance(self.step, int)
                and index.dtype.kind == "i"
                and key >= index[0]
            ):
                key = (key - index[0]) // self.step
            return _checks.integer(name, key + len(self) * (key < 0), 0)
        if isinstance(key, str) and isinstance(index, Dated):
            with contextlib.suppress(ValueError):
                # A single period is read below, in the index's own (fiscal) calendar.
                least = 2 if isinstance(index, pd.PeriodIndex) else 1
                if len(inside := self._within(key)) >= least:
                    return int(inside[-1 if last else 0])
        try:
            if isinstance(index, pd.PeriodIndex):
                key = pd.Period(key, index.freq)
            elif isinstance(index, pd.DatetimeIndex):
                key = pd.Timestamp(key)
                key = key.tz_localize(index.tz) if key.tz is None else key
            return int(self._continued(lambda index: key > index[-1]).get_loc(key))
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"{name} must be a position, or a date from {self.label(0)} on that "
                f"the index holds or leads to; got {key!r}."
            ) from None


def read(index: pd.Index, present: Bools | bool = True) -> Timeline:
    """Sort the rows, and give each skipped date a place.

    ``present`` tells the rows with a value.
    """
    rows, index = dated_rows(index, present)
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return Timeline(index, index.step, rows)
    if is_time(index):
        check_unique(index)
        if index.is_monotonic_decreasing:
            rows, index = rows[::-1], index[::-1]  # which keeps a frequency
        elif not index.is_monotonic_increasing:
            rows, index = rows[index.argsort()], index.sort_values()
    elif not (
        index.dtype.kind == "i" and index.is_unique and index.is_monotonic_increasing
    ):
        return Timeline(index, None, rows)
    step, dates = calendars.complete(index)
    if len(dates) == len(index):
        return Timeline(dates, step, rows)
    _check_not_swapped(index)
    source = np.full(len(dates), -1)
    source[dates.get_indexer(index)] = rows
    return Timeline(dates, step, source)


def dated_rows(
    index: pd.Index, present: Bools | bool, expected: pd.Index | None = None
) -> tuple[Ints, pd.Index]:
    """The rows that belong to the data, and their parsed labels.

    Rows with neither a value nor a date are a spreadsheet's empty rows and notes.
    """
    rows = np.arange(len(index))
    if index.nlevels > 1:
        blank = np.any([codes < 0 for codes in index.codes], axis=0)
    else:
        blank = index.isna()
    if (undated := np.flatnonzero(blank & present)).size:
        raise ValueError(
            f"Row {undated[0]} has a value but no date. Give it one, or drop it."
        )
    first = index.get_level_values(0)
    empty = np.flatnonzero(~(blank | present))
    text = spellings.some_of(first[~blank]) if empty.size else []
    if first.dtype.kind == "O" and spellings.are_dates(text, numbers=True):
        blank[empty] = [not spellings.is_date(label) for label in first[empty]]
    if blank.any():
        rows, index = rows[~blank], index[~blank]
    return rows, parse(index, expected)


def check_unique(index: pd.Index) -> None:
    if not index.has_duplicates:
        return
    repeated = index[index.duplicated()]
    hours = isinstance(index, pd.DatetimeIndex) and 0 < repeated[0].hour < 4
    clocks = " If the clocks went back, use tz_localize(zone, ambiguous='infer')."
    raise ValueError(
        f"In {'the index' if index.name is None else repr(index.name)}, "
        f"{describe(repeated[0])} occurs more than once (duplicate dates). For a stacked "
        "panel, test the series one by one with unit_root_table(data, by=...); "
        f"otherwise keep one row a date.{clocks if hours else ''}"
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
