"""Line up a rival's forecasts with a backtest's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Ints
from qarstats.data.frames import as_frame, describe, to_floats
from qarstats.data.tables.rows import like_the_sample, under_time
from qarstats.data.time.timeline import Timeline
from qarstats.forecasting.backtest.evaluation import Record


def _level(label: object) -> float:
    """The quantile that a column is named for, as in 0.05, "0.05" or "5%"; else NaN."""
    text = str(label).strip()
    try:
        return round(float(text.removesuffix("%")) / (100 if "%" in text else 1), 6)
    except ValueError:
        return np.nan


def _columns(record: Record, frame: pd.DataFrame) -> dict[int, Floats]:
    """The rival's column for each of our quantiles that it has, by the quantile's place."""
    levels = [_level(label) for label in frame.columns]
    if len(levels) == len(record.quantiles) == 1 and not 0 < levels[0] < 1:
        levels = [round(record.quantiles[0], 6)]
    found = {}
    for g, tau in enumerate(record.quantiles.round(6)):
        if levels.count(tau) > 1:
            raise ValueError(
                f"other has more than one column for the quantile {tau:g}."
            )
        if tau in levels:
            found[g] = to_floats(frame.iloc[:, levels.index(tau)], "other")
    if not found:
        raise ValueError(
            f"other has none of the backtest's quantiles, "
            f"{_checks.list_quantiles(record.quantiles)}; its columns are "
            f"{list(frame.columns)}. Name each column by its quantile."
        )
    return found


def _rows(dates: pd.Index, labels: pd.Index, is_backtest: bool) -> Ints:
    """Where the rival has each of our dates, or -1."""
    rows = labels.get_indexer(dates)
    common = int((rows >= 0).sum())
    if common and (is_backtest or common in (len(dates), len(labels))):
        return rows
    ours, theirs = (" to ".join(map(describe, x[[0, -1]])) for x in (dates, labels))
    raise ValueError(
        f"The backtest's targets run from {ours}, and other's rows from {theirs}; they "
        f"share {common} dates. Label each forecast by its target's last date, not by its "
        "origin, and cut other down to the dates that the backtest has."
    )


def matched(
    record: Record, timeline: Timeline, other: Data, outcomes: pd.Series | None
) -> tuple[Record, Record]:
    """Our record and the rival's, on the dates and quantiles that both have.

    ``outcomes`` are those of a rival that is a backtest. They must be ours.
    """
    if not hasattr(other, "columns") and not isinstance(other, pd.Series):
        raise TypeError(
            "other must be a Backtest, or a DataFrame with the targets' dates and a column "
            f"for each quantile; got {type(other).__name__}."
        )
    frame = as_frame(other, "other")
    frame = under_time(frame, timeline, [c for c in frame if 0 < _level(c) < 1])
    if isinstance(timeline.index, pd.PeriodIndex) and isinstance(
        frame.index, pd.DatetimeIndex
    ):
        frame = frame.set_axis(
            frame.index.tz_localize(None).to_period(timeline.index.freq)
        )
    frame, _ = like_the_sample(frame, timeline, "other")
    if frame.empty or frame.index.has_duplicates:
        raise ValueError(
            "other must have one row for each of its dates, and at least one."
        )
    columns, dates = _columns(record, frame), timeline.index[record.dates]
    rows = _rows(dates, frame.index, outcomes is not None)
    values = np.array(list(columns.values()))[:, rows]
    kept, places = (rows >= 0) & ~np.isnan(values).any(axis=0), list(columns)
    if np.isinf(values[:, kept]).any():
        raise ValueError(
            "other holds an infinite forecast. Make it NaN to leave it out."
        )
    actual = record.actual[kept]
    if outcomes is not None:
        _check_same_target(actual, outcomes.to_numpy()[rows[kept]], dates[kept])
    forecasts, quantiles = record.forecasts[places][:, kept], record.quantiles[places]
    ours = Record(forecasts, actual, quantiles, record.dates[kept], record.horizon)
    return ours, replace(ours, forecasts=values[:, kept])


def _check_same_target(ours: Floats, theirs: Floats, dates: pd.Index) -> None:
    if (differs := np.abs(ours - theirs) > 1e-9 * np.abs(ours).mean()).any():
        row = int(differs.argmax())
        raise ValueError(
            f"The two backtests forecast different things: at {describe(dates[row])} their "
            f"outcomes are {ours[row]:g} and {theirs[row]:g}. Give them the same series, "
            "steps and average."
        )


def shared(part: Record, whole: Record) -> str:
    """The note that the rival lacks some dates or quantiles."""
    return (
        f"The rival has {len(part.dates)} of the {len(whole.dates)} dates and "
        f"{len(part.quantiles)} of the {len(whole.quantiles)} quantiles. The test takes those."
    )
