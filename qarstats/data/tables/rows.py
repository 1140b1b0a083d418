"""Match rows by label: of series with each other, and of new data with a sample."""

import datetime
from collections.abc import Collection

import numpy as np
import pandas as pd

from qarstats._typing import Data, Ints
from qarstats._warnings import held_warnings, warn
from qarstats.data.frames import as_frame, column_names, describe, has_index
from qarstats.data.frequencies import mismatch
from qarstats.data.tables import axis, sheets
from qarstats.data.time.calendars import Dated, is_intraday, wall_clock
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import guess, is_time, parse
from qarstats.data.time.timeline import Timeline, in_time


def side_by_side(
    endog: Data, exog: Data, keep: Collection[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two, row for row under their time axis, whose columns go unless in ``keep``."""
    left = as_frame(endog, "endog")
    left_axis = axis.find(left, list(left) if left.shape[1] == 1 else ())
    response = left_axis.under(left, keep)
    if exog is None:
        return response, response.iloc[:, :0]
    right = as_frame(exog, "exog")
    right_axis = axis.find(right, numbers=False)
    if not right_axis.columns and set(left_axis.columns) & set(right.columns):
        right_axis = axis.find(right)
    others = right_axis.under(right, keep)
    if left_out := [x for x in right_axis.columns if x not in left_axis.columns]:
        note = f"; exog's {', '.join(map(str, dict.fromkeys(left_out)))} read as time"
        response.attrs[axis.NOTE] = response.attrs.get(axis.NOTE, "") + note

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
            else "Choose a column, test them all with unit_root_table, or pool them with PanelQAR."
        )
        raise ValueError(
            f"endog must be one series; got {response.shape[1]} columns and "
            f"{len(response)} rows. {remedy}"
        )


def align(frame: Data, like: pd.DataFrame, what: str = "exog") -> Data:
    """The rows of ``frame`` at the dates of ``like``, whose index it takes."""
    if frame.index.equals(like.index):
        return frame.set_axis(like.index)
    places, (wanted, *_) = parse(like.index, False)
    present = pd.DataFrame(frame).notna().any(axis=1).to_numpy()
    rows, (given, *_) = parse(frame.index, present)
    if is_time(given) and is_time(wanted):
        finer = mismatch(given, wanted, what, "endog")
        stamped = all(isinstance(each, pd.DatetimeIndex) for each in (wanted, given))
        if finer and stamped and wanted.isin(given).all():
            warn(f"Only the values at the dates of endog are used: {finer}")
        elif fault := finer or mismatch(wanted, given, "endog", what):
            raise ValueError(fault)
        rows, given = _restamped(rows, given, wanted)
        rows, given = _comparable(rows, given, wanted, what, "endog")
        if (found := given.get_indexer(wanted)).min(initial=0) >= 0:
            matched = frame.iloc[rows[found]].set_axis(places)
            return matched.reindex(range(len(like))).set_axis(like.index)
    odd = [*wanted[~wanted.isin(given)][:1], *given[~given.isin(wanted)][:1]]
    example = f"{describe(odd[0])} is in only one" if odd else "in their order"
    raise ValueError(
        f"endog and {what} do not line up: their indexes differ ({example}). Join them "
        "first, for instance with pd.concat([endog, exog], axis=1)."
    )


def _restamped(rows: Ints, labels: pd.Index, known: pd.Index) -> tuple[Ints, pd.Index]:
    """The rows in the months, quarters or years of ``known``, under its labels for them.

    So 1990-03-31 becomes 1990-03-01. Labels of another calendar stay as they are.
    """
    years = are_years(labels) != are_years(known)
    kind = Dated if years else pd.DatetimeIndex
    if isinstance(labels, kind) + isinstance(known, kind) + years != 2:
        return rows, labels
    ours, theirs = (
        np.array(12 * i if are_years(i) else 12 * i.year + i.month - 1, int)
        for i in (known, labels)
    )
    size = int(np.diff(np.sort(ours)).min(initial=12))
    if not size or pd.Index(theirs // size).has_duplicates:
        return rows, labels
    # A stamp in the middle of a quarter or a year may begin a fiscal one, or end it.
    plain = all(set(months % size) in ({0}, {size - 1}) for months in (ours, theirs))
    places = pd.Index(ours // size).get_indexer(theirs // size)
    same = (places >= 0) & (size == 12 if years else plain)
    return (rows[same], known[places[same]]) if same.any() else (rows, labels)


def _comparable(
    rows: Ints, labels: pd.Index, other: pd.Index, what: str, whose: str
) -> tuple[Ints, pd.Index]:
    """The rows in order of time, if their labels are of the ``other`` labels' kind."""

    def kind(labels: pd.Index) -> str:
        if isinstance(labels, pd.PeriodIndex):
            return f"periods of the frequency {labels.freqstr}"
        if isinstance(labels, pd.DatetimeIndex):
            return f"timestamps {'with' if labels.tz else 'without'} a time zone"
        return "numbers" if labels.dtype.kind in "iuf" else "labels that are no dates"

    if kind(labels) != kind(other):
        raise ValueError(
            f"{what} and {whose} do not line up: one is indexed by {kind(labels)}, the "
            f"other by {kind(other)}. Convert one index, as to_period() and tz_localize() "
            "do, or pass the values alone."
        )
    zone = getattr(other, "tz", None)
    return in_time(rows, labels.tz_convert(zone) if zone else labels)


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
    names = (dates.index if dates.written is None else dates.written).names
    own = frame.set_index(list(names)).index if set(names) <= set(frame) else None
    if own is not None and own.is_unique:
        found = axis.Axis(own, tuple(names))
    elif frame.shape[1] > 1:
        with held_warnings():  # a few rows cannot show what the sample's did
            found = axis.find(frame)
    else:
        return frame
    if is_time(dates.index) or found.labels is frame.index:
        return found.under(frame, keep)
    labels = guess(found.labels).dates  # only their order is of use
    counts = labels.dtype.kind == "i" and np.ptp(labels) < len(labels)
    is_clock = (counts or isinstance(labels, Dated)) and not labels.hasnans
    rows = labels.argsort(kind="stable") if is_clock else slice(None)
    frame = axis.Axis(frame.index, found.columns).under(frame, keep).iloc[rows]
    in_order = frame.index.is_monotonic_increasing
    return frame if in_order else frame.reset_index(drop=True)


def like_the_sample(
    frame: pd.DataFrame, dates: Timeline, what: str
) -> tuple[pd.DataFrame, bool]:
    """New rows in order, and whether their labels are of the same time as the sample's."""
    index, like = dates.index, dates.like(dates.likely(60))
    present = frame.iloc[:, 0].notna().to_numpy()
    rows, (labels, *_) = parse(frame.index, present, like)
    labels = _as_days_of(labels, index) if frame.index.dtype.kind == "O" else labels
    if is_time(labels):
        rows, labels = in_time(rows, labels)
    restamp = dates.step or are_years(labels) != are_years(index)
    if restamp and 0 < like.per_year <= 12:
        kept, stamps = _restamped(rows, labels, dates.extended(len(rows) + 60).index)
        if np.array_equal(kept[-1:], rows[-1:]):  # else they end beyond a long gap
            rows, labels = kept, stamps
    shared = index.dtype.kind == labels.dtype.kind == "m"
    if isinstance(index, Dated) and isinstance(labels, Dated):
        shared, (rows, labels) = (
            True,
            _comparable(rows, labels, index, what, "the sample"),
        )
    elif index.dtype.kind in "iuf" and labels.dtype.kind in "iuf" and len(labels):
        shared = is_time(labels) or (not index.name and labels.max() >= index[0])
        numbered = dates.step is not None and not (labels.name and are_years(labels))
        shared = shared if is_time(index) else numbered
    return frame.iloc[rows].set_axis(labels), shared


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
