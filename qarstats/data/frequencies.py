"""Series of different frequencies, and the line of pandas that averages the finer one."""

import numpy as np
import pandas as pd

from qarstats.data.time import calendars
from qarstats.data.time.calendars import DAY, Dated, Moments, spacing, wall_clock
from qarstats.data.time.codes import are_years
from qarstats.data.time.spellings import MONTHS


def mismatch(finer: pd.Index, coarser: pd.Index, name: str, other: str) -> str:
    """That the series ``name`` has dates between those of the ``other``, if so, and the
    remedy. The dates are parsed, and in any order.
    """
    fine, coarse = _moments(finer), _moments(coarser)
    if min(len(fine), len(coarse)) < 3 or spacing(fine) > 0.6 * spacing(coarse):
        return ""
    ours, theirs = (calendars.name(pd.DatetimeIndex(each)) for each in (fine, coarse))
    fault = f"{name} has a higher frequency ({ours}) than {other} ({theirs})."
    if not (rule := _rule(coarser, coarse)):
        return f"{fault} Average it over each date of {other} first."
    line = f"{name}{'.to_timestamp()' * isinstance(finer, pd.PeriodIndex)}"
    line += f'.resample("{rule}").mean()'
    if isinstance(coarser, pd.PeriodIndex):
        line += f'.to_period("{coarser.freqstr}")'
    return (
        f"{fault} With its parsed dates as its index, average it first: {line}. For the "
        "value at the end of each period, take last() in place of mean()."
    )


def _moments(labels: pd.Index) -> Moments:
    if labels.dtype.kind == "i" and are_years(labels):
        return (
            (np.unique(labels).astype(np.int64) - 1970).astype("M8[Y]").astype("M8[us]")
        )
    return np.unique(wall_clock(labels) if isinstance(labels, Dated) else [])


def _rule(labels: pd.Index, moments: Moments) -> str:
    """The periods that the dates stand for, as ``resample`` names them."""
    days, first = spacing(moments) / DAY, pd.Timestamp(moments[0])
    is_period = isinstance(labels, pd.PeriodIndex)
    if days == 7:  # a week is known by its last day, so that it holds no later value
        return labels.freqstr if is_period else f"W-{first.day_name()[:3].upper()}"
    if days <= 1:
        return pd.tseries.frequencies.to_offset(pd.Timedelta(spacing(moments))).freqstr
    months = round(days / 30.4)
    if days < 28 or months not in (1, 3, 12):
        return ""
    unit = {1: "M", 3: "Q", 12: "Y"}[months]
    if (first.month - 1) % months in ((0,) if is_period else (0, months - 1)):
        return f"{unit}{'E' if first.is_month_end else 'S'}"
    return (
        f"{unit}{'S' if first.day == 1 else 'E'}-{MONTHS[first.month - 1][:3].upper()}"
    )
