"""Read a long frame as a frame for each series, all on one calendar."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data
from qarstats.data.formula.formula import Formula
from qarstats.data.frames import as_frame, column_names, describe, has_index
from qarstats.data.tables import axis, panel
from qarstats.data.time import timeline
from qarstats.data.time.dates import guess, is_time
from qarstats.data.time.timeline import Timeline

MAX_SERIES, MAX_ROWS = 5_000, 1_000_000
"""Each series has a model of its own, and each replicate passes over all rows."""

Frames = dict[Hashable, pd.DataFrame]

_ROW = "<row>"
_LEVELS = "an index with the levels (series, date)"


def joined(endog: Data, exog: Data) -> pd.DataFrame:
    """The response and then the regressors, on the index of the response."""
    response = as_frame(endog, "endog")
    if response.shape[1] != 1 or response.index.nlevels < 2:
        raise ValueError(
            f"endog must be one column under {_LEVELS}. A frame with a column for each "
            "series gives that by unstack(). For a long frame, also of polars, use "
            "PanelQAR.from_formula with by=."
        )
    others = response.iloc[:, :0] if exog is None else as_frame(exog, "exog")
    if has_index(exog) and not others.index.equals(response.index):
        if not (others.index.is_unique and response.index.isin(others.index).all()):
            raise ValueError(
                "endog and exog do not line up: exog must have one row for each series "
                "and date of endog. Join them first, as by endog.to_frame().join(exog)."
            )
        others = others.reindex(response.index)
    if len(others) != len(response):
        raise ValueError(
            f"endog and exog do not line up: they have {len(response)} and {len(others)} "
            "rows."
        )
    names = column_names(response, "y") + column_names(others, "x{}")
    both = pd.concat([response, others.set_axis(response.index)], axis=1)
    return both.set_axis(names, axis=1)


def by_series(frame: pd.DataFrame, by: Hashable, time: Hashable) -> Frames:
    """Each series' rows, under their dates as the caller wrote them."""
    _checks.within_limit("rows in a panel", len(frame), MAX_ROWS)
    if by is None:
        frame, by = _with_first_level(frame)
    frame = panel.with_columns(frame, {"by": by, "time": time}, []).dropna(how="all")
    _checks.within_limit("series in a panel", frame[by].nunique(), MAX_SERIES)
    numbered = frame.assign(**{_ROW: np.arange(len(frame))})
    frames = {}
    for name, rows, _ in panel.split(numbered, by, _ROW, time, None):
        frames[name] = frame.iloc[rows.to_numpy()].set_axis(rows.index)
        frames[name].attrs = rows.attrs
    if len(frames) < 2:
        raise ValueError(
            f"A panel needs two series or more, but {by!r} has only {next(iter(frames))!r}. "
            "For one series, use QuantileAR."
        )
    return frames


def _with_first_level(frame: pd.DataFrame) -> tuple[pd.DataFrame, Hashable]:
    """The frame with the first level of its index as a column, and that column's name."""
    index = frame.index
    if index.nlevels < 2:
        raise ValueError(
            f"Say which column names the series, with by=: one of {list(frame)}. Or give "
            f"the data {_LEVELS}."
        )
    names, dates = index.get_level_values(0), index.droplevel(0)
    if is_time(guess(names).dates.dropna()) and not is_time(
        guess(dates).dates.dropna()
    ):
        raise ValueError(
            f"The data need {_LEVELS}, but its first level holds dates, such as "
            f"{describe(names[0])}. Call swaplevel() on them."
        )
    if dates.dtype.kind in "iuf" and not is_time(guess(dates).dates.dropna()):
        dates = dates.rename("time")  # any other name would leave them row numbers
    by, frame = names.name or "series", frame.set_axis(dates)
    if by not in frame:
        frame[by] = names
        return frame, by
    return frame.assign(**{f"<{by}>": names}), f"<{by}>"


def _dates_of(name: Hashable, labels: pd.Index) -> Timeline:
    if labels.has_duplicates and not labels.hasnans:
        raise ValueError(
            f"The series {name!r} has the date {describe(labels[labels.duplicated()][0])} "
            "more than once (duplicate dates). Keep one row for each series and date."
        )
    try:
        dates = timeline.read(labels)
    except ValueError as error:
        raise ValueError(f"In the series {name!r}: {error}") from None
    if not is_time(dates.index):
        raise ValueError(
            "A panel must know which rows share a date, but no column or index of the "
            "data reads as dates. Name their column in time=."
        )
    return dates


def on_one_calendar(frames: Mapping[Hashable, pd.DataFrame]) -> tuple[Frames, Timeline]:
    """The frames in order of time, with a row for each date of their span; and all dates."""
    own: dict[Hashable, Timeline] = {}
    labels = None
    for name, frame in frames.items():
        if labels is None or not frame.index.equals(labels):
            labels, dates = frame.index, _dates_of(name, frame.index)
        own[name] = dates
    longest = max(own, key=lambda name: len(own[name]))
    usual = own[longest]
    for name, dates in own.items():
        if dates.index.dtype.kind != usual.index.dtype.kind or (
            isinstance(dates.index, pd.PeriodIndex)
            and dates.index.dtype != usual.index.dtype
        ):
            raise _two_calendars(own, name, longest)
    together = usual.index.append([dates.index for dates in own.values()])
    calendar = timeline.read(together.unique().sort_values())
    places = {name: calendar.index.get_indexer(own[name].index) for name in own}
    steps = {name: np.median(np.diff(p)) for name, p in places.items() if len(p) > 1}
    if coarse := [name for name in steps if steps[name] > 1]:
        others = [name for name in own if name != coarse[0]]
        finest = min(others, key=lambda name: steps.get(name, np.inf))
        raise _two_calendars(own, coarse[0], finest)
    placed = {}
    for name, frame in frames.items():
        first, stop = places[name][0], places[name][-1] + 1
        rows = np.full(stop - first, -1)
        rows[places[name] - first] = own[name].source
        in_order = frame.reset_index(drop=True).reindex(rows)
        placed[name] = in_order.set_axis(calendar.index[first:stop])
    note = frames[longest].attrs.get(axis.NOTE, "")
    return placed, replace(calendar, written=usual.written, note=note)


def _two_calendars(own: Mapping[Hashable, Timeline], *names: Hashable) -> ValueError:
    one, other = (
        f"{name!r} is {own[name].reading}, from {own[name].label(0)}" for name in names
    )
    return ValueError(
        f"The series must have one frequency and one calendar, but {one}, and {other}. "
        "Bring them to the same dates, for example with resample() or to_period()."
    )


def variables_of(formula: Formula, frames: Frames) -> Frames:
    """A formula's columns, with all series' categories, so that a dummy means one thing."""
    columns = {str(name): name for name in next(iter(frames.values()))}
    if outside := [name for name in formula.data if name not in columns]:
        raise ValueError(
            f"The formula's {outside[0]} is no column of the data, so it is not plain which "
            "series its values belong to. Put it into the data."
        )
    names, kinds = list(formula.data), {}
    frames = {
        series: frame[[columns[name] for name in names]].set_axis(names, axis=1)
        for series, frame in frames.items()
    }
    for name in (name for name in names if name not in formula.numeric):
        values = pd.concat([frame[name] for frame in frames.values()])
        if pd.api.types.infer_dtype(values) not in ("boolean", "datetime64", "period"):
            kinds[name] = values.astype("category").cat.remove_unused_categories().dtype
    return (
        {series: frame.astype(kinds) for series, frame in frames.items()}
        if kinds
        else frames
    )
