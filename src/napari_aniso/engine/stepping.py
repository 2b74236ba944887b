"""Temporal diffusion on an image's own axes: which of them it steps through, and what it reads."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .axes import grid_steps
from .ladder import Ladder, Movie
from .recipe import Channel, Recipe
from .regions import Region, shape_of, whole
from .shelf import Shelf
from .threads import Progress, share


class Averaged(NamedTuple):
    values: NDArray[Any]
    variance: NDArray[np.float32]  # of the noise after the averaging, over the noise model's sd²
    frames: NDArray[np.float32]  # how many frames an even mean needs for that; NaN at holes


class Stepping:
    """The steps go through the first coupled axis that is longer than 1, beside the plane's two."""

    def __init__(self, recipe: Recipe, shape: Sequence[int]) -> None:
        *leading, y, x = (recipe.axes.index(letter) for letter in recipe.along)
        steps, z = (*[axis for axis in leading if shape[axis] > 1], None, None)[:2]
        self._axes, self._ndim = (steps, z, y, x), len(shape)
        is_stack = steps is not None and recipe.axes[steps] != "T"
        h = grid_steps(recipe.axes, recipe.along, recipe.spacing, {})
        stepped = shape_of(self._stepped(whole(shape)))
        self.ladders = [Ladder(channel, stepped, h, is_stack) for channel in recipe.channels]

    def largest(self, measure: Callable[[Ladder], Iterable[int]], others: int = 0) -> list[int]:
        """A measure along (steps, z, y, x), for each of the image's axes and over all channels."""
        found = dict(zip(self._axes, np.max([[*measure(x)] for x in self.ladders], 0), strict=True))
        return [int(found.get(axis, others)) for axis in range(self._ndim)]

    def domain_of(self, region: Region) -> Region:
        domain = list(region)
        for ladder in self.ladders:
            for axis, part in zip(self._axes, ladder.domain(self._stepped(region)), strict=True):
                if axis is not None:
                    so_far = domain[axis]
                    domain[axis] = slice(min(so_far.start, part.start), max(so_far.stop, part.stop))
        return tuple(domain)

    def run(
        self,
        raw: NDArray[Any],
        domain: Region,
        outputs: Sequence[NDArray[Any]],
        region: Region,
        parts: Sequence[tuple[Channel, Region]],
        shelf: Shelf | None,
    ) -> Progress[None]:
        """Fill each channel's part of ``outputs``: the values, and perhaps the rest of Averaged."""
        coupled = [axis for axis in self._axes if axis is not None]
        others = [axis for axis in range(self._ndim) if axis not in coupled]
        layout = tuple(np.newaxis if axis is None else slice(None) for axis in self._axes)

        def view(array: NDArray[Any], box: Region, place: tuple[int, ...]) -> NDArray[Any]:
            index = (i - box[axis].start for i, axis in zip(place, others, strict=True))
            return np.asarray(array.transpose(*others, *coupled)[(*index, *layout)])

        for i, (channel, part) in enumerate(parts):
            movies = []
            for place in itertools.product(*(range(part[a].start, part[a].stop) for a in others)):
                out, *maps = (view(array, region, place) for array in outputs)
                movies.append(Movie(view(raw, domain, place), out, place, *maps))
            ladder = next(ladder for ladder in self.ladders if ladder.channel is channel)
            work = ladder.run(movies, self._stepped(domain), self._stepped(region), shelf)
            yield from share(work, i / len(parts), (i + 1) / len(parts))

    def _stepped(self, region: Region) -> Region:
        return tuple(slice(0, 1) if axis is None else region[axis] for axis in self._axes)
