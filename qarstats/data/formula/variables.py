"""Find a formula's variables, and read and check them."""

import ast
import builtins
from collections import ChainMap
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Data, Missing
from qarstats.data.formula.expression import BUILT_IN, calls_in, parse
from qarstats.data.formula.uses import names_in, value_of
from qarstats.data.frames import as_table, has_index, plain, to_floats, to_pandas
from qarstats.data.tables import axis, sheets
from qarstats.data.tables.columns import check_column, near_miss
from qarstats.data.tables.rows import align
from qarstats.data.time import spellings, timeline

Rows = tuple[pd.DataFrame, pd.Index | None]
"""The variables in order of time, and `Timeline.written`."""
_NUMBER = r"\s*[-+$€(]*[\d.,' ]+([eE][-+]?\d+)?[%)]?\s*"
_DOTTED = r"\s*\d{1,4}\. ?\d\d?\. ?\d{1,4}\s*|(0\d|1[0-2])\.[12]\d{3}"
"""Dates such as 01.04.1990, which would pass for numbers."""


def resolve(
    codes: list[str], data: Data, caller: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Split the names that a formula uses into columns and the caller's other objects."""
    frame = as_table(data).rename(columns=str)
    parts = dict(_parts(list(map(parse, codes)), frame, caller))
    trees = [parse(code, None, [*parts]) for code in codes]
    caller = ChainMap(parts, caller)  # type: ignore[arg-type]
    called = {ast.unparse(call.func) for tree in trees for call in calls_in(tree)}
    columns, scope = {}, dict[str, Any]()
    names = (name for tree in trees for name in sorted(names_in(tree)))
    for name in dict.fromkeys(names):
        value = caller.get(name)
        ours = name in BUILT_IN and (name in ("lag", "diff") or not callable(value))
        if name in frame:
            if frame[name].ndim > 1:
                raise ValueError(f"data has more than one column named {name!r}.")
            columns[name] = frame[name]
        elif name in called and ours:
            continue
        elif _is_column(column := to_pandas(value), len(frame)):
            aligned = align(column, frame, name) if has_index(value) else column
            columns[name] = pd.Series(aligned)
        else:
            scope |= {name: value} if name in caller else {}
            _check_header(name, frame, trees, name in {*scope, *BUILT_IN, *called})
    if not names_in(trees[0]) & set(columns):
        turn = " They are dates: transpose the frame, so that a series is a column."
        raise ValueError(
            f"The response {ast.unparse(trees[0])} is none of the columns "
            f"{list(frame)}.{turn if sheets.date_columns(frame) else ''}"
        )
    if frame.empty:
        raise ValueError("data has no rows. Check the file, and any filter or subset=.")
    time = axis.find(frame, names_in(trees[0]))
    arrays = {name: plain(column).array for name, column in columns.items()}
    return time.under(pd.DataFrame(arrays), arrays), scope


def _parts(
    nodes: list, frame: pd.DataFrame, caller: Mapping[str, Any], owned: bool = False
) -> Iterator[tuple[str, Data]]:
    """The smallest parts, such as ``other.x``, that bring a column from elsewhere.

    They become variables, so that they are put in order, and cut at an origin, with the
    others. ``owned`` says that an attribute of the nodes is taken.
    """
    for node in nodes:
        if isinstance(node, ast.Name) or not (names := names_in(node)):
            continue
        is_attribute = isinstance(node, ast.Attribute)
        if is_attribute and node.attr in ("loc", "reindex"):  # they need its own labels
            continue
        inner = list(_parts([*ast.iter_child_nodes(node)], frame, caller, is_attribute))
        yield from inner
        known = (
            n in frame or _is_column(to_pandas(caller.get(n)), len(frame))
            for n in names
        )
        if inner or not isinstance(node, ast.expr) or any(known):
            continue
        if (text := ast.unparse(node)) in frame:
            yield text, None
            continue
        value = value_of(node, ChainMap(caller, BUILT_IN))  # type: ignore[arg-type]
        if isinstance(value, pd.Index) and not owned:
            value = pd.Series(value).to_numpy()
        if _is_column(to_pandas(value), len(frame)):
            yield text, value


def _check_header(name: str, frame: pd.DataFrame, trees: list, known: bool) -> None:
    """Point to the column that a name misses, unless it stands for something else."""
    alone = name in map(ast.unparse, trees)
    bound = (n.arg for tree in trees for n in ast.walk(tree) if isinstance(n, ast.arg))
    known = known or hasattr(builtins, name) or name in bound
    if (alone or not known) and (header := near_miss(name, frame.columns)):
        written = header if header.isidentifier() else f"Q({header!r})"
        raise ValueError(
            f"The formula names {name!r}, but the column is headed {header!r}. Write "
            f"{written}, or rename the column."
        )


def _is_column(value: object, length: int) -> bool:
    if isinstance(value, list):
        return len(value) == length and np.ndim(value) == 1
    return isinstance(value, np.ndarray | pd.Series) and value.shape == (length,)


def read_columns(frame: pd.DataFrame, trees: list[ast.expr], missing: Missing) -> Rows:
    """Decide which columns are numbers; text that looks like them never becomes dummies."""
    categorical = {
        getattr(given, "id", None)
        for call in chain.from_iterable(map(calls_in, trees))
        if ast.unparse(call.func) == "C"
        for given in [*call.args, *(option.value for option in call.keywords)][:1]
    }
    response = [name for name in frame if name in names_in(trees[0])]
    others = [x for x in frame if x not in categorical and _holds_numbers(frame[x])]
    return in_order(frame, response + others, response[0], missing)


def _holds_numbers(column: pd.Series) -> bool:
    if not pd.api.types.is_string_dtype(column.dtype):
        return column.dtype.kind in "fiu"
    text = [str(value) for value in column.dropna() if str(value).strip(" .")]
    return spellings.mostly(_NUMBER, text) and not spellings.mostly(_DOTTED, text[:100])


def in_order(
    frame: pd.DataFrame, numeric: list[str], response: str, missing: Missing
) -> Rows:
    """The rows sorted, with skipped dates filled in, so that no lag spans a gap."""
    frame, note = typed(frame, numeric), frame.attrs.get(axis.NOTE)
    dates = timeline.read(frame.index, frame[response].notna().to_numpy())
    check_column(np.where(dates.source < 0, np.nan, 0.0), response, dates, missing)
    columns = {x: frame[x].array.take(dates.source, allow_fill=True) for x in frame}
    frame = pd.DataFrame(columns, dates.index)
    frame.attrs = {axis.NOTE: note} if note else {}
    return frame, dates.written


def typed(frame: pd.DataFrame, numeric: list[str]) -> pd.DataFrame:
    """The ``numeric`` columns as floats, and the others in pandas' plain types."""
    columns = {
        name: to_floats(column, name) if name in numeric else plain(column).array
        for name, column in frame.items()
    }
    return pd.DataFrame(columns, frame.index)
