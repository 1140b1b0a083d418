"""Split wide or long data into series."""

from collections.abc import Hashable, Iterable, Mapping

import pandas as pd

from qarstats._typing import Data
from qarstats.data.frames import as_table, has_index, to_pandas
from qarstats.data.tables import axis, sheets
from qarstats.data.tables.columns import near_miss
from qarstats.data.time.dates import guess, is_time, parse, role


def split(
    data: Data, by: Hashable, value: Hashable, time: Hashable, exog: Data
) -> list[tuple[Hashable, pd.Series, Data]]:
    """Each series' name, values and other series."""
    frame, others = as_table(data), _column_names(exog)
    frame = with_columns(frame, {"by": by, "value": value, "time": time}, others)
    if time is not None:
        labels = pd.Index(frame[time])
        known = role(time) or is_time(guess(labels).dates.dropna())
        # Any other name would leave plain numbers as row numbers.
        dates = axis.Axis(
            labels.rename(time if known else "time"), (time,), f", by {time}"
        )
    else:
        dates = axis.find(frame, [value, *others], by)
        if value is None and _is_sheet(frame, dates.labels):
            frame, by = sheets.by_date(frame, by), None
            dates = axis.Axis(frame.index)
    exog = to_pandas(exog) if has_index(exog) else exog
    if has_index(exog) and exog.index.equals(frame.index):
        exog = exog.set_axis(dates.labels)
    frame = dates.under(frame, [value, *others])
    values = [name for name in frame if name not in (by, *others, *dates.columns)]
    values = values if value is None else [value]

    if by is None:
        parts = [(name, frame, name) for name in values]
    elif len(values) != 1:
        raise ValueError(
            f"Say which column holds the values, with value=: one of {values}."
        )
    else:
        parts = [(*group, values[0]) for group in _groups(frame, by, values[0])]
    if not parts:
        raise ValueError("data holds no series.")
    _check_labels(rows[column] for _, rows, column in parts)
    return [
        (name, rows[column].rename(str(name)), _exog_of(name, rows, exog, others))
        for name, rows, column in parts
    ]


def _check_labels(series: Iterable[pd.Series]) -> None:
    """Labels that no series can read are a fault of the call, and not of one series."""
    for each in series:
        try:
            parse(each.index, each.notna().to_numpy())
            return
        except ValueError as error:
            refusal = error
    raise refusal


def _column_names(exog: Data) -> list[str]:
    """The columns that ``exog`` names, if it does."""
    if isinstance(exog, str):
        return [exog]
    named = isinstance(exog, list | tuple) and all(isinstance(x, str) for x in exog)
    return list(exog) if named else []


def with_columns(
    frame: pd.DataFrame, options: dict[str, Hashable], others: list[str]
) -> pd.DataFrame:
    """The frame with a column for each label that an option names."""
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"More than one column is named {repeated!r}.")
    for option, label in [*options.items(), *(("exog", name) for name in others)]:
        if isinstance(label, list):
            raise TypeError(
                f"{option} must name one column; got {label}. Combine them."
            )
        if label is None or label in frame.columns:
            continue
        if label not in frame.index.names:
            header = near_miss(label, frame.columns)
            raise ValueError(
                f"{option} names {label!r}, but the columns are {list(frame.columns)}."
                + (f" Write {header!r}." if header else "")
            )
        frame = frame.reset_index(label)
    return frame


def _is_sheet(frame: pd.DataFrame, labels: pd.Index) -> bool:
    """Whether time runs along the columns, and not down the rows' ``labels``."""
    if not sheets.date_columns(frame):
        return False
    return labels.nunique() == 1 or not is_time(guess(labels).dates.dropna())


def _groups(
    frame: pd.DataFrame, by: Hashable, value: Hashable
) -> list[tuple[Hashable, pd.DataFrame]]:
    """The rows of each series, without a spreadsheet's empty rows and notes."""
    undated = frame.index.get_level_values(-1).isna()
    frame = frame[frame[value].notna() | (frame[by].notna() & ~undated)]
    index, names = frame.index, frame[by]
    if names.isna().any():
        raise ValueError(
            f"The column {by!r} lacks a name in {names.isna().sum()} rows. Fill or drop "
            'them. If the name is "NA", read the file with keep_default_na=False.'
        )
    numbered = index.dtype.kind == "i" and index.name is None and index.is_unique
    if numbered and names.ne(names.shift()).sum() > names.nunique():  # they take turns
        frame = frame.set_axis(frame.groupby(by, observed=True).cumcount().to_numpy())
    return list(frame.groupby(by, sort=False, observed=True))


def _exog_of(name: Hashable, rows: pd.DataFrame, exog: Data, others: list[str]) -> Data:
    if others:
        return rows[others]
    if isinstance(exog, Mapping):
        return exog.get(name)
    if has_index(exog) and exog.index.is_unique and rows.index.isin(exog.index).all():
        return exog.loc[rows.index]
    return exog
