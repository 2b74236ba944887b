"""The steps that come before any filter: what the detector adds, and diffusion cannot remove."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..artefacts import ARTEFACTS
from ..filters.conversion import exceeds_float32, write
from ..runtime.cache import Cache
from ..runtime.regions import Region, grown, pieces, shape_of, shared, whole, within
from ..runtime.threads import Progress, in_order, share, thread_count
from .axes import series_letter
from .reading import chunk_shape, read
from .recipe import Recipe
from .removal import Measures, Removal

_LONGEST_LINE = 2560  # px; a larger plane is no single exposure, and is measured in cells
_READ_BYTES = 64 << 20
_MEASURES_BYTES = 128 << 20  # for all the frames behind a block, which its neighbours need too
_CELL_BYTES = 32  # a pixel, while a cell is measured
_LINE_BYTES = 16  # a row or column of a measured cell, for each step

Place = tuple[int, ...]  # a plane's position on the other axes


class Cleaning:
    """A recipe's steps for an image of this shape. Each works on one plane at a time.

    What is measured on a whole plane is kept, so a cut-out needs only its own pixels after that.
    With a ``cache``, the cleaned planes are kept too.
    """

    def __init__(self, recipe: Recipe, shape: Sequence[int], cache: Cache | None = None) -> None:
        self._axes, self._shape, self._cache = recipe.axes, shape, cache
        self._measures = cache or Cache(_MEASURES_BYTES)
        self._plane = recipe.axes.index("Y"), recipe.axes.index("X")
        self._others = [axis for axis in range(len(shape)) if axis not in self._plane]
        self._size = tuple(shape[axis] for axis in self._plane)
        self._removals = [Removal.asked(c.filter.params, c.noise) for c in recipe.channels]
        for channel, step in itertools.product(recipe.channels, ARTEFACTS.values()):
            if getattr(channel.filter, step.name) and step.is_known(channel.noise):
                step.check(channel.noise, self._size)
        self.is_needed = any(removal.steps for removal in self._removals)
        self.measures_planes = any(removal.measuring for removal in self._removals)
        rim = max(removal.rim for removal in self._removals)
        self.rim = tuple(rim * (axis in self._plane) for axis in range(len(shape)))
        self._cell = [-(-n // -(-n // _LONGEST_LINE)) for n in self._size]
        steps = max(len(removal.measuring) for removal in self._removals)
        self._measure_bytes = _LINE_BYTES * sum(self._cell) * steps
        letter = series_letter(recipe.axes, shape)
        self._series = self._others.index(recipe.axes.index(letter)) if letter else None
        self._frames = max(removal.frames for removal in self._removals) if letter else 0

    def dtype(self, source: np.dtype[Any]) -> np.dtype[Any]:
        """The type of what ``read`` gives."""
        exact = np.dtype(np.float64 if exceeds_float32(source) else np.float32)
        return exact if self.is_needed else source

    def thread_bytes(self) -> int:
        return _CELL_BYTES * math.prod(self._cell) * self.is_needed

    def scratch_bytes(self, shape: Sequence[int]) -> int:
        """About what ``read`` needs beyond its result, for a region of this shape."""
        planes = math.prod(shape[axis] for axis in self._others) + 2 * self._frames
        measures = self._measure_bytes * planes
        return self.is_needed * 2 * _READ_BYTES + measures + self.thread_bytes() * thread_count()

    def read(self, image: Any, region: Region) -> Progress[NDArray[Any]]:
        """A region of the image, cleaned. Its holes, and what is set aside, are NaN."""
        if not self.is_needed:
            return (yield from read(image, region))
        out = np.empty(shape_of(region), self.dtype(np.dtype(image.dtype)))
        area = tuple(region[axis] for axis in self._plane)
        # Cells are fixed to the whole plane, so that any cut-out is cleaned as the whole is.
        cells = list(pieces(whole(self._size), self._cell))
        cells = [cell for cell in cells if min(shape_of(shared(cell, area))) > 0]
        for i, cell in enumerate(cells):
            work = self._clean_cell(image, region, cell, out)
            yield from share(work, i / len(cells), (i + 1) / len(cells))
        return out

    def put_back(
        self, image: Any, region: Region, cleaned: NDArray[Any], out: NDArray[Any]
    ) -> Progress[None]:
        """Give the holes of a result for ``region`` their recorded values."""
        if self.is_needed and np.isnan(cleaned.min()):
            holes = np.isnan(cleaned)
            values = np.empty(np.count_nonzero(holes), out.dtype)
            raw = (yield from read(image, region))[holes]
            write(raw.astype(cleaned.dtype), values)
            out[holes] = values

    def _clean_cell(
        self, image: Any, region: Region, cell: Region, out: NDArray[Any]
    ) -> Progress[None]:
        area = tuple(region[axis] for axis in self._plane)
        part = shared(cell, area)
        rows, columns = within(part, area)
        planes = np.moveaxis(out, self._plane, (-2, -1))[..., rows, columns]
        spans = (range(region[axis].start, region[axis].stop) for axis in self._others)
        targets = {}
        for place, index in zip(
            itertools.product(*spans), np.ndindex(planes.shape[:-2]), strict=True
        ):
            kept = self._cache and self._cache.get(("cleaned", *self._key(place, part)))
            if kept is None:
                targets[place] = planes[index]
            else:
                planes[index] = kept
        measures: dict[Place, Measures] = {}
        seen = grown(cell, [max(self.rim)] * 2, self._size)

        def measure(place: Place, raw: NDArray[Any]) -> None:
            measures[place] = self._removal(place).measured(
                raw.astype(out.dtype, order="C"), seen, cell
            )
            size = self._measure_bytes
            self._measures.put(self._key(place, cell), measures[place], size, is_precious=True)

        if self.measures_planes:
            needed = sorted({other for place in targets for other in self._around(place)})
            known = ((place, self._measures.get(self._key(place, cell))) for place in needed)
            measures |= {place: found for place, found in known if found is not None}
            missing = [place for place in needed if place not in measures]
            yield from share(self._each(image, missing, seen, measure), 0, 0.6)
        near = grown(part, [max(self.rim)] * 2, self._size)

        def clean(place: Place, raw: NDArray[Any]) -> None:
            series = {p: measures[p] for p in self._around(place) if p in measures}
            values = self._removal(place).cleaned(
                raw.astype(out.dtype, order="C"),
                near,
                cell,
                part,
                series.get(place),
                list(series.values()),
            )
            targets[place][...] = values
            if self._cache:
                self._cache.put(("cleaned", *self._key(place, part)), values, values.nbytes)

        work = self._each(image, list(targets), near, clean)
        yield from share(work, 0.6 * self.measures_planes, 1)

    def _key(self, place: Place, area: Region) -> tuple[Any, ...]:
        return place, str(area), self._removal(place)

    def _around(self, place: Place) -> list[Place]:
        if (at := self._series) is None:
            return [place]
        steps = range(place[at] - self._frames, place[at] + self._frames + 1)
        length = self._shape[self._others[at]]
        return [(*place[:at], n, *place[at + 1 :]) for n in steps if 0 <= n < length]

    def _each(
        self, image: Any, places: list[Place], area: Region, work: Callable[[Place, Any], None]
    ) -> Progress[None]:
        """Do ``work`` on this area of these planes. A few are read at a time."""
        if not places:
            return
        ends = zip(self._others, zip(*places, strict=True), strict=True)
        spans = {axis: slice(min(at), max(at) + 1) for axis, at in ends}
        spans |= dict(zip(self._plane, area, strict=True))
        wanted, done = set(places), 0
        for group in self._groups(image, tuple(spans[axis] for axis in sorted(spans))):
            inside = itertools.product(
                *(range(group[a].start, group[a].stop) for a in self._others)
            )
            indices = np.ndindex(*(shape_of(group)[axis] for axis in self._others))
            pairs = [pair for pair in zip(inside, indices, strict=True) if pair[0] in wanted]
            if not pairs:
                continue
            raw = yield from share(read(image, group), done / len(places), done / len(places))
            raw = np.moveaxis(raw, self._plane, (-2, -1))
            tasks = [functools.partial(work, place, raw[index]) for place, index in pairs]
            with closing(in_order(tasks)) as results:
                for result in results:
                    done += result is not None
                    yield done / len(places)
            del raw, tasks

    def _groups(self, image: Any, box: Region) -> list[Region]:
        """``box`` in groups of its planes that are read at once. Whole chunks, if they fit."""
        if isinstance(image, np.ndarray):
            return [box]
        plane = math.prod(box[a].stop - box[a].start for a in self._plane)
        room = max(_READ_BYTES // (plane * np.dtype(image.dtype).itemsize), 1)
        cuts = [[part] for part in box]
        for axis, chunk in reversed(list(enumerate(chunk_shape(image)))):
            start, stop = box[axis].start, box[axis].stop
            if axis not in self._plane and stop - start > room:
                n = room // chunk * chunk or room
                starts = range(start // n * n, stop, n)
                cuts[axis] = [slice(max(i, start), min(i + n, stop)) for i in starts]
            if axis not in self._plane:
                room = max(room // (stop - start), 1)
        return list(itertools.product(*cuts))

    def _removal(self, place: Place) -> Removal:
        if len(self._removals) == 1:
            return self._removals[0]
        return self._removals[place[self._others.index(self._axes.index("C"))]]
