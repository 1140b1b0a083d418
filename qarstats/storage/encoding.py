"""Turn a value into built-in types, which outlive any version of NumPy or pandas.

Anything but a number or text becomes a list that starts with a tag; `decoding` has the
way back. An object of a kind that is not listed here is pickled on its own, so that the
rest still loads if it does not.
"""

import datetime
import importlib
import operator
import pickle
import sys
from types import MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

# Classes and functions are saved by import path.


def path_of(thing: Any) -> str:
    """The import path of a class or a function. A ufunc does not know its module."""
    name = getattr(thing, "__qualname__", None) or thing.__name__
    module = getattr(thing, "__module__", None)
    if module is None:
        module = "scipy.special" if find(f"scipy.special:{name}") is thing else "numpy"
    return f"{module}:{name}"


def find(path: str) -> Any:
    """The object at an import path, or None."""
    module, _, name = path.partition(":")
    try:
        found = importlib.import_module(module)
        return operator.attrgetter(name)(found) if name else found
    except Exception:  # importing runs the user's module, which can fail in any way
        return None


def dotted(path: str) -> str:
    """An import path as messages show it."""
    return path.replace(":", ".")


def instance(kind: type, attributes: dict[str, Any]) -> Any:
    """An object that is made without its constructor."""
    made: Any = object.__new__(kind)
    vars(made).update(attributes)
    return made


# The values.


CONTAINERS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


class Encoder:
    """With ``carry``, code that cannot be imported goes along, for this Python only."""

    def __init__(self, carry: bool = False) -> None:
        self._carry = carry
        self.unkept: list[str] = []
        """What another program will not find in the encoded values."""

    def __call__(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return value
        if value is pd.NA or value is pd.NaT:
            return None
        if isinstance(value, np.datetime64 | np.timedelta64):
            return ["label", self(np.array([value]))]
        if isinstance(value, np.generic):
            return self(value.item())
        if type(value) is np.ndarray and value.dtype.names is None:
            if value.dtype.hasobject:
                return ["objects", self(value.tolist())]
            return ["array", value.dtype.str, self(value.shape), value.tobytes()]
        if isinstance(value, dict) and not hasattr(value, "default_factory"):
            return ["dict", [[self(key), self(item)] for key, item in value.items()]]
        if type(value) in CONTAINERS.values():
            return [type(value).__name__, [self(item) for item in value]]
        if isinstance(value, slice):
            return ["slice", self(value.start), self(value.stop), self(value.step)]
        if isinstance(value, range):
            return ["range", value.start, value.stop, value.step]
        return self._labelled(value) or self._code(value)

    def _labelled(self, value: Any) -> list | None:
        """pandas objects and dates."""
        if isinstance(value, pd.Index):
            return self._index(value)
        if isinstance(value, pd.Period | datetime.datetime | datetime.timedelta):
            return ["label", self._index(pd.Index([value]))]
        if isinstance(value, datetime.date):
            return ["day", value.isoformat()]
        if isinstance(value, pd.Interval):
            return ["interval", self(value.left), self(value.right), value.closed]
        if isinstance(value, pd.offsets.BaseOffset):
            return self._offset(value)
        if isinstance(value, pd.Series):
            return ["series", self._index(pd.Index(value)), self._index(value.index)]
        if isinstance(value, pd.DataFrame):
            columns = [self._index(pd.Index(column)) for _, column in value.items()]
            return ["frame", columns, self._index(value.index)]
        return None

    def _index(self, index: pd.Index) -> list:
        name = self(index.name)
        if isinstance(index, pd.RangeIndex):
            return ["range index", name, index.start, index.stop, index.step]
        if isinstance(index, pd.PeriodIndex):
            return ["periods", name, self(np.array(index.asi8)), index.freqstr]
        if isinstance(index, pd.DatetimeIndex):
            instants = (index.tz_convert(None) if index.tz else index).to_numpy()
            return ["dates", name, self(instants), self._zone(index), self(index.freq)]
        if isinstance(index, pd.MultiIndex):
            levels = [index.get_level_values(j) for j in range(index.nlevels)]
            return ["levels", self(levels)]
        if isinstance(dtype := index.dtype, pd.CategoricalDtype):
            codes, ordered = self(np.array(index.codes)), bool(dtype.ordered)
            return ["categories", name, codes, self(dtype.categories), ordered]
        plain = isinstance(dtype, np.dtype) and dtype.kind != "O"
        return ["index", name, self(index.to_numpy() if plain else index.tolist())]

    def _zone(self, index: pd.DatetimeIndex) -> Any:
        """The zone's name, if that says it all."""
        try:
            named = (
                index.tz is None or index.tz_convert(str(index.tz)).dtype == index.dtype
            )
        except (KeyError, ValueError, OSError):
            named = False
        return index.tz and str(index.tz) if named else self(index.tz)

    def _offset(self, offset: pd.offsets.BaseOffset) -> list:
        try:
            if to_offset(offset.freqstr) == offset:
                return ["offset", offset.freqstr]
        except ValueError:
            pass
        options = {k: v for k, v in offset.kwds.items() if k != "calendar"}
        if (calendar := offset.kwds.get("calendar")) is not None:
            stated = np.busdaycalendar(options.get("weekmask", "1111100"))
            if (stated.weekmask != calendar.weekmask).any():  # given by the calendar
                options["weekmask"] = "".join(str(int(on)) for on in calendar.weekmask)
        options |= {"n": offset.n, "normalize": offset.normalize}
        return ["calendar", self(type(offset)), self(options)]

    def _code(self, value: Any) -> list:
        """Modules, functions, classes and their instances."""
        if isinstance(value, ModuleType):
            return ["import", value.__name__]
        if isinstance(value, MethodType):
            return ["method", self(value.__self__), value.__name__]
        if isinstance(getattr(value, "__name__", None), str):
            path = path_of(value)
            found = find(path) is value
            if found and not path.startswith("__main__:"):
                return ["import", path]
            return self._stranded(value, path, ["import" if found else "unsaved", path])
        if hasattr(value, "saved_attributes"):
            return ["object", self(type(value)), self(value.saved_attributes())]
        if type(value).__module__ == "statsmodels.tsa.deterministic" or hasattr(
            value, "in_sample"
        ):
            return ["object", self(type(value)), self(vars(value))]
        path = path_of(type(value))
        try:
            content = pickle.dumps(value, protocol=4)
        except Exception:  # an object may refuse in any way
            return self._stranded(value, path, ["unsaved", path])
        if b"__main__" in content:
            return self._stranded(value, path, ["pickled", path, content])
        return ["pickled", path, content]

    def _stranded(self, value: Any, path: str, otherwise: list) -> list:
        """A value that needs the running script."""
        self.unkept.append(dotted(path))
        if not self._carry:
            return otherwise
        try:
            content = cloudpickle.dumps(value)
        except Exception:  # as above
            return otherwise
        return ["carried", sys.implementation.cache_tag, content, otherwise]
