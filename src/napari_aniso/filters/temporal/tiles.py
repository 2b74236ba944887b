"""Tiles: the fixed boxes in which temporal diffusion treats a large frame.

Motion is measured over all that a tile sees, so a pixel depends on its whole tile. Tiles are
laid out from the image's shape alone, which gives any cut-out the pixels of the whole.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

from ...runtime.regions import Region

FRAME_BYTES = 8.5  # a pixel, for a frame that waits to be mixed
_WAITING_BYTES = 448 << 20
# A stretch of one tile is held whole, raw and as a result. Its shapes need many frames.
_STRETCH_PIXELS = 52_000_000
_WHOLE_PIXELS = 80_000_000  # a movie that is not cut at all has no margins to hold
# Tiles shrink until a stretch is good. That costs time, so frames of 512² are just spared it.
_LONGEST_STRETCH, _GOOD_STRETCH, _SHORTEST_STRETCH = 1024, 190, 128
_PLANE_MARGIN, _VOLUME_MARGIN, _SLICE_MARGIN = 32, 16, 5
# The first that fits in memory is taken: smaller tiles spend more on margins, and on Python.
_PLANE_CORES = ((512, 512), (256, 512), (256, 256))
_VOLUME_CORES = ((32, 256), (32, 128), (16, 128), (16, 64), (8, 64))


@dataclasses.dataclass(frozen=True)
class Cuts:
    """One axis in parts of ``core`` pixels, seen with a margin. A short rest joins the last."""

    length: int
    core: int
    margin: int

    @property
    def count(self) -> int:
        return max(-(-(self.length - self.core // 4) // self.core), 1)

    @property
    def longest(self) -> int:
        """The most that a part sees."""
        return max(int(seen.stop - seen.start) for _, seen in self.parts(slice(0, self.length)))

    def parts(self, wanted: slice) -> list[tuple[slice, slice]]:
        """For each part that holds some of ``wanted``: that much, and all that the part sees."""
        first, last = (min(i // self.core, self.count - 1) for i in (wanted.start, wanted.stop - 1))
        found = []
        for i in range(first, last + 1):
            start, stop = i * self.core, self.length if i == self.count - 1 else (i + 1) * self.core
            seen = slice(max(start - self.margin, 0), min(stop + self.margin, self.length))
            found.append((slice(max(start, wanted.start), min(stop, wanted.stop)), seen))
        return found

    def seen(self, wanted: slice) -> slice:
        parts = self.parts(wanted)
        return slice(parts[0][1].start, parts[-1][1].stop)


def frames_waiting(scales: int, length: int) -> int:
    """About the most frames that the steps in time hold at once."""
    return int(min(1.4 * 3**scales, 1.5 * length)) + 6


def cuts_for(shape: Sequence[int], scales: int, is_stack: bool, shapes: bool) -> tuple[Cuts, ...]:
    """For the axes (steps, z, y, x). A stack steps through its slices, and is finished in slabs."""
    length, nz, ny, nx = shape
    steps = Cuts(length, 24, _SLICE_MARGIN) if is_stack else Cuts(length, 1, 0)
    if nz == 1 and is_stack:
        return steps, Cuts(1, 1, 0), *(Cuts(n, 256, _VOLUME_MARGIN) for n in (ny, nx))
    if nz == 1:
        for cores in _PLANE_CORES:
            sides = [Cuts(n, core, _PLANE_MARGIN) for n, core in zip((ny, nx), cores, strict=True)]
            is_long_enough = not shapes or _most_frames(sides, length) >= min(length, _GOOD_STRETCH)
            if is_long_enough and (scales <= 4 or _fit(sides, scales, length)):
                break
        return steps, Cuts(1, 1, 0), *sides
    for depth, side in _VOLUME_CORES:
        cuts = Cuts(nz, depth, _SLICE_MARGIN), *(Cuts(n, side, _VOLUME_MARGIN) for n in (ny, nx))
        if _fit(cuts, scales, length):
            break
    return steps, *cuts


def stretches_for(cuts: Sequence[Cuts]) -> Cuts | None:
    """The runs of frames that each have their own active shapes, if they can be long enough."""
    length = cuts[0].length
    most = _most_frames(cuts[1:], length)
    if min(length, most) < _SHORTEST_STRETCH:
        return None
    count = min(-(-length // most), length // _SHORTEST_STRETCH)
    return Cuts(length, -(-length // count), 0)


def _most_frames(cuts: Sequence[Cuts], length: int) -> int:
    pixels = math.prod(cut.longest for cut in cuts)
    is_whole = all(cut.count == 1 for cut in cuts) and pixels * length <= _WHOLE_PIXELS
    return min((_WHOLE_PIXELS if is_whole else _STRETCH_PIXELS) // pixels, _LONGEST_STRETCH)


def stretch_bytes(frames: int, pixels: int) -> int:
    """What the shapes of a stretch keep. Finding them takes as much again."""
    return int(pixels * (80 + 0.3 * frames))


def _fit(cuts: Sequence[Cuts], scales: int, length: int) -> bool:
    size = FRAME_BYTES * math.prod(cut.longest for cut in cuts)
    return size * frames_waiting(scales, length) <= _WAITING_BYTES


def tiles(cuts: Sequence[Cuts], wanted: Region) -> Iterator[tuple[Region, Region]]:
    """As ``Cuts.parts``, on several axes."""
    for parts in itertools.product(*map(Cuts.parts, cuts, wanted)):
        yield tuple(part for part, _ in parts), tuple(seen for _, seen in parts)
