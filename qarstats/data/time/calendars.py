"""The calendar that ascending labels follow: its step, the dates they skip, and the next.

Days and longer steps are counted on the wall clock, so that a change of the clocks moves
no date, and in microseconds, so that centuries do not overflow. A market's nights,
weekends and holidays are no gaps: what tells them from gaps is that they recur.
"""

import contextlib
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.frequencies import to_offset

from qarstats import _checks
from qarstats._typing import Bools, Ints

Moments: TypeAlias = NDArray[np.datetime64]
Durations: TypeAlias = NDArray[np.timedelta64]
Dated = pd.DatetimeIndex | pd.PeriodIndex
Step: TypeAlias = int | str | pd.offsets.BaseOffset | None
"""A frequency, a number of the index's units (of months, for dates), or None if unknown."""

HOUR = np.timedelta64(3600_000_000, "us")
DAY = 24 * HOUR
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
LONGEST_CLOSURE = 21 * DAY
"""Of trading days. Exchanges have closed for nearly three weeks at the lunar new year."""
_LONGEST_CLOSURE_OF_HOURS = 12 * DAY
_SHORTEST_HOLIDAY = 8 * HOUR


def days_of(moments: Moments) -> Moments:
    return moments.astype("M8[D]")


def time_of_day(moments: Moments) -> Durations:
    return moments - days_of(moments)


def weekday(moments: Moments) -> Ints:
    """0 for Monday."""
    return (days_of(moments).astype(np.int64) + 3) % 7


def working_week(moments: Moments) -> Bools:
    """Which days of the week are open. A rare session on a Saturday does not count."""
    days = pd.unique(days_of(moments).astype(np.int64)).astype("M8[D]")
    counts = np.bincount(weekday(days), minlength=7)
    if days[-1] - days[0] < 6 * DAY:  # too short to show a day that is closed
        counts[:5] = 1
    return 4 * counts > counts.max()


def are_trading_days(moments: Moments) -> bool:
    """Whether these are days, of which some in each week are closed."""
    steps = np.diff(days_of(moments))
    daily = len(steps) > 1 and steps.min() == DAY and np.median(steps) < 5 * DAY
    return bool(daily and steps.max() > DAY and not working_week(moments).all())


def closures(moments: Moments, step: np.timedelta64) -> Bools:
    """Which of the intervals between moments, mostly a step long, a market was closed."""
    lengths = np.diff(moments)
    closed = np.zeros(len(lengths), bool)
    rows = np.flatnonzero(2 * lengths > 3 * step)
    start, length = moments[rows], lengths[rows]
    for habit in _habits(moments, start, length):
        same = (length == length[habit]) & _same_hour(start, start[habit])
        if length[habit] > DAY:
            same &= weekday(start) == weekday(start[habit])
        # A holiday or an early close makes it longer, but the market opens as usual.
        holiday = (length >= _SHORTEST_HOLIDAY) & (length <= _LONGEST_CLOSURE_OF_HOURS)
        opens = _same_hour(start + length, start[habit] + length[habit])
        closed[rows[same | (holiday & opens)]] = True
    return closed


def _habits(moments: Moments, start: Moments, length: Durations) -> Ints:
    """One of each kind of interruption that comes on many days, or in many weeks."""
    days = len(pd.unique(days_of(moments).astype(np.int64)))
    weekly = length > DAY
    kinds = pd.DataFrame(
        {
            "time": time_of_day(start),
            "length": length,
            "day": np.where(weekly, weekday(start), -1),
        }
    )
    count = kinds.groupby(list(kinds))["day"].transform("size").to_numpy()
    chances = np.where(weekly, days / 5, days)
    recurs = count >= np.maximum(chances / 4, 2)
    # A short sample has but one night, or one weekend.
    night = (days == 2) & (length >= _SHORTEST_HOLIDAY) & (length < DAY)
    night &= days_of(start + length) > days_of(start)
    weekend = weekly & (length < 3 * DAY) & (weekday(start) == 4)
    weekend &= not (weekday(moments) == 5).any()
    return np.flatnonzero((recurs | night | weekend) & ~kinds.duplicated().to_numpy())


