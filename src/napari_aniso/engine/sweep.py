"""A filter's iterations on tiles on threads, in passes of several iterations."""

from __future__ import annotations

import collections
import dataclasses
import functools
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters import Context, Filter
from ..filters.conversion import Conversion
from ..kernels.blocks import Triple, Workspace
from ..noise.model import NoiseModel
from ..runtime.regions import Region, grown, pieces, shape_of, size_of, whole, within
from ..runtime.threads import Progress, in_order, share, thread_count
from . import tiling

_LONGEST_BURST = 2e7  # ns of iterations between two looks at whether the run was abandoned
_KEPT_BYTES = 16 << 20
_thread = threading.local()


@dataclasses.dataclass
class Arrays:
    """The coupled axes at one position of the others, as (z, y, x) views."""

    raw: NDArray[Any]
    out: NDArray[Any]  # receives the core
    state: NDArray[Any] | None = None  # iterations done earlier, in the working scale


@dataclasses.dataclass(frozen=True)
class _Pass:
    area: Region
    iterations: range
    converts: bool
    may_have_holes: bool = True


class Sweep:
    """Some iterations of one channel's filter, on volumes of one shape. Use it once.

    Without ``converts``, the output stays in the working scale and can serve as a later state.
    """

    def __init__(
        self, settings: Filter, noise: NoiseModel, h: Triple, volumes: Sequence[Arrays]
    ) -> None:
        self._filter, self._h, self._volumes = settings, h, volumes
        self._shape = volumes[0].raw.shape
        self._conversion = Conversion(settings, noise, volumes[0].raw.dtype)
        z, y, x = self._filter.reach(h)
        self._reach = z if self._shape[0] > 1 else 0, y, x
        self._large_workspaces: list[Workspace] = []
        self._abandoned = threading.Event()
        self._met_holes = False

    def run(self, core: Region, iterations: range, converts: bool = True) -> Progress[None]:
        plan = tiling.plan(
            shape_of(core),
            self._shape,
            len(self._volumes),
            self._reach,
            len(iterations),
            self._filter.cost(self._h),
            self._filter.scratch_blocks,
            2 if self._filter.is_one_step else thread_count(),  # its bits depend on the tiling
        )
        try:
            if plan.steps >= len(iterations):
                yield from self._pass(self._volumes, _Pass(core, iterations, converts), plan.tile)
                return
            count = len(self._volumes)
            for i, volume in enumerate(self._volumes):
                passes = self._passes(volume, _Pass(core, iterations, converts), plan)
                yield from share(passes, i / count, (i + 1) / count)
        finally:
            self._abandoned.set()

    def _pass(
        self, volumes: Sequence[Arrays], step: _Pass, tile_shape: Sequence[int]
    ) -> Progress[None]:
        tiles = _even_tiles(step.area, tile_shape)
        tasks = (
            functools.partial(self._tile, volume, step, tile, volume.out[within(tile, step.area)])
            for volume in volumes
            for tile in tiles
        )
        done = 0
        with closing(in_order(tasks)) as results:
            for result in results:
                done += result is not None
                yield done / (len(tiles) * len(volumes))

    def _passes(self, volume: Arrays, job: _Pass, plan: tiling.Plan) -> Progress[None]:
        """Several passes. The output doubles as the state between them wherever it can.

        A small volume has a second state, and the two take turns. A large one is updated in place.
        """
        fits = job.area == whole(self._shape) and np.can_cast(np.float32, volume.out.dtype)
        states = [volume.out if fits else np.empty(self._shape, np.float32)]
        if 4 * math.prod(self._shape) <= tiling.SECOND_STATE_BYTES:
            states.append(np.empty(self._shape, np.float32))
        starts, source = range(0, len(job.iterations), plan.steps), volume.state
        for i, start in enumerate(starts):
            now = job.iterations[start : start + plan.steps]
            holes = i == 0 or self._met_holes
            if now.stop == job.iterations.stop:
                step = _Pass(job.area, now, job.converts, holes)
                state = target = volume.out
            else:
                margin = self._margin(job.iterations.stop - now.stop)
                step = _Pass(grown(job.area, margin, self._shape), now, False, holes)
                state = states[(len(starts) - 1 - i) % len(states)]
                target = state[step.area]
            part = Arrays(volume.raw, target, source)
            if state is source:
                work = self._pass_in_place(part, step, plan.tile)
            else:
                work = self._pass([part], step, plan.tile)
            yield from share(work, i / len(starts), (i + 1) / len(starts))
            source = state

    def _pass_in_place(
        self, volume: Arrays, step: _Pass, tile_shape: Sequence[int]
    ) -> Progress[None]:
        """Go slab by slab, holding each result back until no tile still needs the old values."""
        axis = int(np.argmax(np.ceil(np.divide(shape_of(step.area), tile_shape))))
        tiles = sorted(_even_tiles(step.area, tile_shape), key=lambda tile: tile[axis].start)
        margin = self._margin(len(step.iterations))[axis]

        def tasks() -> Iterator[functools.partial[NDArray[Any]]]:
            for tile in tiles:
                out = np.empty(shape_of(tile), volume.out.dtype)
                yield functools.partial(self._tile, volume, step, tile, out)

        held: collections.deque[tuple[Region, NDArray[Any]]] = collections.deque()
        done = 0
        with closing(in_order(tasks())) as results:
            for result in results:
                if result is not None:
                    held.append((tiles[done], result[0]))
                    done += 1
                    needed = tiles[done][axis].start - margin if done < len(tiles) else math.inf
                    while held and held[0][0][axis].stop <= needed:
                        tile, values = held.popleft()
                        volume.out[within(tile, step.area)] = values
                yield done / len(tiles)

    def _margin(self, steps: int) -> list[int]:
        pairs = zip(self._reach, self._conversion.margin, strict=True)
        return [reach * steps + more for reach, more in pairs]

    def _tile(self, volume: Arrays, step: _Pass, tile: Region, out: NDArray[Any]) -> NDArray[Any]:
        with self._workspace() as work:
            self._compute(volume, step, tile, out, work)
        return out

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        """A small workspace stays with its thread, to spare the next run its page faults."""
        try:
            work = self._large_workspaces.pop()
        except IndexError:
            work = vars(_thread).pop("work", None) or Workspace()
        yield work
        if work.nbytes <= _KEPT_BYTES:
            _thread.work = work
        else:
            self._large_workspaces.append(work)

    def _compute(
        self, volume: Arrays, step: _Pass, tile: Region, out: NDArray[Any], work: Workspace
    ) -> None:
        from ..kernels.borders import mark_holes
        from ..kernels.compiling import denormals_flushed

        padded = grown(tile, self._margin(len(step.iterations)), self._shape)
        raw, u = volume.raw[padded], work.block("state", shape_of(padded))
        if volume.state is None:
            holes = self._conversion.load(raw, u)
        else:
            np.copyto(u, volume.state[padded])
            holes = step.may_have_holes and raw.dtype.kind == "f" and mark_holes(u)
        if holes:
            self._met_holes = True
        black, noise = self._conversion.black, self._conversion.noise
        context = Context(self._h, work, holes, black=black, noise=noise, abandoned=self._abandoned)
        burst = max(int(_LONGEST_BURST / (size_of(padded) * self._filter.cost(self._h))), 1)
        with denormals_flushed():
            for start in step.iterations[::burst]:
                if self._abandoned.is_set():
                    return
                context.iteration = start
                u = self._filter.advance(u, min(burst, step.iterations.stop - start), context)
        core = within(tile, padded)
        if step.converts:
            self._conversion.store(self._conversion.restore(u, raw, context), raw, core, out, holes)
        else:
            np.copyto(out, u[core])


def _even_tiles(area: Region, largest: Sequence[int]) -> list[Region]:
    sizes = zip(shape_of(area), largest, strict=True)
    return list(pieces(area, [-(-n // -(-n // most)) for n, most in sizes]))
