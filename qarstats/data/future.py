"""A sample continued past its end, for forecasts."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats._warnings import warn
from qarstats.data.formula.variables import typed
from qarstats.data.frames import as_frame, describe
from qarstats.data.frequencies import mismatch
from qarstats.data.sample import Sample
from qarstats.data.tables.rows import like_the_sample, named, overlap, under_time
from qarstats.data.time import calendars
from qarstats.data.time.calendars import Dated
from qarstats.data.time.dates import is_time, parse
from qarstats.data.time.timeline import Timeline


def extended(sample: Sample, steps: int, leads: int, exog: Data, what: str) -> Sample:
    """The sample with ``steps`` more dates, and as many again as the ``leads`` need."""
    formula, ahead = sample.formula, steps + leads
    if formula is None:
        needs = dict.fromkeys(sample.exog_names, ahead)
    else:
        formula.check_simulable()
        needs = {x: ahead - formula.least_lag(x) for x in formula.other_variables}
    if exog is not None and not needs:
        raise ValueError(f"The model has no other series, so {what} must be None.")
    if not ahead:
        return sample
    y = np.concatenate([sample.y, np.full(ahead, np.nan)])
    if formula is None and not needs:
        dates, none = sample.timeline.extended(ahead), np.empty((0, len(y)))
        return replace(sample, y=y, exog=none, timeline=dates, ahead=ahead)

    past, clock = sample.variables, time_variable(sample)
    names = [name for name, count in needs.items() if count > 0 and name != clock]
    count = max(needs.values()) if names else 0
    rows = pd.DataFrame()
    if names and exog is None:
        reason = " (the leads reach that far)" if count > steps else ""
        raise ValueError(
            f"{count} rows of future {names} are needed{reason}. Pass them as {what}=. "
            "To forecast from what is known now, use direct(steps), or get_forecast with "
            'method="direct".'
        )
    if names:
        frame = under_time(as_frame(exog, what), sample.timeline, needs)
        frame = named(frame, list(needs), what, names)
        numeric = [name for name in names if past[name].dtype.kind == "f"]
        rows = _rows_after(typed(frame, numeric), sample, count, what)
    elif exog is not None and clock is not None:
        _note_other_dates(as_frame(exog, what), sample.timeline, what)

    # Lags and differences continue from the sample's own rows.
    data = past.reset_index(drop=True).reindex(range(len(past) + max(ahead, count)))
    for name in names:
        data[name] = pd.concat([past[name], rows[name]], ignore_index=True)
    if clock is not None:
        later = pd.Series(sample.timeline.future(len(data) - len(past)))
        data[clock] = pd.concat([past[clock], later], ignore_index=True)
    formula = formula and formula.on(data)
    columns = data[list(needs)] if formula is None else formula.exog
    future = np.empty((0, ahead))
    if len(sample.exog) and columns is not None:
        future = columns.to_numpy(float).T[:, len(past) : len(past) + ahead]
    dated = isinstance(rows.index, Dated) and isinstance(sample.timeline.index, Dated)
    dates = sample.timeline.extended(ahead, rows.index if dated else None)
    for name, column in zip(sample.exog_names, future, strict=True):
        if not np.isfinite(column).all():
            row = int(np.argmin(np.isfinite(column)))
            raise ValueError(
                f"{what} gives {name!r} the value {column[row]} at step {row + 1} "
                f"({dates.label(len(sample.y) + row)}). Give it a finite value, or, if "
                "a market is closed on that day, remove the row with dropna()."
            )
    return replace(
        sample,
        y=y,
        exog=np.hstack([sample.exog, future]),
        timeline=dates,
        formula=formula,
        ahead=ahead,
    )


def time_variable(sample: Sample) -> Hashable:
    """The formula's variable that holds the dates, if the calendar gives its future."""
    dates, past = sample.timeline, sample.variables
    name = dates.index.name
    if sample.formula is None or dates.step is None or name not in past:
        return None
    return name if pd.Index(past[name]).equals(past.index) else None


def _note_other_dates(frame: pd.DataFrame, dates: Timeline, what: str) -> None:
    name, following = dates.index.name, dates.future(1)
    if name in frame:
        _, given = parse(pd.Index(frame[name]), False, dates.like(following))
        if following[0] not in given.dates:
            warn(
                f"{what} has no row for {describe(following[0])}, which follows the "
                f"sample. It is not used: {name!r} continues by the calendar."
            )


def _rows_after(
    frame: pd.DataFrame, sample: Sample, count: int, what: str
) -> pd.DataFrame:
    """The first rows after the sample: by their labels, or else in order."""
    dates = sample.timeline
    frame, by_label = like_the_sample(frame, dates, what)
    absent = ""
    if by_label and not _numbered_anew(frame.index, dates, count):
        if finer := mismatch(frame.index, dates.index, what, "the sample"):
            warn(f"Only the values at the forecast's dates are used: {finer}")
        frame = frame[frame.index > dates.index[-1]]
        wanted = _next_dates(frame.index[:count], dates, count)
        if not (found := wanted.isin(frame.index)).all():
            absent = f" It has no row for {describe(wanted[np.argmin(found)])}."
        frame = frame.loc[wanted[found]]
    elif len(frame) > count:
        numbers = frame.select_dtypes(float)
        past = sample.variables[list(numbers)]
        frame = frame.iloc[overlap(numbers.to_numpy(), past.to_numpy(float)) :]
    if len(frame) < count or absent:
        raise ValueError(
            f"{what} must hold {count} rows of {list(frame.columns)} for the dates "
            f"after {dates.label(-1)}; got {len(frame)}.{absent} Values without labels "
            "are taken in order."
        )
    return frame.iloc[:count]


def _numbered_anew(labels: pd.Index, dates: Timeline, count: int) -> bool:
    """Whether row numbers are the new rows' own, and do not continue the sample's."""
    if is_time(dates.index) or dates.future(count).isin(labels).all():
        return False
    covers = dates.index[-1] in labels and len(labels) > count
    return not covers and (labels.min() <= 1 or not dates.labelled)


def _next_dates(given: pd.Index, dates: Timeline, count: int) -> pd.Index:
    """The calendar's next dates; if it is unknown, those ``given``, and any they skip."""
    if dates.step is not None:
        return dates.future(count)
    _, joined = calendars.complete(dates.index.append(given))
    return joined[joined > dates.index[-1]][:count]
