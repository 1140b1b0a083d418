"""A shorter way from numba's typed code to LLVM's, for the steps that kernels repeat most.

numba tries several signatures for each operator, and writes some fifty instructions for
one entry of an array, which LLVM must then remove. Whatever is not arithmetic or a plain
index takes numba's own way.
"""

import operator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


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
