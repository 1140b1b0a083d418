"""Read new data like a sample's, for ``append`` and ``apply``."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Data
from qarstats._warnings import warn
from qarstats.data.formula.formula import Formula
from qarstats.data.formula.variables import typed
from qarstats.data.frames import as_frame, column_names, describe
from qarstats.data.future import time_variable
from qarstats.data.sample import Sample
from qarstats.data.tables import axis, rows
from qarstats.data.time import calendars, timeline
from qarstats.data.time.dates import guess, is_time
from qarstats.data.time.timeline import Timeline

Arguments = tuple[pd.Series, dict[str, Any], Formula | None]
"""The response, the keywords and the formula with which to call a model."""


def arguments_on(
    sample: Sample, keywords: dict[str, Any], endog: Data, exog: Data, append: bool
) -> Arguments:
    """Those for new data. The model had these ``keywords``, with True for any ``exog``."""
    if (formula := sample.formula) is not None:
        new = _variables(formula, endog, exog, sample.timeline if append else None)
        new = _joined(sample, typed(new, formula.numeric)) if append else new
        formula = formula.read(new, keywords.get("missing", "none"))
    elif (exog is not None) == keywords.get("exog", False):
        new = _series(sample, endog, exog, append)
        if append:
            new = _joined(sample, typed(new, list(new)))
            new = _from_the_start(new, sample, keywords.get("deterministic"))
    else:
        names = list(sample.exog_names)
        wanted = f"hold new values of {names}" if exog is None else "be None"
        raise ValueError(f"exog must {wanted}, as in the model.")
    return arguments_of(new, keywords, formula)


def arguments_of(data: Data, keywords: dict, formula: Formula | None) -> Arguments:
    """Those for a formula's own data, or else for the response and then the other series."""
    endog = formula.endog if formula else data.iloc[:, 0]
    exog, options = formula.exog if formula else data.iloc[:, 1:], dict(keywords)
    if options.pop("exog", False) or (formula and exog is not None):
        options["exog"] = exog
    if (process := options.get("deterministic")) is not None:
        dates = timeline.read(endog.index, endog.notna().to_numpy())
        options["deterministic"] = process.apply(dates.index)
    return endog, options, formula


def _series(sample: Sample, endog: Data, exog: Data, append: bool) -> pd.DataFrame:
    """The response, and then the other series."""
    if append and exog is None and sample.name in (frame := as_frame(endog, "endog")):
        endog = rows.under_time(frame, sample.timeline, [sample.name])[[sample.name]]
    new, others = rows.side_by_side(endog, exog)
    rows.one_series(new)
    names = [sample.name] if append else column_names(new, sample.name)
    new = new.set_axis(names, axis=1)
    if exog is None:
        return new
    return pd.concat([new, rows.named(others, list(sample.exog_names), "exog")], axis=1)


def _variables(
    formula: Formula, endog: Data, exog: Data, continued: Timeline | None
) -> pd.DataFrame:
    """The formula's variables, which ``endog`` and ``exog`` hold between them."""
    wanted = list(formula.data)
    if exog is None:
        new = as_frame(endog, "endog")
        if continued is None:
            new = axis.find(new, wanted[:1]).under(new, wanted)
        else:
            new = rows.under_time(new, continued, wanted)
        return rows.named(new, wanted, "endog")
    new, others = rows.side_by_side(endog, exog, wanted)
    if list(new.columns) == [0]:  # unnamed columns come in the formula's order
        new = new.set_axis(wanted[:1], axis=1)
    if list(others.columns) == list(range(len(wanted) - 1)):
        others = others.set_axis(wanted[1:], axis=1)
    new = pd.concat([new, others.loc[:, ~others.columns.isin(new.columns)]], axis=1)
    return rows.named(new, wanted, "endog with exog")


def _joined(sample: Sample, new: pd.DataFrame) -> pd.DataFrame:
    """The sample's rows and then the new ones, which must continue its index."""
    dates, old = sample.timeline, sample.variables[list(new)]
    new, by_label = rows.like_the_sample(new, dates, "endog")
    labels = new.index
    if not len(new):
        return old
    if by_label and (is_time(dates.index) or labels[0] != 0):
        if not labels.min() > dates.index[-1]:
            raise _too_early(dates, f"start at {describe(labels.min())}")
        return _on_calendar(pd.concat([old, new]).rename_axis(old.index.name), dates)

    if rows.overlap(new.iloc[:, :1].to_numpy(float), old.iloc[:, :1].to_numpy(float)):
        raise _too_early(dates, "repeat its values")
    numbered = labels.dtype.kind == "i"
    follows = numbered and labels[0] in (0, dates.source[-1] + 1)
    if is_time(dates.index) and not follows:
        warn(
            f"The new data have no dates like the sample's, and start at "
            f"{describe(labels[0])}. They are taken to follow {dates.label(-1)} directly."
        )
    if dates.step is not None:
        new = new.set_axis(dates.future(len(new)))
        return _on_calendar(pd.concat([old, new]), dates)
    return pd.concat([old, new], ignore_index=numbered or is_time(dates.index))


def _too_early(dates: Timeline, fault: str) -> ValueError:
    return ValueError(
        f"The new data must come after {dates.label(-1)}, where the sample ends; they "
        f"{fault}. For another series, use apply."
    )


def _on_calendar(frame: pd.DataFrame, dates: Timeline) -> pd.DataFrame:
    """Joined rows with the sample's frequency again, which dates alone may not show."""
    if isinstance(frame.index, pd.DatetimeIndex) and dates.step is not None:
        with contextlib.suppress(ValueError):
            index = calendars.run(frame.index, dates.step, len(frame))
            return frame.set_axis(index) if (index == frame.index).all() else frame
    return frame


def _from_the_start(new: pd.DataFrame, sample: Sample, process: Any) -> pd.DataFrame:
    """With the rows that were trimmed off the start, from which any process counts time."""
    labels = new.index[:0] if process is None else guess(process.index).dates
    trimmed = labels[: sample.timeline.source[0]]
    alike = len(trimmed) and trimmed.dtype.kind == new.index.dtype.kind
    if alike and trimmed[-1] < new.index[0]:
        return _on_calendar(new.reindex(trimmed.append(new.index)), sample.timeline)
    return new


# A sample as it is known at the origin of a forecast.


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
        own = own.relearned(data, missing)
    return arguments_of(data, keywords, kept.on(data) if kept else own)
