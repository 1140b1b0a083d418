"""Find the time axis of a frame: its index, or the columns that hold its dates."""

import contextlib
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qarstats.data.frames import plain
from qarstats.data.time import spellings
from qarstats.data.time.calendars import Dated
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import is_clock, is_time, looks_like_time, parse, role

_COMBINATIONS = (
    ("year", "month", "day", "hour"),
    ("year", "month", "day"),
    ("year", "month"),
    ("year", "week"),
    ("year", "quarter"),
    ("year", "period"),
)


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
        if any(series := [name not in self.columns or name in keep for name in frame]):
            frame = frame if all(series) else frame.loc[:, series]
        return frame.set_axis(self.labels)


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
    if _is_axis(frame.index):
        return Axis(frame.index)
    columns = {
        name: plain(column)
        for name, column in frame.items()
        if name not in series and name != by and (numbers or _is_text(column))
    }
    dates = [column for column in columns.values() if _holds_dates(column)]
    counts = [
        column
        for column in columns.values()
        if not _holds_dates(column) and _counts_time(column)
    ]
    clocks = [column for column in columns.values() if is_clock(column.dropna())]
    stacked = None if by is None else frame[by].to_numpy()
    used = {column.name for column in (*dates, *counts, *clocks)}
    for rank in (
        [_labels([date, *clocks[:1]]) for date in dates],
        list(_combinations(columns)),
        [_labels([column]) for column in counts if _is_calendar(column)],
        [_labels([column]) for column in counts if _is_counter(column, frame.index)],
    ):
        axes = [each for each in rank if not _is_coarse(each, columns, stacked)]
        if axes:
            labels = _choose(axes, stacked)
            return Axis(labels, (*used, *labels.names))
    for name, column in columns.items():  # so that the reader warns of them
        if _is_unread(column) and not (column.hasnans or are_years(frame.index)):
            labels = _labels([column])
            if _repeats(labels, stacked).max() == 1:
                return Axis(labels, (*used, name))
    return Axis(frame.index, tuple(used))


def _is_axis(index: pd.Index) -> bool:
    """Bare numbers from 1000 on may be years, but also rows of a longer frame."""
    if index.dtype.kind in "iu" and index.name is None and index.max() < 10_000:
        return False
    with contextlib.suppress(ValueError):  # dates, which the timeline will refuse
        return is_time(parse(index.dropna()))
    return True


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OMU"


def _holds_dates(column: pd.Series) -> bool:
    """Whether most rows hold dates, even unclear ones."""
    if column.dtype.kind == "m":
        return role(column.name) in ("date", "time")
    if not _is_text(column) or 2 * column.count() <= len(column):
        return False
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if spellings.are_dates(spellings.some_of(column.dropna())):
        return True
    named = role(column.name) in ("date", "time", "period", "month", "quarter", "week")
    return named and _is_unread(column)


def _is_unread(column: pd.Series) -> bool:
    """Whether text looks like dates, in a spelling that may be unknown."""
    texts = spellings.some_of(column.dropna()) if _is_text(column) else []
    if not texts or spellings.mostly(r"[-+]?[\d.,' ]+", texts):
        return False
    return looks_like_time(pd.Index(texts)) and not is_clock(pd.Index(texts))


def _numbers(column: pd.Series) -> pd.Series:
    """The column's numbers, without the notes that a spreadsheet has beneath them."""
    if column.dtype.kind in "iuf":
        return column.dropna()
    if not spellings.mostly(r"[\d.]+", spellings.some_of(column.dropna())):
        return pd.Series([], dtype=float)
    text = column.astype(object).map(spellings.tidy)
    return pd.to_numeric(text, errors="coerce").dropna()


def _counts_time(column: pd.Series) -> bool:
    """Whether a column's name, or the evenness of its years or codes, says it is time."""
    values = _numbers(column).to_numpy(float)
    part = role(column.name) in ("quarter", "month", "week", "day", "hour", "period")
    if part and not (values % 1).any() and values.max(initial=0) <= 366:
        return True
    if not values.size or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    if not steps.size:
        return role(column.name) is not None
    if role(column.name):  # but t can be a temperature, and T a share
        even = 2 * np.isclose(np.abs(steps), np.median(np.abs(steps))).sum() > len(
            steps
        )
        distinct = not (values % 1).any() and len(set(values)) == len(values)
        ordered = (steps >= 0).all() or (steps <= 0).all()
        return bool(even or distinct or ordered or _is_calendar(column))
    if len(values) < 12 or values.min() < 1700 or len(set(values)) < len(values):
        return False
    dates = parse(pd.Index(values)).sort_values()
    if isinstance(dates, pd.PeriodIndex) or are_years(dates):
        ticks = dates.asi8 if isinstance(dates, pd.PeriodIndex) else dates.to_numpy()
        return bool(np.mean(np.diff(ticks) == 1) > 0.9)
    return isinstance(dates, Dated)


