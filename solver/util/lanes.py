"""A SIMD vector of 64 bytes, which numba treats as one number: 16 floats, or 8 doubles.

`get` and `put` move it from and to a row of a C-ordered array with that many columns. numba does
not turn so short a loop into vector instructions, which are several times faster.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

_instruction: Any = intrinsic  # whose first argument callers do not pass


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        number = ir.FloatType() if dtype == types.float32 else ir.DoubleType()
        self.dtype, self.vector = dtype, ir.VectorType(number, 512 // dtype.bitwidth)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    rows = builder.bitcast(data, _Lanes(kinds[0].dtype).vector.as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], kinds[1], types.intp)])


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if kind == lanes:
        return value
    number, zero = context.cast(builder, value, kind, lanes.dtype), ir.IntType(32)(0)
    first = builder.insert_element(lanes.vector(None), number, zero)
    return builder.shuffle_vector(first, first, ir.VectorType(zero.type, lanes.vector.count)(None))


@_instruction
def get(_: Any, array: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, arguments), align=4)

    return _Lanes(array.dtype)(array, row), build


@_instruction
def put(_: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _as_lanes(context, builder, arguments[2], value, _Lanes(array.dtype))
        builder.store(lanes, _address(context, builder, signature.args, arguments), align=4)

    return types.none(array, row, value), build


@_instruction
def same(_: Any, number: Any) -> Any:
    """A float in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], number, signature.return_type)

    return _Lanes(types.float32)(number), build


@_instruction
def some(_: Any, lanes: Any) -> Any:
    """Whether any lane is above 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_ordered(">", arguments[0], lanes.vector(None))
        whole = ir.IntType(lanes.vector.count)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, whole), whole(0))

    return types.boolean(lanes), build


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation lane by lane, in which a plain number stands for itself in every lane."""

    @_instruction
    def operation(_: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs, lanes = zip(arguments, signature.args, strict=True), signature.return_type
            return emit(builder, *(_as_lanes(context, builder, *pair, lanes) for pair in pairs))

        return (a if isinstance(a, _Lanes) else b)(a, b), build

    return operation


larger = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))
above = _binary(lambda ir, a, b: ir.uitofp(ir.fcmp_ordered(">", a, b), a.type))  # 1 or 0


def _define(symbol: Any, instruction: str) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda a, b: operation(a, b)) if _Lanes in (type(a), type(b)) else None


for _name in ("add", "sub", "mul", "truediv"):
    _define(getattr(operator, _name), f"f{_name[-3:]}")
_define(operator.iadd, "fadd")
