"""The one decorator through which code is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk where one can write."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no directory for its cache
        return cast(Function, numba.njit(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile an inner routine that allocates nothing and that Python never calls.

    It counts no references to its arrays, which would cost as much as a pivot.
    """
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def step(function: Function) -> Function:
    """A part of a compiled routine that is pasted into it, so that the call is free."""
    return cast(Function, numba.njit(inline="always")(function))
