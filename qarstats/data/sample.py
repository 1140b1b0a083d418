"""The door: whatever the caller passes becomes checked float64 copies on one timeline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qarstats._typing import Data, Floats, Missing
from qarstats.data import timeline
from qarstats.data.columns import (
    align,
    as_frame,
    check_column,
    column_names,
    is_labelled,
    on_timeline,
    to_floats,
)
from qarstats.data.formula import Formula
from qarstats.data.timeline import Timeline


@dataclass(frozen=True)
class Sample:
    """The response and the other series, from the first complete date to the last."""

    y: Floats
    name: str
    exog: Floats
    """One series to a row."""
    exog_names: tuple[str, ...]
    timeline: Timeline
    formula: Formula | None = None
    """The formula that gave them, which can give the columns in the response too."""
    ahead: int = 0
    """How many of the last dates lie in the future, where the response is NaN."""

    def state(self) -> dict[str, Any]:
        return {
            "y": self.y,
            "name": self.name,
            "exog": self.exog,
            "exog_names": self.exog_names,
            "timeline": self.timeline.state(),
            "formula": self.formula and self.formula.state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Sample":
        return cls(
            state["y"],
            state["name"],
            state["exog"],
            state["exog_names"],
            Timeline.from_state(state["timeline"]),
            state["formula"] and Formula.from_state(state["formula"]),
        )


def read_sample(endog: Data, exog: Data, missing: Missing) -> Sample:
    """Convert, sort and trim the data, and refuse what has no safe reading."""
    response = as_frame(endog, "endog")
    if response.shape[1] != 1:
        raise ValueError(
            f"endog must be one series; got {response.shape[1]} columns and "
            f"{len(response)} rows. To test many series, use unit_root_table."
        )
    others = response.iloc[:, :0] if exog is None else as_frame(exog, "exog")
    if is_labelled(exog) and not is_labelled(endog) and len(others) == len(response):
        response = response.set_axis(others.index)
    others = align(
        others, is_labelled(exog) and is_labelled(endog), response.index, "exog"
    )
    names = column_names(response, "y") + column_names(others, "x{}")
    columns = [
        response.iloc[:, 0],
        *(others.iloc[:, j] for j in range(others.shape[1])),
    ]
    values = np.array([to_floats(*pair) for pair in zip(columns, names, strict=True)])

    dates = timeline.read(response.index, ~np.isnan(values[0]))
    values = on_timeline(values, dates)
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if not complete.size:
        empty = [
            name for name, row in zip(names, values, strict=True) if np.isnan(row).all()
        ]
        raise ValueError(
            f"No row is complete: there are no usable values of {empty or names}."
        )
    kept = slice(complete[0], complete[-1] + 1)
    values, dates = np.ascontiguousarray(values[:, kept]), dates[kept]
    for name, row in zip(names, values, strict=True):
        check_column(row, name, dates, missing)
    return Sample(values[0], names[0], values[1:], tuple(names[1:]), dates)
