"""Eight floats that compiled code treats as one number, in vector registers.

A pivot is a dozen loops over five to fifty entries. The compiler vectorises each for
long arrays, and the checks at its two ends then cost more than the loop. Arrays that
are padded to a multiple of `LANES` need no checks. Lanes also let a long sum vectorise
in an order that the source fixes.

Lanes have ``+``, ``-``, ``*``, ``/``, ``min`` and ``max``, with each other and with
floats, as well as ``abs``, and ``>``, which gives ones and zeros.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

LANES = 8
PAIR = 2 * LANES
"""Loops over observations take two lanes at a time, so that neither waits for the other."""

Lanes = Any
"""For annotations. The type exists only in compiled code."""

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):
    """How numba knows them."""


_lanes = _LanesType("lanes")
register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS)
)


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code. Its definition takes a context and the argument types."""
    return intrinsic(definition)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.VectorType(ir.IntType(32), LANES)(order)
    )


def _spread(builder: Any, value: Any) -> Any:
    """A scalar in every lane; lanes stay as they are."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, LANES)(None)
    return _shuffle(
        builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * LANES
    )


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _exceeds(builder: Any, left: Any, right: Any) -> Any:
    above = builder.fcmp_ordered(">", left, right)
    return builder.select(above, _FLOATS([1.0] * LANES), _FLOATS(None))


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Let a function of two floats take lanes."""
    pairs = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return instruction(builder, *(_spread(builder, value) for value in operands))

    type_callable(function)(lambda _: lambda a, b: _lanes if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(emit)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.gt, _exceeds)
_define(max, _larger)
_define(min, _smaller)
type_callable(abs)(lambda _: lambda values: _lanes if values == _lanes else None)


@lower_builtin(abs, _lanes)
def _absolute(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return _larger(builder, operands[0], builder.fneg(operands[0]))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    assert signature.args[0] == types.float64[::1]
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(
        builder.gep(array.data, [arguments[1]]), _FLOATS.as_pointer()
    )


@_instruction
def zeros(_: Any) -> Any:
    """Lanes of zeros."""
    return _lanes(), lambda *_: _FLOATS(None)


@_instruction
def read(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + LANES]``, of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), emit


@_instruction
def write(_: Any, array: Any, start: Any, values: Any) -> Any:
    """``array[start : start + LANES] = values``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments), align=8
        )

    return types.none(array, types.intp, _lanes), emit


@_instruction
def numbered(_: Any, values: Any, start: Any, mask: Any) -> Any:
    """The values, with their last bits (``mask``) set to start, start + 1, ...

    The largest of them then tells where it stood.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, start, mask = (_spread(builder, value) for value in arguments)
        kept = builder.and_(builder.bitcast(values, _INTEGERS), builder.not_(mask))
        positions = builder.add(start, _INTEGERS(list(range(LANES))))
        return builder.bitcast(builder.or_(kept, positions), _FLOATS)

    return _lanes(_lanes, types.intp, types.intp), emit


@_instruction
def flags(_: Any, values: Any) -> Any:
    """An integer with a bit for each lane, which is set if its value is positive."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _FLOATS(None))
        return builder.zext(
            builder.bitcast(positive, ir.IntType(LANES)), ir.IntType(64)
        )

    return types.int64(_lanes), emit


@_instruction
def first_flag(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


def _reduction(instruction: Callable[..., Any]) -> Any:
    """A function that folds lanes into one float, by halves."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, half = arguments[0], LANES
        while half := half // 2:
            others = _shuffle(builder, values, [lane ^ half for lane in range(LANES)])
            values = instruction(builder, values, others)
        return builder.extract_element(values, ir.IntType(32)(0))

    return _instruction(lambda _, values: (types.float64(_lanes), emit))


largest = _reduction(_larger)
summed = _reduction(ir.IRBuilder.fadd)
