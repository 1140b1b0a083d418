"""Whatever holds the caller's data becomes a pandas frame of plain columns."""

import re
from collections.abc import Hashable, Mapping

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from qarstats import _checks
from qarstats._typing import Data, Floats

_KEPT = (pd.CategoricalDtype, pd.DatetimeTZDtype, pd.PeriodDtype, pd.IntervalDtype)
_INDEX = "__index_level_0__"
"""The column in which pandas writes a nameless index to Parquet."""
_COMPUTE = ("compute", "toPandas", "df", "to_pandas")
"""How the lazy frames of Dask, Spark, DuckDB and Ibis give their rows."""


def _unwrapped(data: Data) -> Data:
    """What narwhals holds; and an Arrow table that pandas wrote, with its index again."""
    if type(data).__module__.startswith("narwhals"):
        data = data.to_native()
    is_arrow = type(data).__module__.startswith("pyarrow") and hasattr(data, "schema")
    return data.to_pandas() if is_arrow and data.schema.pandas_metadata else data


def has_index(data: Data) -> bool:
    """Whether the rows carry labels of the caller's, as those of pandas do."""
    return isinstance(_unwrapped(data), pd.Series | pd.DataFrame)


def to_pandas(data: Data) -> Data:
    """polars and Arrow data as pandas holds them; anything else as it is."""
    data = _unwrapped(data)
    if isinstance(data, pd.Series | pd.DataFrame | np.ndarray | list | tuple | Mapping):
        return data
    is_dask = type(data).__module__.startswith("dask") and hasattr(data, "index")
    native = is_dask or nw.from_native(data, allow_series=True, pass_through=True)
    if is_dask or isinstance(native, nw.LazyFrame):
        method, *_ = [m for m in _COMPUTE if hasattr(type(data), m)] or ["collect"]
        raise TypeError(
            f"The data are a {type(data).__name__}, whose rows are not computed yet. "
            f"Call {method}() on it first."
        )
    if isinstance(native, nw.DataFrame | nw.Series):
        _checks.within_limit("rows", len(native), _checks.MAX_ROWS)
    if isinstance(native, nw.DataFrame):
        frame = pd.DataFrame({name: _column(native[name]) for name in native.columns})
        index = frame.pop(_INDEX).rename(None) if _INDEX in frame else frame.index
        return frame.set_axis(index)
    if isinstance(native, nw.Series):
        return _column(native)
    # Arrow's arrays and record batches are not among narwhals' types.
    return data.to_pandas() if hasattr(data, "to_pandas") else data


def _column(column: nw.Series) -> pd.Series:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    dtype = column.dtype
    in_numpy = dtype.is_numeric() or dtype.is_temporal() or dtype == nw.String
    by_value = not in_numpy or dtype in (nw.Int128, nw.UInt128)
    values = pd.Series(column.to_list() if by_value else column.to_numpy())
    values.name = column.name or None
    if isinstance(dtype, nw.Enum):
        return values.astype(pd.CategoricalDtype(dtype.categories))
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        return values.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    return values


def plain(column: pd.Series) -> pd.Series:
    """A nullable or Arrow column in the type that pandas gives it by default."""
    if isinstance(column.dtype, (np.dtype, *_KEPT)):
        return column
    if column.dtype.kind in "fiu" and column.hasnans:
        values = column.to_numpy(float, na_value=np.nan)
        return pd.Series(values, column.index, name=column.name)
    objects = column.to_numpy(object, na_value=np.nan)
    return pd.Series(objects, column.index, object, column.name).infer_objects()


def as_frame(data: Data, what: str) -> pd.DataFrame:
    """Any one- or two-dimensional data as a DataFrame, if it is within the limits."""
    data = to_pandas(data)
    sized = hasattr(data, "__len__") and getattr(data, "ndim", 1) > 0
    if isinstance(data, str | bytes) or not sized:
        hint = " For a formula, use from_formula." if isinstance(data, str) else ""
        raise TypeError(
            f"{what} must be a sequence, an array, a series or a data frame; got "
            f"{data!r}.{hint}"
        )
    _checks.within_limit("rows", len(data), _checks.MAX_ROWS)
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if len(shape) > 2:
        raise ValueError(f"{what} must have one or two dimensions; got {shape}.")
    if len(shape) == 2 and not isinstance(data, pd.DataFrame):
        _checks.within_limit("regressors", shape[1], _checks.MAX_REGRESSORS)
    if isinstance(data, pd.Series):
        return _checked(data.to_frame(0 if data.name is None else data.name))
    return _checked(pd.DataFrame(data))


def as_table(data: Data) -> pd.DataFrame:
    """The ``data`` of a formula or of a table, whose columns have names."""
    data = to_pandas(data)
    if not isinstance(data, pd.DataFrame | pd.Series | Mapping | np.ndarray):
        raise TypeError(
            f"data must be a DataFrame or a dict of columns; got {type(data).__name__}."
        )
    _checks.within_limit("rows", len(data), _checks.MAX_ROWS)
    return _checked(pd.DataFrame(data))


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without a spreadsheet's empty margins, if it was split at its separator.

    With decimal commas, pandas splits it there, and the decimals look like a series.
    """
    if frame.empty:
        return frame
    heading, line = str(frame.columns[0]), f"{frame.index[0]}{frame.iat[0, 0]}"
    for separator, written in ((";", '";"'), ("\t", r'"\t"')):
        if separator in heading and separator in line:
            raise ValueError(
                f"The column {heading[:60]!r} holds several, so the file was not split at "
                f"its separator. Read it with pd.read_csv(..., sep={written}), and with "
                'decimal="," if its numbers have a decimal comma.'
            )
    margin = [
        str(name).startswith("Unnamed: ") and frame.iloc[:, j].isna().all()
        for j, name in enumerate(frame.columns)
    ]
    return frame.loc[:, ~np.array(margin)] if 0 < sum(margin) < len(margin) else frame


def column_names(frame: pd.DataFrame, default: str) -> list[str]:
    """The columns' names; where they are only numbered, ``default`` with the number."""
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    return [
        default.format(j + 1) if numbered else str(name)
        for j, name in enumerate(frame.columns)
    ]


def describe(label: Hashable) -> str:
    """A date or a row, as a message shows it."""
    if isinstance(label, pd.Timestamp) and not any(label.timetuple()[3:6]):
        return str(label if label.microsecond else label.date())
    is_row = isinstance(label, int | np.integer) and not 1000 <= label < 3000
    return f"row {label}" if is_row else str(label)


def to_floats(column: pd.Series, name: str) -> Floats:
    """A float64 copy, with NaN where a value is missing or blank."""
    if column.dtype.kind in "cmM" or isinstance(column.dtype, pd.PeriodDtype):
        raise TypeError(f"{name!r} must hold real numbers; got {column.dtype}.")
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
                f"not a number. {_remedy(str(value))}"
            ) from None
    return values


def _remedy(text: str) -> str:
    if re.fullmatch(r"[-+]?[\d.,'\s]*\d[\d.,'\s]*", text):
        return (
            "Convert the column first, for instance with the decimal= or thousands= "
            "options of pd.read_csv."
        )
    if re.search(r"\d", text) and not text.startswith("#"):  # as #DIV/0! does
        return "Remove the units, flags or words around the number first."
    return (
        f"If it marks a missing value, read the file with na_values=[{text!r}]; "
        "if it is a heading or a note, leave its row out, as skiprows= does."
    )
