"""Classes and functions are saved by import path."""

import importlib
import operator
from typing import Any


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
