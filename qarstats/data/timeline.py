"""Read an index as time: its order, its step, its gaps, and how it continues."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from qarstats import _checks
from qarstats._typing import Ints
from qarstats.data.dates import Dated, is_time, parse

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Timeline:
    """Consecutive dates, with those that the data skip filled in."""

    index: pd.Index
    step: int | str | None
    """A frequency, a number of index units (of months, for dates), or None if unknown."""
    source: Ints
    """The row of the caller's data at each date, or -1."""

    def __getitem__(self, dates: slice) -> "Timeline":
        return replace(self, index=self.index[dates], source=self.source[dates])

    def __len__(self) -> int:
        return len(self.index)

    def state(self) -> dict[str, Any]:
        return {"index": self.index, "step": self.step, "source": self.source}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Timeline":
        return cls(state["index"], state["step"], state["source"])

    def extended(self, steps: int) -> "Timeline":
        """With ``steps`` more dates; likely ones, if the calendar is unknown."""
        index, ahead = self.index, np.arange(1, steps + 1)
        if self.step is None and index.dtype.kind in "iufmM" and len(index) > 1:
            future = pd.Index(index[-1] + (index[1:] - index[:-1]).min() * ahead)
        elif self.step is None and isinstance(index, pd.PeriodIndex):
            future = _advance(index, index[-1], 1, ahead)
        else:
            future = self.future(steps)
        source = np.r_[self.source, self.source[-1] + ahead]
        return Timeline(index.append(future), self.step, source)

    def label(self, position: int) -> str:
        return describe(self.index[position])

    def future(self, steps: int) -> pd.Index:
        """The next dates, or the steps 1, 2, ... if the calendar is unknown."""
        ahead = np.arange(1, steps + 1)
        if self.step is None:
            return pd.Index(ahead, name="step")
        return _advance(self.index, self.index[-1], self.step, ahead)

    def steps_to(self, label: Any) -> int:
        """How many steps after the first date another one lies; 0 if they are no dates."""
        first, last = self.index[0], self.index[-1]
        if isinstance(first, pd.Period) and isinstance(label, pd.Period):
            first, last, label = first.start_time, last.start_time, label.start_time
        elif not (isinstance(first, pd.Timestamp) and isinstance(label, pd.Timestamp)):
            return 0
        return round((label - first) / (last - first) * (len(self) - 1))

    def labels(self, first: int, stop: int) -> pd.Index:
        """The dates at these positions, which may lie beyond the sample."""
        if stop <= len(self):
            return self.index[first:stop]
        future = self.future(stop - len(self))[max(first - len(self), 0) :]
        return future if first >= len(self) else self.index[first:].append(future)

    def _continued(self, too_short: Callable[[pd.Index], bool]) -> pd.Index:
        """The dates, and as many later ones as are needed and known."""
        index = self.index
        while self.step is not None and too_short(index):
            index = self.labels(0, 2 * len(index))
        return index

    def _within(self, text: str) -> Ints:
        """The positions of the dates that begin within a span such as "2001"."""
        span = pd.Period(text)
        starts = _starts(
            self._continued(lambda index: _starts(index)[-1] <= span.end_time)
        )
        return np.flatnonzero((starts >= span.start_time) & (starts <= span.end_time))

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


def describe(label: Any) -> str:
    """A date or a row, as a message shows it."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    is_row = isinstance(label, int | np.integer) and not 1000 <= label < 3000
    return f"row {label}" if is_row else str(label)


def check_alike(index: pd.Index, dates: Timeline, what: str) -> None:
    """Refuse labels that cannot be compared with the sample's."""

    def kind(labels: pd.Index) -> str:
        if isinstance(labels, pd.PeriodIndex):
            return f"periods of the frequency {labels.freqstr}"
        if isinstance(labels, pd.DatetimeIndex):
            return f"timestamps {'with' if labels.tz else 'without'} a time zone"
        return "numbers" if labels.dtype.kind in "iuf" else "labels that are no dates"

    if kind(index) != kind(dates.index):
        raise ValueError(
            f"{what} and the sample do not line up: one is indexed by {kind(index)}, the "
            f"other by {kind(dates.index)}. Convert the index, or pass the values alone."
        )


def _advance(like: pd.Index, origin: Any, step: int | str, counts: Ints) -> pd.Index:
    """The labels so many consecutive steps after ``origin``."""
    if isinstance(step, str):
        dates = pd.date_range(origin, periods=len(counts) + counts[0], freq=step)
        return dates[counts[0] :].rename(like.name).as_unit(like.unit)
    if isinstance(like, pd.DatetimeIndex):
        months = [origin + pd.DateOffset(months=int(step * count)) for count in counts]
        return pd.DatetimeIndex(months, name=like.name).as_unit(like.unit)
    if isinstance(like, pd.PeriodIndex):
        ordinals = origin.ordinal + step * counts
        return pd.PeriodIndex.from_ordinals(ordinals, freq=like.freq, name=like.name)
    first = origin + step * int(counts[0])
    return pd.RangeIndex(first, first + step * len(counts), step, name=like.name)


