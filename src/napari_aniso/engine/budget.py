"""The blocks that a job is best cut into."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

from ..runtime.threads import thread_count
from .reading import chunk_shape

_SMALL_BLOCK = 1 << 22  # pixels
_OVERRUN = 1.25
_LARGE_BLOCK = 1 << 26


class Costs(Protocol):
    image: Any
    shape: tuple[int, ...]
    coupled: list[int]
    margin: tuple[int, ...]
    units: tuple[int, ...]

    def memory_needed(self, block: Sequence[int] | None = None) -> int: ...

    def thread_bytes(self) -> int: ...


def streaming_block(
    job: Costs, max_bytes: int, multiple_of: Sequence[int] | None
) -> tuple[int, ...]:
    block = list(job.shape)
    unit = list(map(min, map(math.lcm, job.units, multiple_of or job.units), job.shape))
    # The last block's result is still held. More cores need more scratch, which must not squeeze
    # the blocks to nothing.
    max_bytes = max_bytes * 4 // 5 + job.thread_bytes() * max(thread_count() - 2, 0)

    def smaller(axis: int) -> int:
        units = -(-block[axis] // unit[axis])
        count = -(-job.shape[axis] // (max(units * 4 // 5, 1) * unit[axis]))
        return -(-job.shape[axis] // (count * unit[axis])) * unit[axis]

    def is_worth_cutting(axis: int, room: float) -> bool:
        margin = job.margin[axis]  # one that spans the axis is read whatever the block
        return margin * room <= smaller(axis) < block[axis] and margin < job.shape[axis]

    # Far over the budget, thin blocks are the lesser evil, though they are mostly margin.
    for allowed, room in ((max_bytes, 1.0), (_OVERRUN * max_bytes, 0.25)):
        while job.memory_needed(block) > allowed:
            cuttable = [axis for axis in range(len(block)) if is_worth_cutting(axis, room)]
            if not cuttable:
                break
            axis = min(cuttable, key=lambda axis: (job.margin[axis] / smaller(axis), axis))
            block[axis] = smaller(axis)
    return tuple(block)


def lazy_block(job: Costs) -> tuple[int, ...]:
    """The image's chunks, joined until each block is worth its margin."""
    block, plane = [], job.coupled[-2:]
    for chunk, margin, unit, length in zip(
        chunk_shape(job.image), job.margin, job.units, job.shape, strict=True
    ):
        joined = max(-(-4 * margin // chunk), 1) * chunk
        block.append(min(-(-joined // unit) * unit, length))
    planes = [job.shape[a] if a in plane else size for a, size in enumerate(block)]
    if math.prod(planes) <= _SMALL_BLOCK:  # dask is slow with many small blocks
        return tuple(planes)
    if math.prod(block) > _LARGE_BLOCK:
        is_cut = [a in plane and unit > 2 for a, unit in enumerate(job.units)]
        return tuple(job.units[a] if is_cut[a] else size for a, size in enumerate(block))
    return tuple(block)
