"""Place the series of a panel in one calendar."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from qarstats._typing import Ints
from qarstats.data.time.dates import is_time
from qarstats.panel.facts import as_periods


class Labels(NamedTuple):
    """The dates of one series' sample, and where they stand among its rows of the data."""

    index: pd.Index
    skipped: int
    """The rows before the sample."""
    rows: int


def _comparable(index: pd.Index) -> pd.Index:
    """A month is the same date whether it is stamped at its start or at its end."""
    periods = as_periods(index)
    return periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else index


def _by_row(series: Mapping[Hashable, Labels]) -> list[Ints]:
    """Without dates, the series' rows must correspond one to one."""
    (first, one), *others = series.items()
    for name, other in others:
        if other.rows != one.rows:
            raise ValueError(
                "A panel test must know which observations share a date, but there are "
                f"no dates, and {first!r} has {one.rows} rows where {name!r} has "
                f"{other.rows}. Name the column of the dates in time=."
            )
    return [each.skipped + np.arange(len(each.index)) for each in series.values()]


def places(series: Mapping[Hashable, Labels]) -> list[Ints]:
    """For each series, the numbers of its dates among those of all series."""
    first, *others = indexes = [_comparable(each.index) for each in series.values()]
    together = first.append(others)
    dated = all(map(is_time, indexes))
    if not dated and (together.is_unique or not all(i.is_unique for i in indexes)):
        return _by_row(series)
    ordered = together.dtype.kind in "iufmM"
    numbers, _ = pd.factorize(together if ordered else together.map(str), sort=True)
    spans = np.split(numbers, np.cumsum([len(index) for index in indexes])[:-1])
    for name, span in zip(series, spans, strict=True):
        if ordered and (between := np.ptp(span) + 1) > 1.5 * len(span):
            raise ValueError(
                f"A panel test needs one calendar, but {name!r} has {len(span)} dates "
                f"over a span in which the series together have {between}. Bring them "
                "to the same frequency and the same dates, for example with resample()."
            )
    return spans
