"""The option ``exclude``: which dates it names, and the sample without them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats._typing import Bools, Dates
from qarstats.data.formula.formula import Formula
from qarstats.data.sample import Sample, read_sample
from qarstats.data.time import timeline
from qarstats.data.time.dates import guess, is_time
from qarstats.data.time.timeline import Timeline

_FORMS = 'a date such as "2020", a slice("2020Q2", "2021Q1"), or a list of these'


def labels_of(exclude: Dates) -> list[Any]:
    """The labels and the slices of labels, one by one."""
    if exclude is None:
        return []
    is_one = isinstance(exclude, tuple) or not pd.api.types.is_list_like(exclude)
    labels: list[Any] = [exclude] if is_one else list(exclude)
    for label in labels:
        if isinstance(label, bool | np.bool_):
            raise TypeError(
                f"exclude must be {_FORMS}; got True or False. For a mask, pass "
                "data.index[mask]."
            )
        if isinstance(label, slice) and label.step is not None:
            raise ValueError(f"A slice in exclude takes no step; got {label!r}.")
    return labels


def _covered(label: Any, dates: Timeline) -> slice:
    """The positions of a label, or of a slice with both of its ends."""
    if not isinstance(label, slice):
        return slice(*dates.span(label))
    for end in (label.start, label.stop):
        if end is not None and dates.span(end) == (0, 0) and not _is_date(end):
            return slice(0, 0)
    first = 0 if label.start is None else dates.span(label.start)[0]
    return slice(first, len(dates) if label.stop is None else dates.span(label.stop)[1])


def _is_date(label: Any) -> bool:
    return str(label).isdigit() or is_time(guess(pd.Index([label])).dates)


def excluded(exclude: Dates, dates: Timeline) -> Bools:
    """Which of these dates the option names."""
    mask = np.zeros(len(dates), bool)
    for label in labels_of(exclude):
        mask[_covered(label, dates)] = True
    return mask


def check(exclude: Dates, timelines: Sequence[Timeline]) -> None:
    """Refuse a label that names no date of any series: it may be a slip of the pen."""
    for label in labels_of(exclude):
        if not any(excluded([label], dates).any() for dates in timelines):
            dates = max(timelines, key=len)
            raise ValueError(
                f"exclude has {label!r}, which matches no date of the data, from "
                f"{dates.label(0)} to {dates.label(-1)}. Give {_FORMS}."
            )


def dates_of(series: pd.Series) -> Timeline:
    """All of a series' dates, with those at which it has no value."""
    return timeline.read(series.index, series.notna().to_numpy())


def within(exclude: Dates, series: pd.Series) -> list[Any]:
    """The labels that bear on one of many series."""
    dates = dates_of(series)
    return [label for label in labels_of(exclude) if excluded([label], dates).any()]


def _all_dates(sample: Sample) -> Timeline:
    """A formula's data may begin before its sample."""
    if sample.formula is None:
        return sample.timeline
    rows = sample.variables.index
    return replace(sample.timeline, index=rows, source=np.arange(len(rows)))


def touches(exclude: Dates, sample: Sample) -> bool:
    """Whether any of the dates bears on the sample."""
    return bool(labels_of(exclude)) and bool(
        excluded(exclude, _all_dates(sample)).any()
    )


@contextmanager
def blamed(exclude: Dates, sample: Sample) -> Iterator[None]:
    """Say what was excluded in any refusal, since that may be its cause."""
    try:
        yield
    except ValueError as error:
        left = (~excluded(exclude, sample.timeline)).sum()
        raise ValueError(
            f"exclude takes out {named(exclude, sample)}, and leaves {left} of "
            f"{len(sample.y)} dates. {error}"
        ) from None


def named(exclude: Dates, sample: Sample) -> str:
    """The sample's excluded dates, in words."""
    dates = _all_dates(sample)
    return in_words(excluded(exclude, dates), dates)


def _runs(mask: Bools) -> list[list[int]]:
    """The first and the last position of each unbroken run, or its only one."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [sorted({first, stop - 1}) for first, stop in edges]


def in_words(mask: Bools, dates: Timeline) -> str:
    return ", ".join(" to ".join(map(dates.label, run)) for run in _runs(mask))


def as_argument(mask: Bools, dates: Timeline) -> str:
    """What a user would type to exclude these dates."""
    labels = dates.index.tolist()

    def typed(position: int) -> str:
        is_number = isinstance(labels[position], int | float)
        return str(labels[position]) if is_number else f'"{dates.label(position)}"'

    runs = [", ".join(map(typed, run)) for run in _runs(mask)]
    runs = [f"slice({run})" if ", " in run else run for run in runs]
    return runs[0] if len(runs) == 1 else f"[{', '.join(runs)}]"


def divided(
    sample: Sample, exclude: Dates, presample: int, relearn: bool
) -> tuple[Sample, Sample]:
    """The sample as if those dates were missing, and the whole one from the same start.

    A formula's means, knots and weights come from the first; ``relearn`` is False if it
    has them already.
    """
    kept = sample
    if (formula := sample.formula) is not None:
        index = formula.data.index
        rows = replace(sample.timeline, index=index, source=np.arange(len(index)))
        taken = np.where(excluded(exclude, rows), -1, rows.source)
        data = formula.data.reset_index(drop=True).reindex(taken).set_axis(index)
        learned = formula.on(data)
        if relearn:
            text, scope, covariates = formula.text, formula.scope, formula.covariates
            learned = Formula.learn(text, data, scope, "drop", covariates)
        _check_is_formulas(sample, formula)
        kept = _under(sample, learned)
        sample = _under(sample, learned.on(formula.data))
    mask = excluded(exclude, sample.timeline)
    values = np.where(mask, np.nan, np.vstack([kept.y, kept.exog]))
    frame = pd.DataFrame(values.T, columns=[kept.name, *kept.exog_names])
    exog = frame.iloc[:, 1:] if len(kept.exog) else None
    read = read_sample(frame.iloc[:, 0], exog, "drop", presample)
    first, last = read.timeline.source[[0, -1]]
    dates = sample.timeline
    return (
        replace(kept, y=read.y, exog=read.exog, timeline=dates[first : last + 1]),
        replace(
            sample,
            y=sample.y[first:],
            exog=sample.exog[:, first:],
            timeline=dates[first:],
        ),
    )


def _under(sample: Sample, formula: Formula) -> Sample:
    """The sample's dates, with this formula's values."""
    rows, columns = sample.timeline.source, formula.exog
    columns = formula.data[[]] if columns is None else columns
    return replace(
        sample,
        y=formula.endog.to_numpy(float)[rows],
        exog=np.ascontiguousarray(columns.to_numpy(float)[rows].T),
        exog_names=tuple(columns),
        formula=formula,
    )


def _check_is_formulas(sample: Sample, formula: Formula) -> None:
    own = _under(sample, formula)
    is_same = np.array_equal(own.y, sample.y, equal_nan=True)
    if not is_same or own.exog_names != sample.exog_names:
        raise ValueError(
            "exclude needs the series and the regressors to be those of the formula, but "
            "the model changes them, or has others. Write them in the formula."
        )
