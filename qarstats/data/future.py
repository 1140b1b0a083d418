"""A sample continued past its end, for forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats.data.columns import as_frame, column_names, to_floats
from qarstats.data.dates import Dated, are_years, parse
from qarstats.data.formula import Formula
from qarstats.data.sample import Sample
from qarstats.data.timeline import Timeline, check_alike


def exog_frame(sample: Sample, exog: Data, what: str) -> pd.DataFrame:
    """New values of the model's other series, under their names."""
    names = list(sample.exog_names)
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


def formula_rows(sample: Sample, formula: Formula) -> pd.DataFrame:
    return formula.data.iloc[: sample.timeline.source[-1] + 1]


def _formula_ahead(
    sample: Sample, formula: Formula, exog: Data, needed: int, what: str
) -> Formula:
    """The formula on its own rows and the future ones, so that lags continue."""
    past = formula_rows(sample, formula)
    data = past.reset_index(drop=True).reindex(range(len(past) + needed))
    if variables := formula.other_variables:
        given = formula.read(exog, "drop", response=False)
        rows = _future_rows(given, sample.timeline, needed, what)
        for name in variables:
            data[name] = pd.concat([past[name], rows[name]], ignore_index=True)
    return formula.on(data)


def extended(sample: Sample, steps: int, leads: int, exog: Data, what: str) -> Sample:
    """The sample with ``steps`` more dates, and as many again as the ``leads`` need."""
    formula, dates, needed = sample.formula, sample.timeline, steps + leads
    variables = list(sample.exog_names) if formula is None else formula.other_variables
    if formula is not None:
        formula.check_simulable()
    if variables and needed and exog is None:
        reason = " (the leads reach that far)" if leads else ""
        raise ValueError(
            f"{needed} rows of future {variables} are needed{reason}. Pass them as "
            f"{what}=."
        )
    if exog is not None and not variables:
        raise ValueError(f"The model has no other series, so {what} must be None.")
    if not needed:
        return sample

    future = np.empty((0, needed))
    if formula is not None:
        formula = _formula_ahead(sample, formula, exog, needed, what)
        if len(sample.exog) and (columns := formula.exog) is not None:
            future = columns.to_numpy().T[:, -needed:]
    elif variables:
        rows = _future_rows(exog_frame(sample, exog, what), dates, needed, what)
        future = np.array([to_floats(rows[name], name) for name in variables])
    for name, column in zip(sample.exog_names, future, strict=True):
        if not np.isfinite(column).all():
            row = np.argmin(np.isfinite(column))
            raise ValueError(
                f"{what} gives {name!r} the value {column[row]} at step {row + 1}."
            )

    return replace(
        sample,
        y=np.r_[sample.y, np.full(needed, np.nan)],
        exog=np.hstack([sample.exog, future]),
        timeline=dates.extended(needed),
        formula=formula,
        ahead=needed,
    )
