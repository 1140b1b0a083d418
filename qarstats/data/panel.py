"""Split wide or long data into series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats.data.dates import Dated, holds_dates, names_time


def _interleaved(frame: pd.DataFrame, by: Any) -> bool:
    """Whether the index only numbers the rows, and the series take turns in them."""
    index, names = frame.index, frame[by]
    numbered = index.dtype.kind == "i" and index.name is None and index.is_unique
    return numbered and names.ne(names.shift()).sum() > names.nunique()


def _require(frame: pd.DataFrame, option: str, labels: list[Any]) -> None:
    if absent := [label for label in labels if label not in frame.columns]:
        raise ValueError(
            f"{option} names {absent[0]!r}, but the columns are {list(frame.columns)}."
        )


def split(
    data: Data, by: Any, value: Any, time: Any, exog: Data
) -> list[tuple[Any, pd.Series, Data]]:
    """Each series' name, values and other series."""
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping | np.ndarray):
        raise TypeError(f"data must be a DataFrame; got {type(data).__name__}.")
    frame = pd.DataFrame(data)
    if frame.columns.has_duplicates:
        raise ValueError(
            "More than one column is named "
            f"{frame.columns[frame.columns.duplicated()][0]!r}."
        )
    for option, label in (("by", by), ("value", value), ("time", time)):
        if isinstance(label, list):
            raise TypeError(
                f"{option} must name one column; got {label}. Combine them."
            )
    if by is not None and by not in frame.columns and by in frame.index.names:
        frame = frame.reset_index(by)
    named = isinstance(exog, str) or (
        isinstance(exog, list | tuple) and all(isinstance(x, str) for x in exog)
    )
    others = ([exog] if isinstance(exog, str) else list(exog)) if named else []
    for option, labels in (
        ("by", [by]),
        ("value", [value]),
        ("time", [time]),
        ("exog", others),
    ):
        _require(frame, option, [label for label in labels if label is not None])

    free = [name for name in frame if name not in (by, value, time, *others)]
    if time is None and not isinstance(frame.index, Dated):
        dated = [name for name in free if names_time(name) or holds_dates(frame[name])]
        if len(dated) > 1:
            raise ValueError(
                f"Each of {dated} could hold the dates. Combine them, and name the "
                "column in time=."
            )
        time = dated[0] if dated else None
    if time is not None:
        frame = frame.set_index(time)
        if not names_time(time):  # so that plain numbers are read as time
            frame = frame.rename_axis("time")
    elif by is not None and _interleaved(frame, by):
        frame = frame.set_axis(frame.groupby(by, observed=True).cumcount().to_numpy())
    values = [name for name in free if name != time] if value is None else [value]

    if by is None:
        parts = [(name, frame, name) for name in values]
    elif len(values) != 1:
        raise ValueError(
            f"Say which column holds the values, with value=: one of {values}."
        )
    elif frame[by].isna().any():
        raise ValueError(
            f"The column {by!r} lacks a name in {frame[by].isna().sum()} rows. Fill "
            "or drop them."
        )
    else:
        parts = [
            (name, rows, values[0])
            for name, rows in frame.groupby(by, sort=False, observed=True)
        ]
    if not parts:
        raise ValueError("data holds no series.")

    def exog_of(name: Any, rows: pd.DataFrame) -> Data:
        if named or exog is None or isinstance(exog, Mapping):
            return rows[others] if named else exog and exog.get(name)
        longer = (
            isinstance(exog, pd.Series | pd.DataFrame)
            and exog.index.is_unique
            and rows.index.isin(exog.index).all()
        )
        return exog.loc[rows.index] if longer else exog

    return [
        (name, rows[column].rename(str(name)), exog_of(name, rows))
        for name, rows, column in parts
    ]