def read(index: pd.Index, present: Any) -> Timeline:
    """Sort the rows, and give each skipped date a place.

    Rows that lack both a label and a value (``present``) are a spreadsheet's empty
    ones.
    """
    rows = np.arange(len(index))
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return Timeline(index, index.step, rows)
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        if (undated := np.flatnonzero(index.isna() & present)).size:
            raise ValueError(
                f"Row {undated[0]} has a value but no date. Give it one, or drop it."
            )
        rows = rows[index.notna()]
        index = index[rows]
    index = parse(index)
    integers = pd.api.types.is_integer_dtype(index) and len(index) > 0
    if is_time(index):
        if index.has_duplicates:
            raise ValueError(
                f"In the index, {describe(index[index.duplicated()][0])} occurs more than "
                "once (duplicate dates). For a stacked panel, test the series one by "
                "one with unit_root_table(data, by=...); otherwise keep one row a "
                "date."
            )
        if not index.is_monotonic_increasing:
            rows, index = rows[index.argsort()], index.sort_values()
    elif not (integers and index.is_unique and index.is_monotonic_increasing):
        return Timeline(index, None, rows)
    if len(index) < 3 or index.dtype.kind in "fm":
        return Timeline(index, None, rows)

    if isinstance(index, pd.DatetimeIndex):
        step, positions = _calendar(index)
    else:
        step, positions = _regular(
            index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()
        )
        if isinstance(index, pd.PeriodIndex) and _trades(index):
            step, positions = None, np.arange(len(index))
    length = _checks.within_limit("rows", int(positions[-1]) + 1, _checks.MAX_ROWS)
    source = np.full(length, -1)
    source[positions] = rows
    if isinstance(step, str) or (step and length > len(index)):
        index = _advance(index, index[0], step, np.arange(length))
    elif length > len(index):
        ticks = np.interp(np.arange(length), positions, (index - index[0]) / _DAY)
        index = (index[0] + pd.to_timedelta(ticks, "D").round("s")).rename(index.name)
    return Timeline(index, step, source)


def _regular(ticks: Ints) -> tuple[int | None, Ints]:
    """The step of ascending integers and each one's position, if most are a step apart."""
    gaps = np.diff(ticks)
    step = int(gaps.min())
    if (gaps % step).any() or (gaps == step).mean() < 0.5:
        return None, np.arange(len(ticks))
    return step, (ticks - ticks[0]) // step


def _starts(index: Any) -> pd.DatetimeIndex:
    """The local time at which each date or period begins."""
    periods = isinstance(index, pd.PeriodIndex)
    return index.to_timestamp() if periods else index.tz_localize(None)


def _trades(index: Any) -> bool:
    """Whether these are days of which some weekday never occurs."""
    days = np.diff(_starts(index))
    return bool(np.median(days / _DAY) == 1 and len(set(index.day_of_week)) < 7)


def _calendar(index: pd.DatetimeIndex) -> tuple[int | str | None, Ints]:
    """The step of ascending dates, and each one's position."""
    consecutive = np.arange(len(index))
    if index.freq and _reproduces(index.freqstr, index, consecutive):
        return index.freqstr, consecutive
    days = np.asarray((index.tz_localize(None) - index[0].tz_localize(None)) / _DAY)
    typical = float(np.median(np.diff(days)))
    if _trades(index):  # holidays are no gaps, but a closure of weeks is
        if _reproduces("B", index, consecutive):
            return "B", consecutive
        return None, np.r_[0, np.cumsum(1 + (np.diff(days) > 21))]
    if typical >= 28:
        months = np.asarray(12 * index.year + index.month, np.int64)
        step, positions = (
            _regular(months) if np.diff(months).all() else (None, consecutive)
        )
        for anchor in ("MS", "ME", "BMS", "BME") if step else ():
            if _reproduces(f"{step}{anchor}", index, positions):
                return f"{step}{anchor}", positions
        return (step if len(set(index.day)) == 1 else None), positions
    if typical >= 1:  # a weekly date may move by a day or two around a holiday
        ticks = np.round(days / typical).astype(np.int64)
        unit = f"{typical:.0f}D"
        if np.abs(days / typical - ticks).max() > 0.3 or not np.diff(ticks).all():
            return None, consecutive
    else:
        ticks, unit = index.asi8, to_offset((index[1:] - index[:-1]).min()).freqstr
    step, positions = _regular(ticks)
    if step is None or (typical < 1 and positions[-1] > 1.2 * len(index)):
        return None, consecutive  # irregular, or the hours of a trading day
    return (unit if _reproduces(unit, index, positions) else None), positions


def _reproduces(frequency: str, index: pd.DatetimeIndex, positions: Ints) -> bool:
    try:
        dates = pd.date_range(index[0], periods=positions[-1] + 1, freq=frequency)
    except ValueError:
        return False
    return bool((dates[positions] == index).all())
