"""A SIMD vector of sixteen floats, which numba treats as one number.

`get` and `put` move it from and to a row of a C-ordered float32 array with LANES columns.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_instruction: Any = intrinsic  # whose first argument callers do not pass
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number, zero = context.cast(builder, value, kind, types.float32), ir.IntType(32)(0)
    first = builder.insert_element(_VECTOR(None), number, zero)
    return builder.shuffle_vector(first, first, ir.VectorType(zero.type, LANES)(None))


@_instruction
def get(_: Any, array: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, row), build


@_instruction
def put(_: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _as_lanes(context, builder, arguments[2], signature.args[2])
        builder.store(lanes, _address(context, builder, signature, arguments), align=4)

    return types.none(array, row, value), build


@_instruction
def same(_: Any, number: Any) -> Any:
    """A number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], signature.args[0])

    return _LANES(number), build


@_instruction
def some(_: Any, lanes: Any) -> Any:
    """Whether any lane is above 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_ordered(">", arguments[0], _VECTOR(None))
        whole = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, whole), whole(0))

    return types.boolean(lanes), build


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation lane by lane, in which a plain number stands for itself in every lane."""

    @_instruction
    def operation(_: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

        return _LANES(a, b), build

    return operation


larger = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))
above = _binary(lambda ir, a, b: ir.uitofp(ir.fcmp_ordered(">", a, b), _VECTOR))  # 1 or 0


def _define(symbol: Any, instruction: str) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda a, b: operation(a, b)) if _LANES in (a, b) else None


for _name in ("add", "sub", "mul", "truediv"):
    _define(getattr(operator, _name), f"f{_name[-3:]}")
_define(operator.iadd, "fadd")
