"""A model on more dates, for forecasts, or on new data, for ``append`` and ``apply``."""

import inspect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qarstats._typing import Data, Floats
from qarstats.inference.design import Design
from qarstats.models import timeline
from qarstats.models.dates import are_years, parse
from qarstats.models.formula import Formula
from qarstats.models.sample import align, as_frame, column_names, is_labelled, to_floats
from qarstats.models.timeline import Timeline, describe

if TYPE_CHECKING:
    from qarstats.models.base import QARModel


def own_arguments(
    model: "QARModel", arguments: tuple, options: dict[str, Any]
) -> dict[str, Any]:
    """What the constructor was given beside the data, by keyword."""
    parameters = inspect.signature(type(model)).parameters.values()
    names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    names += ["endog", "exog"][len(names) :]  # what *args passes on
    given = dict(zip(names, arguments, strict=False)) | options
    del given[names[0]]
    if given.pop("exog", None) is not None:
        given["exog"] = True
    return given


def _exog_frame(model: "QARModel", exog: Data, what: str) -> pd.DataFrame:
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
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if (dated and type(index) is type(dates.index)) or (
        are_years(index) and are_years(dates.index)
    ):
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


def _formula_rows(model: "QARModel", formula: Formula) -> pd.DataFrame:
    return formula.data.iloc[: model._sample.timeline.source[-1] + 1]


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
        past = _formula_rows(model, formula)
        data = past.reset_index(drop=True).reindex(range(len(past) + needed))
        if variables:
            model._require_code("Evaluating the formula")
            rows = _future_rows(
                formula.read(exog, "drop", response=False), dates, needed, what
            )
            for name in variables:
                data[name] = pd.concat([past[name], rows[name]], ignore_index=True)
        formula = formula.on(data)
        if len(sample.exog) and (columns := formula.exog) is not None:
            future = columns.to_numpy().T[:, -needed:]
    elif variables:
        rows = _future_rows(_exog_frame(model, exog, what), dates, needed, what)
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


def _joined(
    old: pd.DataFrame, new: pd.DataFrame, labelled: bool, dates: Timeline
) -> pd.DataFrame:
    """The sample's rows and then the new ones, which must continue its index."""
    index = parse(new.index)
    counted = isinstance(index, pd.RangeIndex) and index.start == 0
    if labelled and not counted:
        dated = isinstance(old.index, pd.DatetimeIndex | pd.PeriodIndex)
        if (
            (dated or dates.step)
            and len(index)
            and (
                index.dtype.kind != old.index.dtype.kind or index.min() <= old.index[-1]
            )
        ):
            raise ValueError(
                f"The new data must come after {dates.label(-1)}, where the sample "
                f"ends; they start at {describe(index.min())}. For another series, "
                "use apply."
            )
    elif dates.step is None:
        return pd.concat([old, new], ignore_index=True)
    else:
        index = dates.future(len(new))
    return pd.concat([old, new.set_axis(index)])


def on_new_data(model: "QARModel", endog: Data, exog: Data, append: bool) -> "QARModel":
    """The same specification, with the same lags, frequency and knots, on new data."""
    model._require_data()
    model._require_code("Building the model on new data")
    sample, formula, options = model._sample, model._formula, dict(model._arguments)
    missing, labelled = model._options.missing, is_labelled(endog)
    takes_exog = options.pop("exog", False)
    new = as_frame(endog, "endog")
    if formula is None:
        if (exog is not None) != takes_exog:
            names = list(sample.exog_names)
            wanted = f"hold new values of {names}" if takes_exog else "be None"
            raise ValueError(f"exog must {wanted}, as in the model.")
        if new.shape[1] != 1:
            raise ValueError(f"endog must be one series; got {new.shape[1]} columns.")
        new = new.set_axis(
            [sample.name if append else column_names(new, sample.name)[0]], axis=1
        )
    if exog is not None:
        others = as_frame(exog, "exog") if formula else _exog_frame(model, exog, "exog")
        others = align(others, labelled and is_labelled(exog), new.index, "exog")
        new = pd.concat(
            [
                new,
                others.loc[:, ~others.columns.isin(new.columns)] if formula else others,
            ],
            axis=1,
        )

    if formula is not None:
        new = formula.read(new, "drop", response=True)
        if append:
            new = _joined(_formula_rows(model, formula), new, labelled, sample.timeline)
        formula = formula.on(formula.read(new, missing, response=True))
        endog, exog = formula.endog, formula.exog
    else:
        if append:
            old = np.vstack([sample.y, sample.exog[: new.shape[1] - 1]]).T
            new = _joined(
                pd.DataFrame(old, sample.timeline.index, new.columns),
                new,
                labelled,
                sample.timeline,
            )
        if append and (process := model._options.deterministic) is not None:
            # Its terms count time from the rows that were trimmed off the start.
            trimmed = parse(process.index)[: sample.timeline.source[0]]
            if len(trimmed) and trimmed[-1] < new.index[0]:
                new = new.reindex(trimmed.append(new.index))
        endog, exog = new.iloc[:, 0], new.iloc[:, 1:]
    if takes_exog:
        options["exog"] = exog
    if options.get("deterministic") is not None:
        options["deterministic"] = options["deterministic"].apply(
            timeline.read(endog.index, True).index
        )
    return type(model)._create(
        (endog,), options, _formula=formula, _parent=model, _appended=append
    )
