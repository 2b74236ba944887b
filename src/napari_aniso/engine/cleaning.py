"""The steps that come before any filter: what the detector adds, and diffusion cannot remove."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters.noise_model import NoiseModel
from ..kernels.facts import LARGEST_VALUE
from .artefacts import Plane, remove_pattern
from .conversion import exceeds_float32
from .reading import chunk_shape, read
from .recipe import Channel, Recipe
from .regions import Region, grown, shape_of, shared, whole, within
from .threads import Progress, in_order, share, thread_count

_SERIES_REACH = 24  # frames
_LONGEST_LINE = 2560  # px; a larger plane is no single exposure, and is levelled in parts
_READ_BYTES = 64 << 20
_CELL_BYTES = 32  # a pixel, while a cell is measured
_LINE_BYTES = 12  # a row or column of a measured cell


class Cleaning:
    """A recipe's steps for an image of this shape. Each works on one plane at a time."""

    def __init__(self, recipe: Recipe, shape: Sequence[int]) -> None:
        self._recipe, self._shape = recipe, shape
        self._plane = recipe.axes.index("Y"), recipe.axes.index("X")
        self._cell = [-(-shape[a] // -(-shape[a] // _LONGEST_LINE)) for a in self._plane]
        self._is_levelled = any(map(_levels, recipe.channels))
        self._has_pattern = any(map(_has_pattern, recipe.channels))
        self.is_needed = self._is_levelled or self._has_pattern
        margin = [0] * len(shape)
        for axis, cell in zip(self._plane, self._cell, strict=True):
            margin[axis] = cell * self._is_levelled + self._has_pattern
        marks = [_marks(channel) for channel in recipe.channels]
        is_fresh = any(m.row_sd * m.fresh_rows or m.column_sd * m.fresh_columns for m in marks)
        series = (recipe.axes.find(letter) for letter in "TZ" if is_fresh)
        self._series = next((axis for axis in series if axis >= 0 and shape[axis] > 1), None)
        if self._series is not None:
            margin[self._series] = _SERIES_REACH
        self.margin = tuple(margin)
        size = tuple(shape[axis] for axis in self._plane)
        for channel in filter(_has_pattern, recipe.channels):
            assert channel.noise.pattern is not None
            if channel.noise.pattern.shape != size:
                raise ValueError(
                    f"The recipe's fixed pattern is for frames of {channel.noise.pattern.shape} "
                    f"pixels, and these have {size}: tune on this recording, or set "
                    "fixed_pattern=False"
                )

    def run(self, raw: NDArray[Any], domain: Region) -> Progress[NDArray[Any]]:
        """A cleaned copy of ``raw``, the pixels of ``domain``. It is right but for its margin."""
        if not self.is_needed:
            return raw
        return (yield from self._cleaned(raw, domain, domain))

    def read(self, image: Any, region: Region) -> Progress[NDArray[Any]]:
        """A region of the whole image, cleaned. Its margin is read in turn, and never all held."""
        if not self.is_needed:
            return (yield from read(image, region))
        return (yield from self._cleaned(image, whole(self._shape), region))

    def scratch_bytes(self, shape: Sequence[int]) -> int:
        """About what ``read`` needs beyond its result, for a region of this shape."""
        if not self.is_needed:
            return 0
        sides = self._cell if self._is_levelled else [shape[axis] for axis in self._plane]
        planes = math.prod(n for axis, n in enumerate(shape) if axis not in self._plane)
        measures = _LINE_BYTES * sum(sides) * planes * self._is_levelled
        return 2 * _READ_BYTES + measures + _CELL_BYTES * math.prod(sides) * thread_count()

    def _cleaned(self, image: Any, known: Region, region: Region) -> Progress[NDArray[Any]]:
        """``image`` holds the pixels of ``known``."""
        exact = np.float64 if exceeds_float32(np.dtype(image.dtype)) else np.float32
        out = np.empty(shape_of(region), exact)
        cells = self._cells(region, known)
        for i, cell in enumerate(cells):
            work = self._clean_cell(image, known, cell, region, out)
            yield from share(work, i / len(cells), (i + 1) / len(cells))
        return out

    def _cells(self, region: Region, known: Region) -> list[Region]:
        """They are fixed to the whole plane, so that any cut-out is levelled as the whole is.

        Each reaches through the frames that ``region`` is levelled against.
        """
        if not self._is_levelled:
            return [region]
        reach = grown(region, self.margin, self._shape)
        cuts = [[part] for part in reach]
        for axis, n in zip(self._plane, self._cell, strict=True):
            starts = range(region[axis].start // n * n, region[axis].stop, n)
            cuts[axis] = [slice(start, start + n) for start in starts]
        return [shared(cell, known) for cell in itertools.product(*cuts)]

    def _clean_cell(
        self, image: Any, known: Region, cell: Region, region: Region, out: NDArray[Any]
    ) -> Progress[None]:
        rim = [int(self._has_pattern and axis in self._plane) for axis in range(len(cell))]
        seen, part = shared(grown(cell, rim, self._shape), known), shared(cell, region)
        area, inner, kept = (tuple(box[a] for a in self._plane) for box in (seen, cell, part))
        others = [axis for axis in range(len(cell)) if axis not in self._plane]
        targets = np.moveaxis(out[within(part, region)], self._plane, (-2, -1))
        wanted = {
            place: targets[tuple(i - part[a].start for i, a in zip(place, others, strict=True))]
            for place in itertools.product(*(range(part[a].start, part[a].stop) for a in others))
        }
        planes: dict[tuple[int, ...], Plane] = {}
        holes: dict[tuple[int, ...], tuple[NDArray[np.bool_], NDArray[Any]]] = {}

        def begin(place: tuple[int, ...], raw: NDArray[Any]) -> None:
            """Everything but the offsets, which may need the neighbouring frames."""
            channel, values = self._channel(place), raw.astype(out.dtype, order="C")
            is_hole = ~(np.abs(values) <= LARGEST_VALUE)
            if place in wanted:
                marks = np.where(is_hole & ~np.isnan(values), values, 0)[within(kept, area)]
                if marks.any():  # infinities and no-data values get their places back
                    holes[place] = marks != 0, marks[marks != 0]
            values[is_hole] = np.nan
            if _has_pattern(channel):
                assert channel.noise.pattern is not None
                remove_pattern(values, channel.noise.pattern.offsets(*area))
            if _levels(channel):
                box = within(kept, inner) if place in wanted else whole((0, 0))
                target = wanted.get(place, np.empty((0, 0), out.dtype))
                planes[place] = Plane(values[within(inner, area)], _marks(channel), box, target)
            elif place in wanted:
                wanted[place][...] = values[within(kept, area)]

        def end(place: tuple[int, ...]) -> None:
            near = [place]
            if self._series is not None:
                at = others.index(self._series)
                steps = range(place[at] - _SERIES_REACH, place[at] + _SERIES_REACH + 1)
                near = [j for n in steps if (j := (*place[:at], n, *place[at + 1 :])) in planes]
            if place in planes:
                planes[place].level([planes[j] for j in near])
            if place in holes:
                wanted[place][holes[place][0]] = holes[place][1]

        groups = self._groups(image, seen)
        for i, group in enumerate(groups):
            first, middle, last = (0.8 * (i + done) / len(groups) for done in (0, 0.2, 1))
            raw = yield from share(read(image, within(group, known)), first, middle)
            raw = np.moveaxis(raw, self._plane, (-2, -1))
            places = itertools.product(*(range(group[a].start, group[a].stop) for a in others))
            pairs = zip(places, np.ndindex(raw.shape[:-2]), strict=True)
            tasks = [functools.partial(begin, place, raw[index]) for place, index in pairs]
            yield from share(_all(tasks), middle, last)
            del raw, tasks
        yield from share(_all([functools.partial(end, place) for place in wanted]), 0.8, 1)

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

    def _channel(self, place: tuple[int, ...]) -> Channel:
        axes, channels = self._recipe.axes, self._recipe.channels
        if len(channels) == 1:
            return channels[0]
        return channels[place[axes.replace("Y", "").replace("X", "").index("C")]]


def _all(tasks: Sequence[Callable[[], None]]) -> Progress[None]:
    done = 0
    with closing(in_order(tasks)) as results:
        for result in results:
            done += result is not None
            yield done / len(tasks)


def _marks(channel: Channel) -> NoiseModel:
    """The channel's noise, with only those artefacts that are to be removed."""
    settings, noise = channel.filter, channel.noise
    return dataclasses.replace(
        noise,
        row_sd=noise.row_sd * settings.row_offsets,
        column_sd=noise.column_sd * settings.column_offsets,
        ripples=noise.ripples * settings.ripple,
        pattern=None,
    )


def _levels(channel: Channel) -> bool:
    marks = _marks(channel)
    return bool(marks.row_sd or marks.column_sd or marks.ripples)


def _has_pattern(channel: Channel) -> bool:
    return channel.filter.fixed_pattern and channel.noise.pattern is not None
