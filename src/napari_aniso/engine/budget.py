"""What a job costs in memory and time, and the blocks that it is best cut into."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from . import tiling
from .conversion import exceeds_float32
from .reading import chunk_shape
from .regions import Region, bounded, shape_of, size_of
from .threads import thread_count

if TYPE_CHECKING:
    from .job import Job

_SMALL_BLOCK = 1 << 22  # pixels
_OVERRUN = 1.25
_LARGE_BLOCK = 1 << 26


def memory_needed(job: Job, block: Sequence[int]) -> int:
    padded = _padded(job, block)
    held: int = math.prod(padded) * np.dtype(job.image.dtype).itemsize
    if job.cleaning.is_needed:
        held = math.prod(padded) * (8 if exceeds_float32(np.dtype(job.image.dtype)) else 4)
    elif isinstance(job.image, np.ndarray):
        held = 0
    # The cleaning has ended before the filter begins.
    return held + max(job.cleaning.scratch_bytes(padded), _filter_bytes(job, block, padded))


def _filter_bytes(job: Job, block: Sequence[int], padded: Sequence[int]) -> int:
    needed = math.prod(block) * job.dtype.itemsize
    if job.stepping:
        return needed + max(ladder.scratch_bytes() for ladder in job.stepping.ladders)
    volume = 4 * math.prod(padded[axis] for axis in job.coupled)
    is_cut = any(block[axis] < job.shape[axis] for axis in job.coupled)
    if is_cut or not np.can_cast(np.float32, job.dtype):
        needed += volume  # the state between passes
    scratch = tiling.scratch_bytes(len(job.coupled) > 2) * thread_count()
    # Between passes: a second state, or the tiles that wait to be written.
    needed += volume if volume <= tiling.SECOND_STATE_BYTES else min(volume, 2 * scratch) // 2
    return needed + min(scratch, 16 * volume * thread_count())


def seconds_for(job: Job, region: Region) -> float:
    channel = job.recipe.channels[0]
    cost = channel.filter.steps * channel.filter.cost(job.steps_of(channel))
    domain = size_of(job.domain_of(region))
    # The frames that temporal diffusion only borrows from get few of its steps.
    return 1e-9 * cost * (size_of(region) + domain / 4 if job.stepping else domain)


def streaming_block(job: Job, max_bytes: int, multiple_of: Sequence[int] | None) -> tuple[int, ...]:
    best, block = _units(job), list(job.shape)
    unit = list(map(min, map(math.lcm, best, multiple_of or best), job.shape))
    # More cores need more scratch, which must not squeeze the blocks to nothing.
    each = 2 * tiling.scratch_bytes(len(job.coupled) > 2)
    if job.stepping:
        each = job.stepping.ladders[0].thread_bytes()
    if job.stepping or job.cleaning.is_needed:
        max_bytes = max_bytes * 4 // 5  # their blocks are mostly result, and the last is still held
    each = max(each, job.cleaning.scratch_bytes(unit) // thread_count())
    max_bytes += each * max(thread_count() - 2, 0)

    def smaller(axis: int) -> int:
        units = -(-block[axis] // unit[axis])
        count = -(-job.shape[axis] // (max(units * 4 // 5, 1) * unit[axis]))
        return -(-job.shape[axis] // (count * unit[axis])) * unit[axis]

    def waste(axis: int) -> tuple[float, int]:
        # What is read only for the cleaning costs about a quarter as much.
        return (3 * job.filter_margin[axis] + job.margin[axis]) / smaller(axis), axis

    def is_worth_cutting(axis: int, room: float) -> bool:
        margin = job.filter_margin[axis]  # one that spans the axis is read whatever the block
        return margin * room <= smaller(axis) < block[axis] and margin < job.shape[axis]

    # Far over the budget, thin blocks are the lesser evil, though they are mostly margin.
    for allowed, room in ((max_bytes, 1.0), (_OVERRUN * max_bytes, 0.25)):
        while memory_needed(job, block) > allowed:
            cuttable = [axis for axis in range(len(block)) if is_worth_cutting(axis, room)]
            if not cuttable:
                break
            axis = min(cuttable, key=waste)
            block[axis] = smaller(axis)
    return tuple(block)


def lazy_block(job: Job) -> tuple[int, ...]:
    """The image's chunks, joined until each block is worth its margin."""
    block, units, plane = [], _units(job), job.coupled[-2:]
    for chunk, margin, unit, length in zip(
        chunk_shape(job.image), job.margin, units, job.shape, strict=True
    ):
        joined = max(-(-4 * margin // chunk), 1) * chunk
        block.append(min(-(-joined // unit) * unit, length))
    planes = [job.shape[a] if a in plane else size for a, size in enumerate(block)]
    if math.prod(planes) <= _SMALL_BLOCK:  # dask is slow with many small blocks
        return tuple(planes)
    if job.stepping and math.prod(block) > _LARGE_BLOCK:
        return tuple(units[a] if a in plane else size for a, size in enumerate(block))
    return tuple(block)


def _units(job: Job) -> list[int]:
    """The lengths at which each axis is best cut."""
    if not job.stepping:
        return [1] * len(job.shape)
    return job.stepping.largest(lambda x: (c.core if c.count > 1 else c.length for c in x.cuts), 1)


def _padded(job: Job, block: Sequence[int]) -> tuple[int, ...]:
    """The shape that is held for a block in the middle of the image."""
    if not job.stepping:
        sizes = zip(block, job.filter_overlap, job.shape, strict=True)
        return tuple(min(b + 2 * o, n) for b, o, n in sizes)
    starts = ((n - 1) // b // 2 * b for b, n in zip(block, job.shape, strict=True))
    middle = tuple(slice(start, start + b) for start, b in zip(starts, block, strict=True))
    return shape_of(job.held_for(bounded(middle, job.shape)))
