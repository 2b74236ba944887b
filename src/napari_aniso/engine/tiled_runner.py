"""The runner of every filter that has none of its own: steps on overlapping tiles."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters import Filter
from ..filters.conversion import Conversion
from ..filters.runner import Layout, Volume
from ..kernels.blocks import Triple
from ..runtime.cache import Cache
from ..runtime.regions import Region, grown, shape_of, size_of, whole, within
from ..runtime.threads import Progress, share, thread_count
from . import tiling
from .sweep import Arrays, Sweep

_UNCOUPLED = 1e9  # a step so long that nothing crosses it


class TiledRunner:
    """With a cache it keeps its state, so that more iterations continue the last run."""

    def __init__(self, settings: Filter, layout: Layout) -> None:
        self._filter, self._layout = settings, layout
        self._h, self._in_time = layout.h, None
        reach = self._reach(self._h)[-len(layout.shape) :]
        if len(layout.shape) == 4:  # a blur goes through T and the plane, and then through Z
            self._in_time = (settings.params["time_scale"], *layout.h[1:])
            self._h = layout.h[0], _UNCOUPLED, _UNCOUPLED
            t, y, x = self._reach(self._in_time)
            reach = t, reach[0], y, x
        self.overlap = self.margins = reach
        self.units = (1,) * len(reach)

    def _reach(self, h: Triple) -> tuple[int, ...]:
        converting = Conversion(self._filter, self._layout.noise, self._layout.dtype).margin
        pairs = zip(self._filter.overlap(h, self._filter.steps), converting, strict=True)
        return tuple(a + b for a, b in pairs)

    def domain(self, wanted: Region) -> Region:
        return grown(wanted, self.overlap, self._layout.shape)

    def run(
        self, volumes: Sequence[Volume], domain: Region, wanted: Region, cache: Cache | None
    ) -> Progress[None]:
        core, steps = within(wanted, domain), range(self._filter.steps)
        if self._in_time:
            yield from self._four_axes(volumes, core, self._in_time)
            return
        arrays = [Arrays(_deep(volume.raw), _deep(volume.out)) for volume in volumes]
        core, start = (slice(0, 1), *core)[-3:], 0.0
        if cache is not None and self._filter.is_resumable:
            key = str(domain), tuple(volume.place for volume in volumes), self._layout
            start, steps = 0.9, steps[:0]
            yield from share(self._resume(arrays, key, cache), 0, start)
        yield from share(self._sweep(arrays).run(core, steps), start, 1)

    def _sweep(self, arrays: Sequence[Arrays]) -> Sweep:
        return Sweep(self._filter, self._layout.noise, self._h, arrays)

    def _resume(self, arrays: Sequence[Arrays], key: Any, cache: Cache) -> Progress[None]:
        """Give each of ``arrays`` its state after all the iterations."""
        steps, shape = self._filter.steps, arrays[0].raw.shape
        key = key, self._filter.changed(iterations=0)
        last_key, done, states = cache.get("iterated") or (None, 0, ())
        if last_key != key or done > steps:
            done, states = 0, [None] * len(arrays)
        if done < steps:
            pairs = zip(arrays, states, strict=True)
            further = [Arrays(a.raw, np.empty(shape, np.float32), state) for a, state in pairs]
            yield from self._sweep(further).run(whole(shape), range(done, steps), converts=False)
            states = [each.out for each in further]
            cache.put("iterated", (key, steps, states), 4 * math.prod(shape) * len(states))
        for each, state in zip(arrays, states, strict=True):
            each.state = state

    def _four_axes(self, volumes: Sequence[Volume], core: Region, h: Triple) -> Progress[None]:
        t, z, y, x = core
        steps, noise = range(self._filter.steps), self._layout.noise
        plain = dataclasses.replace(self._filter, **dict.fromkeys(self._filter.converting, False))
        for i, volume in enumerate(volumes):
            shape = shape_of((t, slice(0, volume.raw.shape[1]), y, x))
            between = np.empty(shape, np.result_type(np.float32, volume.out.dtype))
            movies = list(map(Arrays, volume.raw.swapaxes(0, 1), between.swapaxes(0, 1)))
            first = Sweep(self._filter, noise, h, movies).run((t, y, x), steps)
            stacks = list(map(Arrays, between, volume.out))
            second = Sweep(plain, noise, self._h, stacks).run((z, *whole(shape[2:])), steps)
            for half, work in enumerate((first, second), 2 * i):
                yield from share(work, half / 2 / len(volumes), (half + 1) / 2 / len(volumes))

    def thread_bytes(self) -> int:
        return 2 * tiling.scratch_bytes(len(self.overlap) > 2)

    def scratch_bytes(self, wanted: Region, dtype: np.dtype[Any]) -> int:
        volume, needed = 4 * size_of(self.domain(wanted)), 0
        if wanted != whole(self._layout.shape) or not np.can_cast(np.float32, dtype):
            needed += volume  # the state between passes
        scratch = self.thread_bytes() // 2 * thread_count()
        # Between passes: a second state, or the tiles that wait to be written.
        needed += volume if volume <= tiling.SECOND_STATE_BYTES else min(volume, 2 * scratch) // 2
        return needed + min(scratch, 16 * volume * thread_count())

    def seconds(self, wanted: Region) -> float:
        each = self._filter.steps * self._filter.cost(self._layout.h)
        return 1e-9 * each * size_of(self.domain(wanted))


def _deep(array: NDArray[Any]) -> NDArray[Any]:
    return array if array.ndim == 3 else array[np.newaxis]
