"""Arithmetic on whole blocks. NumPy copies rows that have margins through a buffer first."""

from __future__ import annotations

from .blocks import LANES, Block
from .compiling import kernel
from .lanes import row


@kernel
def add(a: Block, b: Block, out: Block, factor: float) -> None:
    """``out = a + factor · b``. It may be one of the two."""
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            p, q, result = row(a, z, y), row(b, z, y), row(out, z, y)
            for x in range(0, out.shape[2], LANES):
                result[x] = p[x] + factor * q[x]


@kernel
def multiply(a: Block, b: Block, out: Block) -> None:
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            p, q, result = row(a, z, y), row(b, z, y), row(out, z, y)
            for x in range(0, out.shape[2], LANES):
                result[x] = p[x] * q[x]
