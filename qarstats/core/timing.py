"""When each regressor becomes known, as its term declares, and the variables behind it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qarstats._typing import Data
from qarstats.core.parameters import regressor_names
from qarstats.core.specification import Specification
from qarstats.data.sample import Sample
from qarstats.terms.base import Columns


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
    for term in specification.terms:
        found |= {name: dict(uses.lags) for name, uses in term.qar_uses(sample).items()}
    for used in found.values():  # a column with the current response was refused
        if sample.name in used:
            used[sample.name] = max(used[sample.name], 1)
    own = list(found)[design.span("response").stop :]
    lags = [*range(1, design.lags), 1]  # the lagged differences, and y[t-1] if it is in
    return found | {c: {sample.name: lag} for c, lag in zip(own, lags, strict=False)}


def variables(sample: Sample) -> list[str]:
    """The response, and the series that the columns may use."""
    formula, given = sample.formula, list(sample.exog_names)
    if formula:  # exog may have been passed beside a formula that makes none
        given = formula.other_variables + [x for x in given if x not in formula.names]
    return list(dict.fromkeys([sample.name, *given]))


def varying_columns(specification: Specification, sample: Sample) -> Columns:
    """The columns that may use a variable, on this sample."""
    terms = (term for term in specification.terms if term.role != "trend")
    return {name: c for term in terms for name, c in term.qar_evaluate(sample).items()}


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
    """The sample with other `values_of` a variable. Learned transforms stay as they are."""
    exog = sample.exog.copy()
    if sample.formula and _in_formula(sample, variable):
        data, first = sample.formula.data.copy(), sample.timeline.source[0]
        data[variable] = values
        formula = sample.formula.on(data)
        for name, column in formula.exog_columns().items():
            if name in sample.exog_names:
                exog[sample.exog_names.index(name)] = column[first:][: len(sample.y)]
        return replace(sample, formula=formula, exog=exog)
    if variable == sample.name:
        return replace(sample, y=values)
    exog[sample.exog_names.index(variable)] = values
    return replace(sample, exog=exog)


def with_latest(sample: Sample, latest: Mapping[str, Data]) -> Sample:
    """The sample with other values of some `variables`, which end at its last date.

    A single value replaces that of the last date alone.
    """
    for variable, given in latest.items():
        values, first = values_of(sample, variable)
        values, stop = values.copy(), first + len(sample.y)
        given = np.atleast_1d(given)[-stop:]
        values[stop - len(given) : stop] = given
        sample = with_values(sample, variable, values)
    return sample
