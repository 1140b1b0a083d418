"""A sample as it is known at the origin of a forecast."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats.data.formula.formula import Formula
from qarstats.data.future import time_variable
from qarstats.data.sample import Sample


def delayed(sample: Sample, delays: Mapping[str, int], steps: int) -> Sample:
    """The sample and at least ``steps`` more dates, with each variable so many dates late.

    A formula's variable of dates runs ahead instead, to the last of the steps.
    """
    ahead, past = max([steps, *delays.values()]), sample.variables
    data = past.reset_index(drop=True).reindex(range(len(past) + ahead))
    for name, delay in delays.items():
        data[name] = data[name].shift(delay)
    if (clock := time_variable(sample)) is not None:
        later = pd.Series(sample.timeline.future(ahead + steps - 1))
        dates = pd.concat([past[clock], later])
        data[clock] = dates.iloc[steps - 1 :].reset_index(drop=True)
    formula, y = sample.formula, np.r_[sample.y, np.full(ahead, np.nan)]
    if formula is None:
        exog = data.to_numpy(float).T[1:]
    else:
        columns = (formula := formula.on(data)).exog
        exog = np.empty((0, len(y))) if columns is None else columns.to_numpy(float).T
    return replace(
        sample,
        y=y,
        exog=exog[:, -len(y) :],
        timeline=sample.timeline.extended(ahead),
        formula=formula,
        ahead=ahead,
    )


def arguments_between(
    sample: Sample,
    arguments: dict[str, Any],
    first: int,
    stop: int,
    kept: Formula | None,
) -> tuple[pd.Series, dict[str, Any], Formula | None]:
    """The response, the keywords and the formula of a model on a stretch of its own dates.

    A formula's data may begin before the sample, at a negative position. It learns its
    knots, means and categories anew, unless one is ``kept``.
    """
    options, variables = dict(arguments), sample.variables
    before = len(variables) - len(sample.y)
    data, formula = variables.iloc[before + first : before + stop], sample.formula
    if formula is None:
        endog, exog = data.iloc[:, 0], data.iloc[:, 1:]
    else:
        missing = options.get("missing", "none")
        formula = (
            kept.on(data)
            if kept
            else Formula.learn(
                formula.text, data, formula.scope, missing, formula.covariates
            )
        )
        endog, exog = formula.endog, formula.exog
    if options.pop("exog", False) or (formula is not None and exog is not None):
        options["exog"] = exog
    if (process := options.get("deterministic")) is not None:
        options["deterministic"] = process.apply(data.index)
    return endog, options, formula
