"""The steps that come before any filter: what the detector adds, and diffusion cannot remove."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.facts import LARGEST_VALUE
from .conversion import exceeds_float32
from .recipe import Channel, Recipe
from .regions import Region, shared, size_of, within
from .threads import Progress, in_order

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
        tasks = (
            functools.partial(self._clean, self._channel(i, domain), sources[i], targets[i], area)
            for i in indices
        )
        done = 0
        with closing(in_order(tasks)) as results:
            for result in results:
                done += result is not None
                yield done / len(indices)
        return out

    def _channel(self, index: tuple[int, ...], domain: Region) -> Channel:
        axes, channels = self._recipe.axes, self._recipe.channels
        if len(channels) == 1:
            return channels[0]
        others = axes.replace("Y", "").replace("X", "")
        return channels[int(domain[axes.index("C")].start) + index[others.index("C")]]

    def _clean(self, channel: Channel, raw: NDArray[Any], out: NDArray[Any], area: Region) -> None:
        from . import artefacts

        plane = np.array(raw, out.dtype, order="C")
        holes = ~(np.abs(plane) <= LARGEST_VALUE)
        plane[holes] = np.nan
        if channel.filter.fixed_pattern and channel.noise.pattern:
            artefacts.remove_pattern(plane, channel.noise.pattern.offsets(*area))
        for cell in self._cells(area) if _levels(channel) else ():
            artefacts.level(plane[within(cell, area)], channel.filter, channel.noise)
        np.copyto(plane, raw, where=holes, casting="unsafe")
        out[...] = plane

    def _cells(self, area: Region) -> Iterator[Region]:
        """They are fixed to the whole plane, so that any cut-out is levelled as the whole is."""
        starts = (range(0, self._shape[a], n) for a, n in zip(self._plane, self._cell, strict=True))
        for corner in itertools.product(*starts):
            cell = shared(
                area, tuple(slice(s, s + n) for s, n in zip(corner, self._cell, strict=True))
            )
            if all(part.stop > part.start for part in cell) and size_of(cell):
                yield cell


def _levels(channel: Channel) -> bool:
    settings, noise = channel.filter, channel.noise
    return bool(
        (settings.row_offsets and noise.row_sd)
        or (settings.column_offsets and noise.column_sd)
        or (settings.ripple and noise.ripples)
    )


def _has_pattern(channel: Channel) -> bool:
    return channel.filter.fixed_pattern and channel.noise.pattern is not None
