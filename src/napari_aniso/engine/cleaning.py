"""The steps that come before any filter: what the detector adds, and diffusion cannot remove."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..filters.noise_model import NoiseModel
from ..kernels.facts import LARGEST_VALUE
from .artefacts import Plane, remove_pattern
from .conversion import exceeds_float32
from .recipe import Channel, Recipe
from .regions import Region, shared, size_of, within
from .threads import Progress, in_order, share

T = TypeVar("T")

_SERIES_REACH = 24  # frames
_LONGEST_LINE = 2560  # px; a larger plane is no single exposure, and is levelled in parts


class Cleaning:
    """A recipe's steps for an image of this shape. Each works on one plane at a time."""

    def __init__(self, recipe: Recipe, shape: Sequence[int]) -> None:
        self._recipe, self._shape = recipe, shape
        self._plane = recipe.axes.index("Y"), recipe.axes.index("X")
        self._cell = [-(-shape[a] // -(-shape[a] // _LONGEST_LINE)) for a in self._plane]
        self.is_needed = any(_levels(c) or _has_pattern(c) for c in recipe.channels)
        margin = [0] * len(shape)
        for axis, cell in zip(self._plane, self._cell, strict=True):
            margin[axis] = max(cell * _levels(c) + _has_pattern(c) for c in recipe.channels)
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
        out = np.empty(raw.shape, np.float64 if exceeds_float32(raw.dtype) else np.float32)
        sources, targets = (np.moveaxis(a, self._plane, (-2, -1)) for a in (raw, out))
        area = tuple(domain[axis] for axis in self._plane)
        indices = list(np.ndindex(sources.shape[:-2]))
        others = [axis for axis in range(raw.ndim) if axis not in self._plane]

        def begin(i: tuple[int, ...]) -> list[Plane]:
            return self._begin(self._channel(i, domain), sources[i], targets[i], area)

        def end(i: tuple[int, ...]) -> None:
            near = [i]
            if self._series is not None:
                at = others.index(self._series)
                places = range(i[at] - _SERIES_REACH, i[at] + _SERIES_REACH + 1)
                near = [j for n in places if (j := (*i[:at], n, *i[at + 1 :])) in cells]
            for number, cell in enumerate(cells[i]):
                cell.level([cells[j][number] for j in near])
            np.copyto(targets[i], sources[i], where=np.isnan(targets[i]), casting="unsafe")

        cells = dict(zip(indices, (yield from share(_each(begin, indices), 0, 0.7)), strict=True))
        yield from share(_each(end, indices), 0.7, 1)
        return out

    def _channel(self, index: tuple[int, ...], domain: Region) -> Channel:
        axes, channels = self._recipe.axes, self._recipe.channels
        if len(channels) == 1:
            return channels[0]
        others = axes.replace("Y", "").replace("X", "")
        return channels[int(domain[axes.index("C")].start) + index[others.index("C")]]

    def _begin(
        self, channel: Channel, raw: NDArray[Any], out: NDArray[Any], area: Region
    ) -> list[Plane]:
        """Everything but the offsets, which may need the neighbouring frames."""
        out[...] = raw
        out[~(np.abs(out) <= LARGEST_VALUE)] = np.nan
        if channel.filter.fixed_pattern and channel.noise.pattern:
            remove_pattern(out, channel.noise.pattern.offsets(*area))
        cells = self._cells(area) if _levels(channel) else ()
        return [Plane(out[within(cell, area)], _marks(channel)) for cell in cells]

    def _cells(self, area: Region) -> Iterator[Region]:
        """They are fixed to the whole plane, so that any cut-out is levelled as the whole is."""
        starts = (range(0, self._shape[a], n) for a, n in zip(self._plane, self._cell, strict=True))
        for corner in itertools.product(*starts):
            cell = shared(
                area, tuple(slice(s, s + n) for s, n in zip(corner, self._cell, strict=True))
            )
            if all(part.stop > part.start for part in cell) and size_of(cell):
                yield cell


def _each(task: Callable[[Any], T], items: Sequence[Any]) -> Progress[list[T]]:
    found: list[T] = []
    with closing(in_order(functools.partial(task, item) for item in items)) as results:
        for result in results:
            found.extend(result or ())
            yield len(found) / len(items)
    return found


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
