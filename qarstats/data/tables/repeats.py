"""Rows that share a label: the parts of a year or a day, or else stacked series."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from qarstats._typing import Ints
from qarstats._warnings import warn
from qarstats.data.time.dates import guess, is_time, role, whose

_CYCLES = {1: (4, 12, 26, 52, 365), 52: (5, 7), 0: (24, 48, 96)}
"""The parts that calendars give to a year, a week and a day, by `Reading.per_year`."""
_IDENTIFIER = (
    r"(.*[\W_])?(id|code|country|region|state|firm|unit|series|measure|variable)"
)


def is_text(column: pd.Series | pd.Index) -> bool:
    return column.dtype.kind in "OMU"


def ranks(labels: pd.Index) -> Ints:
    """The place of each label in time, or -1. What is not time ranks as it first comes."""
    dates = guess(labels).dates
    return dates.factorize(sort=is_time(dates.dropna()))[0]


def steps(values: np.ndarray, units: Ints) -> np.ndarray:
    """The changes from row to row within each series."""
    order = np.argsort(units, kind="stable")
    return np.diff(values[order])[np.diff(units[order]) == 0]


def repeats(labels: pd.Index, units: Ints) -> pd.Series:
    """How often each label occurs in one series, in the order in which they come."""
    times = labels.factorize()[0]
    return pd.Series((units * len(labels) + times)[times >= 0]).value_counts(sort=False)


def roughness(values: pd.DataFrame, *keys: np.ndarray) -> pd.Series:
    """Each series' mean squared change among the rows that share the keys."""
    values = values.loc[:, [not role(name) for name in values]]
    return (values.astype(float).groupby(list(keys)).diff() ** 2).mean()


def grouping(
    labels: pd.Index, columns: list[pd.Series], values: pd.DataFrame, units: Ints
) -> tuple[str, list[Hashable]] | None:
    """A note, and any finer column, if the labels only group rows that are in order.

    There is none if the rows cannot be one series: a column names several, no calendar
    has so many parts, or the ``values`` take turns.
    """
    counts, names = repeats(labels, units), " and ".join(map(str, labels.names))
    if (count := counts.median()) <= 1:
        return None
    if len(counts) == len(set(units)):  # one label for a whole series
        return "", []
    times, per_year = ranks(labels), guess(labels).per_year
    groups = np.where(times < 0, -1 - np.arange(len(times)), units * len(times) + times)
    keys = _keys(groups, [c for c in columns if c.name not in labels.names], counts)
    disorder = (steps(times[times >= 0], units[times >= 0]) < 0).any()
    if disorder or not all(_is_finer(key, groups, labels) for key in keys):
        return None
    cycle = count in _CYCLES.get(per_year, ())
    steady = (
        np.mean(np.diff(counts) == 0) > 0.5
    )  # as a panel is, and days in a month are not
    written_out = per_year != 1 and labels.nlevels == 1 and is_text(labels)
    if keys:
        possible = cycle or not (steady and written_out)
    elif per_year == 1:  # waves may also be numbered throughout
        whole = (c.to_numpy() for c in columns if c.dtype.kind == "i")
        numbered = any((steps(each, units) == 1).all() for each in whole)
        possible = numbered or count in (2, 4, 6, 12) or count > 13
    else:
        possible = count >= 4 + written_out and not (written_out and role(labels.name))
    # Stacked series lie far closer to their own last value than to the last row's.
    place = keys[0] if keys else pd.Series(groups).groupby(groups).cumcount()
    within = roughness(values, groups)
    across = roughness(values, units, place.factorize()[0])
    turns = ((within == 0) | (within > 2 * across))[across > 0].mean() > 0.5
    if not possible or (turns and (written_out or not cycle)):
        return None
    if (
        turns
        or (keys and written_out)
        or (steady and not cycle and (keys or count < 12))
    ):
        warn(
            f"About {count:.0f} rows share each label in {whose(labels)}. They are taken as "
            "one series, in the order given. If they hold several measures, select one; "
            "for stacked series, use PanelQAR or unit_root_table, with by=."
        )
    return f", with several rows to each {names}", [key.name for key in keys]


def _keys(groups: Ints, columns: list[pd.Series], counts: pd.Series) -> list[pd.Series]:
    """The columns of few values that tell a group's rows apart. Names may need others."""
    few = [c.map(str) if is_text(c) else c for c in columns]
    few = [c for c in few if 1 < c.nunique() <= min(2 * counts.max(), len(groups) / 2)]
    names = [c for c in few if is_text(c) and not role(c.name)]
    parts = [c for c in few if not is_text(c) or role(c.name)]

    def is_key(*key: pd.Series) -> bool:
        return pd.MultiIndex.from_arrays([groups, *key]).is_unique

    if keys := [c for c in few if is_key(c)] or (names if is_key(*names) else []):
        return keys
    names = [c for c in names if not (counts % c.nunique()).any()]  # unlike weekdays
    return names if is_key(*names, *parts) and not is_key(*parts) else []


def _is_finer(key: pd.Series, groups: Ints, labels: pd.Index) -> bool:
    """Whether it names the parts of a year, or counts up as days, weeks and hours do."""
    named = bool(role(key.name)) or key.name == "season"
    if is_text(key):
        parts = guess(pd.MultiIndex.from_arrays([labels.to_flat_index(), key])).per_year
        return named or parts > guess(labels).per_year == 1
    moves = steps(key.to_numpy(float), groups)
    rises = (moves < 0).sum() <= len(key) - len(moves)  # a fiscal year turns once
    small = not (key % 1).any() and 0 <= key.min() <= 31 and key.max() <= 366
    return rises and (
        named or (small and not re.fullmatch(_IDENTIFIER, str(key.name).lower()))
    )
