"""Find the time axis of a frame: its index, or the columns that hold its dates."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qarstats._typing import Ints
from qarstats.data.frames import plain
from qarstats.data.time import spellings
from qarstats.data.time.calendars import Dated
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import guess, is_clock, is_time, looks_like_time, role

_PARTS = ("half", "quarter", "month", "week", "day", "hour", "period")
_COMBINATIONS = (
    ("year", "month", "day", "hour"),
    ("year", "month", "day"),
    *(("year", part) for part in ("month", "week", "quarter", "half", "period")),
)
_RANKS = ("dates", "combination", "codes", "counter", "unread")
"""What columns may hold, from the surest sign of time to the least."""
_FEWEST = 12
"""So many labels show a pattern, in a column whose name says nothing."""


@dataclass(frozen=True)
class Axis:
    labels: pd.Index
    """One for each row, as the caller wrote them."""
    columns: tuple[Hashable, ...] = ()
    """The columns that tell the time, and so are no series."""

    def under(
        self, frame: pd.DataFrame, keep: Collection[Hashable] = ()
    ) -> pd.DataFrame:
        """The frame's series, and any columns to ``keep``, indexed by the labels."""
        series = [name not in self.columns or name in keep for name in frame]
        return (frame.loc[:, series] if any(series) else frame).set_axis(self.labels)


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
    if not bare and is_time(guess(index).dates.dropna()):
        return Axis(index)
    columns = [
        plain(column)
        for name, column in frame.items()
        if name not in series and name != by and (numbers or _is_text(column))
    ]
    units = np.zeros(len(frame), int) if by is None else pd.factorize(frame[by])[0]
    holds = [(column, _holds(column, units)) for column in columns]
    clocks = [column for column, kind in holds if kind == "clock"]
    used = [column.name for column, kind in holds if kind not in (None, "unread")]
    for rank in _RANKS[:3] if are_years(index) else _RANKS:
        beside = clocks[:1] if rank == "dates" else []
        axes = [_labels([column, *beside]) for column, kind in holds if kind == rank]
        axes = list(_combinations(columns, units)) if rank == "combination" else axes
        if axes := [each for each in axes if not _is_coarse(each, columns, units)]:
            labels = _choose(axes, units)
            return Axis(labels, (*used, *labels.names))
    return Axis(index, tuple(used))


def _is_text(column: pd.Series | pd.Index) -> bool:
    return column.dtype.kind in "OMU"


def _holds(column: pd.Series, units: Ints) -> str | None:
    """One of the `_RANKS`; "clock" or "part" for time that orders no rows alone; or None."""
    known, name = column.notna().to_numpy(), role(column.name)
    if column.dtype.kind == "m":
        return "dates" if name in ("date", "time") else None
    if 2 * known.sum() <= len(column) * _is_text(column):
        return None
    labels, units = pd.Index(column[known], tupleize_cols=False), units[known]
    some = spellings.some_of(labels) if _is_text(column) else ["0"]
    if is_clock(labels):
        return "clock"
    if spellings.mostly(r"[-+]?\d+(\.\d+)?", some):
        return _named_numbers(labels, units) if name else _bare_numbers(labels, units)
    if isinstance(labels, Dated) or 2 * sum(map(spellings.is_date, some)) > len(some):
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
    """The name must be borne out, since t can be a temperature, and T a share."""
    name, values = role(labels.name), guess(labels).dates
    values, units = values.dropna(), units[values.notna()]
    if isinstance(values, Dated) or are_years(values):
        return "codes"
    if not np.isfinite(numbers := values.to_numpy(float)).all():
        return None
    steps, whole = _steps(numbers, units), not (numbers % 1).any()
    distinct = whole and _repeats(values, units).max() == 1
    if name in _PARTS and whole and not distinct and numbers.max() <= 366:
        return "counter" if name == "period" and numbers.max() > 53 else "part"
    if len(steps) and steps[0] > 0 and np.allclose(steps, steps[0]) and not units.any():
        return "part"  # it says no more than the index does
    ticks = np.diff(np.unique(numbers))
    even = _is_even(ticks) and (whole or ticks.max() < 20 * ticks.min())
    even = even and (_is_balanced(values, units) or _is_even(np.abs(steps)))
    ordered = (steps >= 0).all() or (steps <= 0).all()
    return "counter" if distinct or even or ordered else None


def _is_even(steps: np.ndarray) -> bool:
    return bool(len(steps) and np.isclose(steps, np.median(steps)).mean() > 0.5)


def _steps(values: np.ndarray, units: Ints) -> np.ndarray:
    """The changes from row to row within each series."""
    order = np.argsort(units, kind="stable")
    return np.diff(values[order])[np.diff(units[order]) == 0]


