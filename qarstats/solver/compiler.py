"""The decorators through which code is compiled.

Compiled code allocates nothing: Python hands it every array. It therefore counts no
references to them, which would take a third of the solver's time.

Its arithmetic is done exactly as written, without ``fastmath``. A compiler that may
reorder a sum picks one order for the code that it runs and another for the code that it
caches, and then two processes disagree on one seed. A sum that must vectorise spells
out its order with `qarstats.solver.lanes`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk where one can write."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no directory for its cache
        return cast(Function, numba.njit(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile an inner routine that Python never calls."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A part of every pivot, which the compiler pastes in: a call would take as long."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def step(function: Function) -> Function:
    """A part of one compiled routine, pasted in as source so that it is compiled once."""
    return cast(Function, numba.njit(inline="always")(function))
