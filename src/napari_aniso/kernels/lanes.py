"""Sixteen pixels at a time: a SIMD value for numba that reads like a float.

``row(u, z, y)[x]`` is pixels ``x`` to ``x + 15`` as ``Lanes``, and arithmetic on it becomes
vector instructions on any processor. So kernels do not depend on an auto-vectoriser, NaN keeps
its meaning (there is no fast-math), and a pixel gets the same bits wherever it lies in a tile.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .blocks import LANES, MARGIN
from .compiling import intrinsic

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Row: TypeAlias = Any

_FLOAT, _INT, _INDEX = ir.FloatType(), ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)
_ROW = ir.LiteralStructType([_FLOAT.as_pointer(), _INDEX])


class _Register(types.Type):
    """A value that lives only inside compiled code."""

    def __init__(self, name: str, llvm_type: Any) -> None:
        super().__init__(name)
        self.llvm_type = llvm_type


class _LanesType(_Register): ...


class _MaskType(_Register): ...


class _RowType(_Register): ...


LANES_TYPE = _LanesType("Lanes", _FLOATS)
_MASK_TYPE = _MaskType("Mask", ir.VectorType(ir.IntType(1), LANES))
_ROW_TYPE = _RowType("Row", _ROW)

for _kind in (_LanesType, _MaskType, _RowType):
    register_model(_kind)(lambda manager, t: models.PrimitiveModel(manager, t, t.llvm_type))


def _as_lanes(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with each scalar copied into every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, _Register):
            scalar = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(None), scalar, _INT(0))
            value = builder.shuffle_vector(first, first, _INTS(None))
        vectors.append(value)
    return vectors


def _define_operator(op: Any, emit: Callable[..., Any], operand: Any, result: Any) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_lanes(context, builder, signature.args, args))

    type_callable(op)(lambda _: lambda a, b: result if operand in (a, b) else None)
    kind = type(operand)
    for pair in ((kind, kind), (kind, types.Number), (types.Number, kind)):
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
        _define_operator(_op, _arithmetic(_name), LANES_TYPE, LANES_TYPE)
for _name, _op in {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}.items():
    _define_operator(_op, _comparison(_name), LANES_TYPE, _MASK_TYPE)
_define_operator(operator.and_, ir.IRBuilder.and_, _MASK_TYPE, _MASK_TYPE)
_define_operator(operator.or_, ir.IRBuilder.or_, _MASK_TYPE, _MASK_TYPE)


def _function(result: Any, emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_lanes(context, builder, signature.args, args))

    return result(*kinds), lower


def _call_llvm(builder: Any, name: str, *args: Any) -> Any:
    prototype = ir.FunctionType(_FLOATS, [_FLOATS] * len(args))
    function = cgutils.get_or_insert_function(builder.module, prototype, f"{name}.v{LANES}f32")
    return builder.call(function, args)


@intrinsic
def lanes(_: Any, value: Any) -> Lanes:
    """One number in every lane."""
    return _function(LANES_TYPE, lambda _, v: v, value)


@intrinsic
def where(_: Any, mask: Mask, a: Lanes, b: Lanes) -> Lanes:
    return _function(LANES_TYPE, ir.IRBuilder.select, mask, a, b)


@intrinsic
def is_known(_: Any, a: Lanes) -> Mask:
    """True except at holes."""
    return _function(_MASK_TYPE, lambda builder, v: builder.fcmp_ordered("ord", v, v), a)


@intrinsic
def any_lane(_: Any, mask: Mask) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _function(types.boolean, emit, mask)


def emit_extreme(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


@intrinsic
def minimum(_: Any, a: Lanes, b: Lanes) -> Lanes:
    """The smaller value, or ``b`` where either is a hole."""
    return _function(LANES_TYPE, lambda builder, p, q: emit_extreme(builder, "<", p, q), a, b)


@intrinsic
def maximum(_: Any, a: Lanes, b: Lanes) -> Lanes:
    """The larger value, or ``b`` where either is a hole."""
    return _function(LANES_TYPE, lambda builder, p, q: emit_extreme(builder, ">", p, q), a, b)


@intrinsic
def absolute(_: Any, a: Lanes) -> Lanes:
    return _function(LANES_TYPE, lambda builder, v: _call_llvm(builder, "llvm.fabs", v), a)


@intrinsic
def sqrt(_: Any, a: Lanes) -> Lanes:
    return _function(LANES_TYPE, lambda builder, v: _call_llvm(builder, "llvm.sqrt", v), a)


@intrinsic
def add_to_exponent(_: Any, a: Lanes, bits: Lanes) -> Lanes:
    """``a * 2**n``, where ``n`` is the integer in the low mantissa bits of ``bits``."""

    def emit(builder: Any, value: Any, n: Any) -> Any:
        shifted = builder.shl(builder.bitcast(n, _INTS), _INTS([23] * LANES))
        return builder.bitcast(builder.add(builder.bitcast(value, _INTS), shifted), _FLOATS)

    return _function(LANES_TYPE, emit, a, bits)


@intrinsic
def one_back(_: Any, previous: Lanes, current: Lanes) -> Lanes:
    """The values at ``x - 1``, given those at ``x - LANES`` and at ``x``."""
    order = _INTS(list(range(LANES - 1, 2 * LANES - 1)))
    return _function(
        LANES_TYPE, lambda builder, p, c: builder.shuffle_vector(p, c, order), previous, current
    )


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
        return builder.insert_value(builder.insert_value(_ROW(None), pointer, 0), shape[2], 1)

    return _ROW_TYPE(block, types.int64, types.int64), lower


@intrinsic
def moved(_: Any, line: Row, distance: Any) -> Row:
    """The row that starts ``distance`` bytes further on, which must exist."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = cgutils.pointer_add(builder, builder.extract_value(args[0], 0), args[1])
        return builder.insert_value(args[0], start, 0)

    return _ROW_TYPE(line, types.int64), lower


def _address(context: Any, builder: Any, line: Any, x: Any, count: int) -> Any:
    if context.enable_boundscheck:
        width = builder.and_(
            builder.add(builder.extract_value(line, 1), _INDEX(LANES - 1)), _INDEX(-LANES)
        )
        starts = builder.add(width, _INDEX(2 * MARGIN - count + 1))
        outside = builder.icmp_unsigned(">=", builder.add(x, _INDEX(MARGIN)), starts)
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
    return builder.bitcast(_address(context, builder, args[0], x, LANES), _FLOATS.as_pointer())


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_lanes_address(context, builder, signature, args), align=4)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> None:
    (value,) = _as_lanes(context, builder, signature.args[2:], args[2:])
    builder.store(value, _lanes_address(context, builder, signature, args), align=4)


type_callable(operator.getitem)(lambda _: lambda r, x: LANES_TYPE if r == _ROW_TYPE else None)
type_callable(operator.setitem)(lambda _: lambda r, x, v: types.none if r == _ROW_TYPE else None)
lower_builtin(operator.getitem, _RowType, types.Integer)(_load)
lower_builtin(operator.setitem, _RowType, types.Integer, types.Any)(_store)
