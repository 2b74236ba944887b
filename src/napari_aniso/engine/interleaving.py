"""Series that take turns along an axis, each filtered by itself."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..filters.runner import Layout, Runner, Volume
from ..runtime.cache import Cache
from ..runtime.regions import Region, size_of, whole
from ..runtime.threads import Progress, share


class Interleaved:
    """A runner for each phase of ``periods``, such as two excitations, or a colour mosaic."""

    def __init__(
        self, runner_for: Callable[[Layout], Runner], layout: Layout, periods: Sequence[int]
    ) -> None:
        self._periods = tuple(map(min, periods, layout.shape))
        self._runners = {}
        for phase in itertools.product(*map(range, self._periods)):
            shape = tuple(part.stop for part in self._own(whole(layout.shape), phase))
            self._runners[phase] = runner_for(dataclasses.replace(layout, shape=shape))
        self._shape = layout.shape
        self.overlap = self._stretched(lambda runner: runner.overlap)
        self.margins = self._stretched(lambda runner: runner.margins)
        self.units = self._stretched(lambda runner: runner.units)

    def _stretched(self, measure: Callable[[Runner], tuple[int, ...]]) -> tuple[int, ...]:
        largest = np.max([measure(runner) for runner in self._runners.values()], 0)
        return tuple(np.minimum(largest * self._periods, self._shape).tolist())

    def _own(self, region: Region, phase: Sequence[int]) -> Region:
        """The pixels of a phase in ``region``, as that phase counts them."""
        return tuple(
            slice(-((first - part.start) // period), -((first - part.stop) // period))
            for part, first, period in zip(region, phase, self._periods, strict=True)
        )

    def _picked(self, region: Region, phase: Sequence[int]) -> Region:
        """The same pixels, in an array that holds ``region``."""
        return tuple(
            slice((first - part.start) % period, None, period)
            for part, first, period in zip(region, phase, self._periods, strict=True)
        )

    def _parts(self, wanted: Region) -> list[tuple[tuple[int, ...], Runner, Region]]:
        parts = ((phase, r, self._own(wanted, phase)) for phase, r in self._runners.items())
        return [part for part in parts if size_of(part[2])]

    def domain(self, wanted: Region) -> Region:
        ends = [
            [
                (part.start * period + first, (part.stop - 1) * period + first + 1)
                for part, first, period in zip(
                    runner.domain(own), phase, self._periods, strict=True
                )
            ]
            for phase, runner, own in self._parts(wanted)
        ]
        starts, stops = np.min(ends, 0)[:, 0], np.max(ends, 0)[:, 1]
        return tuple(map(slice, starts.tolist(), stops.tolist()))

    def run(
        self, volumes: Sequence[Volume], domain: Region, wanted: Region, cache: Cache | None
    ) -> Progress[None]:
        parts = self._parts(wanted)
        for i, (phase, runner, own) in enumerate(parts):
            source, target = self._picked(domain, phase), self._picked(wanted, phase)
            series = [
                Volume(
                    volume.raw[source],
                    volume.out[target],
                    (*volume.place, *phase),
                    {name: values[target] for name, values in volume.maps.items()},
                )
                for volume in volumes
            ]
            work = runner.run(series, self._own(domain, phase), own, cache)
            yield from share(work, i / len(parts), (i + 1) / len(parts))

    def thread_bytes(self) -> int:
        return max(runner.thread_bytes() for runner in self._runners.values())

    def scratch_bytes(self, wanted: Region, dtype: np.dtype[Any]) -> int:
        return max(runner.scratch_bytes(own, dtype) for _, runner, own in self._parts(wanted))

    def seconds(self, wanted: Region) -> float:
        return sum(runner.seconds(own) for _, runner, own in self._parts(wanted))
