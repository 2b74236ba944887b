"""Moves between lanes, for the kernels that change a picture's size or position."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .blocks import LANES
from .compiling import intrinsic
from .lanes import Lanes, Row, _function, _ints, _Lanes, emit_extreme


def _shuffle(order: Iterable[int], a: Lanes, b: Lanes) -> Lanes:
    picks = _ints(order)
    return _function(_Lanes, lambda builder, p, q: builder.shuffle_vector(p, q, picks), a, b)


@intrinsic
def evens(_: Any, first: Lanes, second: Lanes) -> Lanes:
    """Every other value of two runs that follow each other."""
    return _shuffle(range(0, 2 * LANES, 2), first, second)


@intrinsic
def odds(_: Any, first: Lanes, second: Lanes) -> Lanes:
    return _shuffle(range(1, 2 * LANES, 2), first, second)


@intrinsic
def woven_start(_: Any, even: Lanes, odd: Lanes) -> Lanes:
    """The first half of ``even[0], odd[0], even[1], ...``."""
    return _shuffle((i // 2 + i % 2 * LANES for i in range(LANES)), even, odd)


@intrinsic
def woven_end(_: Any, even: Lanes, odd: Lanes) -> Lanes:
    return _shuffle((i // 2 + i % 2 * LANES for i in range(LANES, 2 * LANES)), even, odd)


@intrinsic
def positions(_: Any, x: Any) -> Lanes:
    """``x, x + 1, ...``."""
    steps = ir.VectorType(ir.FloatType(), LANES)([float(i) for i in range(LANES)])
    return _function(_Lanes, lambda builder, start: builder.fadd(start, steps), x)


def _folded(join: Callable[..., Any], a: Lanes) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        while (count := value.type.count) > 1:
            halves = (_ints(range(start, start + count // 2)) for start in (0, count // 2))
            value = join(builder, *(builder.shuffle_vector(value, value, h) for h in halves))
        return builder.extract_element(value, ir.IntType(32)(0))

    return _function(lambda _: types.float32, emit, a)


@intrinsic
def total(_: Any, a: Lanes) -> Any:
    return _folded(ir.IRBuilder.fadd, a)


@intrinsic
def smallest(_: Any, a: Lanes) -> Any:
    return _folded(lambda builder, p, q: emit_extreme(builder, "<", p, q), a)


@intrinsic
def largest(_: Any, a: Lanes) -> Any:
    return _folded(lambda builder, p, q: emit_extreme(builder, ">", p, q), a)


@intrinsic
def fetch(_: Any, line: Row, x: Any) -> Any:
    """Ask for pixels that are needed soon. Rows are too short for the processor to foresee it."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.gep(builder.extract_value(args[0], 0), [args[1]])
        address, word = builder.bitcast(address, cgutils.voidptr_t), ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.none(line, types.int64), lower
