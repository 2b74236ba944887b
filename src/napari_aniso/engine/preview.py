"""Running one region again and again, as sliders move, without repeating work."""

from __future__ import annotations

import dataclasses
from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..filters import Filter, Levels, filter_named
from .job import Job
from .reading import CachedArray, read
from .recipe import Channel, Recipe
from .regions import Region, bounded, contains, grown, size_of, within
from .threads import Progress, finish, relayed, thread_count

T = TypeVar("T")

_SNAPSHOT_INTERVAL = 1.5e8  # ns
_HEADROOMS = (2, 1.5, 1.25, 1)
_HEADROOM_COST = 1.25


@dataclasses.dataclass(frozen=True)
class Snapshot:
    iteration: int
    before: NDArray[Any]
    after: NDArray[Any]
    final: bool


@dataclasses.dataclass(frozen=True)
class _State:
    recipe: Recipe
    domain: Region
    values: NDArray[np.float32]
    done: int


class Preview:
    """Previews of one array. Each chunk is read once, and more iterations continue the last run."""

    def __init__(self, image: Any) -> None:
        self.image = image if isinstance(image, np.ndarray | CachedArray) else CachedArray(image)
        self._state: _State | None = None

    def run(
        self, recipe: Recipe, region: Sequence[slice] | None, every_iteration: bool = False
    ) -> Generator[Snapshot | None, None, None]:
        """Yield the region as it develops, and None in between as a chance to abandon it."""
        job = Job(self.image, recipe)
        wanted = bounded(region, job.shape)
        steps = max(channel.filter.steps for channel in recipe.channels)
        state = self._state
        if every_iteration or not self._continues(job, wanted):
            state = self._state = None
        domain = state.domain if state else self._domain(job, wanted)
        raw = yield from _quietly(read(self.image, domain))
        before = raw[within(wanted, domain)].view()
        before.flags.writeable = False

        channel = recipe.channels[0]
        step_time = size_of(domain) * channel.filter.cost(job.steps_of(channel)) / thread_count()
        stride = 1 if every_iteration else max(int(_SNAPSHOT_INTERVAL / step_time), 1)
        values, done = (state.values, state.done) if state else (None, 0)
        while True:
            until = min(done + stride, steps)
            if until > done:
                work = job.filter(raw, domain, domain, values, done, until, converts=False)
                values, done = (yield from _quietly(work)), until
                self._state = _State(recipe, domain, values, done)
            after = yield from _quietly(job.filter(raw, domain, wanted, values, done, done))
            yield Snapshot(done, before, after, done == steps)
            if done == steps:
                return

    def _continues(self, job: Job, wanted: Region) -> bool:
        state, recipe = self._state, job.recipe
        if state is None or not contains(state.domain, grown(wanted, job.overlap, job.shape)):
            return False
        is_stepped = "iterations" in recipe.params and not recipe.channels[0].filter.is_one_step
        if not is_stepped or recipe.method != state.recipe.method:
            return recipe == state.recipe
        so_far = [
            [min(c.filter.steps, state.done) for c in r.channels] for r in (recipe, state.recipe)
        ]
        return (
            so_far[0] == so_far[1]
            and max(so_far[0]) == state.done
            and recipe.with_params(iterations=0) == state.recipe.with_params(iterations=0)
        )

    @staticmethod
    def _domain(job: Job, wanted: Region) -> Region:
        """The region with its overlap, and with room for more iterations if that is cheap."""
        domains = [grown(wanted, job.overlap_for(more), job.shape) for more in _HEADROOMS]
        return next(d for d in domains if size_of(d) <= _HEADROOM_COST * size_of(domains[-1]))


def _quietly(work: Progress[T]) -> Generator[None, None, T]:
    return relayed(work, lambda _: None)


def warm_up(method: str, along: str = "YX") -> None:
    """Compile a filter's kernels, or load them from the cache, by running it on a scrap."""
    settings = filter_named(method).build(Levels(1.0, 1.0), {})
    scrap = np.zeros((4, 16, 16)[-len(along) :], np.float32)
    finish(Job(scrap, Recipe((Channel(settings),), along, along)).run())


def edge_strength(plane: NDArray[Any], settings: Filter) -> NDArray[np.float64]:
    """What a filter compares with K at each pixel of a plane, at its first iteration."""
    values = np.array(plane, float)
    values[~np.isfinite(values)] = np.nan
    return settings.edge_strength(values)
