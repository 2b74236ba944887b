"""Sixteen pixels at a time: a SIMD value for numba that reads like a float.

``row(u, z, y)[x]`` is pixels ``x`` to ``x + 15`` as ``Lanes``, and arithmetic on it becomes
vector instructions on any processor. So kernels do not depend on an auto-vectoriser, NaN keeps
its meaning (there is no fast-math), and a pixel gets the same bits wherever it lies in a tile.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .blocks import LANES, MARGIN
from .compiling import REGISTER, intrinsic

WIDE = 2 * REGISTER

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Row: TypeAlias = Any

_FLOAT, _INT, _INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_ROW = ir.LiteralStructType([_FLOAT.as_pointer(), _INDEX, _INDEX])  # start, width, pitch


class _Register(types.Type):
    """A value that lives only inside compiled code, and stands for ``width`` pixels."""

    def __init__(self, width: int = LANES) -> None:
        super().__init__(f"{type(self).__name__}{width}")
        self.width = width


class _Lanes(_Register): ...


class _Mask(_Register): ...


class _Row(_Register): ...


def _model(kind: type[_Register], llvm_type: Callable[[int], Any]) -> None:
    register_model(kind)(lambda manager, t: models.PrimitiveModel(manager, t, llvm_type(t.width)))


_model(_Lanes, lambda width: ir.VectorType(_FLOAT, width))
_model(_Mask, lambda width: ir.VectorType(ir.IntType(1), width))
_model(_Row, lambda _: _ROW)


def _width(kinds: Any) -> int:
    return next((kind.width for kind in kinds if isinstance(kind, _Register)), LANES)


def _ints(values: Iterable[int]) -> Any:
    values = list(values)
    return ir.VectorType(_INT, len(values))(values)


def _as_lanes(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with each scalar copied into every lane."""
    vectors, width = [], _width(kinds)
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, _Register):
            scalar = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(ir.VectorType(_FLOAT, width)(None), scalar, _INT(0))
            value = builder.shuffle_vector(first, first, _ints([0] * width))
        vectors.append(value)
    return vectors


def _define_operator(op: Any, emit: Callable[..., Any], operand: Any, result: Any) -> None:
    def infer(a: Any, b: Any) -> Any:
        return result(_width((a, b))) if operand in (type(a), type(b)) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_lanes(context, builder, signature.args, args))

    type_callable(op)(lambda _: infer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(op, *pair)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _ops in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv,),
}.items():
    for _op in _ops:
        _define_operator(_op, _arithmetic(_name), _Lanes, _Lanes)
for _name, _op in {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}.items():
    _define_operator(_op, _comparison(_name), _Lanes, _Mask)
_define_operator(operator.and_, ir.IRBuilder.and_, _Mask, _Mask)
_define_operator(operator.or_, ir.IRBuilder.or_, _Mask, _Mask)


def _function(result: Any, emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_lanes(context, builder, signature.args, args))

    return result(_width(kinds))(*kinds), lower


def _call_llvm(builder: Any, name: str, value: Any) -> Any:
    prototype = ir.FunctionType(value.type, [value.type])
    name = f"{name}.v{value.type.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), [value])


@intrinsic
def lanes(_: Any, value: Any) -> Lanes:
    """One number in each of ``LANES`` lanes."""
    return _function(_Lanes, lambda _, v: v, value)


@intrinsic
def where(_: Any, mask: Mask, a: Lanes, b: Lanes) -> Lanes:
    return _function(_Lanes, ir.IRBuilder.select, mask, a, b)


@intrinsic
def is_known(_: Any, a: Lanes) -> Mask:
    """True except at holes."""
    return _function(_Mask, lambda builder, v: builder.fcmp_ordered("ord", v, v), a)