def _same_hour(moments: Moments, other: np.datetime64) -> Bools:
    """Whether the time of day is the same, but for a change of the clocks."""
    return np.isin((moments - other) % DAY, [0 * HOUR, HOUR, DAY - HOUR])


def is_open(moments: Moments, sample: Moments) -> Bools:
    """Whether the moments fall on days and times at which the sample has values."""
    usual = pd.Index(time_of_day(moments)).isin(pd.unique(time_of_day(sample)))
    return usual & working_week(sample)[weekday(moments)]


def next_open(sample: Moments, count: int) -> Moments:
    """The next moments at which the market is open, if no holiday comes."""
    week = working_week(sample)
    recent = sample[days_of(sample) > days_of(sample[-1]) - 7 * DAY]
    times = np.unique(time_of_day(recent if len(recent) > 7 else sample[-1:]))
    ahead = np.arange(count // len(times) + 2)
    days = np.busday_offset(days_of(sample[-1]), ahead, "forward", 1 * week)
    moments = (days[:, None] + times).ravel()
    return moments[moments > sample[-1]][:count]


def wall_clock(index: pd.Index) -> Moments:
    """The local time at which each date or period begins."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("us", "start").asi8.astype("M8[us]")
    return index.tz_localize(None).to_numpy().astype("M8[us]")


def spacing(moments: Moments) -> np.timedelta64:
    """The typical interval: the lower median."""
    intervals = np.diff(moments)
    return np.partition(intervals, (len(intervals) - 1) // 2)[(len(intervals) - 1) // 2]


def is_intraday(moments: Moments) -> bool:
    return bool(spacing(moments) < DAY - 2 * HOUR)


def is_market(moments: Moments) -> bool:
    """Whether the moments pause for nights or for weekends."""
    if is_intraday(moments):
        return bool(closures(moments, spacing(moments)).any())
    return are_trading_days(moments)


def complete(index: pd.Index) -> tuple[Step, pd.Index]:
    """The step of ascending labels, and the labels with those that they skip."""
    if len(index) < 3:
        return None, index
    if isinstance(index, pd.DatetimeIndex):
        return _complete_dates(index)
    if isinstance(index, pd.TimedeltaIndex):
        origin = pd.Timestamp(0)
        return None, (_complete_dates(origin + index)[1] - origin).rename(index.name)
    if index.dtype.kind == "f":
        return None, _complete_floats(index)
    if isinstance(index, pd.PeriodIndex):
        if np.ptp(np.diff(index.asi8)) and is_market(wall_clock(index)):
            return None, _complete_dates(index.to_timestamp())[1].to_period(index.freq)
        ticks = index.asi8
    else:
        ticks = index.to_numpy()
    step, length = _regular(ticks)
    return step, run(index, step, length) if step and length > len(index) else index


def run(
    start: pd.Index, step: int | str | pd.offsets.BaseOffset, count: int
) -> pd.Index:
    """So many consecutive labels, from the first of ``start`` on."""
    if isinstance(start, pd.DatetimeIndex):
        return _run_dates(start, step, count)
    if isinstance(start, pd.PeriodIndex):
        ordinals = start[0].ordinal + step * np.arange(count)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=start.freq, name=start.name)
    return pd.RangeIndex(start[0], start[0] + step * count, step, name=start.name)


def after(index: pd.Index, step: Step, count: int) -> pd.Index:
    """The next labels. Without a step, they are only plausible: a holiday may come."""
    if step is not None:
        # The last date may be an hour late, if the clocks went forward at midnight.
        zoned = isinstance(index, pd.DatetimeIndex) and index.tz and not index.freq
        known = 2 if zoned and len(index) > 1 else 1
        if known == 2 and np.diff(time_of_day(wall_clock(index[-2:]))) != HOUR:
            known = 1
        return run(index[-known:], step, count + known)[known:]
    ahead = np.arange(1, count + 1)
    ascends = len(index) > 1 and index.is_monotonic_increasing
    if ascends and index.dtype.kind in "iufm":
        typical = (index[1:] - index[:-1]).sort_values()[(len(index) - 2) // 2]
        return pd.Index(index[-1] + typical * ahead, name=index.name)
    if not (ascends and isinstance(index, Dated)):
        return pd.Index(ahead, name="step")
    moments = wall_clock(index)
    if is_market(moments):
        return _like(index, next_open(moments, count))
    if months := _months_apart(moments):
        last = pd.Timestamp(moments[-1])
        dates = [last + pd.DateOffset(months=int(months * k)) for k in ahead]
        return _like(index, np.array(dates, "M8[us]"))
    return _like(index, moments[-1] + spacing(moments) * ahead)


def joined(index: pd.Index, later: pd.Index) -> pd.Index:
    """The labels and later ones, which may lie beyond the reach of nanoseconds."""
    if isinstance(index, pd.DatetimeIndex) and isinstance(later, pd.DatetimeIndex):
        index = index.as_unit(later.unit) if index.unit == "ns" else index
    return index.append(later)


def span(key: Any, index: pd.Index) -> tuple[int, int]:
    """The first position that a date covers and the one after its last; (0, 0) for none."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(index, Dated):
            return _among_dates(key, index)
        if index.dtype.kind not in "iufm":
            return (first := index.tolist().index(key)), first + 1
        if index.dtype.kind != "m":
            key = float(getattr(key, "year", key) if index.dtype.kind == "i" else key)
        return int(index.searchsorted(key)), int(index.searchsorted(key, "right"))
    return 0, 0


def _among_dates(key: Any, index: pd.Index) -> tuple[int, int]:
    """A period covers the dates that begin in it, or else the period that holds it."""
    if isinstance(key, str | float | int | np.number):  # a year, or text for pandas
        key = pd.Period(str(key))
    if isinstance(index, pd.PeriodIndex):
        fiscal = getattr(key, "freqstr", "") == index.freqstr[0] + "-DEC"
        own = pd.Period(str(key) if fiscal else key, index.freq)
        if fiscal or not isinstance(key, pd.Period) or key.start_time >= own.start_time:
            key = own
    if isinstance(key, pd.Period):
        limits = wall_clock(pd.Index([key, key + 1]))
        return tuple(wall_clock(index).searchsorted(limits).tolist())
    if (moment := pd.Timestamp(key)) is pd.NaT:
        return 0, 0
    moment = moment if moment.tz and index.tz else moment.tz_localize(index.tz)
    return int(index.searchsorted(moment)), int(index.searchsorted(moment, "right"))


def name(index: pd.Index) -> str:
    """The calendar of dates, in words."""
    moments = wall_clock(index)
    if len(moments) < 3:
        return "dated"
    typical = spacing(moments)
    if is_intraday(moments):
        if 2 * np.sum(np.abs(np.diff(moments) / typical - 1) < 0.1) < len(moments) - 1:
            return "irregular times, taken as consecutive"
        seconds = typical / np.timedelta64(1, "s")
        sizes = (("hour", 3600), ("minute", 60), ("second", 1))
        unit, size = next((pair for pair in sizes if not seconds % pair[1]), sizes[-1])
        words = _every(seconds / size, unit, {1: "hourly"} if unit == "hour" else {})
        return f"{words}, in trading hours" if is_market(moments) else words
    if are_trading_days(moments):
        return "trading days"
    if months := _months_apart(moments):
        names = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}
        return _every(months, "month", names)
    if np.abs(np.diff(moments) / typical - 1).max() < 0.6:
        return _every(round(typical / DAY), "day", {1: "daily", 7: "weekly"})
    return "irregular dates, taken as consecutive"


