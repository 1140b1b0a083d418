"""Whatever the caller passes, as frames and checked float64 columns."""

import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats, Missing
from qarstats.data.timeline import Timeline, describe


def as_frame(data: Data, what: str) -> pd.DataFrame:
    """Any one- or two-dimensional data as a DataFrame, if it is within the limits."""
    if (
        isinstance(data, str | bytes)
        or not hasattr(data, "__len__")
        or getattr(data, "ndim", 1) == 0
    ):
        hint = " For a formula, use from_formula." if isinstance(data, str) else ""
        raise TypeError(
            f"{what} must be a sequence, an array or a pandas object; got "
            f"{data!r}.{hint}"
        )
    _checks.within_limit("rows", len(data), _checks.MAX_ROWS)
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if len(shape) > 2:
        raise ValueError(
            f"{what} must have one or two dimensions; got the shape {shape}."
        )
    if len(shape) == 2:
        _checks.within_limit("regressors", shape[1], _checks.MAX_REGRESSORS)
    if isinstance(data, pd.Series):
        return data.to_frame(0 if data.name is None else data.name)
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def is_labelled(data: Data) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def column_names(frame: pd.DataFrame, default: str) -> list[str]:
    """The columns' names; where they are only numbered, ``default`` with the number."""
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    return [
        default.format(j + 1) if numbered else str(name)
        for j, name in enumerate(frame.columns)
    ]


def to_floats(column: pd.Series, name: str) -> Floats:
    """A float64 copy, with NaN where a value is missing or blank."""
    if column.dtype.kind in "cmM" or isinstance(column.dtype, pd.PeriodDtype):
        raise TypeError(
            f"{name!r} must hold real numbers; got the type {column.dtype}."
        )
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, copy=True, na_value=np.nan)
    values = np.empty(len(column))
    for row, value in enumerate(column.to_numpy(object)):
        try:
            blank = not value.strip() if isinstance(value, str) else pd.isna(value)
            values[row] = np.nan if blank else float(value)
        except (TypeError, ValueError):
            raise ValueError(
                f"{name!r} holds {value!r} at {describe(column.index[row])}, which is "
                "not a number. Convert the column first, for instance with the "
                "decimal=, thousands= or na_values= options of pd.read_csv."
            ) from None
    return values


def on_timeline(values: Floats, dates: Timeline) -> Floats:
    """The caller's rows in order of time, with NaN at the dates they skip."""
    return np.where(dates.source >= 0, values[..., dates.source], np.nan)


def align(
    frame: pd.DataFrame, labelled: bool, index: pd.Index, what: str
) -> pd.DataFrame:
    """``frame`` row for row with the response, whose ``index`` this is."""
    if not labelled or frame.index.equals(index):
        if len(frame) != len(index):
            raise ValueError(
                f"endog and {what} do not line up: they have {len(index)} and "
                f"{len(frame)} rows."
            )
        return frame.set_axis(index)
    unmatched = [
        *index[~index.isin(frame.index)],
        *frame.index[~frame.index.isin(index)],
    ]
    example = (
        f" ({describe(unmatched[0])} is in only one)"
        if unmatched
        else " (in their order)"
    )
    raise ValueError(
        f"endog and {what} do not line up: their indexes differ{example}. Join them "
        "first, for instance with pd.concat([endog, exog], axis=1)."
    )


def check_column(values: Floats, name: str, dates: Timeline, missing: Missing) -> None:
    """Refuse infinities, and gaps unless they are to be dropped."""
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"{name!r} is infinite ({values[infinite[0]]}) at "
            f"{dates.label(infinite[0])}. Was it the log of 0, or a division by 0? "
            "Correct the value, or make it NaN."
        )
    if missing != "drop" and (gaps := np.flatnonzero(np.isnan(values))).size:
        fault = "has no row for" if dates.source[gaps[0]] < 0 else "is missing (NaN) at"
        more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        raise ValueError(
            f"{name!r} {fault} {dates.label(gaps[0])}{more}, a gap inside the series. "
            'Fill it, or pass missing="drop", which builds the lags first and then drops '
            "incomplete rows."
        )
