"""Find the time axis of a frame: its index, or the columns that hold its dates.

A column is a clock if its values spell dates, or if they tick and its name speaks of
time. A month or an hour narrows only dates that repeat without it.
"""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qarstats._typing import Floats, Ints
from qarstats._warnings import warn
from qarstats.data.frames import plain
from qarstats.data.tables.repeats import (
    grouping,
    is_text,
    ranks,
    repeats,
    roughness,
    steps,
)
from qarstats.data.time import spellings
from qarstats.data.time.calendars import Dated
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import guess, is_clock, is_time, looks_like_time, role

NOTE = "qarstats: dates"
"""The key in ``attrs`` under which a series carries `Axis.note` to its summary."""
_PARTS = ("month", "week", "quarter", "half", "period", "day", "hour")
_COMBINATIONS = [("month", "day", "hour"), ("month", "day"), *zip(_PARTS[:5])]
_RANKS = ("dates", "combination", "codes", "counter", "unread", "doubtful")
"""What columns may hold, from the surest sign of time to the least."""
_SURE = ("date", "year")
"""Names under which numbers that can be dates need no order."""
_FEWEST = 12
"""So many labels show a pattern, in a column whose name says nothing."""


@dataclass(frozen=True)
class Axis:
    labels: pd.Index
    """One for each row, as the caller wrote them."""
    columns: tuple[Hashable, ...] = ()
    """The columns that tell the time, and so are no series."""
    note: str = ""
    """What the summary adds to the calendar, such as ", by year and month"."""

    def under(
        self, frame: pd.DataFrame, keep: Collection[Hashable] = ()
    ) -> pd.DataFrame:
        """The frame's series, and any columns to ``keep``, indexed by the labels."""
        gone = [x for x in frame if x in self.columns and x not in keep]
        gone = gone if len(gone) < frame.shape[1] else []
        frame = (frame.drop(columns=gone) if gone else frame).set_axis(self.labels)
        gone = [x for x in gone if x not in self.labels.names]
        others = ", ".join(str(x) for x in gone if self.note != f", by {x}")
        if note := self.note + (f"; left out as time: {others}" if others else ""):
            frame.attrs[NOTE] = note
        return frame


def find(
    frame: pd.DataFrame,
    series: Collection[Hashable] = (),
    by: Hashable = None,
    numbers: bool = True,
) -> Axis:
    """The labels that order a frame's rows in time, or else its index.

    ``series`` are columns that are known not to be time, and ``by`` tells stacked series
    apart. Without ``numbers``, a column such as ``year`` is left to be a regressor.
    """
    index = frame.index
    # Bare numbers from 1000 on may be years, but also rows of a longer frame.
    bare = index.dtype.kind in "iu" and index.name is None and index.max() < 10_000
    dated = not bare and is_time(dates := guess(index).dates.dropna())
    if dated and not (index.nlevels > 1 and are_years(dates)):
        return Axis(index)
    units = np.zeros(len(frame), int) if by is None else pd.factorize(frame[by])[0]
    values = frame.select_dtypes("number", "timedelta")  # those that can show an order
    values = values.loc[:, [not x.is_monotonic_increasing for _, x in values.items()]]
    if (given := values.columns.isin(series)).any():
        values = values.loc[:, given]
    if dated:  # years, beside a level that may count their parts
        levels = [level for _, level in index.to_frame(allow_duplicates=True).items()]
        years = max(map(pd.Index, levels), key=lambda level: guess(level).per_year == 1)
        found = grouping(years, levels, values, units)
        return Axis(pd.RangeIndex(len(index)), (), found[0]) if found else Axis(index)
    columns = [
        plain(column)
        for name, column in frame.items()
        if name not in series and name != by and (numbers or is_text(column))
    ]
    combined = list(_combinations(columns, units))
    note, used = "", [name for each in combined for name in each.names]
    holds = [(c, kind) for c in columns if (kind := _holds(c, units))]
    hours = [c for c, kind in holds if kind == "part" and is_clock(c.dropna())][:1]
    for rank in _RANKS[:3] if are_years(index) else _RANKS:
        axes = [pd.Index(c) for c, kind in holds if kind == rank and c.name not in used]
        if rank == "dates":
            axes = [_narrowed(each, hours, units) for each in axes]
        elif rank == "doubtful":
            axes = [each for each in axes if _proves_itself(each, values, units)]
        if axes := combined if rank == "combination" else axes:
            labels = _choose(axes, units)
            if found := grouping(labels, columns, values, units):
                note, used = note or found[0], used + found[1]
            else:
                order, names = np.lexsort([ranks(labels), units]), tuple(labels.names)
                used += _keeping_time(holds, order, units)
                return Axis(
                    labels, (*used, *names), f", by {' and '.join(map(str, names))}"
                )
    used += _keeping_time(holds, np.arange(len(frame)), units)
    return Axis(index, tuple(used), note)