def _is_calendar(column: pd.Series) -> bool:
    """Whether numbers are years, or codes of dates."""
    dates = parse(pd.Index(_numbers(column)))
    return isinstance(dates, Dated) or are_years(dates)


def _is_counter(column: pd.Series, index: pd.Index) -> bool:
    """Whether numbers order the rows otherwise than the index does.

    Those that come round again, as months do, order nothing.
    """
    values = _numbers(column)
    if are_years(index) or not len(values):
        return False
    if role(column.name) not in ("date", "time", "year") and not values.is_unique:
        return role(column.name) == "period" and values.max() > 53
    steps = np.diff(values)
    return not (len(steps) and steps[0] > 0 and np.allclose(steps, steps[0]))


def _labels(columns: list[pd.Series]) -> pd.Index:
    if len(columns) == 1:
        return pd.Index(columns[0])
    return pd.MultiIndex.from_arrays(columns)


def _combinations(columns: dict[Hashable, pd.Series]) -> Iterator[pd.Index]:
    """Dates in several columns, such as a year and a quarter."""
    roles = {role(name): column for name, column in reversed(columns.items())}
    for combination in _COMBINATIONS:
        if set(combination) <= set(roles):
            labels = _labels([roles[name] for name in combination])
            with contextlib.suppress(ValueError):
                dates = parse(labels.dropna())
                if isinstance(dates, Dated) and not _is_fiscal(labels.dropna(), dates):
                    yield labels


def _is_fiscal(labels: pd.MultiIndex, dates: pd.Index) -> bool:
    """Whether the rows are in order, under years that do not begin in January."""
    years, parts = labels.get_level_values(0), labels.get_level_values(1)
    if parts.dtype.kind not in "iuf" or dates.is_monotonic_increasing:
        return False
    follow = np.isin(np.diff(parts), (0, 1)) | (parts[1:] == 1)
    return years.is_monotonic_increasing and bool(follow.all())


def _repeats(labels: pd.Index, stacked: np.ndarray | None) -> pd.Series:
    """How often each label occurs in one series."""
    keys = pd.DataFrame({"time": labels.factorize()[0], "series": 0})
    if stacked is not None:
        keys["series"] = pd.factorize(stacked)[0]
    return keys[keys["time"] >= 0].value_counts()


def _is_coarse(
    labels: pd.Index, columns: dict[Hashable, pd.Series], stacked: np.ndarray | None
) -> bool:
    """Whether the labels only group rows that are in order, as years do months.

    Dates that repeat because series are stacked are the axis, and will be refused.
    """
    if _repeats(labels, stacked).median() <= 1:
        return False
    if labels.nunique() == 1:
        return True
    dated = labels.nlevels == 1 and labels.dtype.kind not in "iuf"
    if dated and (role(labels.name) or _repeats(labels, stacked).median() <= 4):
        return False
    names = [
        column
        for name, column in columns.items()
        if (_is_text(column) and not role(name) and name != "season") or name == "id"
    ]
    if any(
        2 * name.nunique() < len(name) and _repeats(labels, name.to_numpy()).max() == 1
        for name in names
    ):
        return False
    with contextlib.suppress(ValueError):
        known = labels.to_frame().notna().all(axis=1).to_numpy()
        dates = pd.Series(parse(labels[known]))
        groups = np.zeros(len(dates)) if stacked is None else stacked[known]
        return bool(dates.groupby(groups).is_monotonic_increasing.all())
    return False


def _choose(axes: list[pd.Index], stacked: np.ndarray | None) -> pd.Index:
    """One of several: without repeats, named as time, or in the order of all others."""
    axes = [each for each in axes if _repeats(each, stacked).max() == 1] or axes[:1]
    exact = [each for each in axes if str(each.name).lower() in ("date", "time")]
    if len(axes) == 1 or len(exact) == 1:
        return (exact or axes)[0]
    dates = [parse(each.dropna()) for each in axes]
    orders = [each.argsort(kind="stable") for each in dates]
    if all(np.array_equal(order, orders[0]) for order in orders):
        return axes[0]
    for labels, each in zip(axes, dates, strict=True):
        if each.is_monotonic_increasing:
            return labels
    raise ValueError(
        f"Each of {[each.name or each.names for each in axes]} could hold the dates, and "
        "they order the rows differently. Make one the index, with set_index, or name "
        "it in a table's time=."
    )
