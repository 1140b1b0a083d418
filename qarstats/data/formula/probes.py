"""Checks on a term that its expression does not explain, such as a function of the user's.

They can only make what is declared of it more cautious.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Data
from qarstats.data.formula.expression import Expression
from qarstats.data.formula.uses import RESPONSE, Uses

_DATES = 7
"""From so many dates on, in turn, a variable is altered."""


def with_leads(expression: Expression, columns: dict[str, pd.Series]) -> Uses:
    """What the expression uses, with any later value that altered data show it to use.

    A variable is sorted from some date on, short of the last dates, which a lag may cut
    off. That keeps its domain, its categories and its mean, and puts an extreme value at
    that date. A row that then moves uses that date or a later one. If even the first row
    moves, the term has learned something of the whole sample, as ``center`` does.
    """
    before, lags = _values(expression, columns), dict(expression.uses.lags)
    *dates, stop = np.linspace(0, len(before), _DATES + 3, dtype=int)[1:-1]
    first = pd.notna(before).all(axis=1).argmax()
    for name, date, sign in product(lags.keys() - {RESPONSE}, dates, (1, -1)):
        altered = columns | {name: _sorted_between(columns[name], date, stop, sign)}
        moved = np.flatnonzero(_differ(before, _values(expression, altered)))
        if len(moved) and moved[0] > first:
            lags[name] = min(lags[name], int(moved[0] - date))
    return replace(expression.uses, lags=lags)


def has_own_rows(expression: Expression, columns: dict[str, pd.Series]) -> bool:
    """Whether it fails to give half as many values on half of the rows."""
    shorter = {name: each.iloc[: len(each) // 2] for name, each in columns.items()}
    try:
        return len(_values(expression, shorter)) != len(shorter[RESPONSE])
    except ValueError:
        return True


def _values(expression: Expression, columns: dict[str, pd.Series]) -> Data:
    value = expression(columns)
    values = np.asarray(value.data if hasattr(value, "contrast") else value)
    return values.reshape(len(values), -1)


def _differ(before: Data, after: Data) -> Bools:
    differ = (before != after) & ~(pd.isna(before) & pd.isna(after))
    if before.dtype.kind == after.dtype.kind == "f":
        size = np.abs(np.where(np.isfinite(before), before, 0.0)).mean(axis=0)
        with np.errstate(invalid="ignore"):
            differ &= ~(np.abs(after - before) <= 1e-10 * size)
    return differ.any(axis=1)


def _sorted_between(column: pd.Series, start: int, stop: int, sign: int) -> pd.Series:
    """Gaps stay where they are."""
    ranks = pd.factorize(np.asarray(column), sort=True)[0]
    order = np.arange(len(ranks))
    present = start + np.flatnonzero(ranks[start:stop] >= 0)
    order[present] = present[np.argsort(sign * ranks[present])]
    return column.iloc[order].reset_index(drop=True)
