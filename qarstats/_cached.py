"""A cached property that threads can compute side by side."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class _Unlocked(functools.cached_property):
    """Before Python 3.12, the standard one holds a lock that all instances share."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        value = instance.__dict__[self.attrname] = self.func(instance)
        return value


def cached_property(
    method: Callable[[Any], _Value],
) -> "functools.cached_property[_Value]":
    """Compute an attribute on first use."""
    return _Unlocked(method)
