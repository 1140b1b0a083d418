"""One column: its header, and the gaps that it may not have."""

import re
from collections.abc import Collection, Hashable

import numpy as np

from qarstats._typing import Floats, Missing
from qarstats.data.time import calendars
from qarstats.data.time.calendars import Dated, is_intraday, wall_clock
from qarstats.data.time.timeline import Timeline

_LONGEST_HOLIDAY = 10 * calendars.DAY


def near_miss(name: Hashable, columns: Collection[Hashable]) -> str | None:
    """The header that differs from a name only in case, spaces or marks."""
    letters = {c: re.sub(r"[\W_]", "", str(c)).casefold() for c in (*columns, name)}
    return next((str(c) for c in columns if letters[c] == letters[name]), None)


def check_column(values: Floats, name: str, dates: Timeline, missing: Missing) -> None:
    """Refuse infinities, and gaps unless they are to be dropped."""
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"{name!r} is infinite ({values[infinite[0]]}) at "
            f"{dates.label(infinite[0])}. Was it the log of 0, or a division by 0? "
            "Correct the value, or make it NaN."
        )
    if missing != "drop" and np.isnan(values).any():
        raise ValueError(
            f"{_first_gap(values, name, dates)}, a gap inside the series. Fill it, or "
            'pass missing="drop", which builds the lags first and then drops incomplete '
            "rows."
        )


def check_holidays(values: Floats, name: str, dates: Timeline) -> None:
    """Refuse empty cells on days when a market was closed, which are no gaps."""
    known = ~np.isnan(values)
    if known.all() or not isinstance(dates.index, Dated) or known.sum() < 3:
        return
    if not (known[1:] & known[:-1]).any():
        raise ValueError(
            f"{_first_gap(values, name, dates)}, and never has two values in a row. If it "
            "has dates of its own, pass it alone with dropna(), or join the series after "
            'to_period("M").'
        )
    days = wall_clock(dates.index)[known]
    if is_intraday(days) or not calendars.are_trading_days(days):
        return
    if np.diff(days).max() <= _LONGEST_HOLIDAY:
        raise ValueError(
            f"{_first_gap(values, name, dates)}. If the market was closed on these days, "
            "remove their rows with dropna(), before taking any differences: trading "
            'days count as consecutive. If it was open, pass missing="drop", which also '
            "drops each row whose lags reach one of them."
        )


def _first_gap(values: Floats, name: str, dates: Timeline) -> str:
    gaps = np.flatnonzero(np.isnan(values))
    fault = "has no row for" if dates.source[gaps[0]] < 0 else "is missing (NaN) at"
    more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
    return f"{name!r} {fault} {dates.label(gaps[0])}{more}"
