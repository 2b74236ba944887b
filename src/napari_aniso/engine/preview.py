"""Running one region again and again, as sliders move, without repeating work."""

from __future__ import annotations

import dataclasses
from collections.abc import Generator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..filters import Filter, Levels, filter_named
from ..filters.adaptive_diffusion import AdaptiveDiffusion
from ..filters.parameters import MOST_ITERATIONS
from ..noise.model import NoiseModel
from ..runtime.cache import Cache
from ..runtime.regions import Region, bounded, contains, size_of
from ..runtime.threads import Progress, finish, relayed, thread_count
from .job import Job
from .reading import CachedArray, read
from .recipe import Channel, Recipe

T = TypeVar("T")

_SNAPSHOT_SECONDS = 0.15
_HEADROOMS = (2, 1.5, 1.25)
_HEADROOM_COST = 1.25


@dataclasses.dataclass(frozen=True)
class Snapshot:
    iteration: int
    before: NDArray[Any]
    after: NDArray[Any]
    final: bool
    frames: NDArray[np.float32] | None = None  # how many temporal diffusion averaged in each pixel


class Preview:
    """Previews of one array. Each chunk is read once, and more iterations continue the last run."""

    def __init__(self, image: Any) -> None:
        self.image = image if isinstance(image, np.ndarray | CachedArray) else CachedArray(image)
        self._cache, self._coupling = Cache(), ("", "")
        self._held: Region = ()
        self._shown: tuple[Region, Filter] | None = None  # what the cache holds the work of

    def run(
        self, recipe: Recipe, region: Sequence[slice] | None, every_iteration: bool = False
    ) -> Generator[Snapshot | None, None, None]:
        """Yield the region as it develops, and None in between as a chance to abandon it."""
        if self._coupling != (recipe.axes, recipe.along):
            self._cache, self._coupling, self._shown = Cache(), (recipe.axes, recipe.along), None
        job = Job(self.image, recipe, cache=self._cache)
        wanted = bounded(region, job.shape)
        settings = max((channel.filter for channel in recipe.channels), key=lambda f: f.steps)
        held = self._held_for(job, wanted) if settings.is_resumable else None
        step = job.seconds_for(wanted) / max(settings.steps, 1) / thread_count()
        stride = 1 if every_iteration else int(_SNAPSHOT_SECONDS / max(step, 1e-9)) + 1
        is_known = self._shown and self._shown[0] == wanted and not every_iteration
        shown = self._shown[1] if self._shown and is_known else None
        drafts = settings.drafts(size_of(job.domain_of(wanted)), stride, shown)
        before = _read_only((yield from _quietly(read(self.image, wanted))))
        for draft in (*drafts, None):
            each = Job(self.image, _drafted(recipe, draft), cache=self._cache) if draft else job
            after, maps = yield from _quietly(each.mapped(wanted, settings.maps, held))
            self._shown = wanted, settings.changed(**draft or {})
            iteration = draft.get("iterations", 0) if draft else settings.steps
            yield Snapshot(iteration, before, after, not draft, maps.get("frames"))

    def _held_for(self, job: Job, wanted: Region) -> Region:
        """What the region rests on, with room for more iterations if that is cheap."""
        needed, count = job.held_for(wanted), job.recipe.params["iterations"]
        most = _HEADROOM_COST * size_of(needed)
        if not (self._held and contains(self._held, needed) and size_of(self._held) <= most):
            counts = (min(round(count * more), MOST_ITERATIONS) for more in _HEADROOMS)
            jobs = (Job(self.image, job.recipe.with_params(iterations=n)) for n in counts)
            wider = (each.held_for(wanted) for each in jobs)
            self._held = next(
                (r for r in wider if contains(r, needed) and size_of(r) <= most), needed
            )
        return self._held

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


def _drafted(recipe: Recipe, draft: Mapping[str, Any]) -> Recipe:
    """A draft only ever does less, in each channel."""
    for c, channel in enumerate(recipe.channels):
        own = channel.filter.params
        recipe = recipe.with_params(c, **{name: min(draft[name], own[name]) for name in draft})
    return recipe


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
