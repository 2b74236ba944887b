"""Runs temporal diffusion: each frame climbs the scales as soon as its partners have.

Only what the wanted frames rest on is computed, and a frame's memory is used again once nothing
waits for it. So one frame costs about ten, and memory does not grow with the movie.
"""

from __future__ import annotations

import collections
import dataclasses
import functools
import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..filters import Context
from ..filters.temporal.partners import frames_needed, partners, shared_noise, usable_scales
from ..filters.temporal_diffusion import TemporalDiffusion
from ..kernels.blocks import Triple, Workspace
from . import panels
from .conversion import Conversion
from .cores import own_core
from .recipe import Channel
from .regions import Region, shape_of, size_of, within
from .shelf import Shelf
from .threads import Progress, Task, thread_count, when_ready

if TYPE_CHECKING:
    from ..filters.temporal.frame import Frame
    from ..filters.temporal.motion import Motion

Rung: TypeAlias = tuple[int, int]  # how many scales a frame has climbed, and which frame it is
_Planned: TypeAlias = tuple[int, Rung, list[Rung], Callable[[], None]]

_LEAST_THREADED = 30_000  # pixels; with smaller frames, threads only wait for the GIL
_SCRATCH_BYTES = 110  # a pixel of a frame, for each thread
_SLAB_BYTES = 60


@dataclasses.dataclass
class Movie:
    """The coupled axes at one position of the others, as (steps, z, y, x) views."""

    raw: NDArray[Any]
    out: NDArray[Any]
    place: tuple[int, ...]  # on the other axes
    variance: NDArray[Any] | None = None  # left after the steps in time, over the noise's sd²
    frames: NDArray[Any] | None = None  # how many were averaged


class Ladder:
    """One channel's temporal diffusion, for an image whose coupled axes have ``shape``.

    ``shape`` is (steps, z, y, x). The steps are frames, or the slices of a stack.
    """

    def __init__(self, channel: Channel, shape: Sequence[int], h: Triple, is_stack: bool) -> None:
        assert isinstance(channel.filter, TemporalDiffusion)
        self.channel, self.filter, self.h, self.is_stack = channel, channel.filter, h, is_stack
        self.length = shape[0]
        self.scales = usable_scales(self.filter.scales, self.length) if channel.noise.sd else 0
        self.cuts = panels.cuts_for(shape, self.filter.scales, is_stack)

    def domain(self, wanted: Region) -> Region:
        """All that ``wanted`` rests on."""
        steps, *others = (cut.seen(part) for cut, part in zip(self.cuts, wanted, strict=True))
        return frames_needed(self.scales, steps.start, steps.stop, self.length), *others

    @property
    def overlap(self) -> tuple[int, ...]:
        """The furthest that ``domain`` reaches beyond any region."""
        steps, *others = (cut.longest - 1 for cut in self.cuts)
        return steps + 3**self.scales * 3 // 2 - 1, *others

    @property
    def margins(self) -> tuple[int, ...]:
        """How far it reaches beyond whole panels, away from the movie's ends."""
        steps, *others = (cut.margin for cut in self.cuts)
        return steps + 3**self.scales // 2, *others

    def thread_bytes(self) -> int:
        slab, *sides = (cut.longest for cut in self.cuts)
        each = panels.FRAME_BYTES * (slab + 1) + _SCRATCH_BYTES + _SLAB_BYTES * slab * self.is_stack
        return int(math.prod(sides) * each)

    def scratch_bytes(self) -> int:
        frame = panels.FRAME_BYTES * math.prod(cut.longest for cut in self.cuts[1:])
        waiting = frame * panels.frames_waiting(self.scales, self.length)
        return int(waiting) + self.thread_bytes() * thread_count()

    def run(
        self, movies: Sequence[Movie], domain: Region, wanted: Region, shelf: Shelf | None = None
    ) -> Progress[None]:
        """Fill the movies' outputs with ``wanted``. Their raw pixels are those of ``domain``."""
        run = _Run(self, Conversion(self.channel, movies[0].raw.dtype), domain, wanted, shelf)
        boxes = list(panels.panels(self.cuts[1:], wanted[1:]))
        climbs = (_Climb(run, movie, *box) for movie in movies for box in boxes)
        tasks = (task for climb in climbs for task in climb.tasks())
        is_small = size_of(boxes[0][1]) * self.cuts[0].longest < _LEAST_THREADED
        try:
            for done in when_ready(tasks, inline=is_small):
                yield min(done / (len(movies) * len(boxes)), 1.0)
        finally:
            run.abandoned.set()


class _Run:
    """What the panels of one run share."""

    def __init__(
        self, ladder: Ladder, conversion: Conversion, domain: Region, wanted: Region, shelf: Any
    ) -> None:
        self.ladder, self.conversion, self.domain, self.wanted = ladder, conversion, domain, wanted
        self.shelf: Shelf | None = shelf
        self.abandoned = threading.Event()
        self.spare_frames: list[Workspace] = []
        self._workspaces: list[Workspace] = []

    @contextmanager
    def context(self) -> Iterator[Context]:
        from ..kernels.compiling import denormals_flushed

        work, conversion = _taken(self._workspaces) or Workspace(), self.conversion
        with denormals_flushed(), own_core():
            yield Context(
                self.ladder.h,
                work,
                black=conversion.black,
                noise=conversion.noise,
                abandoned=self.abandoned,
            )
        self._workspaces.append(work)