def _holds(column: pd.Series, units: Ints) -> str | None:
    """One of the `_RANKS`; "part" for time that orders no rows alone; or None."""
    known, name = column.notna().to_numpy(), role(column.name)
    if 2 * known.sum() <= len(column) * is_text(column):
        return None
    labels, units = pd.Index(column[known], tupleize_cols=False), units[known]
    if isinstance(labels, Dated):
        return "dates"
    if is_clock(labels):
        return "part"
    some = spellings.some_of(labels) if is_text(column) else ["0"]
    if spellings.mostly(r"[-+]?\d+(\.\d+)?", some):
        return _named_numbers(labels, units) if name else _bare_numbers(labels, units)
    if 2 * sum(map(spellings.is_date, some)) > len(some):
        return "dates"
    if spellings.mostly(r"[-+]?[\d.,' ]+", some) or not looks_like_time(labels):
        return None
    if name in ("date", "time", *_PARTS):
        return "dates"
    return "unread" if known.all() and _is_balanced(labels, units) else None


def _bare_numbers(labels: pd.Index, units: Ints) -> str | None:
    """Numbers whose name says nothing are time if they run like dates since 1700."""
    reading = guess(labels)
    if not (reading.spelling and reading.is_run and labels.nunique() >= _FEWEST):
        return None
    first = reading.dates.min()
    if reading.spelling in ("year", "fraction") and not _is_balanced(labels, units):
        return None  # such as a price near 2000
    return "codes" if getattr(first, "year", first) >= 1700 else None


def _named_numbers(labels: pd.Index, units: Ints) -> str | None:
    """They must be in order or evenly spaced, since t can be a temperature."""
    name, (dates, spelling, _) = role(labels.name), guess(labels)
    if spelling.startswith(("code", "stamp")) or (spelling and name in _SURE):
        return "codes"
    values, units = _numbers(dates.dropna()), units[dates.notna()]
    if not np.isfinite(values).all():
        return None
    moves, ticks = steps(values, units), np.diff(np.unique(values))
    whole = not (values % 1).any()
    distinct = whole and repeats(pd.Index(values), units).max() == 1
    if name in _PARTS and whole and not distinct and values.max() <= 366:
        return "counter" if name == "period" and values.max() > 53 else "part"
    even = _is_even(ticks) and (whole or ticks.max() < 20 * ticks.min())
    even = even and (_is_balanced(pd.Index(values), units) or _is_even(np.abs(moves)))
    rises, falls = (moves >= 0).all(), (moves <= 0).all()
    if falls and not (rises or spelling) and units.any() and name in ("day", "week"):
        return "doubtful"  # each series counts down to an event of its own
    if not (even or rises or falls or (distinct and name == "date")):
        fractions = labels.dtype.kind == "f" and np.any(labels % 1)
        return "doubtful" if distinct and not fractions else None
    if spelling or dates.dtype.kind == "m":
        return "codes"
    row_numbers = len(moves) and moves[0] > 0 and np.allclose(moves, moves[0])
    return "part" if row_numbers and not units.any() else "counter"


def _proves_itself(labels: pd.Index, values: pd.DataFrame, units: Ints) -> bool:
    """Whether jumbled numbers put the series in order, as uneven times do; else warn."""
    times = pd.DataFrame(_numbers(guess(labels).dates))
    order = np.lexsort([times[0], units])
    ratio = roughness(values.iloc[order], units[order]) / roughness(values, units)
    smoother = ratio < 1 - 4 / len(order) ** 0.5  # three standard errors of noise
    if smoother.mean() > 0.5 and (roughness(times, units) > 1.5 * times.var()).all():
        return True
    warn(
        f"{labels.name!r} is named like time, but may hold amounts, durations or a "
        "countdown. The rows are taken in the order given. If it is their time, make it "
        "the index, or name it in a table's time=; if not, rename it."
    )
    return False