def _every(count: float, unit: str, names: dict[int, str]) -> str:
    plain = f"every {unit}" if count == 1 else f"every {count:g} {unit}s"
    return names.get(int(count), plain)


def _months_apart(moments: Moments) -> int:
    """The number of months between all neighbours, or 0."""
    months = np.diff(moments.astype("M8[M]").astype(np.int64))
    return 0 if np.ptp(months) else int(months[0])


def _like(index: pd.Index, moments: Moments) -> pd.Index:
    """Times on the wall clock, as labels of the index's own type."""
    dates = pd.DatetimeIndex(moments.astype("M8[us]"), name=index.name)
    if isinstance(index, pd.PeriodIndex):
        return dates.to_period(index.freq)
    earlier = np.ones(len(dates), bool)
    dates = dates.tz_localize(index.tz, ambiguous=earlier, nonexistent="shift_forward")
    return in_unit(dates, index.unit)


def in_unit(dates: pd.DatetimeIndex, unit: str) -> pd.DatetimeIndex:
    try:
        return dates.as_unit(unit)
    except pd.errors.OutOfBoundsDatetime:  # nanoseconds end in 2262
        return dates


def _run_dates(
    start: pd.DatetimeIndex, step: int | str | pd.offsets.BaseOffset, count: int
) -> pd.Index:
    first = start[0].tz_localize(None).as_unit("us")
    if isinstance(step, int):
        dates = [first + pd.DateOffset(months=step * k) for k in range(count)]
        return _like(start, np.array(dates, "M8[us]"))
    offset = to_offset(step)
    if isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day):
        dates = pd.date_range(start[0], periods=count, freq=offset, name=start.name)
        return in_unit(dates, start.unit)
    wall = pd.date_range(first, periods=count, freq=offset, name=start.name, unit="us")
    if start.tz is None:
        return in_unit(wall, start.unit)
    if wall.tz_localize(start.tz, ambiguous="NaT", nonexistent="NaT").hasnans:
        return _like(start, wall.to_numpy())
    zoned = wall.tz_localize(start.tz)
    return in_unit(pd.DatetimeIndex(zoned, freq=offset), start.unit)


