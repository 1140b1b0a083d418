"""When each regressor becomes known, found from how it responds to altered data.

The data are altered by sorting one variable from some date on. That keeps its domain,
its categories and any constant of the whole sample, such as its mean, and it puts an
extreme value at that date. A row that then moves uses that date or a later one.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Data, Ints
from qarstats.core.parameters import regressor_names
from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.terms.base import Columns, stack


def timing(specification: Specification) -> dict[str, dict[str, int]]:
    """For each column of the regression, the least lag of each variable that it uses.

    The variables are the response, and the columns of ``exog`` or of a formula's data.
    A lag of 0 is the current value, and a lead is negative. So a column is known
    ``min(lags.values())`` dates ahead, and one without variables is deterministic.
    """
    sample, design = specification.sample, specification.design
    if sample.formula or design.names("response"):
        specification.require_code("Finding the regressors' lags")
    found: dict[str, dict[str, int]] = {
        name: {} for name in regressor_names(design, sample.name)
    }
    columns = varying_columns(specification, sample)
    for variable in variables(sample) if columns else ():
        moved = cache(partial(_moved, specification, columns, variable))
        for column, name in enumerate(columns):
            if moved(0)[column].any():
                found[name][variable] = _least_lag(moved, column)
    lags = [*range(1, design.lags), 1]  # the lagged differences, and y[t-1] if it is in
    for name, lag in zip(
        list(found)[design.span("response").stop :], lags, strict=False
    ):
        found[name][sample.name] = lag
    return found


def variables(sample: Sample) -> list[str]:
    """The response, and the series that the columns may use."""
    formula, given = sample.formula, list(sample.exog_names)
    if formula:  # exog may have been passed beside a formula that makes none
        given = formula.other_variables + (given if formula.exog is None else [])
    return list(dict.fromkeys([sample.name, *given]))


def varying_columns(specification: Specification, sample: Sample) -> Columns:
    """The columns that may use a variable, on this sample."""
    terms = (term for term in specification.terms if term.role != "trend")
    return {name: c for term in terms for name, c in term.qar_evaluate(sample).items()}


def _least_lag(moved: Callable[[int], Bools], column: int) -> int:
    """Bisect for the latest date that moves a row; an interaction may hide it in some."""
    rows, dates = np.flatnonzero(moved(0)[column]), range(moved(0).shape[1])

    def latest(row: int) -> int:
        return bisect_left(dates, True, key=lambda t: not moved(t)[column, row]) - 1

    return int(min(row - latest(row) for row in rows[[0, len(rows) // 2, -1]]))


def _moved(
    specification: Specification, columns: Columns, variable: str, date: int
) -> Bools:
    """Which rows of the columns change if a variable is sorted from this date on."""
    sample = specification.sample
    before = stack(columns, sample)
    rounding = 1e-9 * np.nanstd(before, axis=1, keepdims=True)
    moved = np.zeros(before.shape, bool)
    for ascending in (True, False):
        altered = _sorted_from(sample, variable, date, ascending)
        after = stack(varying_columns(specification, altered), sample)
        moved |= ~np.isclose(after, before, 1e-12, rounding, equal_nan=True)
    return moved


def _sorted_from(sample: Sample, variable: str, date: int, ascending: bool) -> Sample:
    """The sample with one variable sorted from this date on."""
    values, first = values_of(sample, variable)
    return with_values(
        sample, variable, values[_order(values, first + date, ascending)]
    )


def _in_formula(sample: Sample, variable: str) -> bool:
    is_column = sample.formula is not None and variable in sample.formula.data
    return is_column and variable != sample.name


def values_of(sample: Sample, variable: str) -> tuple[Data, int]:
    """A variable's values, and how many of them precede the sample."""
    if sample.formula and _in_formula(sample, variable):
        return sample.formula.data[variable].array, int(sample.timeline.source[0])
    if variable == sample.name:
        return sample.y, 0
    return sample.exog[sample.exog_names.index(variable)], 0


def with_values(sample: Sample, variable: str, values: Data) -> Sample:
    """The sample with other `values_of` a variable."""
    if sample.formula and _in_formula(sample, variable):
        data, first = sample.formula.data.copy(), sample.timeline.source[0]
        data[variable] = values
        formula = sample.formula.on(data)
        if (frame := formula.exog) is None:
            return replace(sample, formula=formula)
        exog = frame.to_numpy()[first : first + len(sample.y)].T
        return replace(sample, formula=formula, exog=exog)
    if variable == sample.name:
        return replace(sample, y=values)
    exog = sample.exog.copy()
    exog[sample.exog_names.index(variable)] = values
    return replace(sample, exog=exog)


def _order(values: Data, start: int, ascending: bool) -> Ints:
    """The permutation that sorts the values from ``start`` on; gaps stay where they are."""
    ranks = pd.factorize(np.asarray(values), sort=True)[0]
    order = np.arange(len(ranks))
    present = start + np.flatnonzero(ranks[start:] >= 0)
    order[present] = present[np.argsort(ranks[present] * (1 if ascending else -1))]
    return order
