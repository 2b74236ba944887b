"""Boxes of pixels: one slice for each axis."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

Region: TypeAlias = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Region:
    return tuple(slice(0, size) for size in shape)


def bounded(region: Sequence[slice] | None, shape: Sequence[int]) -> Region:
    """``region`` with explicit ends inside ``shape``; None is everything."""
    if region is None:
        return whole(shape)
    if len(region) != len(shape) or any(part.step not in (None, 1) for part in region):
        raise ValueError(f"region={region} needs one plain slice for each axis of {tuple(shape)}")
    ends = (part.indices(size)[:2] for part, size in zip(region, shape, strict=True))
    return tuple(slice(start, max(start, stop)) for start, stop in ends)


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in region)


def size_of(region: Region) -> int:
    return math.prod(shape_of(region))


def grown(region: Region, margins: Sequence[int], shape: Sequence[int]) -> Region:
    return tuple(
        slice(max(part.start - margin, 0), min(part.stop + margin, size))
        for part, margin, size in zip(region, margins, shape, strict=True)
    )


def within(region: Region, outer: Region) -> Region:
    """``region``, counted from the corner of ``outer``."""
    pairs = zip(region, outer, strict=True)
    return tuple(slice(part.start - o.start, part.stop - o.start) for part, o in pairs)


def shared(a: Region, b: Region) -> Region:
    return tuple(
        slice(max(p.start, q.start), min(p.stop, q.stop)) for p, q in zip(a, b, strict=True)
    )


def contains(outer: Region, region: Region) -> bool:
    return shared(outer, region) == region


def pieces(region: Region, shape: Sequence[int]) -> Iterator[Region]:
    """``region`` cut into boxes of ``shape``; the last on each axis may be smaller."""
    return itertools.product(
        *(
            [
                slice(start, min(start + size, part.stop))
                for start in range(part.start, part.stop, size)
            ]
            for part, size in zip(region, shape, strict=True)
        )
    )


def chunks_meeting(
    region: Region, borders: Sequence[Sequence[int]]
) -> dict[tuple[int, ...], Region]:
    """The index and box of each chunk that holds some of ``region``, given the chunks' borders."""
    spans = [
        range(bisect.bisect_right(cuts, part.start) - 1, bisect.bisect_left(cuts, part.stop))
        for cuts, part in zip(borders, region, strict=True)
    ]
    return {
        index: tuple(slice(cuts[i], cuts[i + 1]) for cuts, i in zip(borders, index, strict=True))
        for index in itertools.product(*spans)
    }
