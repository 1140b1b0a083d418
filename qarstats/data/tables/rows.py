"""Match rows by label: of series with each other, and of new data with a sample."""

import datetime
from collections.abc import Collection

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Data, Ints
from qarstats.data.frames import as_frame, column_names, describe, has_index
from qarstats.data.tables import axis, sheets
from qarstats.data.time.calendars import Dated, is_intraday, wall_clock
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import is_time, parse
from qarstats.data.time.timeline import Timeline, check_unique


def side_by_side(
    endog: Data, exog: Data, keep: Collection[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two, row for row under their time axis, whose columns go unless in ``keep``."""
    left = as_frame(endog, "endog")
    left_axis = axis.find(left) if left.shape[1] > 1 else axis.Axis(left.index)
    response = left_axis.under(left, keep)
    if exog is None:
        return response, response.iloc[:, :0]
    right = as_frame(exog, "exog")
    right_axis = axis.find(right, numbers=False)
    if not right_axis.columns and set(left_axis.columns) & set(right.columns):
        right_axis = axis.find(right)
    others = right_axis.under(right, keep)

    labelled = has_index(endog) and (has_index(exog) or right_axis.columns)
    differ = labelled and not left.index.equals(right.index)
    if differ or (left_axis.columns and right_axis.columns):
        return response, align(others, response)
    if len(left) != len(right):
        raise ValueError(
            f"endog and exog do not line up: they have {len(left)} and {len(right)} rows."
        )
    own = left_axis.columns or (has_index(endog) and not right_axis.columns)
    labels = response.index if own else others.index
    return response.set_axis(labels), others.set_axis(labels)


def one_series(response: pd.DataFrame) -> None:
    if response.shape[1] != 1:
        remedy = (
            "Its columns are dates: take one row, such as data.loc[name, years], or "
            "test all rows with unit_root_table."
            if sheets.date_columns(response)
            else "Choose a column, or test them all with unit_root_table."
        )
        raise ValueError(
            f"endog must be one series; got {response.shape[1]} columns and "
            f"{len(response)} rows. {remedy}"
        )


def align(frame: pd.DataFrame, like: pd.DataFrame, what: str = "exog") -> pd.DataFrame:
    """The rows of ``frame`` at the dates of ``like``, whose index it takes."""
    if frame.index.equals(like.index):
        return frame.set_axis(like.index)
    places, (wanted, *_) = parse(like.index, False)
    rows, (given, *_) = parse(frame.index, _has_values(frame))
    if is_time(given) and is_time(wanted):
        if (same := (matches := _places(given, wanted)) >= 0).any():
            rows, given = rows[same], wanted[matches[same]]
        check_alike(given, wanted, what, "endog")
        check_unique(given)
        if (found := given.get_indexer(wanted)).min(initial=0) >= 0:
            matched = frame.iloc[rows[found]].set_axis(places)
            return matched.reindex(range(len(like))).set_axis(like.index)
    unmatched = [*wanted[~wanted.isin(given)][:1], *given[~given.isin(wanted)][:1]]
    example = (
        f"{describe(unmatched[0])} is in only one" if unmatched else "in their order"
    )
    raise ValueError(
        f"endog and {what} do not line up: their indexes differ ({example}). Join them "
        "first, for instance with pd.concat([endog, exog], axis=1)."
    )


def _has_values(frame: pd.DataFrame) -> Bools:
    return frame.iloc[:, :1].notna().any(axis=1).to_numpy()


def _months(labels: pd.Index) -> Ints:
    """The number of each label's month."""
    if are_years(labels):
        return 12 * labels.to_numpy(np.int64)
    return (12 * labels.year + labels.month - 1).to_numpy()


def _places(labels: pd.Index, known: pd.Index) -> Ints:
    """Where ``known`` has each label's month, quarter or year: 1990-03-01 for 1990-03-31.

    It is -1 if it has none, and everywhere if the two follow different calendars.
    """
    none, years = np.full(len(labels), -1), are_years(labels) != are_years(known)
    stamps = [
        isinstance(each, Dated if years else pd.DatetimeIndex)
        for each in (labels, known)
    ]
    if sum(stamps) != 2 - years:
        return none
    ours, theirs = _months(known), _months(labels)
    size = int(np.diff(np.sort(ours)).min(initial=12))
    if not size or pd.Index(theirs // size).has_duplicates:
        return none
    # A stamp in the middle of a quarter or a year may begin a fiscal one, or end it.
    plain = all(set(months % size) in ({0}, {size - 1}) for months in (ours, theirs))
    fits = size == 12 if years else plain
    return pd.Index(ours // size).get_indexer(theirs // size) if fits else none


def check_alike(index: pd.Index, other: pd.Index, what: str, whose: str) -> None:
    """Refuse labels that cannot be compared."""

    def kind(labels: pd.Index) -> str:
        if isinstance(labels, pd.PeriodIndex):
            return f"periods of the frequency {labels.freqstr}"
        if isinstance(labels, pd.DatetimeIndex):
            return f"timestamps {'with' if labels.tz else 'without'} a time zone"
        return "numbers" if labels.dtype.kind in "iuf" else "labels that are no dates"

    if kind(index) != kind(other):
        raise ValueError(
            f"{what} and {whose} do not line up: one is indexed by {kind(index)}, the "
            f"other by {kind(other)}. Convert one index, as to_period() and tz_localize() "
            "do, or pass the values alone."
        )


def named(
    frame: pd.DataFrame, names: list[str], what: str, needed: list[str] | None = None
) -> pd.DataFrame:
    """The ``needed`` columns, by default all ``names``, which unnamed ones take in order."""
    needed = names if needed is None else needed
    given = column_names(frame, "")
    if set(needed) <= set(given):
        if repeated := [name for name in needed if given.count(name) > 1]:
            raise ValueError(f"{what} has more than one column named {repeated[0]!r}.")
        return frame.set_axis(given, axis=1)[needed]
    for wanted in (names, needed):
        alone = len(given) == 1 and given[0] not in names
        if len(given) == len(wanted) and (alone or not any(given)):
            return frame.set_axis(wanted, axis=1)[needed]
    raise ValueError(f"{what} needs the columns {needed}; got {list(frame.columns)}.")


def under_time(
    frame: pd.DataFrame, dates: Timeline, keep: Collection[str]
) -> pd.DataFrame:
    """New rows under the same kind of labels as the sample has, if they hold any."""
    name = dates.index.name
    if name is not None and name in frame.columns and frame[name].is_unique:
        found = axis.Axis(pd.Index(frame[name]), (name,))
    elif frame.shape[1] > 1:
        found = axis.find(frame)
    else:
        return frame
    if is_time(dates.index) or found.labels is frame.index:
        return found.under(frame, keep)
    rows, (labels, *_) = parse(found.labels, False)  # only their order is of use
    rows = rows[labels.argsort()] if is_time(labels) else rows
    frame = axis.Axis(frame.index, found.columns).under(frame, keep).iloc[rows]
    return (
        frame if frame.index.is_monotonic_increasing else frame.reset_index(drop=True)
    )


def like_the_sample(
    frame: pd.DataFrame, dates: Timeline, what: str
) -> tuple[pd.DataFrame, bool]:
    """New rows in order, and whether their labels are of the same time as the sample's."""
    index = dates.index
    like = dates.like(dates.likely(60))
    rows, (labels, *_) = parse(frame.index, _has_values(frame), like)
    if 0 < like.per_year <= 12 and (
        dates.step or are_years(labels) != are_years(index)
    ):
        known = dates.extended(len(rows) + 60).index
        same = (matches := _places(labels, known)) >= 0
        if same.any() and same[labels.argmax()]:
            rows, labels = rows[same], known[matches[same]]
    frame = frame.iloc[rows]
    if frame.index.dtype.kind == "O":
        labels = _as_days_of(labels, index)
    if is_time(labels):
        check_unique(labels)
        frame = frame.iloc[labels.argsort()]
        labels = labels.sort_values()
    if isinstance(index, Dated) and isinstance(labels, Dated):
        check_alike(labels, index, what, "the sample")
        zoned = isinstance(index, pd.DatetimeIndex) and index.tz
        return frame.set_axis(labels.tz_convert(index.tz) if zoned else labels), True
    if index.dtype.kind in "iuf" and labels.dtype.kind in "iuf" and len(labels):
        counted = not is_time(index) and dates.step is not None
        shared = is_time(labels) or (not index.name and labels.max() >= index[0])
        return frame.set_axis(labels), counted or (is_time(index) and shared)
    return frame.set_axis(labels), index.dtype.kind == labels.dtype.kind == "m"


def _as_days_of(labels: pd.Index, index: pd.Index) -> pd.Index:
    """Days that were text, without an offset from UTC that summer time may have moved."""
    if isinstance(labels, pd.DatetimeIndex) and isinstance(index, pd.DatetimeIndex):
        offset_at_most = index.tz is None or isinstance(index.tz, datetime.timezone)
        if offset_at_most and not is_intraday(wall_clock(index)):
            return labels.tz_localize(None).tz_localize(index.tz)
    return labels


def overlap(new: np.ndarray, old: np.ndarray) -> int:
    """How many rows of numbers repeat a sample, which labels would have shown.

    They do if they hold its last two rows, and the last occurs only once in it.
    """
    last = np.flatnonzero((new[1:] == old[-1]).all(axis=1)) + 1
    distinct = (old == old[-1]).all(axis=1).sum() == 1
    for row in last[:1] if distinct else ():
        shared = min(row + 1, len(old))
        if np.allclose(new[: row + 1][-shared:], old[-shared:], 0, 0, equal_nan=True):
            return int(row + 1)
    return 0
