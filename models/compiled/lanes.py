"""A tile's sixteen numbers as one value in numba code, and calls by address.

numba will not vectorise a short loop over rows of arrays that might overlap. These types are
LLVM's own vectors, so it need not.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Rows worked on together; slots in a kernel's buffer; and columns of a record. See tiles.py.
TILE, SLOTS, RECORD = 16, 320, 12

_VECTOR = ir.VectorType(ir.DoubleType(), TILE)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    start = builder.mul(arguments[1], arguments[1].type(TILE))
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    """A plain number stands for itself in every lane."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), TILE)(None))


def _kind(value: Any) -> Any:
    return _LANES if value == _LANES else types.float64


def _load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array whose last axis is the tile's, counting over all other axes."""
    return _LANES(array, types.int64), lambda *call: call[1].load(_row(*call), align=8)


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _row(context, builder, signature, arguments)
        builder.store(_spread(builder, arguments[2]), place, align=8)

    return types.void(array, types.int64, _kind(value)), generate


def _where(_: Any, flag: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `flag` is positive."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags, first, second = (_spread(builder, value) for value in arguments)
        return builder.select(builder.fcmp_ordered(">", flags, _VECTOR(None)), first, second)

    return _LANES(_LANES, _kind(yes), _kind(no)), generate


def _bound(comparison: str) -> Any:
    """The lane by lane maximum or minimum with a plain number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, bound = arguments[0], _spread(builder, arguments[1])
        return builder.select(builder.fcmp_ordered(comparison, value, bound), value, bound)

    def typed(_: Any, value: Any, bound: Any) -> Any:
        return _LANES(_LANES, types.float64), generate

    return intrinsic(typed)


def _across(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{TILE}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [ir.DoubleType()(-0.0), *arguments], fastmath=["reassoc"])

    return types.float64(_LANES), generate


def _call(_: Any, kernel: Any, tile: Any, rule: Any, count: Any) -> Any:
    """kernel(tile, rule, count), where the first three are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.DoubleType().as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, ir.IntType(64)])
        buffers = [builder.inttoptr(value, pointer) for value in arguments[1:3]]
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [*buffers, arguments[3]])

    return types.void(*[types.int64] * 4), generate


def _define(operation: Any, instruction: str) -> None:
    """Without `overload`, which would compile a function for each two types."""

    def typed(left: Any, right: Any) -> Any:
        return _LANES(_kind(left), _kind(right)) if _LANES in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (_spread(builder, value) for value in arguments)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(operation)(lambda _: typed)
    for kinds in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
        lower_builtin(operation, *kinds)(generate)


load, store, where, across, call = map(intrinsic, (_load, _store, _where, _across, _call))
larger, smaller = _bound(">"), _bound("<")
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
