"""A recipe bound to an image: the one way to run, whole, by region or lazily."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..filters.base import periods_of
from ..filters.conversion import result_dtype
from ..filters.runner import Layout, Runner, Volume
from ..runtime.cache import Cache
from ..runtime.regions import Region, bounded, grown, shape_of, size_of, within
from ..runtime.threads import Progress, share
from . import budget
from .axes import checked_axes, grid_steps, series_letter
from .cleaning import Cleaning
from .interleaving import Interleaved
from .on_demand import OnDemand
from .reading import check_image
from .recipe import Channel, Recipe
from .tiled_runner import TiledRunner

Maps = dict[str, NDArray[np.float32]]


class Job:
    """Nothing is read or computed until ``run`` is iterated or ``lazy`` is computed.

    Jobs on one image may share a ``cache``, and then repeat none of each other's work.
    """

    def __init__(
        self,
        image: Any,
        recipe: Recipe,
        *,
        dtype: DTypeLike | None = None,
        cache: Cache | None = None,
    ) -> None:
        check_image(image)
        self.image, self.recipe, self._cache = image, recipe, cache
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
        self._others = [axis for axis in range(len(self.shape)) if axis not in self.coupled]
        self.cleaning = Cleaning(recipe, self.shape, cache)
        self._runners = [self._runner(channel) for channel in recipe.channels]
        # The furthest that any region reads beyond itself, and what a well-cut block does.
        self.overlap = self._largest(lambda runner: runner.overlap, 0, self.cleaning.rim)
        self.margin = self._largest(lambda runner: runner.margins, 0, self.cleaning.rim)
        self.units = self._largest(lambda runner: runner.units, 1, (0,) * len(self.shape))

    def _runner(self, channel: Channel) -> Runner:
        recipe, settings = self.recipe, channel.filter
        h = grid_steps(recipe.axes, recipe.along, recipe.spacing, vars(settings))
        shape = tuple(self.shape[axis] for axis in self.coupled)
        dtype = self.cleaning.dtype(np.dtype(self.image.dtype))
        layout = Layout(recipe.along, shape, h, dtype, channel.noise)

        def runner_for(layout: Layout) -> Runner:
            return settings.runner(layout) or TiledRunner(settings, layout)

        periods = periods_of(settings.params, series_letter(recipe.axes, self.shape))
        turns = [periods.get(letter, 1) for letter in recipe.along]
        return Interleaved(runner_for, layout, turns) if max(turns) > 1 else runner_for(layout)

    def _largest(
        self, measure: Callable[[Runner], Sequence[int]], elsewhere: int, more: Sequence[int]
    ) -> tuple[int, ...]:
        found = np.full(len(self.shape), elsewhere)
        found[self.coupled] = np.max([measure(runner) for runner in self._runners], 0)
        return tuple(np.minimum(found + more, self.shape).tolist())

    def _of_coupled(self, region: Region) -> Region:
        return tuple(region[axis] for axis in self.coupled)

    def held_for(self, region: Region) -> Region:
        """The cleaned pixels that the filter computes ``region`` from."""
        held = list(region)
        for runner in self._runners:
            for axis, part in zip(
                self.coupled, runner.domain(self._of_coupled(region)), strict=True
            ):
                held[axis] = slice(
                    min(held[axis].start, part.start), max(held[axis].stop, part.stop)
                )
        return tuple(held)

    def domain_of(self, region: Region) -> Region:
        """The raw pixels behind those. Offsets and ripple are also measured on whole planes."""
        return grown(self.held_for(region), self.cleaning.rim, self.shape)

    def run(self, region: Sequence[slice] | None = None) -> Progress[NDArray[Any]]:
        """Filter a region (by default all), yielding the fraction done. Close it to abandon it."""
        return (yield from self.mapped(region, ()))[0]

    def mapped(
        self, region: Sequence[slice] | None, names: Sequence[str], held: Region | None = None
    ) -> Progress[tuple[NDArray[Any], Maps]]:
        """``run``, with these of the filter's ``maps``. ``held`` may widen ``held_for``."""
        wanted = bounded(region, self.shape)
        out = np.empty(shape_of(wanted), self.dtype)
        maps = {name: np.empty(out.shape, np.float32) for name in names}
        if not out.size:
            return out, maps
        held = held or self.held_for(wanted)
        start = 0.1 * self.cleaning.is_needed + 0.2 * (not isinstance(self.image, np.ndarray))
        yield 0.0
        raw = yield from share(self.cleaning.read(self.image, held), 0, start)

        def view(array: NDArray[Any], box: Region, place: Sequence[int]) -> NDArray[Any]:
            index = (i - box[axis].start for i, axis in zip(place, self._others, strict=True))
            return np.asarray(array.transpose(*self._others, *self.coupled)[tuple(index)])

        parts = list(self._channels(wanted))
        for i, (runner, part) in enumerate(parts):
            volumes = []
            for place in itertools.product(
                *(range(*part[a].indices(1 << 62)) for a in self._others)
            ):
                of = functools.partial(view, box=wanted, place=place)
                own = {name: of(values) for name, values in maps.items()}
                volumes.append(Volume(view(raw, held, place), of(out), place, own))
            work = runner.run(
                volumes, self._of_coupled(held), self._of_coupled(wanted), self._cache
            )
            yield from share(share(work, i / len(parts), (i + 1) / len(parts)), start, 1)
        yield from share(
            self.cleaning.put_back(self.image, wanted, raw[within(wanted, held)], out), 1, 1
        )
        return out, maps

    def _channels(self, region: Region) -> Iterator[tuple[Runner, Region]]:
        if len(self._runners) == 1:
            yield self._runners[0], region
            return
        axis = self.recipe.axes.index("C")
        for c in range(region[axis].start, region[axis].stop):
            yield self._runners[c], (*region[:axis], slice(c, c + 1), *region[axis + 1 :])

    def memory_needed(self, block: Sequence[int] | None = None) -> int:
        """About the bytes that running everything, or one block of this shape, allocates."""
        pairs = list(zip(block or self.shape, self.shape, strict=True))
        middle = bounded([slice(s := (n - 1) // b // 2 * b, s + b) for b, n in pairs], self.shape)
        held, source = self.held_for(middle), np.dtype(self.image.dtype)
        is_copied = self.cleaning.is_needed or not isinstance(self.image, np.ndarray)
        scratch = max(r.scratch_bytes(self._of_coupled(middle), self.dtype) for r in self._runners)
        # The cleaning has ended before the filter begins.
        return (
            is_copied * size_of(held) * self.cleaning.dtype(source).itemsize
            + size_of(middle) * self.dtype.itemsize
            + max(self.cleaning.scratch_bytes(shape_of(held)), scratch)
        )

    def thread_bytes(self) -> int:
        """About the scratch that each further thread adds."""
        return max(self.cleaning.thread_bytes(), *(r.thread_bytes() for r in self._runners))

    def seconds_for(self, region: Sequence[slice] | None = None) -> float:
        """Roughly how long a region takes on one core."""
        wanted = bounded(region, self.shape)
        volumes = math.prod(shape_of(wanted)[axis] for axis in self._others)
        return volumes * self._runners[0].seconds(self._of_coupled(wanted)) if volumes else 0.0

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
        return OnDemand(self, budget.lazy_block(self)).as_dask(not self.cleaning.measures_planes)

    def on(self, image: Any) -> Job:
        """The same job for another array of this shape."""
        return Job(image, self.recipe, dtype=self.dtype)
