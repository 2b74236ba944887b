"""How kernels are compiled: on first use, for their annotated types, cached where possible."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from .loading import on_first_use

P = ParamSpec("P")
R = TypeVar("R")

_TYPES = {
    "Block": types.float32[:, :, :],
    "Taps": types.float32[::1],
    "Indices": types.int64[::1],
    "Pairs": types.int32[:, ::1],
    "Triple": types.UniTuple(types.float64, 3),
    "float": types.float64,
    "int": types.int64,
    "bool": types.boolean,
}
# Kernels allocate nothing, so they do without counting references, which is slow to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_FLUSH_DENORMALS = 0x8040
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


def _target_features() -> str:
    chosen: str | None = getattr(numba.config, "CPU_FEATURES", None)
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        return str(binding.get_host_cpu_features().flatten()) if chosen is None else chosen
    return ""


# Pixels in one vector register. It chooses between ways to the same result.
REGISTER = 16 if "+avx512f" in _target_features() else 8


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A primitive that emits LLVM code. Callers leave out the definition's first argument."""
    return cast("Callable[..., Any]", extending.intrinsic(definition))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that is compiled into each kernel that calls it."""
    extending.register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A serial loop that releases the GIL. Its annotations are its one signature."""
    return cast("Callable[P, R]", on_first_use(function, _compile))


def signature_of(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(
        _TYPES[kind] for name, kind in function.__annotations__.items() if name != "return"
    )


def _compile(function: Callable[..., Any]) -> Any:
    return numba.njit(signature_of(function), nogil=True, **_OPTIONS)(function)


@intrinsic
def _swap_float_mode(_: Any, keep: Any, add: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _IS_X86:
            return args[0]
        word = cgutils.alloca_once(builder, ir.IntType(32))
        address = builder.bitcast(word, cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [address.type])
        read, write = (
            cgutils.get_or_insert_function(builder.module, prototype, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [address])
        before = builder.load(word)
        builder.store(builder.or_(builder.and_(before, args[0]), args[1]), word)
        builder.call(write, [address])
        return before

    return types.int32(types.int32, types.int32), lower


@kernel
def _set_float_mode(keep: int, add: int) -> int:
    before: int = _swap_float_mode(keep, add)
    return before


@contextmanager
def denormals_flushed() -> Iterator[None]:
    """Treat vanishing values as zero in this thread.

    Diffusion into black regions makes denormal numbers, which many x86 processors handle a
    hundred times slower.
    """
    before = _set_float_mode(-1, _FLUSH_DENORMALS)
    try:
        yield
    finally:
        _set_float_mode(0, before)
