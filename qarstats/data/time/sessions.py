"""When a market is open: its working week, and its hours.

Nights, weekends and holidays are no gaps. What tells them from gaps is that they recur.
"""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qarstats._typing import Bools, Ints

Moments: TypeAlias = NDArray[np.datetime64]
Durations: TypeAlias = NDArray[np.timedelta64]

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
