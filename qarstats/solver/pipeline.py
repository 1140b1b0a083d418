"""numba's compiler, less the work that plain loops over arrays do not need.

This shortens the wait for the first fit, and changes nothing that is computed. Each class
overrides steps of numba's, so a step that numba renames merely runs again.
"""

from types import FunctionType

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.compiler_machinery import PassManager

_NEEDLESS = {"inline_closure_likes", "nopython_rewrites"}
"""The passes for comprehensions and array expressions, both of which allocate."""


class Part(JITCodeLibrary):
    """The code of an inner routine, which only ever runs as part of its callers.

    numba would optimise it and turn it into machine code, and do so again for each
    routine that calls it, directly or not. Once, in the outermost, is enough.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _SharedFlags(Flags):
    """Our options, which give the same arithmetic in every routine.

    numba compares options one by one, several times for each operator in the source,
    to learn whether it may reuse what it has compiled for that operator.
    """

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SharedFlags)


class Pipeline(Compiler):
    """The passes from bytecode to machine code."""

    def compile_extra(self, function: FunctionType) -> CompileResult:
        self.state.flags = _SharedFlags(self.state.flags)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[PassManager]:
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [
                (step, text)
                for step, text in manager.passes
                if step.name() not in _NEEDLESS
            ]
        return managers
