"""Find a formula's variables, and bring them through the door."""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Missing
from qarstats.data import timeline
from qarstats.data.columns import (
    align,
    as_frame,
    check_column,
    is_labelled,
    on_timeline,
    to_floats,
)
from qarstats.data.dates import row_labels
from qarstats.data.expression import (
    BUILT_IN,
    calls_in,
    names_in,
)


def resolve(
    trees: list[ast.expr], data: Data, caller: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Split the names that a formula uses into columns and the caller's other objects."""
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping) and not getattr(
        getattr(data, "dtype", None), "names", None
    ):
        raise TypeError(
            f"data must be a DataFrame or a dict of columns; got {type(data).__name__}."
        )
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    _checks.within_limit("rows", len(frame), _checks.MAX_ROWS)
    frame = frame.rename(columns=str)
    called = {ast.unparse(call.func) for tree in trees for call in calls_in(tree)}
    columns, scope = {}, {}
    for name in dict.fromkeys(
        name for tree in trees for name in sorted(names_in(tree))
    ):
        value = caller.get(name)
        if name in frame:
            if frame[name].ndim > 1:
                raise ValueError(f"data has more than one column named {name!r}.")
            columns[name] = frame[name]
        elif (
            name in called
            and name in BUILT_IN
            and (name in ("lag", "diff") or not callable(value))
        ):
            continue
        elif isinstance(value, np.ndarray | pd.Series | list) and np.shape(value) == (
            len(frame),
        ):
            columns[name] = align(
                as_frame(value, name), is_labelled(value), frame.index, name
            ).iloc[:, 0]
        elif name in caller:
            scope[name] = value
    if not names_in(trees[0]) & set(columns):
        raise ValueError(
            f"The response {ast.unparse(trees[0])} is none of the columns "
            f"{list(frame)}."
        )
    return pd.DataFrame(
        {name: column.array for name, column in columns.items()}, row_labels(frame)
    ), scope


def read_columns(
    frame: pd.DataFrame, trees: list[ast.expr], missing: Missing
) -> pd.DataFrame:
    """Decide which columns are numbers; text that looks like them never becomes dummies."""
    calls = [
        call
        for tree in trees
        for call in calls_in(tree)
        if ast.unparse(call.func) == "C"
    ]
    categorical = {
        call.args[0].id
        for call in calls
        if call.args and isinstance(call.args[0], ast.Name)
    }
    response = [name for name in frame if name in names_in(trees[0])]

    def numeric(name: str) -> bool:
        column = frame[name]
        if name in response or name in categorical or column.dtype.kind != "O":
            return name in response or (
                name not in categorical and column.dtype.kind in "fiu"
            )
        if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
            return False
        pattern = r"\s*[-+$€(]*[\d.,' ]+([eE][-+]?\d+)?[%)]?\s*"
        matches = [
            re.fullmatch(pattern, str(value)) is not None for value in column.dropna()
        ]
        return 2 * sum(matches) > len(matches)

    return in_order(frame, list(filter(numeric, frame)), response[:1], missing)


def in_order(
    frame: pd.DataFrame, numeric: list[str], response: list[str], missing: Missing
) -> pd.DataFrame:
    """The rows sorted, with skipped dates filled in, so that no lag spans a gap."""
    floats = {name: to_floats(frame[name], name) for name in numeric}
    dates = timeline.read(frame.index, frame.notna().any(axis=1).to_numpy())
    for name in response:
        check_column(np.where(dates.source < 0, np.nan, 0.0), name, dates, missing)
    columns = {}
    for name, column in frame.items():
        if name not in floats:
            columns[name] = column.array.take(dates.source, allow_fill=True)
        else:
            columns[name] = on_timeline(floats[name], dates)
    return pd.DataFrame(columns, dates.index)
