"""Running one region again and again, as sliders move, without repeating work."""

from __future__ import annotations

import dataclasses
from collections.abc import Generator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..filters import Filter, Levels, filter_named
from ..filters.adaptive_diffusion import AdaptiveDiffusion
from ..filters.base import STEPS
from ..filters.noise_model import NoiseModel
from ..filters.temporal_diffusion import TemporalDiffusion
from .job import Job
from .reading import CachedArray, read
from .recipe import Channel, Recipe
from .regions import Region, bounded, contains, grown, shared, size_of, within
from .shelf import Shelf
from .threads import Progress, finish, relayed, thread_count

T = TypeVar("T")

_SNAPSHOT_INTERVAL = 1.5e8  # ns
_HEADROOMS = (2, 1.5, 1.25, 1)
_HEADROOM_COST = 1.25
_QUICK_PIXELS = 2_000_000


@dataclasses.dataclass(frozen=True)
class Snapshot:
    iteration: int
    before: NDArray[Any]
    after: NDArray[Any]
    final: bool
    frames: NDArray[np.float32] | None = None  # how many temporal diffusion averaged in each pixel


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
        self._cleaned: tuple[Any, Region, NDArray[Any]] | None = None
        self._shelf, self._coupling = Shelf(), ("", "")
        self._averaged: Any = None  # the region and the settings whose averaging is on the shelf

    def run(
        self, recipe: Recipe, region: Sequence[slice] | None, every_iteration: bool = False
    ) -> Generator[Snapshot | None, None, None]:
        """Yield the region as it develops, and None in between as a chance to abandon it."""
        job = Job(self.image, recipe)
        wanted = bounded(region, job.shape)
        if isinstance(recipe.channels[0].filter, TemporalDiffusion):
            yield from self._run_in_time(job, wanted)
            return
        steps = max(channel.filter.steps for channel in recipe.channels)
        state = self._state
        if every_iteration or not self._continues(job, wanted):
            state = self._state = None
        domain = state.domain if state else self._domain(job, wanted)
        raw = yield from _quietly(read(self.image, domain))
        before = _read_only(raw[within(wanted, domain)])
        raw = yield from _quietly(self._clean(job, raw, domain))

        channel = recipe.channels[0]
        step_time = size_of(domain) * channel.filter.cost(job.steps_of(channel)) / thread_count()
        stride = 1 if every_iteration else max(int(_SNAPSHOT_INTERVAL / step_time), 1)
        values, done = (state.values, state.done) if state else (None, 0)
        while True:
            until = min(done + stride, steps)
            if until > done:
                work = job.filter(raw, domain, domain, values, done, until, False, is_clean=True)
                values, done = (yield from _quietly(work)), until
                self._state = _State(recipe, domain, values, done)
            work = job.filter(raw, domain, wanted, values, done, done, is_clean=True)
            after = yield from _quietly(work)
            yield Snapshot(done, before, after, done == steps)
            if done == steps:
                return

    def sketch(
        self, recipe: Recipe, region: Sequence[slice] | None
    ) -> Generator[None, None, Snapshot]:
        """A stand-in for temporal diffusion, from each plane alone.

        It needs a quarter of the kernels, so it can be shown while the others are compiled.
        """
        channels = []
        for channel in recipe.channels:
            noise = channel.noise
            levels = Levels(noise.sd or 1.0, 1.0, noise.correlation)
            channels.append(Channel(AdaptiveDiffusion.build(levels, {"cutoff": 0.0}), noise))
        job = Job(self.image, dataclasses.replace(recipe, channels=tuple(channels), along="YX"))
        before = yield from _quietly(read(self.image, bounded(region, job.shape)))
        return Snapshot(0, _read_only(before), (yield from _quietly(job.run(region))), False)

    def _run_in_time(self, job: Job, wanted: Region) -> Generator[Snapshot | None, None, None]:
        """Where many frames are still to be averaged, a picture from three comes first."""
        recipe, jobs = job.recipe, [job]
        if self._coupling != (recipe.axes, recipe.along):
            self._shelf, self._coupling = Shelf(), (recipe.axes, recipe.along)
        settings = [c.filter for c in recipe.channels if isinstance(c.filter, TemporalDiffusion)]
        averaged = wanted, self._coupling, [(s.averaging, s.scales) for s in settings]
        is_slow = settings[0].scales > 1 and size_of(job.domain_of(wanted)) > _QUICK_PIXELS
        if is_slow and averaged != self._averaged:
            jobs.insert(0, Job(self.image, recipe.with_params(scales=1)))
        for each in jobs:
            domain = each.domain_of(wanted)
            raw = yield from _quietly(read(self.image, domain))
            before = _read_only(raw[within(wanted, domain)])
            raw = yield from _quietly(self._clean(each, raw, domain, keeps=each is job))
            after = yield from _quietly(each.climb(raw, domain, wanted, True, self._shelf))
            self._averaged = averaged if each is job else None
            yield Snapshot(int(each is job), before, after.values, each is job, after.frames)

    def _clean(
        self, job: Job, raw: NDArray[Any], domain: Region, keeps: bool = True
    ) -> Progress[NDArray[Any]]:
        """The job's cleaning, for the planes that the last run did not clean in the same way."""
        if not job.cleaning.is_needed:
            return raw
        axes = job.recipe.axes
        how = axes, [(c.noise, [getattr(c.filter, s) for s in STEPS]) for c in job.recipe.channels]
        last_how, last, known = self._cleaned or (None, domain, raw)
        common = shared(domain, last)
        moved = [a for a in range(len(axes)) if domain[a] != last[a]]
        is_reused = how == last_how and all(part.stop > part.start for part in common)
        if not is_reused or len(moved) > 1 or any(job.cleaning.margin[a] for a in moved):
            cleaned = yield from job.cleaning.run(raw, domain)
        elif not moved:
            return known
        else:
            cleaned, a = np.empty(raw.shape, known.dtype), moved[0]
            cleaned[within(common, domain)] = known[within(common, last)]
            for ends in ((domain[a].start, common[a].start), (common[a].stop, domain[a].stop)):
                new = (*domain[:a], slice(*ends), *domain[a + 1 :])
                if size_of(new):
                    place = within(new, domain)
                    cleaned[place] = yield from job.cleaning.run(raw[place], new)
        if keeps:
            self._cleaned = how, domain, cleaned
        return cleaned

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


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view


def _quietly(work: Progress[T]) -> Generator[None, None, T]:
    return relayed(work, lambda _: None)


def warm_up(method: str, along: str = "YX") -> None:
    """Compile a filter's kernels, or load them from the cache, by running it on a scrap."""
    settings = filter_named(method).build(Levels(1.0, 1.0), {})
    t, z, y, x = np.indices((4, 4, 32, 32))
    # It moves, and its noise follows the light, so that the kernels for both are reached.
    scrap = (50 + 40 * np.sin((x + t + z) / 3) * np.cos(y / 4))[(0,) * (4 - len(along))]
    channel = Channel(settings, NoiseModel(1.0, 0.5, 0.01))
    finish(Job(scrap.astype(np.float32), Recipe((channel,), along, along)).run())


def edge_strength(plane: NDArray[Any], settings: Filter) -> NDArray[np.float64]:
    """What a filter compares with K at each pixel of a plane, at its first iteration."""
    values = np.array(plane, float)
    values[~np.isfinite(values)] = np.nan
    return settings.edge_strength(values)
