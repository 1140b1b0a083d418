"""A sample as it is known at the origin of a forecast."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats.data.formula.formula import Formula
from qarstats.data.future import time_variable
from qarstats.data.new_data import Arguments, arguments_of
from qarstats.data.sample import Sample


def delayed(sample: Sample, delays: Mapping[str, int], steps: int) -> Sample:
    """The sample and at least ``steps`` more dates, with each variable so many dates late.

    A formula's variable of dates runs ahead instead, to the last of the steps.
    """
    ahead, past = max([steps, *delays.values()]), sample.variables
    data = past.reset_index(drop=True).reindex(range(len(past) + ahead))
    for name in data.columns.intersection(list(delays)):
        data[name] = data[name].shift(delays[name])
    if (clock := time_variable(sample)) is not None:
        later = pd.Series(sample.timeline.future(ahead + steps - 1))
        dates = pd.concat([past[clock], later])
        data[clock] = dates.iloc[steps - 1 :].reset_index(drop=True)
    formula, y = sample.formula, np.r_[sample.y, np.full(ahead, np.nan)]
    formula = formula and formula.on(data)
    if formula is not None and (columns := formula.exog) is not None:
        exog = columns.to_numpy(float).T[:, -len(y) :]
    else:
        exog = np.pad(sample.exog, ((0, 0), (0, ahead)), constant_values=np.nan)
        for row, name in enumerate(sample.exog_names):
            exog[row] = np.roll(exog[row], delays.get(name, 0))
    return replace(
        sample,
        y=y,
        exog=exog,
        timeline=sample.timeline.extended(ahead),
        formula=formula,
        ahead=ahead,
    )


def arguments_between(
    sample: Sample, keywords: dict, first: int, stop: int, kept: Formula | None
) -> Arguments:
    """Those of a model on a stretch of its own dates.

    A formula's data may begin before the sample, at a negative position. It learns its
    knots, means and categories anew, unless one is ``kept``.
    """
    variables, missing = sample.variables, keywords.get("missing", "none")
    before = len(variables) - len(sample.y)
    data, own = variables.iloc[before + first : before + stop], sample.formula
    if own and not kept:
        own = Formula.learn(own.text, data, own.scope, missing, own.covariates)
    return arguments_of(data, keywords, kept.on(data) if kept else own)
