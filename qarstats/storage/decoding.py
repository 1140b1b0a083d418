"""The way back from `encoding`, for the files of every format version."""

import ast
import datetime
import io
import pickle
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from qarstats._warnings import warn
from qarstats.storage.encoding import CONTAINERS, dotted, find, instance

# Read what version 1 wrote as ``str`` gives it, which pandas does not always take back.


def _zone(text: str) -> str | datetime.tzinfo:
    """A time zone from its name, or from the way that dateutil or pytz print it."""
    name = {"tzutc()": "UTC"}.get(text, text)
    if match := re.fullmatch(r"tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)", text):
        name = match[1]
    elif match := re.fullmatch(r"(tzoffset\(.*, |pytz\.FixedOffset\()(-?\d+)\)", text):
        seconds = int(match[2]) * (1 if text.startswith("tz") else 60)
        return datetime.timezone(datetime.timedelta(seconds=seconds))
    try:
        pd.DatetimeTZDtype(tz=name)
    except (KeyError, ValueError, OSError):
        warn(
            f"The file names its time zone {text!r}, which does not say where that is. "
            "The dates are the right moments, shown in UTC."
        )
        return "UTC"
    return name


def _offset(text: str) -> pd.offsets.BaseOffset:
    """An offset from its alias, or from a print such as ``<DateOffset: months=1>``."""
    match = re.fullmatch(r"<(?:(-?\d+) \* )?DateOffsets?(?:: (.*))?>", text)
    if match is None:
        return to_offset(text)
    pairs = (pair.split("=") for pair in (match[2] or "").split(", ") if pair)
    options = {name: _option(value) for name, value in pairs}
    return pd.DateOffset(int(match[1] or 1), **options)


def _option(text: str) -> Any:
    if match := re.fullmatch(
        r"([A-Z]{2})(?:\(([-+]\d+)\))?", text
    ):  # a weekday: FR(+3)
        day = find(f"dateutil.relativedelta:{match[1]}")
        return day(int(match[2])) if match[2] else day
    return ast.literal_eval(text)


def ufunc(path: str) -> Any:
    """SciPy's ufuncs were written as if they were NumPy's."""
    module, _, name = path.partition(":")
    return find(f"scipy.special:{name}") if module == "numpy" else None


# The values.


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """NumPy 2 names its arrays' module in a way that NumPy 1.26.0 does not know."""
        if module.startswith("numpy._core") and np.__version__.startswith("1."):
            module = module.replace("._core", ".core")
        return super().find_class(module, name)


def unpickle(content: bytes) -> Any:
    return _Unpickler(io.BytesIO(content)).load()


def _dates(name: Any, instants: np.ndarray, zone: Any, step: Any) -> pd.Index:
    index = pd.DatetimeIndex(instants, name=name)
    if zone:
        zone = _zone(zone) if isinstance(zone, str) else zone
        index = index.tz_localize("UTC").tz_convert(zone)
    try:
        step = _offset(step) if isinstance(step, str) else step
        return pd.DatetimeIndex(index, freq=step)
    except ValueError:  # version 1 kept no holidays, and pandas drops aliases
        return index


def _frame(columns: list[pd.Index], index: pd.Index) -> pd.DataFrame:
    arrays = {column.name: pd.Series(column).array for column in columns}
    return pd.DataFrame(arrays, index)


def _array(dtype: str, shape: tuple[int, ...], content: bytes) -> np.ndarray:
    return np.frombuffer(content, dtype).reshape(shape).copy()


_BUILDERS: dict[str, Callable[..., Any]] = {
    "array": _array,
    "objects": lambda items: np.array(items, object),
    "range": range,
    "slice": slice,
    "range index": lambda name, *limits: pd.RangeIndex(*limits, name=name),
    "periods": lambda name, ordinals, freq: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "dates": _dates,
    "levels": pd.MultiIndex.from_arrays,
    "categories": lambda name, *parts: pd.CategoricalIndex(
        pd.Categorical.from_codes(*parts), name=name
    ),
    "index": lambda name, labels: pd.Index(labels, name=name, tupleize_cols=False),
    "label": lambda index: index[0],
    "day": datetime.date.fromisoformat,
    "interval": pd.Interval,
    "offset": _offset,
    "calendar": lambda kind, options: kind and kind(**options),
    "series": lambda values, index: pd.Series(values.array, index, name=values.name),
    "method": lambda owner, name: getattr(owner, name, None),
    "object": lambda kind, attributes: kind and instance(kind, attributes),
}


def decode(stored: Any, lost: list[str]) -> Any:
    """The value again. Each part that is gone becomes None, and is named in ``lost``."""
    if not isinstance(stored, list):
        return stored
    tag, *parts = stored
    if tag == "dict":
        return {decode(key, lost): decode(item, lost) for key, item in parts[0]}
    if tag in CONTAINERS:
        return CONTAINERS[tag](decode(item, lost) for item in parts[0])
    if tag == "frame":
        columns = [decode(column, lost) for column in parts[0]]
        return _frame(columns, decode(parts[1], lost))
    if tag == "instance":  # as version 1 wrote an object
        return decode(["object", ["import", parts[0]], parts[1]], lost)
    if tag == "carried":
        python, content, otherwise = parts
        found = _unpickled(content) if python == sys.implementation.cache_tag else None
        return decode(otherwise, lost) if found is None else found
    if tag in _BUILDERS:
        return _BUILDERS[tag](*(decode(part, lost) for part in parts))
    found = None
    if tag == "import":
        found = find(parts[0])
        found = ufunc(parts[0]) if found is None else found
    elif tag == "pickled":
        found = _unpickled(parts[1])
    if found is None:
        lost.append(dotted(parts[0]))
    return found


def _unpickled(content: bytes) -> Any:
    try:
        return unpickle(content)
    except Exception:  # its class may be gone, or have changed in any way
        return None
