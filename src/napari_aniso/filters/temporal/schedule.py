"""Runs temporal diffusion: each frame climbs the scales as soon as its partners have.

Only what the wanted frames rest on is computed, and a frame's memory is used again once nothing
waits for it. So one frame costs about ten, and memory does not grow with the movie.
"""

from __future__ import annotations

import collections
import functools
import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...kernels.blocks import Block, Workspace
from ...runtime.cache import Cache
from ...runtime.regions import Region, shape_of, size_of, whole, within
from ...runtime.threads import Progress, Task, thread_count, when_ready
from ..base import Context
from ..conversion import Conversion
from ..runner import Layout, Volume
from . import tiles
from .partners import frames_needed, partners, shared_noise, usable_scales
from .settings import TemporalSettings

if TYPE_CHECKING:
    from .exchange import Partner
    from .frame import Frame
    from .motion import Motion
    from .shapes import Stretch

T = TypeVar("T")
Rung: TypeAlias = tuple[int, int]  # how many scales a frame has climbed, and which frame it is
_Planned: TypeAlias = tuple[int, Rung, list[Rung], Callable[[], None]]

_LEAST_THREADED = 30_000  # pixels; with smaller frames, threads only wait for the GIL
_SCRATCH_BYTES = 160  # a pixel of a frame, for each thread
_SLAB_BYTES = 60
_UNAVERAGED = 0.15
_NOTICEABLE = 0.25  # px