def _regular(ticks: Ints) -> tuple[int | None, int]:
    """The step of ascending integers, if most are a step apart, and how many they span."""
    gaps = np.diff(ticks)
    step = int(gaps.min())
    if step == 0 or (gaps % step).any() or (gaps == step).mean() < 0.5:
        return None, len(ticks)
    length = int(ticks[-1] - ticks[0]) // step + 1
    return step, _checks.within_limit("rows", length, _checks.MAX_ROWS)


def _between(values: np.ndarray, skipped: Ints) -> np.ndarray:
    """Evenly spaced values after each of ``values``, as many as it skips."""
    total = _checks.within_limit("rows", int(skipped.sum()), _checks.MAX_ROWS)
    rows = np.repeat(np.arange(len(skipped)), skipped)
    rank = np.arange(total) - (np.cumsum(skipped) - skipped)[rows] + 1
    return values[rows] + np.diff(values)[rows] / (skipped[rows] + 1) * rank


def _complete_floats(index: pd.Index) -> pd.Index:
    steps = np.diff(index) / np.median(np.diff(index))
    if np.mean(np.abs(steps - 1) < 0.2) < 0.9:
        return index
    skipped = np.maximum(np.round(steps).astype(np.int64) - 1, 0)
    return index.union(pd.Index(_between(index.to_numpy(), skipped), name=index.name))


def _complete_dates(index: pd.DatetimeIndex) -> tuple[Step, pd.Index]:
    if index.freq is None and index.tz is None:  # a short cut for months and longer
        inferred = pd.DatetimeIndex(index, freq="infer")
        index = (
            inferred if inferred.freq and inferred.freq.rule_code[0] in "MQY" else index
        )
    if index.freq is not None:
        with contextlib.suppress(ValueError):
            if to_offset(index.freqstr) == index.freq:
                return index.freqstr, index
        return index.freq, index  # its name would lose the holidays
    moments = wall_clock(index)
    if is_intraday(moments):
        return _complete_hours(index)
    times = time_of_day(moments)
    around_midnight = times.min() < HOUR and times.max() >= DAY - HOUR
    days = days_of(moments + HOUR if around_midnight else moments)
    if not np.diff(days).all():
        return None, index
    steps, absent = _trading_days(days) or _months(days) or _days(days)
    positions = np.arange(len(days)) + np.searchsorted(absent, days)
    for step in steps:
        dates = run(index, step, len(days) + len(absent))
        if np.array_equal(wall_clock(dates)[positions], moments):
            return step, dates
    if not len(absent):
        return None, index
    return None, index.union(_like(index, absent + (moments[0] - days[0])))


