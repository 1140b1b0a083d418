"""The decorators through which code is compiled.

Compiled code allocates nothing: Python hands it every array. It therefore counts no
references to them, which would take a third of the solver's time.

Its arithmetic is done exactly as written, without ``fastmath``. A compiler that may
reorder a sum picks one order for the code that it runs and another for the code that it
caches, and then two processes disagree on one seed. A sum that must vectorise spells
out its order with `qarstats.solver.lanes`.

`tuned` compiles several times as fast as numba does by itself, but it builds on numba's
internals. So it is tried out on a numba that is newer than those tested. Where it fails,
`plain` computes the same, in about twice the time.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np

from qarstats._typing import Floats
from qarstats.solver.compiler import plain

Function = TypeVar("Function", bound=Callable[..., Any])

NEWEST_TESTED = (0, 68)
"""The last numba with which ``tests/solver`` has passed on `tuned`."""


def _backend() -> ModuleType:
    try:
        from qarstats.solver.compiler import tuned

        if numba.version_info.short > NEWEST_TESTED:
            tuned.try_out()
    except Exception:  # moved internals can fail in any way
        return plain
    return tuned


backend = _backend()


def _refuse(*_: object) -> NoReturn:
    raise RuntimeError(
        "qarstats needs numba's compiler, which NUMBA_DISABLE_JIT has switched off. "
        "Unset that environment variable, or set it to 0, and start Python again."
    )


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk where one can write."""
    is_disabled = getattr(numba.config, "DISABLE_JIT", False)
    return cast(Function, _refuse if is_disabled else backend.entry(function))


def kernel(function: Function) -> Function:
    """An inner routine, which only compiled code calls, with arguments by position."""
    backend.register(function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, because a call would take as long."""
    backend.register(function, inline=True)
    return function


def contiguous(values: Floats) -> Floats:
    """The array as compiled code takes it. Any other kind would be compiled for again."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()
