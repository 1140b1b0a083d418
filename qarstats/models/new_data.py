"""A model's specification on new data, for ``append`` and ``apply``."""

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats.data import timeline
from qarstats.data.dates import Dated, parse
from qarstats.data.formula import Formula
from qarstats.data.sample import align, as_frame, column_names, is_labelled
from qarstats.data.timeline import Timeline, describe
from qarstats.models.future import exog_frame, formula_rows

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


def _joined(old: pd.DataFrame, new: pd.DataFrame, dates: Timeline) -> pd.DataFrame:
    """The sample's rows and then the new ones, which must continue its index."""
    index = parse(new.index)
    if isinstance(index, pd.RangeIndex) and index.start == 0:  # no labels of their own
        if dates.step is None:
            return pd.concat([old, new], ignore_index=True)
        index = dates.future(len(new))
    ordered = dates.step or isinstance(old.index, Dated)
    if ordered and len(index):
        timeline.check_alike(index, dates, "endog")
        if not index.min() > old.index[-1]:
            raise ValueError(
                f"The new data must come after {dates.label(-1)}, where the sample ends; "
                f"they start at {describe(index.min())}. For another series, use apply."
            )
    return pd.concat([old, new.set_axis(index)])


def _new_formula(
    model: "QARModel", formula: Formula, endog: Data, exog: Data, append: bool
) -> Formula:
    """The formula on the variables that ``endog`` and ``exog`` hold between them."""
    new = as_frame(endog, "endog")
    if exog is not None:
        labelled = is_labelled(endog) and is_labelled(exog)
        others = align(as_frame(exog, "exog"), labelled, new.index, "exog")
        if list(new.columns) == [0]:  # unnamed columns come in the formula's order
            new = new.set_axis(formula.data.columns[:1], axis=1)
        if list(others.columns) == list(range(formula.data.shape[1] - 1)):
            others = others.set_axis(formula.data.columns[1:], axis=1)
        new = pd.concat([new, others.loc[:, ~others.columns.isin(new.columns)]], axis=1)
    new = formula.read(new, "drop", response=True)
    if append:
        new = _joined(formula_rows(model, formula), new, model._sample.timeline)
    return formula.on(formula.read(new, model._options.missing, response=True))


def _new_columns(
    model: "QARModel", endog: Data, exog: Data, append: bool
) -> pd.DataFrame:
    """The response, and then the other series."""
    sample, new = model._sample, as_frame(endog, "endog")
    if new.shape[1] != 1:
        raise ValueError(f"endog must be one series; got {new.shape[1]} columns.")
    new = new.set_axis(
        [sample.name] if append else column_names(new, sample.name), axis=1
    )
    if exog is not None:
        labelled = is_labelled(endog) and is_labelled(exog)
        others = align(exog_frame(model, exog, "exog"), labelled, new.index, "exog")
        new = pd.concat([new, others], axis=1)
    if not append:
        return new
    old = np.vstack([sample.y, sample.exog[: new.shape[1] - 1]]).T
    new = _joined(
        pd.DataFrame(old, sample.timeline.index, new.columns), new, sample.timeline
    )
    if (process := model._options.deterministic) is not None:
        # Its terms count time from the rows that were trimmed off the start.
        trimmed = parse(process.index)[: sample.timeline.source[0]]
        if len(trimmed) and trimmed[-1] < new.index[0]:
            new = new.reindex(trimmed.append(new.index))
    return new


def on_new_data(model: "QARModel", endog: Data, exog: Data, append: bool) -> "QARModel":
    """The same specification, with the same lags, frequency and knots, on new data."""
    model._require_data()
    model._require_code("Building the model on new data")
    formula, options = model._formula, dict(model._arguments)
    takes_exog = options.pop("exog", False)
    if formula is not None:
        formula = _new_formula(model, formula, endog, exog, append)
        endog, exog = formula.endog, formula.exog
    elif (exog is not None) == takes_exog:
        new = _new_columns(model, endog, exog, append)
        endog, exog = new.iloc[:, 0], new.iloc[:, 1:]
    else:
        names = list(model._sample.exog_names)
        wanted = f"hold new values of {names}" if takes_exog else "be None"
        raise ValueError(f"exog must {wanted}, as in the model.")
    if takes_exog:
        options["exog"] = exog
    if (process := options.get("deterministic")) is not None:
        options["deterministic"] = process.apply(timeline.read(endog.index, True).index)
    context = {"_formula": formula, "_parent": model, "_appended": append}
    return type(model)._create((endog,), options, **context)
