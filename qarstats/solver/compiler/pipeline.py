"""numba's compiler, less the work that plain loops over arrays do not need.

This shortens the wait for the first fit, and changes nothing that is computed.

numba tries several signatures for each operator, and writes some fifty instructions for
one entry of an array, which LLVM must then remove. Whatever is not arithmetic or a plain
index takes numba's own way.
"""

import operator
from functools import cache
from types import FunctionType
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

# A shorter way from numba's typed code to LLVM's, for the commonest steps.


@cache
def resolved(context: Any, function: Any, arguments: tuple[types.Type, ...]) -> Any:
    """The signature of a call."""
    return context.resolve_function_type(function, arguments, {})


def _positions(array: types.Type, index: Any) -> list[Any]:
    """The types in an index of integers into a contiguous array; none for any other."""
    each = list(getattr(index, "types", [index]))
    is_plain = (
        isinstance(array, types.Array)
        and array.layout == "C"
        and array.dtype in (types.float64, types.int64)
        and all(types.unliteral(kind) in (types.intp, types.uintp) for kind in each)
    )
    return each if is_plain else []


class _Lower(Lower):
    def pre_lower(self) -> None:
        """Only `inlined` kernels are inlined. More would be slower, and slower to compile."""
        super().pre_lower()
        if "alwaysinline" not in self.function.attributes:
            self.function.attributes.add("noinline")

    def lower_binop(self, result: types.Type, expr: Any, op: Any) -> ir.Value:
        if op in (operator.pow, operator.ipow):  # a constant power has code of its own
            return super().lower_binop(result, expr, op)
        typing, operands = self.context.typing_context, (expr.lhs, expr.rhs)
        function = typing.resolve_value_type(op)
        signature = resolved(typing, function, self.fndesc.calltypes[expr].args)
        values = tuple(map(self._cast_var, operands, signature.args))
        value = self.context.get_function(function, signature)(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(
        self, result: types.Type, expr: Any, array: Any, index: Any, signature: Any
    ) -> ir.Value:
        kind, part = signature.args[0], signature.return_type
        if not _positions(*signature.args):
            return super().lower_getitem(result, expr, array, index, signature)
        whole = self._cast_var(array, kind)
        start = self._address(whole, index, signature)
        if isinstance(part, types.Array):
            value = self._row(whole, kind, start, part)
        else:
            value = self.builder.load(start)
        return self.context.cast(self.builder, value, part, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        kind, positions = signature.args[0], _positions(*signature.args[:2])
        if positions and len(positions) == kind.ndim:
            address = self._address(self._cast_var(array, kind), index, signature)
            self.builder.store(self._cast_var(value, kind.dtype), address)
        else:
            super().lower_setitem(array, index, value, signature)

    def _path(self, kind: types.Array, field: str, *axis: int) -> list[int]:
        """Where an array keeps its data, or the shape or the stride of an axis."""
        return [self.context.data_model_manager[kind].get_field_position(field), *axis]

    def _address(self, array: ir.Value, index: Any, signature: Any) -> ir.Value:
        """Where an entry or a row begins. A negative position counts from the end."""
        builder, (kind, index_kind) = self.builder, signature.args[:2]
        kinds, given = _positions(kind, index_kind), self._cast_var(index, index_kind)
        is_tuple, offset = isinstance(index_kind, types.BaseTuple), None
        for axis in range(kind.ndim):
            length = builder.extract_value(array, self._path(kind, "shape", axis))
            if offset is not None:
                offset = builder.mul(offset, length)
            if axis < len(kinds):
                step = builder.extract_value(given, axis) if is_tuple else given
                if kinds[axis].signed:
                    is_negative = builder.icmp_signed("<", step, step.type(0))
                    step = builder.select(is_negative, builder.add(step, length), step)
                offset = step if offset is None else builder.add(offset, step)
        data = builder.extract_value(array, self._path(kind, "data"))
        return builder.gep(data, [offset], inbounds=True)

    def _row(
        self, array: ir.Value, kind: types.Array, start: ir.Value, part: types.Array
    ) -> ir.Value:
        """The array of the last axes, which begins at ``start``."""
        builder, skipped = self.builder, kind.ndim - part.ndim
        item = builder.extract_value(array, self._path(kind, "itemsize"))
        fields: dict[tuple, ir.Value] = {("data",): start, ("itemsize",): item}
        size = item.type(1)
        for axis in range(part.ndim):
            for name in ("shape", "strides"):
                path = self._path(kind, name, skipped + axis)
                fields[name, axis] = builder.extract_value(array, path)
            size = builder.mul(size, fields["shape", axis])
        row = self.context.get_constant_null(part)
        for field, value in (fields | {("nitems",): size}).items():
            row = builder.insert_value(row, value, self._path(part, *field))
        return row


@register_pass(mutates_CFG=False, analysis_only=False)
class Lowering(NativeLowering):
    """The pass that takes the place of numba's."""

    _name = "qarstats_lowering"

    @property
    def lowering_class(self) -> type[Lower]:
        return _Lower


# The pipeline.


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
