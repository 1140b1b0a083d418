"""A model's design on the dates after its sample, for forecasts."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qarstats._typing import Data, Floats
from qarstats.data.dates import Dated, are_years, parse
from qarstats.data.formula import Formula
from qarstats.data.sample import as_frame, column_names, to_floats
from qarstats.data.timeline import Timeline, check_alike
from qarstats.inference.design import Design

if TYPE_CHECKING:
    from qarstats.models.base import QARModel


def exog_frame(model: "QARModel", exog: Data, what: str) -> pd.DataFrame:
    """New values of the model's other series, under their names."""
    names = list(model._sample.exog_names)
    frame = as_frame(exog, what)
    given = column_names(frame, "")
    if set(names) <= set(given):
        return frame.set_axis(given, axis=1)[names]
    if frame.shape[1] != len(names) or (any(given) and len(names) > 1):
        raise ValueError(
            f"{what} must have the columns {names}; got {list(frame.columns)}."
        )
    return frame.set_axis(names, axis=1)


def _future_rows(
    frame: pd.DataFrame, dates: Timeline, needed: int, what: str
) -> pd.DataFrame:
    """The first rows after the sample: by date if they are dated, otherwise in order."""
    index = parse(frame.index)
    both = index, dates.index
    dated = all(isinstance(each, Dated) for each in both)
    if dated or all(map(are_years, both)):
        check_alike(index, dates, what)
        frame = frame.set_axis(index).sort_index()
        frame = frame[frame.index > dates.index[-1]]
        if dates.step is not None:
            frame = frame[frame.index.isin(dates.future(needed))]
    if len(frame) < needed:
        raise ValueError(
            f"{what} must hold {needed} rows of {list(frame.columns)} for the dates "
            f"after {dates.label(-1)}; got {len(frame)}."
        )
    return frame.iloc[:needed]


def formula_rows(model: "QARModel", formula: Formula) -> pd.DataFrame:
    return formula.data.iloc[: model._sample.timeline.source[-1] + 1]


def _formula_ahead(
    model: "QARModel", formula: Formula, exog: Data, needed: int, what: str
) -> Formula:
    """The formula on its own rows and the future ones, so that lags continue."""
    past = formula_rows(model, formula)
    data = past.reset_index(drop=True).reindex(range(len(past) + needed))
    if variables := formula.other_variables:
        model._require_code("Evaluating the formula")
        given = formula.read(exog, "drop", response=False)
        rows = _future_rows(given, model._sample.timeline, needed, what)
        for name in variables:
            data[name] = pd.concat([past[name], rows[name]], ignore_index=True)
    return formula.on(data)


def extended(model: "QARModel", steps: int, exog: Data, what: str) -> Design:
    """The design on ``steps`` more dates, at which the response is unknown."""
    design, sample, formula = model._design, model._sample, model._formula
    dates = sample.timeline
    needed = steps + design.leads
    variables = list(sample.exog_names) if formula is None else formula.other_variables
    if formula is not None:
        formula.check_simulable()
    if variables and needed and exog is None:
        leads = " (the leads reach that far)" if needed > steps else ""
        raise ValueError(
            f"{needed} rows of future {variables} are needed{leads}. Pass them as "
            f"{what}=."
        )
    if exog is not None and not variables:
        raise ValueError(f"The model has no other series, so {what} must be None.")
    if not needed:
        return design

    future = np.empty((0, needed))
    if formula is not None:
        formula = _formula_ahead(model, formula, exog, needed, what)
        if len(sample.exog) and (columns := formula.exog) is not None:
            future = columns.to_numpy().T[:, -needed:]
    elif variables:
        rows = _future_rows(exog_frame(model, exog, what), dates, needed, what)
        future = np.array([to_floats(rows[name], name) for name in variables])
    for name, column in zip(sample.exog_names, future, strict=True):
        if not np.isfinite(column).all():
            row = np.argmin(np.isfinite(column))
            raise ValueError(
                f"{what} gives {name!r} the value {column[row]} at step {row + 1}."
            )

    if model._options.deterministic is not None:
        model._require_code("Continuing the deterministic terms")
    length = design.length + needed
    terms = model._options.terms(
        dates, model._options.custom_terms(dates, needed), needed
    )
    others, covariates = np.hstack([sample.exog, future]), len(design.paths) - 1

    def padded(values: Floats) -> Floats:
        return np.hstack([values, np.full((len(values), needed), np.nan)])

    return replace(
        design,
        paths=np.vstack([padded(design.paths[:1]), others[:covariates]]),
        deterministic=np.array(list(terms.values())),
        fixed=others[covariates:],
        waves=model._waves(length),
        extras=padded(design.extras),
        recompute=partial(model._recompute, formula=formula),
        allowed=np.r_[design.allowed, np.ones(needed, bool)],
    )
