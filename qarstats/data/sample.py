"""Whatever the caller passes becomes checked float64 copies on one timeline."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Missing
from qarstats.data.formula.formula import Formula
from qarstats.data.frames import column_names, has_index, to_floats
from qarstats.data.frequencies import mismatch
from qarstats.data.tables.axis import NOTE
from qarstats.data.tables.columns import check_column, check_holidays
from qarstats.data.tables.rows import one_series, side_by_side
from qarstats.data.time import timeline
from qarstats.data.time.dates import check_undated, is_time
from qarstats.data.time.timeline import Timeline


@dataclass(frozen=True)
class Sample:
    """The response and the other series, from the `presample` to the last complete date."""

    y: Floats
    name: str
    exog: Floats
    """One series to a row. They may begin later than the response, with NaN before."""
    exog_names: tuple[str, ...]
    timeline: Timeline
    formula: Formula | None = None
    """The formula that gave them, which can give the columns in the response too."""
    ahead: int = 0
    """How many of the last dates lie in the future, where the response is NaN."""
    late: tuple[str, ...] = ()
    """The other series that are missing at the response's last date, and so end the sample."""
    response_end: str = ""
    """That date's label, if there are any."""

    @property
    def presample(self) -> int:
        """How many dates come before the first complete one, to serve as lags."""
        return int(np.isfinite(self.exog).all(axis=0).argmax())

    @property
    def variables(self) -> pd.DataFrame:
        """What the caller gave, up to the last date: the series, or a formula's data."""
        if self.formula is not None:
            return self.formula.data.iloc[: self.timeline.source[-1] + 1]
        values, names = np.vstack([self.y, self.exog]).T, [self.name, *self.exog_names]
        return pd.DataFrame(values, self.timeline.index, names)

    def state(self) -> dict[str, Any]:
        return {
            "y": self.y,
            "name": self.name,
            "exog": self.exog,
            "exog_names": self.exog_names,
            "late": self.late,
            "response_end": self.response_end,
            "timeline": self.timeline.state(),
            "formula": self.formula and self.formula.state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Sample":
        formula = state["formula"] and Formula.from_state(state["formula"])
        parts: dict = {"timeline": Timeline(**state["timeline"]), "formula": formula}
        return cls(**(state | parts))


def read_sample(endog: Data, exog: Data, missing: Missing, presample: int) -> Sample:
    """Convert, sort and trim the data, and refuse what has no safe reading.

    If ``exog`` begins later, up to ``presample`` earlier values are kept as lags.
    """
    response, others = side_by_side(endog, exog)
    one_series(response)
    _checks.within_limit("regressors", others.shape[1], _checks.MAX_REGRESSORS)
    names = column_names(response, "y") + column_names(others, "x{}")
    columns = [column for frame in (response, others) for _, column in frame.items()]
    values = np.array([to_floats(*pair) for pair in zip(columns, names, strict=True)])

    dates = timeline.read(response.index, ~np.isnan(values[0]))
    note = response.attrs.get(NOTE) or getattr(endog, "attrs", {}).get(NOTE, "")
    dates = replace(dates, labelled=has_index(endog) or has_index(exog), note=note)
    values = np.where(dates.source >= 0, values[:, dates.source], np.nan)
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if not complete.size or (missing != "drop" and np.any(np.diff(complete) > 1)):
        _check_frequencies(values, names, dates.index)
    if not complete.size:
        empty = [names[j] for j in np.flatnonzero(np.isnan(values).all(axis=1))]
        raise ValueError(
            f"No row is complete: there are no usable values of {empty}."
            if empty
            else f"No row is complete: {names} never have values at the same date. If "
            'they stamp a month on different days, give each to_period("M") before you '
            "join them."
        )
    first, stop = complete[0], complete[-1] + 1
    for name, row in zip(names, values[:, first:stop], strict=True):
        if missing != "drop":
            check_holidays(row, name, dates[first:stop])
        check_column(row, name, dates[first:stop], missing)
    end = np.flatnonzero(~np.isnan(values[0]))[-1]
    late = tuple(names[j] for j in np.flatnonzero(np.isnan(values[:, end])))
    edge: dict = {"late": late, "response_end": dates.label(end)} if late else {}
    before = values[:, :first][:, ::-1]
    unbroken = np.logical_and.accumulate(np.isfinite(before), axis=1)
    before[~unbroken] = np.nan  # no lag reaches across a gap
    kept = slice(first - min(unbroken[0].sum(), presample), stop)
    values, dates = np.ascontiguousarray(values[:, kept]), dates[kept]
    if not is_time(dates.index):
        check_undated(dates.index)
    return Sample(values[0], names[0], values[1:], tuple(names[1:]), dates, **edge)


def _check_frequencies(values: Floats, names: list[str], index: pd.Index) -> None:
    """Refuse series of different frequencies that were joined, which leaves few rows."""
    known = [index[~np.isnan(row)] for row in values]
    fullest = int(np.argmax([len(each) for each in known]))
    name = f"data[{names[fullest]!r}]"
    for other, dates in zip(names, known, strict=True):
        if fault := mismatch(known[fullest], dates, name, repr(other)):
            raise ValueError(f"{fault} Then join the two again, and call dropna().")