_Found: TypeAlias = tuple[list[int | str | pd.offsets.BaseOffset], Moments]
"""The steps that may lead from day to day, and the days that are absent."""


def _trading_days(days: Moments) -> _Found | None:
    """Holidays are no gaps, but a closure of weeks is."""
    if not are_trading_days(days):
        return None
    week, lengths = working_week(days), np.diff(days)
    long = lengths > LONGEST_CLOSURE
    absent = _between(days, np.where(long, lengths.astype(np.int64) - 1, 0))
    absent = absent[week[weekday(absent)]]
    stop = days_of(days[-1] + DAY)
    if np.busday_count(days[0], stop, 1 * week) != len(days) + len(absent):
        return [], absent
    mask = " ".join(np.array(WEEKDAYS)[week])
    usual = mask == "Mon Tue Wed Thu Fri"
    return ["B" if usual else pd.offsets.CustomBusinessDay(weekmask=mask)], absent


def _months(days: Moments) -> _Found | None:
    months, lengths = days.astype("M8[M]"), np.diff(days)
    step, length = _regular(months.astype(np.int64))
    if step is None or np.median(lengths) < 28 * DAY:
        return None
    if len(days) > 4 and not np.ptp(lengths):  # such as every four weeks
        return None
    absent = np.setdiff1d(
        months[0] + np.timedelta64(step, "M") * np.arange(length), months
    )
    day = min(days[0] - months[0], np.timedelta64(27, "D"))
    anchored = [f"{step}{anchor}" for anchor in ("MS", "ME", "BMS", "BME")]
    return [*anchored, step], absent.astype("M8[D]") + day


def _days(days: Moments) -> _Found:
    """A weekly date may move by a day or two around a holiday."""
    counts = (days - days[0]).astype(np.int64)
    typical = float(np.median(np.diff(counts)))
    ticks = np.round(counts / typical).astype(np.int64)
    if np.abs(counts / typical - ticks).max() > 0.3 or _regular(ticks)[0] is None:
        return ["SMS", "SME"] if 13 <= typical <= 17 else [], days[:0]
    return [f"{typical:.0f}D"], _between(days, np.diff(ticks) - 1)


def _complete_hours(index: pd.DatetimeIndex) -> tuple[Step, pd.Index]:
    """Any interval of several steps is a gap, unless a market was closed."""
    moments = wall_clock(index)
    instants = (index.tz_convert(None) if index.tz else index).to_numpy()
    step = spacing(instants)
    steps = np.diff(instants) / step
    if np.mean(np.abs(steps - 1) < 0.1) < 0.5:
        return None, index
    closed = closures(moments, step)
    skipped = np.where(closed, 0, np.maximum(np.ceil(steps - 1.5), 0)).astype(np.int64)
    if not closed.any() and not (steps % 1).any():
        length = len(index) + int(skipped.sum())
        frequency = to_offset(pd.Timedelta(step)).freqstr
        _checks.within_limit("rows", length, _checks.MAX_ROWS)
        return frequency, run(index, frequency, length)
    if not skipped.any():
        return None, index
    absent = pd.DatetimeIndex(_between(instants, skipped), name=index.name)
    if index.tz is not None:
        absent = absent.tz_localize("UTC").tz_convert(index.tz)
    if closed.any():  # keep the trading hours, and one moment of each gap in any case
        kept = is_open(wall_clock(absent), moments)
        firsts = (np.cumsum(skipped) - skipped)[skipped > 0]
        kept[firsts] |= ~np.logical_or.reduceat(kept, firsts)
        absent = absent[kept]
    return None, index.union(absent)
