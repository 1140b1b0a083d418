"""Sheets with a row for each series and a column for each date, as the World Bank's."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from qarstats.data.time import spellings
from qarstats.data.time.dates import guess, is_time, role

_NO_VALUE = ("..", "...", ":", "n/a", "no data", "--")
"""How the World Bank, the OECD, Eurostat and the IMF mark a cell without a value."""
_YEAR_IN_A_NAME = re.compile(r"\D+((?:1[89]|20)\d\d)(?:\D+\1)?\D*")


def date_columns(frame: pd.DataFrame) -> dict[Hashable, str]:
    """The columns that are headed by a run of dates, and each one's date."""
    headed: dict[Hashable, str] = {}
    for name in frame.columns:
        if spellings.is_date(name):
            headed[name] = spellings.tidy(name)
        elif match := _YEAR_IN_A_NAME.fullmatch(str(name)):  # such as gdp1990
            headed[name] = match[1]
    numeric = sum(dtype.kind in "fiu" for dtype in frame.dtypes)
    if len(headed) < max(3, numeric / 2):
        return {}
    dates = guess(pd.Index(headed.values())).dates.dropna()
    if dates.dtype.kind in "if":  # they may be the numbers of shares, or of firms
        steps = np.diff(np.unique(dates))
        even = steps.size and np.mean(steps == steps.min()) > 0.5
        return headed if is_time(dates) and even and dates.min() >= 1500 else {}
    return headed


def by_date(frame: pd.DataFrame, by: Hashable) -> pd.DataFrame:
    """The sheet turned, so that each series is a column.

    Series are named by ``by``, or else by the first column that tells all apart.
    """
    headed = date_columns(frame)
    if frame.index.dtype.kind != "i" or any(frame.index.names):
        frame = frame.reset_index()
    names = frame.drop(columns=list(headed))
    cells = frame[list(headed)].astype(object)
    # Notes beneath the sheet have no cells, and not all the names that its rows have.
    filled = names.notna().sum(axis=1)
    rows = cells.notna().any(axis=1) | (filled >= max(filled.median(), 2))
    names, cells = names[rows], cells[rows]
    if by is None:
        text = [name for name in names if names[name].dtype.kind in "OU"]
        names = names[text or [name for name in names if not role(name)]]
    else:
        names = names[[by]]
    if names.columns.empty:
        raise ValueError(
            f"The columns are headed by dates ({', '.join(map(str, list(headed)[:3]))}, "
            "...), but a series must be a column, with time running down the rows. "
            "Transpose the frame: pass data.T. If each column is a series after all, "
            "give the rows their dates."
        )
    marks = cells.map(lambda cell: isinstance(cell, str) and cell.strip() in _NO_VALUE)
    values = cells.mask(marks).to_numpy().T
    return pd.DataFrame(values, pd.Index(headed.values()), _series_names(names))


def _series_names(names: pd.DataFrame) -> pd.Index:
    """One column of names, or as many joined as it takes to tell the rows apart."""
    for _, column in names.items():
        if column.is_unique and column.notna().all():
            return pd.Index(column).rename(None)
    joined, distinct = None, 1
    for _, column in names.items():
        text = column.astype(object).map(str)
        longer = text if joined is None else joined + ": " + text
        if longer.nunique() > distinct:
            joined, distinct = longer, longer.nunique()
    if distinct < len(names) or joined is None:
        raise ValueError(
            f"The columns are headed by dates, so each row is a series, but {list(names)} "
            "do not tell the rows apart. Keep one row for each name."
        )
    return pd.Index(joined).rename(None)
