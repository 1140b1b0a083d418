"""Read new data like a sample's, for ``append`` and ``apply``."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import DeterministicProcess

from qarstats._typing import Data, Missing
from qarstats.data import timeline
from qarstats.data.columns import align, as_frame, column_names, is_labelled
from qarstats.data.dates import Dated, parse
from qarstats.data.formula import Formula
from qarstats.data.future import exog_frame, formula_rows
from qarstats.data.sample import Sample
from qarstats.data.timeline import Timeline, describe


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
    sample: Sample,
    formula: Formula,
    endog: Data,
    exog: Data,
    append: bool,
    missing: Missing,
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
        new = _joined(formula_rows(sample, formula), new, sample.timeline)
    return formula.on(formula.read(new, missing, response=True))


def _new_columns(
    sample: Sample,
    endog: Data,
    exog: Data,
    append: bool,
    process: DeterministicProcess | None,
) -> pd.DataFrame:
    """The response, and then the other series."""
    new = as_frame(endog, "endog")
    if new.shape[1] != 1:
        raise ValueError(f"endog must be one series; got {new.shape[1]} columns.")
    new = new.set_axis(
        [sample.name] if append else column_names(new, sample.name), axis=1
    )
    if exog is not None:
        labelled = is_labelled(endog) and is_labelled(exog)
        others = align(exog_frame(sample, exog, "exog"), labelled, new.index, "exog")
        new = pd.concat([new, others], axis=1)
    if not append:
        return new
    old = np.vstack([sample.y, sample.exog[: new.shape[1] - 1]]).T
    new = _joined(
        pd.DataFrame(old, sample.timeline.index, new.columns), new, sample.timeline
    )
    if process is not None:
        # Its terms count time from the rows that were trimmed off the start.
        trimmed = parse(process.index)[: sample.timeline.source[0]]
        if len(trimmed) and trimmed[-1] < new.index[0]:
            new = new.reindex(trimmed.append(new.index))
    return new


def arguments_on(
    sample: Sample, arguments: dict[str, Any], endog: Data, exog: Data, append: bool
) -> tuple[pd.Series, dict[str, Any], Formula | None]:
    """The response, the keywords and the formula with which to call a model on new data.

    ``arguments`` are the keywords that it had, with True in place of any ``exog``.
    """
    formula, options = sample.formula, dict(arguments)
    takes_exog, process = options.pop("exog", False), options.get("deterministic")
    if formula is not None:
        missing = options.get("missing", "none")
        formula = _new_formula(sample, formula, endog, exog, append, missing)
        endog, exog = formula.endog, formula.exog
    elif (exog is not None) == takes_exog:
        new = _new_columns(sample, endog, exog, append, process)
        endog, exog = new.iloc[:, 0], new.iloc[:, 1:]
    else:
        names = list(sample.exog_names)
        wanted = f"hold new values of {names}" if takes_exog else "be None"
        raise ValueError(f"exog must {wanted}, as in the model.")
    if takes_exog:
        options["exog"] = exog
    if process is not None:
        options["deterministic"] = process.apply(timeline.read(endog.index, True).index)
    return endog, options, formula