class Schedule:
    """The runner of temporal diffusion. Within, every array has the axes (steps, z, y, x).

    The steps go through the first coupled axis that is longer than 1, beside the plane's two.
    Its maps are the noise ``variance`` after the averaging, over the noise model's sd², and how
    many ``frames`` an even mean needs to match the steps in time, which is NaN at holes.
    """

    def __init__(self, settings: TemporalSettings, layout: Layout) -> None:
        *leading, y, x = range(len(layout.shape))
        steps, z = (*[axis for axis in leading if layout.shape[axis] > 1], None, None)[:2]
        self._axes, self._ndim = (steps, z, y, x), len(layout.shape)
        self.filter, self.noise, self.h = settings, layout.noise, layout.h
        self.is_stack = steps is not None and layout.along[steps] != "T"
        shape = shape_of(self._stepped(whole(layout.shape)))
        self.length = shape[0]
        self.scales = usable_scales(settings.scales, self.length) if self.noise.sd else 0
        has_shapes = bool(settings.shapes and self.noise.sd) and not self.is_stack
        self.cuts = cuts = tiles.cuts_for(shape, settings.scales, self.is_stack, has_shapes)
        self.stretches = tiles.stretches_for(cuts) if has_shapes else None
        # Slices always differ, so there the averaging cannot tell where a refit is due.
        wants_refit = settings.refit and self.scales and not self.is_stack
        self.refits = bool(self.noise.sd and (settings.faithful or wants_refit))
        first, *others = (cut.longest - 1 for cut in cuts)
        first += 3**self.scales * 3 // 2 - 1
        first = max(first, self.stretches.longest - 1 if self.stretches else 0)
        self.overlap = self._coupled((first, *others), 0)
        first, *others = (cut.margin for cut in cuts)
        self.margins = self._coupled((first + 3**self.scales // 2, *others), 0)
        cuts = self.stretches or cuts[0], *cuts[1:]
        self.units = self._coupled([c.core if c.count > 1 else c.length for c in cuts], 1)

    def _stepped(self, region: Region) -> Region:
        return tuple(slice(0, 1) if axis is None else region[axis] for axis in self._axes)

    def _coupled(self, stepped: Sequence[T], elsewhere: T) -> tuple[T, ...]:
        found = dict(zip(self._axes, stepped, strict=True))
        return tuple(found.get(axis, elsewhere) for axis in range(self._ndim))

    def _view(self, array: NDArray[Any]) -> NDArray[Any]:
        array = array.squeeze(tuple(set(range(self._ndim)) - set(self._axes)))
        return array[tuple(np.newaxis if axis is None else slice(None) for axis in self._axes)]

    def domain(self, wanted: Region) -> Region:
        pairs = zip(self.cuts, self._stepped(wanted), strict=True)
        steps, *others = (cut.seen(part) for cut, part in pairs)
        shaped = self.stretches.seen(steps) if self.stretches else steps
        steps = frames_needed(self.scales, steps.start, steps.stop, self.length)
        steps = slice(min(steps.start, shaped.start), max(steps.stop, shaped.stop))
        return self._coupled((steps, *others), slice(0, 1))

    def seconds(self, wanted: Region) -> float:
        """The frames that it only borrows from get few of its steps."""
        pixels = size_of(wanted) + size_of(self.domain(wanted)) / 4
        return 1e-9 * self.filter.cost(self.h) * pixels

    def thread_bytes(self) -> int:
        slab, *sides = (cut.longest for cut in self.cuts)
        each = tiles.FRAME_BYTES * (slab + 1) + _SCRATCH_BYTES + _SLAB_BYTES * slab * self.is_stack
        return int(math.prod(sides) * each)

    def scratch_bytes(self, wanted: Region, dtype: np.dtype[Any]) -> int:
        pixels = math.prod(cut.longest for cut in self.cuts[1:])
        waiting = tiles.FRAME_BYTES * pixels * tiles.frames_waiting(self.scales, self.length)
        waiting += 2 * tiles.stretch_bytes(self.stretches.longest, pixels) if self.stretches else 0
        return int(waiting) + self.thread_bytes() * thread_count()

    def run(
        self, volumes: Sequence[Volume], domain: Region, wanted: Region, cache: Cache | None
    ) -> Progress[None]:
        view, domain, wanted = self._view, self._stepped(domain), self._stepped(wanted)
        movies = [
            Volume(view(v.raw), view(v.out), v.place, {n: view(m) for n, m in v.maps.items()})
            for v in volumes
        ]
        conversion = Conversion(self.filter, self.noise, movies[0].raw.dtype)
        boxes = list(tiles.tiles(self.cuts[1:], wanted[1:]))
        is_small = size_of(boxes[0][1]) * self.cuts[0].longest < _LEAST_THREADED
        run = _Run(self, conversion, domain, wanted, cache)
        climbs = (_Climb(run, movie, *box) for movie in movies for box in boxes)
        tasks = (task for climb in climbs for task in climb.tasks())
        try:
            for done in when_ready(tasks, inline=is_small):
                yield min(done / (len(movies) * len(boxes)), 1.0)
        finally:
            run.abandoned.set()


class _Run:
    """What the tiles of one run share."""

    def __init__(
        self, schedule: Schedule, conversion: Conversion, domain: Region, wanted: Region, cache: Any
    ) -> None:
        self.schedule, self.conversion = schedule, conversion
        self.domain, self.wanted = domain, wanted
        self.cache: Cache | None = cache
        self.abandoned = threading.Event()
        self.spare_frames: list[Workspace] = []
        # Fresh memory would cost a slider's or a search's short run as much as its work.
        self._workspaces: list[Workspace] = (cache and cache.get("workspaces")) or []
        if cache is not None:
            cache.put("workspaces", self._workspaces, schedule.thread_bytes() * thread_count())

    @contextmanager
    def context(self) -> Iterator[Context]:
        from ...kernels.compiling import denormals_flushed

        work, conversion = _taken(self._workspaces) or Workspace(), self.conversion
        with denormals_flushed():
            yield Context(
                self.schedule.h,
                work,
                black=conversion.black,
                noise=conversion.noise,
                abandoned=self.abandoned,
            )
        self._workspaces.append(work)


class _Climb:
    """One tile of one movie. ``part`` is wanted of it, and ``seen`` is all of it."""

    def __init__(self, run: _Run, movie: Volume, part: Region, seen: Region) -> None:
        self._run, self._schedule, self._movie = run, run.schedule, movie
        self._part, self._seen = part, seen
        self._frames: dict[Rung, Frame] = {}
        self._users: collections.Counter[Rung] = collections.Counter()
        self._motions: dict[Rung, dict[int, Motion]] = {}
        self._measuring: dict[Rung, threading.Lock] = {}
        self._stretches: dict[int, Stretch] = {}  # by their first frames
        self._unfinished: collections.Counter[int] = collections.Counter()
        self._making_stretch = threading.Lock()

    def tasks(self) -> Iterator[Task]:
        """In the order of the last raw frame that each needs, which keeps the fewest waiting."""
        top, slabs = self._schedule.scales, self._schedule.cuts[0].parts(self._run.wanted[0])
        last: dict[Rung, int] = {}
        planned: list[_Planned] = []
        for part, seen in slabs:
            inputs = [(top, t) for t in range(seen.start, seen.stop)]
            end = functools.partial(self._finish, part, seen)
            planned.append((self._plan(inputs, last, planned), (top + 1, part.start), inputs, end))
        if stretches := self._schedule.stretches:
            for part, seen in stretches.parts(self._run.wanted[0]):
                self._unfinished[seen.start] = part.stop - part.start
        planned.sort(key=lambda entry: entry[:2])
        for _, rung, inputs, work in planned:
            needs = [(self, other) for other in inputs]
            ended = functools.partial(self._ended, rung, inputs)
            yield Task((self, rung), needs, work, ended, 1 / len(planned))

    def _plan(self, rungs: list[Rung], last: dict[Rung, int], planned: list[_Planned]) -> int:
        """Add the work that these rungs still need, and return the last raw frame behind them.

        As a nested function it would refer to itself, and keep a whole block until a collection.
        """
        self._users.update(rungs)
        for rung in rungs:
            if rung in last:
                continue
            if self._run.cache and (kept := self._run.cache.get(self._key(rung))):
                self._frames[rung], last[rung] = kept, -1
                continue
            inputs = self._inputs(rung)
            last[rung] = self._plan(inputs, last, planned) if inputs else rung[1]
            planned.append((last[rung], rung, inputs, functools.partial(self._climb, rung, inputs)))
        return max(last[rung] for rung in rungs)

    def _inputs(self, rung: Rung) -> list[Rung]:
        scale, t = rung
        if not scale:
            return []
        return [(scale - 1, other) for other in (t, *partners(scale - 1, t, self._schedule.length))]

    def _key(self, rung: Rung) -> Hashable:
        """All that a frame at this rung depends on, for one image."""
        schedule, box = self._schedule, tuple((part.start, part.stop) for part in self._seen)
        return self._movie.place, box, rung, schedule.filter.averaging, schedule.h, schedule.noise

    def _ended(self, rung: Rung, inputs: list[Rung]) -> None:
        cache = self._run.cache
        if cache is not None and rung[0] and rung in self._frames:
            frame, is_top = self._frames[rung], rung[0] == self._schedule.scales
            cache.put(self._key(rung), frame, int(tiles.FRAME_BYTES * frame.u.size), is_top)
        if rung[0] > self._schedule.scales and self._schedule.stretches:
            first = self._schedule.stretches.seen(slice(rung[1], rung[1] + 1)).start
            self._unfinished[first] -= 1
            if not self._unfinished[first]:
                self._stretches.pop(first, None)
        self._users.subtract(inputs)
        for done in (other for other in inputs if not self._users[other]):
            frame = self._frames.pop(done)
            self._motions.pop(done, None)
            self._measuring.pop(done, None)
            if cache is None or not done[0]:
                self._run.spare_frames.append(frame.memory)

    def _raw(self, steps: slice) -> NDArray[Any]:
        """These frames or slices of the tile, as (z, y, x)."""
        raw = self._movie.raw[within((steps, *self._seen), self._run.domain)]
        return raw[:, 0] if self._schedule.is_stack else raw[0]

    def _climb(self, rung: Rung, inputs: list[Rung]) -> None:
        from .exchange import exchange
        from .frame import Frame

        schedule, (scale, t) = self._schedule, rung
        frame = Frame(shape_of(self._seen), _taken(self._run.spare_frames))
        with self._run.context() as context:
            if not inputs:
                u = context.work.block("state", frame.u.shape)
                context.holes = self._run.conversion.load(self._raw(slice(t, t + 1)), u)
                frame.load(u, context)
            else:
                own, *others = inputs
                met = [self._partner(own, other, context) for other in others]
                noise = context.noise
                correlation = (
                    noise.slice_correlation if schedule.is_stack else noise.frame_correlation
                )
                shared = shared_noise(scale - 1, t, schedule.length, correlation)
                tolerance = schedule.filter.tolerance_at(
                    scale - 1, schedule.is_stack, noise.unevenness
                )
                exchange(self._frames[own], met, frame, tolerance, shared, context)
            if scale < schedule.scales or (scale and self._run.cache is not None):
                frame.describe(context.work, schedule.filter.motion != "none")
        self._frames[rung] = frame

    def _partner(self, own: Rung, other: Rung, context: Context) -> Partner:
        from .exchange import Partner

        frame, motion = self._frames[other], self._motion(own, other, context)
        is_mutual = own[1] in partners(*other, self._schedule.length)
        if not (self._schedule.filter.still_edges and motion.typical > _NOTICEABLE):
            return Partner(frame, motion, is_mutual)
        strips = tuple(map(max, self._frames[own].strips, frame.strips))
        return Partner(frame, motion, is_mutual, strips)

    def _motion(self, own: Rung, other: Rung, context: Context) -> Motion:
        """It is measured once for each pair, and always from the earlier frame."""
        from .motion import measure

        first, second = sorted((own, other))
        with self._measuring.setdefault(first, threading.Lock()):
            known = self._motions.setdefault(first, {})
            if second[1] not in known:
                frames = self._frames[first], self._frames[second]
                settings = self._schedule.filter
                known[second[1]] = measure(*frames, settings.motion, settings.quick, context)
        return known[second[1]] if own == first else known[second[1]].inverse()

    def _shaped(self, frame: Frame, t: int, context: Context) -> Frame:
        """The averaged frame, blended with the estimate from its stretch's active shapes."""
        from .shapes import Stretch, weight_of

        schedule, cache = self._schedule, self._run.cache
        assert schedule.stretches
        frames, settings = schedule.stretches.seen(slice(t, t + 1)), schedule.filter
        if not (weight := settings.shapes_weight * weight_of(frame, t, frames, schedule.length)):
            return frame
        with self._making_stretch:
            if frames.start not in self._stretches:
                key = self._key((-1, frames.start)), frames.stop, settings.faithful
                stretch = cache and cache.get(key)
                stretch = stretch or Stretch(frames, frame.u.shape, settings.faithful)
                if cache is not None:
                    size = tiles.stretch_bytes(frames.stop - frames.start, frame.u.size)
                    cache.put(key, stretch, size, True)
                self._stretches[frames.start] = stretch
        return self._stretches[frames.start].blended(frame, t, weight, self._loaded, context)

    def _loaded(self, t: int, context: Context) -> Block:
        """A raw frame in noise SDs."""
        from ...kernels import mixing

        u = context.work.block("state", shape_of(self._seen))
        self._run.conversion.load(self._raw(slice(t, t + 1)), u)
        mixing.normalise(u, u, context.noise.sd)
        return u

    def _for_refit(
        self, frames: list[Frame], raw: NDArray[Any], context: Context
    ) -> tuple[Block, Block]:
        """The raw pixels in the working scale, and their noise as ``refit`` takes it."""
        from ...kernels import pyramid

        work = context.work
        unfiltered = work.block("unfiltered", raw.shape)
        self._run.conversion.load(raw, unfiltered)
        noise = work.block(
            "noise in cells", pyramid.halved_shape(pyramid.halved_shape(raw.shape, 2))
        )
        nz = len(frames[0].u)
        for i, frame in enumerate(frames):
            for at, half in ((i * nz, frame.noise[:nz]), (len(raw) + i * nz, frame.noise[nz:])):
                pyramid.halve(half, noise[at : at + nz], work)
        share = noise[len(raw) :]
        some = share[:, ::3, ::3].ravel()
        least = np.partition(some, some.size // 4)[some.size // 4]  # that of still ground
        # Where hardly anything was averaged, nothing was pulled out of place either.
        np.clip(share - least, 0, _UNAVERAGED * (1 - share), out=share)
        return unfiltered, noise

    def _finish(self, part: slice, seen: slice) -> None:
        """Smooth a frame, or a slab of slices, and write what is wanted of it."""
        schedule, run, movie = self._schedule, self._run, self._movie
        frames = [self._frames[schedule.scales, t] for t in range(seen.start, seen.stop)]
        raw, core = self._raw(seen), within((part, *self._part), (seen, *self._seen))
        core = (core[0], *core[2:]) if schedule.is_stack else core[1:]

        def target(array: NDArray[Any]) -> NDArray[Any]:
            array = array[within((part, *self._part), run.wanted)]
            return array[:, 0] if schedule.is_stack else array[0]

        with run.context() as context:
            work, context.holes = context.work, any(frame.holes for frame in frames)
            unfiltered = self._for_refit(frames, raw, context) if schedule.refits else None
            if "frames" in movie.maps:
                counts = np.concatenate([frame.frames_averaged(work) for frame in frames])
                holes = np.concatenate([np.isnan(frame.u) for frame in frames])
                target(movie.maps["frames"])[...] = np.where(holes, np.nan, counts)[core]
            if schedule.stretches:
                frames = [self._shaped(frames[0], seen.start, context)]
            u, variance = (work.block(name, raw.shape) for name in ("averaged", "variance left"))
            pieces = zip(
                frames, np.split(u, len(frames)), np.split(variance, len(frames)), strict=True
            )
            for frame, values, left in pieces:
                np.multiply(frame.u, np.float32(context.noise.sd or 1), out=values)
                frame.variance(left, work, schedule.is_stack and schedule.filter.spare_dim)
            if "variance" in movie.maps:
                left = work.block("variance of one", frames[0].u.shape)
                lefts = np.concatenate([frame.variance(left, work).copy() for frame in frames])
                target(movie.maps["variance"])[...] = lefts[core]
            u = schedule.filter.finish(u, variance, context, unfiltered)
            u = run.conversion.restore(u, raw, context)
            run.conversion.store(u, raw, core, target(movie.out), context.holes)


def _taken(spare: list[Workspace]) -> Workspace | None:
    try:
        return spare.pop()
    except IndexError:  # another thread may take the last one at any moment
        return None
