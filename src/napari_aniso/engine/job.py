"""A recipe bound to an image: the one way to run, whole, by region or lazily."""

from __future__ import annotations

import dataclasses
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..filters.temporal_diffusion import TemporalDiffusion
from ..kernels.blocks import Triple
from . import budget
from .axes import checked_axes, grid_steps
from .cleaning import Cleaning
from .conversion import Conversion, result_dtype
from .on_demand import OnDemand
from .reading import check_image
from .recipe import Channel, Recipe
from .regions import Region, bounded, grown, shape_of, size_of, within
from .shelf import Shelf
from .stepping import Averaged, Stepping
from .sweep import Sweep, Volume
from .threads import Progress, share

_UNCOUPLED = 1e9  # a step so long that nothing crosses it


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
        self.coupled = [recipe.axes.index(letter) for letter in recipe.along]
        self.cleaning = Cleaning(recipe, self.shape)
        is_temporal = isinstance(recipe.channels[0].filter, TemporalDiffusion)
        self.stepping = Stepping(recipe, self.shape) if is_temporal else None
        # The furthest that any region reads beyond itself, and what a well-cut block does.
        self.filter_overlap = self.filter_margin = self._filter_overlap()
        if self.stepping:
            self.filter_margin = self.stepping.largest(lambda ladder: ladder.margins)
        self.overlap, self.margin = map(
            self._with_cleaning, (self.filter_overlap, self.filter_margin)
        )

    def steps_of(self, channel: Channel) -> Triple:
        recipe = self.recipe
        return grid_steps(recipe.axes, recipe.along, recipe.spacing, vars(channel.filter))

    def overlap_for(self, headroom: float = 1) -> tuple[int, ...]:
        """The margin that a region needs on each axis, for ``headroom`` times the iterations."""
        return self._with_cleaning(self._filter_overlap(headroom))

    def _filter_overlap(self, headroom: float = 1) -> list[int]:
        if self.stepping:
            return self.stepping.largest(lambda ladder: ladder.overlap)
        overlap = [0] * len(self.shape)
        for channel in self.recipe.channels:
            steps = math.ceil(channel.filter.steps * headroom)
            converting = Conversion(channel, np.dtype(self.image.dtype)).margin
            for _, coupled, h in self._sweeps(channel):
                filtering = channel.filter.overlap(h, steps)
                for axis, a, b in zip(
                    coupled[::-1], filtering[::-1], converting[::-1], strict=False
                ):
                    overlap[axis] = max(overlap[axis], a + b)
        return overlap

    def _with_cleaning(self, margin: Sequence[int]) -> tuple[int, ...]:
        return tuple(map(min, map(operator.add, margin, self.cleaning.margin), self.shape))

    def domain_of(self, region: Region) -> Region:
        """The pixels that ``region`` is computed from. They lie within its ``overlap``."""
        return grown(self.held_for(region), self.cleaning.margin, self.shape)

    def held_for(self, region: Region) -> Region:
        """The part of that domain which the filter itself needs, and which ``run`` holds."""
        if self.stepping:
            return self.stepping.domain_of(region)
        return grown(region, self.filter_overlap, self.shape)

    def run(self, region: Sequence[slice] | None = None) -> Progress[NDArray[Any]]:
        """Filter a region (by default all), yielding the fraction done. Close it to abandon it."""
        wanted = bounded(region, self.shape)
        if not size_of(wanted):
            return np.empty(shape_of(wanted), self.dtype)
        domain = self.held_for(wanted)
        reading = 0.1 * self.cleaning.is_needed + 0.2 * (not isinstance(self.image, np.ndarray))
        yield 0.0
        raw = yield from share(self.cleaning.read(self.image, domain), 0, reading)
        out = yield from share(self.filter(raw, domain, wanted, is_clean=True), reading, 1)
        return out

    def averaged(self, region: Sequence[slice] | None = None) -> Progress[Averaged]:
        """``run`` for temporal diffusion, with what the averaging did to each pixel.

        With no iterations, the values are the averaged frames before any smoothing.
        """
        if not self.stepping:
            raise ValueError(f"{self.recipe.method} counts no frames: use temporal_diffusion")
        wanted = bounded(region, self.shape)
        if not size_of(wanted):
            raise ValueError(f"region={region} is empty: give at least one pixel on each axis")
        domain = self.held_for(wanted)
        raw = yield from share(self.cleaning.read(self.image, domain), 0, 0.2)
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
        assert self.stepping
        values = np.empty(shape_of(region), self.dtype)
        variance, frames = (np.empty(values.shape if maps else 0, np.float32) for _ in range(2))
        outputs = (values, variance, frames) if maps else (values,)
        parts = list(self._channels(region))
        yield from self.stepping.run(cleaned, domain, outputs, region, parts, shelf)
        return Averaged(values, variance, frames)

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
        if (self.stepping or len(self.coupled) > 3) and state is not None and done:
            return state[within(region, domain)].astype(self.dtype)  # there is only one step
        if self.stepping:
            return (yield from share(self.climb(raw, domain, region), start, 1)).values
        out = np.empty(shape_of(region), self.dtype if converts else np.float32)
        groups = list(self._channels(region))
        for i, (channel, part) in enumerate(groups):
            seen = tuple(domain[a] if a in self.coupled else s for a, s in enumerate(part))
            source, steps = within(seen, domain), channel.filter.steps
            volume = Volume(raw[source], out[within(part, region)])
            volume.state = None if state is None else state[source]
            iterations = range(min(done, steps), steps if until is None else min(until, steps))
            work = self._sweep(channel, volume, within(part, seen), iterations, converts)
            yield from share(share(work, i / len(groups), (i + 1) / len(groups)), start, 1)
        return out

    def _sweeps(self, channel: Channel) -> list[tuple[Channel, list[int], Triple]]:
        """The axes and steps of each sweep. A blur along four axes goes through T, and then Z."""
        h = self.steps_of(channel)
        if len(self.coupled) < 4:
            return [(channel, self.coupled, h)]
        t, z, y, x = self.coupled
        plain = dataclasses.replace(channel.filter, stabilize=False, despike=False)
        return [
            (channel, [t, y, x], (vars(plain)["time_scale"], *h[1:])),
            (Channel(plain, channel.noise), [z, y, x], (h[0], _UNCOUPLED, _UNCOUPLED)),
        ]

    def _sweep(
        self, channel: Channel, whole: Volume, core: Region, iterations: range, converts: bool
    ) -> Progress[None]:
        """Run one channel. The arrays of ``whole`` still have the image's axes."""
        *earlier, (channel, coupled, h) = self._sweeps(channel)
        for first, axes, steps in earlier:
            z = coupled[0]
            ahead = (*core[:z], slice(0, whole.raw.shape[z]), *core[z + 1 :])
            between = np.empty(shape_of(ahead), np.result_type(np.float32, self.dtype))
            sweep = Sweep(first, steps, _volumes(Volume(whole.raw, between), axes))
            yield from share(sweep.run(tuple(ahead[a] for a in axes), iterations), 0, 0.5)
            whole, core, converts = Volume(between, whole.out), within(core, ahead), True
        box = (slice(0, 1), *(core[axis] for axis in coupled))[-3:]
        work = Sweep(channel, h, _volumes(whole, coupled)).run(box, iterations, converts)
        yield from share(work, len(earlier) / 2, 1)

    def _channels(self, region: Region) -> Iterator[tuple[Channel, Region]]:
        if len(self.recipe.channels) == 1:
            yield self.recipe.channels[0], region
            return
        axis = self.recipe.axes.index("C")
        for c in range(region[axis].start, region[axis].stop):
            yield self.recipe.channels[c], (*region[:axis], slice(c, c + 1), *region[axis + 1 :])

    def memory_needed(self, block: Sequence[int] | None = None) -> int:
        """About the bytes that running everything, or one block of this shape, allocates."""
        return budget.memory_needed(self, self.shape if block is None else block)

    def seconds_for(self, region: Sequence[slice] | None = None) -> float:
        """Roughly how long a region takes on one core."""
        return budget.seconds_for(self, bounded(region, self.shape))

    def block_shape(
        self, max_bytes: int = 768 << 20, multiple_of: Sequence[int] | None = None
    ) -> tuple[int, ...]:
        """A block that runs within ``max_bytes`` and wastes little on overlap.

        No axis is cut finer than ``multiple_of`` or a quarter of its margin, so a very long reach
        can exceed the budget: ``memory_needed(block)`` tells.
        """
        return budget.streaming_block(self, max_bytes, multiple_of)

    def lazy(self) -> Any:
        """The result as a dask array, whose blocks read only what they need."""
        return OnDemand(self, budget.lazy_block(self)).as_dask(in_graph=True)

    def without_pixels(self) -> Job:
        """The same job for ``filter`` alone, which is cheap to send to another machine."""
        return Job(_Blank(self.shape, np.dtype(self.image.dtype)), self.recipe, dtype=self.dtype)


@dataclasses.dataclass(frozen=True)
class _Blank:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


def _volumes(whole: Volume, coupled: Sequence[int]) -> list[Volume]:
    """One for each position on the other axes."""
    others = [axis for axis in range(whole.raw.ndim) if axis not in coupled]
    arrays = [a.transpose(*others, *coupled) for a in vars(whole).values() if a is not None]
    deep = () if len(coupled) == 3 else (np.newaxis,)
    places = itertools.product(*map(range, arrays[0].shape[: len(others)]))
    return [Volume(*(array[(*place, *deep)] for array in arrays)) for place in places]
