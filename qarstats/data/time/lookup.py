"""Find a date that an option gives among a sample's dates."""

import contextlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from qarstats.data.time.calendars import Dated, wall_clock
from qarstats.data.time.codes import are_years
from qarstats.data.time.dates import Like, parse


def key_of(date: Hashable, like: Like) -> tuple[Hashable, bool]:
    """The date, read ``like`` a sample's labels, and whether it is spelled as they were.

    Text that names a whole day or month becomes a period.
    """
    if not isinstance(date, str | int | float | tuple | np.number) or pd.isna(date):
        return date, False
    _, reading = parse(pd.Index([date]), like=like)
    key = reading.dates[0]
    if isinstance(key, pd.Timestamp) and ":" not in str(date) and not key.hour:
        key = key.to_period("M" if reading.per_year else "D")
    return key, reading.spelling == like.own.spelling != ""


def span(key: Hashable, index: pd.Index, whole: bool = False) -> tuple[int, int]:
    """The first position that a key covers and the one after its last; (0, 0) for no date.

    With ``whole``, a year does not cover the week that began before it.
    """
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(index, Dated):
            return _among_dates(key, index, whole)
        if index.dtype.kind not in "iufm":
            return (first := index.tolist().index(key)), first + 1
        if isinstance(key, str) and index.dtype.kind != "m":
            key = float(key)
        elif index.dtype.kind == "i" and are_years(index):
            key = getattr(key, "year", key)
        return int(index.searchsorted(key)), int(index.searchsorted(key, "right"))
    return 0, 0


def _among_dates(key: Any, index: pd.Index, whole: bool) -> tuple[int, int]:
    if isinstance(key, str | int | np.integer):  # a year, or text that pandas may know
        key = pd.Period(str(key))
    if isinstance(index, pd.PeriodIndex):
        if not isinstance(key, pd.Period):
            key = pd.Period(pd.Timestamp(key), index.freq)
        elif key.freqstr in ("Q-DEC", "Y-DEC") and key.freqstr[0] == index.freqstr[0]:
            key = pd.Period(str(key), index.freq)  # in the index's own fiscal years
        start, end = key.asfreq(index.freq, "start"), key.asfreq(index.freq, "end")
        if whole and start < end and start.asfreq(key.freq, "start") < key:
            start += 1
        return int(index.searchsorted(start)), int(index.searchsorted(end, "right"))
    if isinstance(key, pd.Period):
        first, stop = wall_clock(index).searchsorted(
            wall_clock(pd.Index([key, key + 1]))
        )
        return int(first), int(stop)
    if isinstance(key, float):
        return 0, 0
    moment = pd.Timestamp(key)
    if moment.tz is None or index.tz is None:
        moment = moment.tz_localize(index.tz)
    return int(index.searchsorted(moment)), int(index.searchsorted(moment, "right"))
