"""Turn a value into built-in types and NumPy arrays, and back.

Anything but a number, text or a plain array becomes a list that starts with a tag.
Classes and functions are stored by import path. What cannot be stored or found again
is reported by name, and the rest still loads.
"""

import datetime
import importlib
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

_CONTAINERS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


def path_of(thing: Any) -> str:
    """The import path of a class or a function."""
    name = getattr(thing, "__qualname__", None) or thing.__name__
    return f"{getattr(thing, '__module__', None) or 'numpy'}:{name}"


def find(path: str) -> Any:
    """The object at an import path, or None."""
    module, _, name = path.partition(":")
    try:
        found = importlib.import_module(module)
        return operator.attrgetter(name)(found) if name else found
    except Exception:  # importing runs the user's module, which can fail in any way
        return None


def instance(path: str, attributes: dict[str, Any]) -> Any:
    """An object of the class at an import path, made without its constructor."""
    kind = find(path)
    made = kind.__new__(kind)
    vars(made).update(attributes)
    return made


def _encode_index(index: pd.Index) -> list:
    name = encode(index.name)
    if isinstance(index, pd.RangeIndex):
        return ["range index", name, index.start, index.stop, index.step]
    if isinstance(index, pd.PeriodIndex):
        return ["periods", name, np.array(index.asi8), index.freqstr]
    if isinstance(index, pd.DatetimeIndex):
        instants = (index.tz_convert(None) if index.tz else index).to_numpy(copy=True)
        return ["dates", name, instants, index.tz and str(index.tz), index.freqstr]
    if isinstance(index.dtype, pd.CategoricalDtype):
        dtype = index.dtype
        return [
            "categories",
            name,
            np.array(index.codes),
            encode(dtype.categories),
            bool(dtype.ordered),
        ]
    plain = isinstance(index.dtype, np.dtype) and index.dtype.kind != "O"
    return [
        "index",
        name,
        index.to_numpy(copy=True) if plain else encode(index.tolist()),
    ]


def encode(value: Any) -> Any:
    """The value in built-in types and arrays."""
    if isinstance(value, np.generic):
        return encode(value.item())
    if value is None or type(value) in (bool, int, float, complex, str, bytes):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.ndarray):
        return (
            ["objects", encode(value.tolist())]
            if value.dtype.hasobject
            else np.array(value)
        )
    if isinstance(value, dict):
        return ["dict", [[encode(key), encode(item)] for key, item in value.items()]]
    if type(value) in _CONTAINERS.values():
        return [type(value).__name__, [encode(item) for item in value]]
    if isinstance(value, range):
        return ["range", value.start, value.stop, value.step]
    if isinstance(value, pd.Index):
        return _encode_index(value)
    if isinstance(value, pd.Period | datetime.datetime):
        return ["label", _encode_index(pd.Index([value]))]
    if isinstance(value, datetime.date):
        return ["day", value.isoformat()]
    if isinstance(value, pd.Interval):
        return ["interval", encode(value.left), encode(value.right), value.closed]
    if isinstance(value, pd.offsets.BaseOffset):
        return ["offset", value.freqstr]
    if isinstance(value, pd.Series):
        return ["series", _encode_index(pd.Index(value)), _encode_index(value.index)]
    if isinstance(value, pd.DataFrame):
        columns = [_encode_index(pd.Index(column)) for _, column in value.items()]
        return ["frame", columns, _encode_index(value.index)]
    if isinstance(value, ModuleType):
        return ["import", value.__name__]
    if hasattr(value, "__name__"):
        return ["import", path_of(value)]
    if hasattr(value, "saved_attributes"):
        return ["instance", path_of(type(value)), encode(value.saved_attributes())]
    if type(value).__module__ == "statsmodels.tsa.deterministic" or hasattr(
        value, "in_sample"
    ):
        return ["instance", path_of(type(value)), encode(vars(value))]
    return ["unsaved", path_of(type(value))]


def _dates(
    name: Any, instants: Any, zone: str | None, frequency: str | None
) -> pd.Index:
    index = pd.DatetimeIndex(instants, name=name)
    index = index.tz_localize("UTC").tz_convert(zone) if zone else index
    try:
        return pd.DatetimeIndex(index, freq=frequency)
    except ValueError:  # a custom calendar, or an alias that pandas has dropped
        return index


def _frame(columns: list[pd.Index], index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(
        {column.name: pd.Series(column).array for column in columns}, index
    )


_BUILDERS: dict[str, Callable[..., Any]] = {
    "objects": lambda items: np.array(items, object),
    "range": range,
    "range index": lambda name, *limits: pd.RangeIndex(*limits, name=name),
    "periods": lambda name, ordinals, freq: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "dates": _dates,
    "categories": lambda name, *parts: pd.CategoricalIndex(
        pd.Categorical.from_codes(*parts), name=name
    ),
    "index": lambda name, labels: pd.Index(labels, name=name, tupleize_cols=False),
    "label": lambda index: index[0],
    "day": datetime.date.fromisoformat,
    "interval": pd.Interval,
    "offset": to_offset,
    "series": lambda values, index: pd.Series(values.array, index, name=values.name),
}


def decode(stored: Any, lost: list[str]) -> Any:
    """The value again. Each part that is gone becomes None, and is named in ``lost``."""
    if not isinstance(stored, list):
        return stored
    tag, *parts = stored
    if tag == "dict":
        return {decode(key, lost): decode(item, lost) for key, item in parts[0]}
    if tag in _CONTAINERS:
        return _CONTAINERS[tag](decode(item, lost) for item in parts[0])
    if tag == "frame":
        return _frame(
            [decode(column, lost) for column in parts[0]], decode(parts[1], lost)
        )
    if tag in _BUILDERS:
        return _BUILDERS[tag](*(decode(part, lost) for part in parts))
    found = None if tag == "unsaved" else find(parts[0])
    if found is None:
        lost.append(parts[0].replace(":", "."))
    elif tag == "instance":
        found = instance(parts[0], decode(parts[1], lost))
    return found
