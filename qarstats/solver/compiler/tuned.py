"""Compile with our own `pipeline` and `cache`, through numba's internals."""

# numba makes its options and results at run time, out of mypy's sight.
# mypy: disable-error-code="assignment, attr-defined, misc"

import gc
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.compiler import CompileResult, Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUContext
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from qarstats._typing import Floats
from qarstats.solver.compiler.cache import SourceCache
from qarstats.solver.compiler.pipeline import Part, Pipeline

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


def entry(function: Callable[..., Any]) -> Callable[..., Any]:
    """A routine that Python calls."""
    routine = _Entry(function, targetoptions=dict(_OPTIONS), pipeline_class=Pipeline)
    routine.enable_caching()
    return routine


def register(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call this function."""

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
        context.add_linking_libs([part.library, *part.library.needs])
        return context.call_internal(builder, part.fndesc, signature, arguments)

    type_callable(function)(lambda _: typer)


def try_out() -> None:
    """Raise unless a small routine with a kernel compiles, and gives Python's answer."""

    def shift(row: Floats, by: int) -> float:
        for i in range(len(row)):
            row[i] = max(row[i - by], 2.0) / 4.0
        return row[1:][0]

    def routine(table: Floats) -> float:
        return shift(table[1], 1) + table[-1, 2] ** 2

    register(shift, inline=False)
    ours, pythons = np.arange(6.0).reshape(2, 3), np.arange(6.0).reshape(2, 3)
    if entry(routine)(ours) != routine(pythons) or (ours != pythons).any():
        raise RuntimeError("This numba compiles our routines wrongly.")