@intrinsic
def any_lane(_: Any, mask: Mask) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(value.type.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _function(lambda _: types.boolean, emit, mask)


def emit_extreme(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


@intrinsic
def minimum(_: Any, a: Lanes, b: Lanes) -> Lanes:
    """The smaller value, or ``b`` where either is a hole."""
    return _function(_Lanes, lambda builder, p, q: emit_extreme(builder, "<", p, q), a, b)


@intrinsic
def maximum(_: Any, a: Lanes, b: Lanes) -> Lanes:
    """The larger value, or ``b`` where either is a hole."""
    return _function(_Lanes, lambda builder, p, q: emit_extreme(builder, ">", p, q), a, b)


@intrinsic
def absolute(_: Any, a: Lanes) -> Lanes:
    return _function(_Lanes, lambda builder, v: _call_llvm(builder, "llvm.fabs", v), a)


@intrinsic
def sqrt(_: Any, a: Lanes) -> Lanes:
    return _function(_Lanes, lambda builder, v: _call_llvm(builder, "llvm.sqrt", v), a)


@intrinsic
def add_to_exponent(_: Any, a: Lanes, bits: Lanes) -> Lanes:
    """``a * 2**n``, where ``n`` is the integer in the low mantissa bits of ``bits``."""

    def emit(builder: Any, value: Any, n: Any) -> Any:
        places = _ints([23] * value.type.count)
        shifted = builder.shl(builder.bitcast(n, places.type), places)
        moved = builder.add(builder.bitcast(value, places.type), shifted)
        return builder.bitcast(moved, value.type)

    return _function(_Lanes, emit, a, bits)


@intrinsic
def one_back(_: Any, previous: Lanes, current: Lanes) -> Lanes:
    """The values at ``x - 1``, given those at ``x - LANES`` and at ``x``."""
    order = _ints(range(current.width - 1, 2 * current.width - 1))
    return _function(
        _Lanes, lambda builder, p, c: builder.shuffle_vector(p, c, order), previous, current
    )


@intrinsic
def backwards(_: Any, a: Lanes) -> Lanes:
    order = _ints(reversed(range(a.width)))
    return _function(_Lanes, lambda builder, v: builder.shuffle_vector(v, v, order), a)


@intrinsic
def row(_: Any, block: Any, z: Any, y: Any) -> Row:
    """Row ``(z, y)`` of a block. Beyond the block, the nearest row repeats."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(block)(context, builder, args[0])
        shape = cgutils.unpack_tuple(builder, array.shape)
        strides = cgutils.unpack_tuple(builder, array.strides)
        start = builder.bitcast(array.data, ir.IntType(8).as_pointer())
        for index, size, stride in zip(args[1:], shape, strides, strict=False):
            last = builder.sub(size, _INDEX(1))
            index = builder.select(builder.icmp_signed(">", index, last), last, index)
            index = builder.select(builder.icmp_signed("<", index, _INDEX(0)), _INDEX(0), index)
            start = builder.gep(start, [builder.mul(index, stride)])
        pointer = builder.bitcast(start, _FLOAT.as_pointer())
        pitch = builder.ashr(strides[1], _INDEX(2))
        return cgutils.make_anonymous_struct(builder, [pointer, shape[2], pitch], _ROW)

    return _Row()(block, types.int64, types.int64), lower


@intrinsic
def moved(_: Any, line: Row, distance: Any) -> Row:
    """The row that starts ``distance`` bytes further on, which must exist."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = cgutils.pointer_add(builder, builder.extract_value(args[0], 0), args[1])
        return builder.insert_value(args[0], start, 0)

    return line(line, types.int64), lower


@intrinsic
def wide(_: Any, line: Row) -> Row:
    """The row, read and written ``WIDE`` pixels at a time.

    The processor overlaps the turns of a loop only if they are short. In a long calculation,
    two registers side by side hide each other's latency instead.
    """
    return _Row(WIDE)(line), lambda context, builder, signature, args: args[0]


@intrinsic
def narrow(_: Any, line: Row) -> Row:
    """The row, ``REGISTER`` pixels at a time: for a loop that keeps many values at once."""
    return _Row(REGISTER)(line), lambda context, builder, signature, args: args[0]


def _address(context: Any, builder: Any, line: Any, x: Any, count: int) -> Any:
    if context.enable_boundscheck:
        width = builder.and_(
            builder.add(builder.extract_value(line, 1), _INDEX(LANES - 1)), _INDEX(-LANES)
        )
        room = builder.sub(builder.extract_value(line, 2), width)
        is_dense = builder.icmp_signed("<", room, _INDEX(2 * MARGIN))
        margin = builder.select(is_dense, _INDEX(LANES), _INDEX(MARGIN))
        starts = builder.add(builder.add(width, _INDEX(1 - count)), builder.add(margin, margin))
        outside = builder.icmp_unsigned(">=", builder.add(x, margin), starts)
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("outside the row's margin",))
    return builder.gep(builder.extract_value(line, 0), [x])


@intrinsic
def pixel(_: Any, line: Row, x: Any) -> Any:
    """One value of a row."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, args[0], args[1], 1))

    return types.float32(line, types.int64), lower


@intrinsic
def set_pixel(_: Any, line: Row, x: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, args[0], args[1], 1))

    return types.none(line, types.int64, types.float32), lower


def _lanes_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    x = context.cast(builder, args[1], signature.args[1], types.int64)
    width = signature.args[0].width
    address = _address(context, builder, args[0], x, width)
    return builder.bitcast(address, ir.VectorType(_FLOAT, width).as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_lanes_address(context, builder, signature, args), align=4)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> None:
    _, value = _as_lanes(context, builder, signature.args[::2], args[::2])
    builder.store(value, _lanes_address(context, builder, signature, args), align=4)


type_callable(operator.getitem)(lambda _: lambda r, x: _Lanes(r.width) if type(r) is _Row else None)
type_callable(operator.setitem)(lambda _: lambda r, x, v: types.none if type(r) is _Row else None)
lower_builtin(operator.getitem, _Row, types.Integer)(_load)
lower_builtin(operator.setitem, _Row, types.Integer, types.Any)(_store)