def _keeping_time(
    holds: list[tuple[pd.Series, str]], order: Ints, units: Ints
) -> Iterator[Hashable]:
    """The columns that move as a clock does and no series would, in this order of time."""
    for column, kind in holds:
        sure = is_text(column) or role(column.name) == "date" or column.nunique() <= 2
        if not sure:
            moves = steps(_numbers(pd.Index(column))[order], units[order])
            sure = _is_even(moves[np.abs(moves) > 0])
        if sure and kind not in ("unread", "doubtful"):
            yield column.name


def _numbers(labels: pd.Index) -> Floats:
    ticks = getattr(labels, "asi8", None)
    return np.asarray(labels if ticks is None else ticks, float)


def _is_even(moves: Floats) -> bool:
    """Whether most are alike: business days skip one step in five, and months differ."""
    return bool(len(moves) and np.isclose(moves, np.median(moves), 0.15).mean() > 0.7)


def _is_balanced(labels: pd.Index, units: Ints) -> bool:
    """Whether nearly all labels occur equally often, as dates do and data do not."""
    counts = repeats(labels, units)
    many = len(counts) >= _FEWEST and (counts == counts.median()).mean() > 0.8
    return bool(many or counts.max() == 1)


def _narrowed(labels: pd.Index, parts: list[pd.Series], units: Ints) -> pd.Index:
    """With their parts, unless they need none and the parts vary. Two rows show neither."""
    varies = any(part.nunique() > 1 for part in parts) and len(labels) > 2
    if not parts or (varies and repeats(labels, units).max() == 1):
        return labels
    return pd.MultiIndex.from_arrays([labels, *parts])


def _combinations(columns: list[pd.Series], units: Ints) -> Iterator[pd.Index]:
    """Dates in several columns, such as a year and a quarter."""
    roles = {role(column.name): column for column in reversed(columns)}
    for names in _COMBINATIONS:
        if {"year", *names} <= set(roles):
            years, parts = pd.Index(roles["year"]), [roles[name] for name in names]
            labels = _narrowed(years, parts, units)
            dated = labels is not years and isinstance(guess(labels).dates, Dated)
            if dated and not _is_fiscal(labels, units):
                yield labels


def _is_fiscal(labels: pd.MultiIndex, units: Ints) -> bool:
    """Whether the rows are in order, under parts that do not begin anew each January."""
    known = guess(labels).dates.notna()
    years, parts = (labels[known].get_level_values(j) for j in (0, 1))
    if parts.dtype.kind not in "iuf" or _ascends(labels, units):
        return False
    turns = (1 - parts.max(), -3)  # a month's fourth week is often its last
    follow = np.isin(steps(parts.to_numpy(), units[known]), (0, 1, *turns))
    return _ascends(years, units[known]) and bool(follow.all())


def _ascends(labels: pd.Index, units: Ints) -> bool:
    order = ranks(labels)
    return bool((steps(order[order >= 0], units[order >= 0]) >= 0).all())


def _choose(axes: list[pd.Index], units: Ints) -> pd.Index:
    """One of several: without repeats, named as time, or in the order of the others."""
    finest = max(axes, key=lambda each: each.nunique())
    axes = [each for each in axes if repeats(each, units).max() == 1] or [finest]
    exact = [each for each in axes if str(each.name).lower() in ("date", "time")]
    if len(axes) == 1 or len(exact) == 1:
        return (exact or axes)[0]
    first, *orders = (np.lexsort([ranks(each), units]) for each in axes)
    for labels in axes:
        if all(np.array_equal(first, x) for x in orders) or _ascends(labels, units):
            return labels
    raise ValueError(
        f"Each of {[each.name or each.names for each in axes]} could hold the dates, and "
        "they order the rows differently. Make one the index, with set_index, or name "
        "it in a table's time=."
    )
