"""A recipe bound to an image: the one way to run, whole, by region or lazily."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..filters.temporal_diffusion import TemporalDiffusion
from ..kernels.blocks import Triple
from . import tiling
from .axes import checked_axes, grid_steps
from .cleaning import Cleaning
from .conversion import Conversion, result_dtype
from .ladder import Ladder, Movie
from .reading import check_image, chunk_shape, read
from .recipe import Channel, Recipe
from .regions import Region, bounded, grown, shape_of, size_of, whole, within
from .shelf import Shelf
from .sweep import Sweep, Volume
from .threads import Progress, finish, share, thread_count

_SMALL_BLOCK = 1 << 22  # pixels


class Averaged(NamedTuple):
    values: NDArray[Any]
    variance: NDArray[np.float32]  # of the noise after the averaging, over the noise model's sd²
    frames: NDArray[
        np.float32
    ]  # how many raw frames an even mean would need for that; NaN at holes


class Job:
    """Nothing is read or computed until ``run`` is iterated or ``lazy`` is computed."""

    def __init__(self, image: Any, recipe: Recipe, *, dtype: DTypeLike | None = None) -> None:
        check_image(image)
        self.image, self.recipe = image, recipe
        self.shape: tuple[int, ...] = tuple(int(size) for size in image.shape)
        self.dtype = result_dtype(dtype, np.dtype(image.dtype))
        checked_axes(recipe.axes, len(self.shape))
        channels = self.shape[recipe.axes.index("C")] if "C" in recipe.axes else 1
        if len(recipe.channels) not in (1, channels):
            raise ValueError(
                f"The recipe has settings for {len(recipe.channels)} channels but the image has "
                f"{channels} (axes {recipe.axes!r}): tune on this image, or use the recipe of "
                "one channel"
            )
        self._coupled = [recipe.axes.index(letter) for letter in recipe.along]
        self.cleaning = Cleaning(recipe, self.shape)
        self._steps = _stepping_axes(recipe, self.shape)
        self.overlap = self.overlap_for()

    def steps_of(self, channel: Channel) -> Triple:
        recipe = self.recipe
        return grid_steps(recipe.axes, recipe.along, recipe.spacing, vars(channel.filter))

    def overlap_for(self, headroom: float = 1) -> tuple[int, ...]:
        """The margin that a region needs on each axis, for ``headroom`` times the iterations."""
        overlap = [0] * len(self.shape)
        for channel in self.recipe.channels:
            if ladder := self._ladder(channel):
                for axis, reach in zip(self._steps, ladder.overlap, strict=True):
                    if axis is not None:
                        overlap[axis] = max(overlap[axis], reach)
                continue
            steps = math.ceil(channel.filter.steps * headroom)
            filtering = channel.filter.overlap(self.steps_of(channel), steps)
            converting = Conversion(channel, np.dtype(self.image.dtype)).margin
            for axis, a, b in zip(
                self._coupled[::-1], filtering[::-1], converting[::-1], strict=False
            ):
                overlap[axis] = max(overlap[axis], a + b)
        return tuple(map(min, map(operator.add, overlap, self.cleaning.margin), self.shape))

    def domain_of(self, region: Region) -> Region:
        """The pixels that ``region`` is computed from. They lie within its ``overlap``."""
        if not (ladders := self._ladders()):
            return grown(region, self.overlap, self.shape)
        domain = list(region)
        for ladder in ladders:
            for axis, part in zip(self._steps, ladder.domain(self._stepped(region)), strict=True):
                if axis is not None:
                    so_far = domain[axis]
                    domain[axis] = slice(min(so_far.start, part.start), max(so_far.stop, part.stop))
        return grown(tuple(domain), self.cleaning.margin, self.shape)

    def _ladders(self) -> list[Ladder]:
        return [ladder for c in self.recipe.channels if (ladder := self._ladder(c))]

    def _ladder(self, channel: Channel) -> Ladder | None:
        if not isinstance(channel.filter, TemporalDiffusion):
            return None
        shape = shape_of(self._stepped(whole(self.shape)))
        is_stack = self._steps[0] is not None and self.recipe.axes[self._steps[0]] != "T"
        return Ladder(channel, shape, self.steps_of(channel), is_stack)

    def _stepped(self, region: Region) -> Region:
        return tuple(slice(0, 1) if axis is None else region[axis] for axis in self._steps)

    def run(self, region: Sequence[slice] | None = None) -> Progress[NDArray[Any]]:
        """Filter a region (by default all), yielding the fraction done. Close it to abandon it."""
        wanted = bounded(region, self.shape)
        if not size_of(wanted):
            return np.empty(shape_of(wanted), self.dtype)
        domain = self.domain_of(wanted)
        reading = 0.0 if isinstance(self.image, np.ndarray) else 0.2
        yield 0.0
        raw = yield from share(read(self.image, domain), 0, reading)
        out = yield from share(self.filter(raw, domain, wanted), reading, 1)
        return out

    def averaged(self, region: Sequence[slice] | None = None) -> Progress[Averaged]:
        """``run`` for temporal diffusion, with what the averaging did to each pixel.

        With no iterations, the values are the averaged frames before any smoothing.
        """
        if not isinstance(self.recipe.channels[0].filter, TemporalDiffusion):
            raise ValueError(f"{self.recipe.method} counts no frames: use temporal_diffusion")
        wanted = bounded(region, self.shape)
        domain = self.domain_of(wanted)
        raw = yield from share(read(self.image, domain), 0, 0.1)
        raw = yield from share(self.cleaning.run(raw, domain), 0.1, 0.2)
        averaged = yield from share(self.climb(raw, domain, wanted, maps=True), 0.2, 1)
        return averaged

    def climb(
        self,
        cleaned: NDArray[Any],
        domain: Region,
        region: Region,
        maps: bool = False,
        shelf: Shelf | None = None,
    ) -> Progress[Averaged]:
        """Temporal diffusion of ``region``. Without ``maps``, only the values are filled in."""
        shape = shape_of(region)
        outputs = [np.empty(shape, self.dtype)]
        outputs += [np.empty(shape if maps else 0, np.float32) for _ in range(2)]
        stepping = [axis for axis in self._steps if axis is not None]
        others = [axis for axis in range(len(shape)) if axis not in stepping]
        layout = tuple(np.newaxis if axis is None else slice(None) for axis in self._steps)

        def view(array: NDArray[Any], box: Region, place: tuple[int, ...]) -> NDArray[Any]:
            index = (i - box[axis].start for i, axis in zip(place, others, strict=True))
            return np.asarray(array.transpose(*others, *stepping)[(*index, *layout)])

        groups = list(self._channels(region)) if size_of(region) else []
        for i, (channel, part) in enumerate(groups):
            movies = []
            for place in itertools.product(*(range(part[a].start, part[a].stop) for a in others)):
                out, *extra = (view(array, region, place) for array in outputs[: 1 + 2 * maps])
                movies.append(Movie(view(cleaned, domain, place), out, place, *extra))
            ladder = self._ladder(channel)
            assert ladder is not None
            work = ladder.run(movies, self._stepped(domain), self._stepped(region), shelf)
            yield from share(work, i / len(groups), (i + 1) / len(groups))
        return Averaged(*outputs)

    def filter(
        self,
        raw: NDArray[Any],
        domain: Region,
        region: Region,
        state: NDArray[np.float32] | None = None,
        done: int = 0,
        until: int | None = None,
        converts: bool = True,
        is_clean: bool = False,
    ) -> Progress[NDArray[Any]]:
        """Compute ``region`` from ``raw``, the pixels of ``domain``.

        It starts from ``state``, which has had ``done`` iterations, and stops at ``until``.
        Without ``converts`` the result is such a state. With ``is_clean``, ``raw`` has been through
        the ``cleaning``.
        """
        start = 0.1 * (self.cleaning.is_needed and not is_clean)
        if start:
            raw = yield from share(self.cleaning.run(raw, domain), 0, start)
        if isinstance(self.recipe.channels[0].filter, TemporalDiffusion):
            if state is not None and done:  # its one step is done, and its state is its result
                return state[within(region, domain)].astype(self.dtype)
            return (yield from share(self.climb(raw, domain, region), start, 1)).values
        out = np.empty(shape_of(region), self.dtype if converts else np.float32)
        inner = within(region, domain)
        core = (slice(0, 1), *(inner[axis] for axis in self._coupled))[-3:]
        groups = list(self._channels(region))
        for i, (channel, part) in enumerate(groups):
            reach = tuple(domain[a] if a in self._coupled else s for a, s in enumerate(part))
            source = within(reach, domain)
            views = zip(
                self._volumes(raw[source]),
                self._volumes(out[within(part, region)]),
                itertools.repeat(None) if state is None else self._volumes(state[source]),
                strict=False,
            )
            steps = channel.filter.steps
            iterations = range(min(done, steps), steps if until is None else min(until, steps))
            sweep = Sweep(channel, self.steps_of(channel), [Volume(*arrays) for arrays in views])
            work = sweep.run(core, iterations, converts)
            yield from share(share(work, i / len(groups), (i + 1) / len(groups)), start, 1)
        return out

    def _channels(self, region: Region) -> Iterator[tuple[Channel, Region]]:
        if len(self.recipe.channels) == 1:
            yield self.recipe.channels[0], region
            return
        axis = self.recipe.axes.index("C")
        for c in range(region[axis].start, region[axis].stop):
            yield self.recipe.channels[c], (*region[:axis], slice(c, c + 1), *region[axis + 1 :])

    def _volumes(self, array: NDArray[Any]) -> Iterator[NDArray[Any]]:
        others = [axis for axis in range(array.ndim) if axis not in self._coupled]
        moved = array.transpose(*others, *self._coupled)
        if len(self._coupled) == 2:
            moved = moved[..., np.newaxis, :, :]
        return (moved[index] for index in itertools.product(*map(range, moved.shape[:-3])))

    def memory_needed(self, block: Sequence[int] | None = None) -> int:
        """About the bytes that running everything, or one block of this shape, allocates."""
        block = self.shape if block is None else block
        padded = self._padded(block)
        needed = math.prod(block) * self.dtype.itemsize
        if not isinstance(self.image, np.ndarray):
            needed += math.prod(padded) * np.dtype(self.image.dtype).itemsize
        needed += 4 * math.prod(padded) * self.cleaning.is_needed
        if ladders := self._ladders():
            return needed + max(ladder.scratch_bytes() for ladder in ladders)
        volume = 4 * math.prod(padded[axis] for axis in self._coupled)
        is_cut = any(block[axis] < self.shape[axis] for axis in self._coupled)
        if is_cut or not np.can_cast(np.float32, self.dtype):
            needed += volume  # the state between passes
        scratch = tiling.scratch_bytes(len(self._coupled) == 3) * thread_count()
        # Between passes: a second state, or the tiles that wait to be written.
        needed += volume if volume <= tiling.SECOND_STATE_BYTES else min(volume, 2 * scratch) // 2
        return needed + min(scratch, 16 * volume * thread_count())

    def _padded(self, block: Sequence[int]) -> tuple[int, ...]:
        """The shape that a block in the middle of the image is computed from."""
        starts = (n // b // 2 * b for b, n in zip(block, self.shape, strict=True))
        middle = tuple(slice(s, s + b) for s, b in zip(starts, block, strict=True))
        if self._ladders():
            return shape_of(self.domain_of(bounded(middle, self.shape)))
        sizes = zip(block, self.overlap, self.shape, strict=True)
        return tuple(min(b + 2 * o, n) for b, o, n in sizes)

    def _grid(self) -> tuple[list[int], list[int]]:
        """On each axis: the lengths at which blocks are best cut, and the margin that adds."""
        unit, margin = [1] * len(self.shape), list(self.overlap)
        for ladder in self._ladders()[:1]:
            for axis, cut, reach in zip(self._steps, ladder.cuts, ladder.margins, strict=True):
                if axis is not None:
                    unit[axis] = cut.core if cut.count > 1 else cut.length
                    margin[axis] = reach + self.cleaning.margin[axis]
        return unit, margin

    def block_shape(
        self, max_bytes: int = 768 << 20, multiple_of: Sequence[int] | None = None
    ) -> tuple[int, ...]:
        """A block that runs within ``max_bytes`` and wastes little on overlap.

        No axis is cut finer than ``multiple_of`` or than its overlap, so a very long reach can
        exceed the budget: ``memory_needed(block)`` tells.
        """
        best, margin = self._grid()
        unit = list(map(min, map(math.lcm, best, multiple_of or best), self.shape))
        block = list(self.shape)
        # More cores need more scratch, which must not squeeze the blocks to nothing.
        ladders, deep = self._ladders(), len(self._coupled) > 2
        each = ladders[0].thread_bytes() if ladders else 2 * tiling.scratch_bytes(deep)
        max_bytes += each * max(thread_count() - 2, 0)

        def smaller(axis: int) -> int:
            units = -(-block[axis] // unit[axis])
            count = -(-self.shape[axis] // (max(units * 4 // 5, 1) * unit[axis]))
            return -(-self.shape[axis] // (count * unit[axis])) * unit[axis]

        def waste(axis: int) -> tuple[float, int]:
            return margin[axis] / smaller(axis), axis

        while self.memory_needed(block) > max_bytes:
            cuttable = [a for a in range(len(block)) if margin[a] <= smaller(a) < block[a]]
            if not cuttable:
                break
            axis = min(cuttable, key=waste)
            block[axis] = smaller(axis)
        return tuple(block)

    def lazy(self) -> Any:
        """The result as a dask array, whose blocks read only what they need."""
        import dask.array as da

        source = self.image
        if not isinstance(source, da.Array):
            source = da.from_array(source, chunks=chunk_shape(source), name=False, asarray=True)
        chunks = [
            _merged(sizes, 4 * overlap, overlap) if overlap else sizes
            for sizes, overlap in zip(source.chunks, self.overlap, strict=True)
        ]
        plane = self._coupled[-2:]
        joined = [(self.shape[a],) if a in plane else sizes for a, sizes in enumerate(chunks)]
        if math.prod(map(max, joined)) <= _SMALL_BLOCK:  # dask is slow to overlap many small chunks
            chunks = joined
        depth = {axis: o if len(chunks[axis]) > 1 else 0 for axis, o in enumerate(self.overlap)}
        source = source.rechunk(tuple(chunks))
        if any(depth.values()):
            source = da.overlap.overlap(source, depth, boundary="none", allow_rechunk=False)
        borders = [[0, *itertools.accumulate(sizes)] for sizes in chunks]
        compute = _BlockTask(
            self.recipe, self.shape, np.dtype(self.image.dtype), self.dtype, borders
        )
        meta = np.empty((0,) * len(self.shape), self.dtype)
        return source.map_blocks(compute, chunks=tuple(chunks), dtype=self.dtype, meta=meta)


def _stepping_axes(recipe: Recipe, shape: Sequence[int]) -> tuple[int | None, ...]:
    """The axes that temporal diffusion takes as (steps, z, y, x)."""
    *leading, y, x = (recipe.axes.index(letter) for letter in recipe.along)
    steps, z = (*[axis for axis in leading if shape[axis] > 1], None, None)[:2]
    return steps, z, y, x


class _BlockTask:
    """Filters one overlapped dask block. It holds no pixels, so it is cheap to send to workers."""

    __name__ = "denoise"

    def __init__(
        self,
        recipe: Recipe,
        shape: tuple[int, ...],
        source: np.dtype[Any],
        dtype: np.dtype[Any],
        borders: list[list[int]],
    ) -> None:
        self._arguments = recipe, shape, source, dtype, borders

    def __call__(self, block: NDArray[Any], block_id: tuple[int, ...] = ()) -> NDArray[Any]:
        recipe, shape, source, dtype, borders = self._arguments
        job = Job(np.broadcast_to(np.zeros((), source), shape), recipe, dtype=dtype)
        region = tuple(slice(b[i], b[i + 1]) for b, i in zip(borders, block_id, strict=True))
        return finish(job.filter(np.asarray(block), grown(region, job.overlap, shape), region))


def _merged(sizes: Sequence[int], least: int, least_last: int) -> tuple[int, ...]:
    """Join neighbouring chunks until each is worth its overlap."""
    merged = [0]
    for size in sizes:
        if merged[-1] >= least:
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and merged[-1] < least_last:
        merged[-2:] = [sum(merged[-2:])]
    return tuple(merged)