def _repeats(labels: pd.Index, units: Ints) -> pd.Series:
    """How often each label occurs in one series."""
    keys = pd.DataFrame({"time": labels.factorize()[0], "unit": units})
    return keys[keys["time"] >= 0].value_counts()


def _is_balanced(labels: pd.Index, units: Ints) -> bool:
    """Whether nearly all labels occur equally often, as dates do and data do not."""
    counts = _repeats(labels, units)
    many = len(counts) >= _FEWEST and (counts == counts.median()).mean() > 0.8
    return bool(many or counts.max() == 1)


def _labels(columns: list[pd.Series]) -> pd.Index:
    return pd.MultiIndex.from_arrays(columns) if columns[1:] else pd.Index(columns[0])


def _combinations(columns: list[pd.Series], units: Ints) -> Iterator[pd.Index]:
    """Dates in several columns, such as a year and a quarter."""
    roles = {role(column.name): column for column in reversed(columns)}
    for combination in _COMBINATIONS:
        if set(combination) <= set(roles):
            labels = _labels([roles[name] for name in combination])
            dates = guess(labels).dates
            if isinstance(dates, Dated) and not _is_fiscal(labels, dates, units):
                yield labels


def _is_fiscal(labels: pd.MultiIndex, dates: pd.Index, units: Ints) -> bool:
    """Whether the rows are in order, under years that do not begin in January."""
    known = dates.notna()
    years, parts = (labels[known].get_level_values(j) for j in (0, 1))
    if parts.dtype.kind not in "iuf" or _ascends(dates, units):
        return False
    follow = np.isin(_steps(parts.to_numpy(), units[known]), (0, 1, 1 - parts.max()))
    return _ascends(years, units[known]) and bool(follow.all())


def _ascends(dates: pd.Index, units: Ints) -> bool:
    ranks = dates.factorize(sort=True)[0]
    return bool((_steps(ranks[ranks >= 0], units[ranks >= 0]) >= 0).all())


def _is_coarse(labels: pd.Index, columns: list[pd.Series], units: Ints) -> bool:
    """Whether the labels only group rows that are in order, as years do months.

    Otherwise dates that repeat are the axis, and will be refused: series are stacked.
    """
    repeats = _repeats(labels, units)
    if (count := repeats.median()) <= 1:
        return False
    if repeats.index.get_level_values("unit").is_unique:  # one label for a whole series
        return True
    dates, spelled = guess(labels).dates, labels.nlevels == 1 and _is_text(labels)
    if are_years(dates.dropna()):
        calendar = count in (4, 12) or count > 13
    else:
        calendar = count >= 4 + spelled and not (spelled and role(labels.name))
    if not calendar or _has_key(labels, columns, units):
        return False
    return not is_time(dates.dropna()) or _ascends(dates, units)


def _has_key(labels: pd.Index, columns: list[pd.Series], units: Ints) -> bool:
    """Whether columns name the series or the measures that share each label.

    Columns of text may do so together. One that reads as the parts of a year does not.
    """
    most = min(2 * _repeats(labels, units).max(), len(labels) / 3)
    others = [each for each in columns if not role(each.name) and each.name != "season"]
    others = [each.map(str) if _is_text(each) else each for each in others]
    few = [each for each in others if each.nunique() <= most]
    for key in [*([each] for each in few), list(filter(_is_text, few))]:
        if pd.MultiIndex.from_arrays([labels.factorize()[0], units, *key]).is_unique:
            in_years = guess(labels).per_year == 1 and key[0].name != "id"
            return not (in_years and guess(_labels([labels, key[0]])).per_year > 1)
    return False


def _choose(axes: list[pd.Index], units: Ints) -> pd.Index:
    """One of several: without repeats, named as time, or in the order of all others."""
    axes = [each for each in axes if _repeats(each, units).max() == 1] or axes[:1]
    exact = [each for each in axes if str(each.name).lower() in ("date", "time")]
    if len(axes) == 1 or len(exact) == 1:
        return (exact or axes)[0]
    dates = [guess(each).dates for each in axes]
    orders = [np.lexsort([each.factorize(sort=True)[0], units]) for each in dates]
    if all(np.array_equal(order, orders[0]) for order in orders):
        return axes[0]
    for labels, each in zip(axes, dates, strict=True):
        if _ascends(each, units):
            return labels
    raise ValueError(
        f"Each of {[each.name or each.names for each in axes]} could hold the dates, and "
        "they order the rows differently. Make one the index, with set_index, or name "
        "it in a table's time=."
    )
