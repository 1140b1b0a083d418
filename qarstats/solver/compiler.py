"""The decorators through which code is compiled.

Compiled code allocates nothing: Python hands it every array. It therefore counts no
references to them, which would take a third of the solver's time.

Its arithmetic is done exactly as written, without ``fastmath``. A compiler that may
reorder a sum picks one order for the code that it runs and another for the code that it
caches, and then two processes disagree on one seed. A sum that must vectorise spells
out its order with `qarstats.solver.lanes`.
"""

# numba makes its options and results at run time, out of mypy's sight.
# mypy: disable-error-code="assignment, attr-defined, misc"

import gc
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import config
from numba.core.compiler import CompileResult, Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUContext
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from qarstats._typing import Floats
from qarstats.solver.cache import SourceCache
from qarstats.solver.pipeline import Part, Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _Entry(CPUDispatcher):
    """A compiled routine that Python calls."""

    def enable_caching(self) -> None:
        self._cache = SourceCache(self.py_func)

    def compile(
        self, signature: str | tuple[types.Type, ...] | Signature
    ) -> Callable[..., object]:
        """Compile without the garbage collector, which would walk all of pandas often."""
        with global_compiler_lock:
            collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile(signature)
            finally:
                if collecting:
                    gc.enable()


def contiguous(values: Floats) -> Floats:
    """The array as compiled code takes it. Any other kind would be compiled for again."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()


def _refuse(*_: object) -> NoReturn:
    raise RuntimeError(
        "qarstats needs numba's compiler, which NUMBA_DISABLE_JIT has switched off. "
        "Unset that environment variable, or set it to 0, and start Python again."
    )


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk where one can write."""
    if config.DISABLE_JIT:
        return cast(Function, _refuse)
    entry = _Entry(function, targetoptions=dict(_OPTIONS), pipeline_class=Pipeline)
    entry.enable_caching()
    return cast(Function, entry)


def kernel(function: Function, *, inline: bool = False) -> Function:
    """An inner routine, which only compiled code calls, with arguments by position."""

    @cache
    def translate(arguments: tuple[types.Type, ...]) -> CompileResult:
        flags, context = Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, _OPTIONS)
        flags.no_compile = flags.no_cpython_wrapper = True
        flags.forceinline = inline
        return compile_extra(
            cpu_target.typing_context,
            context,
            function,
            arguments,
            return_type=None,
            flags=flags,
            locals={},
            library=Part(context.codegen(), function.__name__),
            pipeline_class=Pipeline,
        )

    @wraps(function)
    def typer(*arguments: types.Type) -> Signature:
        return translate(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(
        context: CPUContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: list[ir.Value],
    ) -> ir.Value:
        part = translate(signature.args)
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, signature, arguments)

    type_callable(function)(lambda _: typer)
    return function


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, because a call would take as long."""
    return kernel(function, inline=True)