class _Climb:
    """One panel of one movie. ``part`` is wanted of it, and ``seen`` is all of it."""

    def __init__(self, run: _Run, movie: Movie, part: Region, seen: Region) -> None:
        self._run, self._ladder, self._movie = run, run.ladder, movie
        self._part, self._seen = part, seen
        self._frames: dict[Rung, Frame] = {}
        self._users: collections.Counter[Rung] = collections.Counter()
        self._motions: dict[Rung, dict[int, Motion]] = {}
        self._measuring: dict[Rung, threading.Lock] = {}

    def tasks(self) -> Iterator[Task]:
        """In the order of the last raw frame that each needs, which keeps the fewest waiting."""
        top, slabs = self._ladder.scales, self._ladder.cuts[0].parts(self._run.wanted[0])
        last: dict[Rung, int] = {}
        planned: list[_Planned] = []
        for part, seen in slabs:
            inputs = [(top, t) for t in range(seen.start, seen.stop)]
            end = functools.partial(self._finish, part, seen)
            planned.append((self._plan(inputs, last, planned), (top + 1, part.start), inputs, end))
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
            if self._run.shelf and (kept := self._run.shelf.get(self._key(rung))):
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
        return [(scale - 1, other) for other in (t, *partners(scale - 1, t, self._ladder.length))]

    def _key(self, rung: Rung) -> Hashable:
        """All that a frame at this rung depends on, for one image."""
        ladder, box = self._ladder, tuple((part.start, part.stop) for part in self._seen)
        return self._movie.place, box, rung, ladder.filter.averaging, ladder.h, ladder.channel.noise

    def _ended(self, rung: Rung, inputs: list[Rung]) -> None:
        shelf = self._run.shelf
        if shelf is not None and rung[0] and rung in self._frames:
            frame, is_top = self._frames[rung], rung[0] == self._ladder.scales
            shelf.put(self._key(rung), frame, int(panels.FRAME_BYTES * frame.u.size), is_top)
        self._users.subtract(inputs)
        for done in (other for other in inputs if not self._users[other]):
            frame = self._frames.pop(done)
            self._motions.pop(done, None)
            self._measuring.pop(done, None)
            if shelf is None or not done[0]:
                self._run.spare_frames.append(frame.memory)

    def _raw(self, steps: slice) -> NDArray[Any]:
        """These frames or slices of the panel, as (z, y, x)."""
        raw = self._movie.raw[within((steps, *self._seen), self._run.domain)]
        return raw[:, 0] if self._ladder.is_stack else raw[0]

    def _climb(self, rung: Rung, inputs: list[Rung]) -> None:
        from ..filters.temporal.exchange import Partner, exchange
        from ..filters.temporal.frame import Frame

        ladder, (scale, t) = self._ladder, rung
        frame = Frame(shape_of(self._seen), _taken(self._run.spare_frames))
        with self._run.context() as context:
            if not inputs:
                u = context.work.block("state", frame.u.shape)
                context.holes = self._run.conversion.load(self._raw(slice(t, t + 1)), u)
                frame.load(u, context)
            else:
                own, *others = inputs
                met = [
                    Partner(
                        self._frames[other],
                        self._motion(own, other, context),
                        t in partners(*other, ladder.length),
                    )
                    for other in others
                ]
                noise = context.noise
                correlation = (
                    noise.slice_correlation if ladder.is_stack else noise.frame_correlation
                )
                shared = shared_noise(scale - 1, t, ladder.length, correlation)
                tolerance = ladder.filter.tolerance_at(scale - 1, ladder.is_stack, noise.unevenness)
                exchange(self._frames[own], met, frame, tolerance, shared, context)
            if scale < ladder.scales or (scale and self._run.shelf is not None):
                frame.describe(context.work, ladder.filter.motion != "none")
        self._frames[rung] = frame

    def _motion(self, own: Rung, other: Rung, context: Context) -> Motion:
        """It is measured once for each pair, and always from the earlier frame."""
        from ..filters.temporal.motion import measure

        first, second = sorted((own, other))
        with self._measuring.setdefault(first, threading.Lock()):
            known = self._motions.setdefault(first, {})
            if second[1] not in known:
                frames = self._frames[first], self._frames[second]
                known[second[1]] = measure(*frames, self._ladder.filter.motion, context)
        return known[second[1]] if own == first else known[second[1]].inverse()

    def _finish(self, part: slice, seen: slice) -> None:
        """Smooth a frame, or a slab of slices, and write what is wanted of it."""
        ladder, run, movie = self._ladder, self._run, self._movie
        frames = [self._frames[ladder.scales, t] for t in range(seen.start, seen.stop)]
        raw, core = self._raw(seen), within((part, *self._part), (seen, *self._seen))
        core = (core[0], *core[2:]) if ladder.is_stack else core[1:]

        def target(array: NDArray[Any]) -> NDArray[Any]:
            array = array[within((part, *self._part), run.wanted)]
            return array[:, 0] if ladder.is_stack else array[0]

        with run.context() as context:
            work, context.holes = context.work, any(frame.holes for frame in frames)
            u, variance = (work.block(name, raw.shape) for name in ("averaged", "variance left"))
            pieces = zip(
                frames, np.split(u, len(frames)), np.split(variance, len(frames)), strict=True
            )
            for frame, values, left in pieces:
                np.multiply(frame.u, np.float32(context.noise.sd or 1), out=values)
                frame.variance(left, work)
            if movie.variance is not None:
                target(movie.variance)[...] = variance[core]
            if movie.frames is not None:
                counts = np.concatenate([frame.frames_averaged(work) for frame in frames])
                target(movie.frames)[...] = np.where(np.isnan(u[core]), np.nan, counts[core])
            u = run.conversion.restore(ladder.filter.finish(u, variance, context), raw, context)
            run.conversion.store(u, raw, core, target(movie.out), context.holes)


def _taken(spare: list[Workspace]) -> Workspace | None:
    try:
        return spare.pop()
    except IndexError:  # another thread may take the last one at any moment
        return None
