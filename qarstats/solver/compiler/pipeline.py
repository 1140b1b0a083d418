"""numba's compiler, less the work that plain loops over arrays do not need.

This shortens the wait for the first fit, and changes nothing that is computed.
"""

from types import FunctionType
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.compiler_machinery import PassManager

from qarstats.solver.compiler.lowering import Lowering, resolved

_NEEDLESS = {
    "annotate_types",
    "dead_branch_prune",
    "inline_closure_likes",
    "inline_inlinables",
    "inline_overloads",
    "ir_legalization",
    "nopython_rewrites",
    "with_lifting",
}
"""The passes for reports, for references, and for what kernels never have: comprehensions,
array expressions, ``with`` blocks and branches on an argument's type."""


class _Library(JITCodeLibrary):
    """numba would optimise each routine, and again in each routine that calls it,
    directly or not. Once, in the outermost, is enough.
    """

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class Part(_Library):
    """The code of an inner routine, which only ever runs as part of a `Whole`."""

    needs: tuple[CodeLibrary, ...] = ()
    """All that it calls, directly or not."""

    def add_linking_library(self, library: CodeLibrary) -> None:
        self.needs += (library,)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Whole(_Library):
    """The code of a routine that Python calls, with all its parts."""

    def _optimize_final_module(self) -> None:
        """Most loops run over a few columns, so that unrolling them only adds code."""
        if not hasattr(llvm, "create_pass_builder"):  # llvmlite before 0.44
            return super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                # LLVM may change a private part's arguments. It leaves no symbol, which
                # other code could mistake for the original.
                function.linkage = "private"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = True
        options.loop_unrolling = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _SharedFlags(Flags):
    """Our options, which give the same arithmetic in every routine.

    numba compares options one by one, several times for each operator in the source,
    to learn whether it may reuse what it has compiled for that operator.
    """

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SharedFlags)


class _Remembering:
    """numba's typing context, which works out each kind of call once."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, names: Any) -> Any:
        if names:
            return self._context.resolve_function_type(function, arguments, names)
        return resolved(self._context, function, tuple(arguments))


class Pipeline(Compiler):
    """The passes from bytecode to machine code."""

    def compile_extra(self, function: FunctionType) -> CompileResult:
        state = self.state
        state.flags = _SharedFlags(state.flags)
        state.typingctx = _Remembering(state.typingctx)
        if state.library is None:
            state.library = Whole(state.targetctx.codegen(), function.__name__)
            state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[PassManager]:
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [
                (Lowering if step.name() == "native_lowering" else step, text)
                for step, text in manager.passes
                if step.name() not in _NEEDLESS
            ]
        return managers
