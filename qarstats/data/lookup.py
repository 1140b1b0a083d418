"""Find where a date that the user typed falls in a sample."""

from collections.abc import Hashable

import pandas as pd

from qarstats.data.dates import Dated, parse


def position_of(date: Hashable, index: pd.Index) -> int | None:
    """The first position at or after a date, or None if it lies outside or is none.

    The date is a label of the index, or any spelling of it. One that spans several
    labels, such as a year, stands for the first of them. A number is never a position.
    """
    try:
        key = _as_label(date, index)
        if not (index.dtype.kind in "iufmM" or isinstance(index, Dated)):
            return index.tolist().index(key)
        return int(index.searchsorted(key)) if index[0] <= key <= index[-1] else None
    except (TypeError, ValueError, OverflowError):
        return None


def _as_label(date: Hashable, index: pd.Index) -> Hashable:
    if not isinstance(index, Dated):
        return (
            float(date) if isinstance(date, str) and index.dtype.kind in "iuf" else date
        )
    key = parse(pd.Index([date]))[0]
    if not isinstance(key, pd.Timestamp) and getattr(key, "freq", None) is None:
        key = str(key)  # a year, or text that pandas may know
    if isinstance(index, pd.PeriodIndex):
        if isinstance(key, pd.Period) and not isinstance(date, str):
            return key.asfreq(index.freq, "start")
        return pd.Period(key if isinstance(key, pd.Timestamp) else str(key), index.freq)
    moment = key.start_time if isinstance(key, pd.Period) else pd.Timestamp(key)
    return moment.tz_localize(index.tz) if moment.tz is None else moment
