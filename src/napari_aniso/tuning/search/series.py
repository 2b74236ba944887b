"""Tuning temporal diffusion: its steps in time adjust themselves, and what follows is searched."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Channel, Job, Progress, Recipe, share
from ...engine.reading import read
from ...engine.regions import Region
from ...filters.pattern import Pattern
from ..sampling import read_stack
from .crops import chosen_regions, mosaic

# A small frame costs nearly as much as a large one, so few large crops are the quickest.
_SIDE, _CROPS = 160, 4
_RUN_SIDE = 96
_BRIEF = 27  # frames
_REACH = 40  # frames to either side
_SLICES, _REACH_WITH_SLICES = 12, 13


@dataclasses.dataclass(frozen=True)
class Sample:
    """A few averaged frames side by side, indexed (1, y, x), and a run of raw ones."""

    values: NDArray[np.float64]
    variance: NDArray[np.float64]  # of the noise that is left, over the raw noise's sd²
    weights: NDArray[np.float64]
    frames: float  # about how many were averaged
    run: NDArray[np.float64]  # (frame, y, x), after the recipe's steps

    def runs(self, briefly: bool) -> Iterator[NDArray[np.float64]]:
        """The run, and before it a brief part. Each frame costs much, however small it is."""
        if briefly and len(self.run) > 2 * _BRIEF:
            yield _middle(self.run[(len(self.run) - _BRIEF) // 2 :][:_BRIEF], 0.5)
        yield _middle(self.run, 1)


def averaged_sample(image: Any, recipe: Recipe, channel: int) -> Progress[Sample]:
    """``recipe`` is for that channel alone."""
    axes, shape = recipe.axes, image.shape
    depth, plane = axes.index(recipe.along[0]), [axes.index(letter) for letter in "YX"]
    reach = _REACH_WITH_SLICES if len(recipe.along) == 4 else _REACH
    length = min(2 * reach + 1, shape[depth])
    start = (shape[depth] - length) // 2
    side = _SIDE if len(recipe.along) == 3 else _RUN_SIDE
    size = {a: shape[a] if shape[a] < 1.2 * _SIDE else side for a in plane}
    pixels = math.prod(size.values())
    count = max(_CROPS * _SIDE**2 // pixels, 1) if len(recipe.along) == 3 else 1
    middle = {depth: start + length // 2}
    regions, shares = yield from chosen_regions(
        image, axes, channel, size, min(count, _CROPS), middle
    )
    frames = min(max(_CROPS * _SIDE**2 // (pixels * len(regions)), 1), 8, length)
    places = np.linspace(0, length, 2 * frames + 1)[1::2].astype(int)

    crops: list[list[NDArray[np.float64]]] = [[], [], []]
    runs = []
    for region in regions:
        box = list(region)
        box[depth] = slice(start, start + length)
        if len(recipe.along) == 4:
            z = axes.index("Z")
            first = max(min(region[z].start - _SLICES // 2, shape[z] - _SLICES), 0)
            box[z] = slice(first, min(first + _SLICES, shape[z]))
        raw = yield from read(image, tuple(box))
        job = Job(raw, _cropped(recipe, tuple(box[a] for a in plane)))
        whole = tuple(slice(0, n) for n in raw.shape)
        cleaned = yield from job.cleaning.run(raw, whole)
        wanted = (*whole[:depth], slice(places[0], places[-1] + 1), *whole[depth + 1 :])
        maps = yield from share(job.climb(cleaned, whole, wanted, maps=True), 0, 1)
        one = tuple(
            slice(n // 2, n // 2 + 1) if a not in (depth, *plane) else slice(0, n)
            for a, n in enumerate(raw.shape)
        )
        runs.append(read_stack(cleaned, axes, one, depth))
        for kept, values in zip(crops, maps, strict=True):
            kept.extend(read_stack(values, axes, one, depth)[places - places[0], np.newaxis])
    (values, weights), (variance, _), (counts, _) = (
        mosaic(kept, np.repeat(shares, frames)) for kept in crops
    )
    known = np.isfinite(counts) * weights
    typical = float(np.sum(np.nan_to_num(counts) * known) / max(known.sum(), 1e-30))
    return Sample(values, np.nan_to_num(variance), weights, typical, runs[len(runs) // 3])


def _middle(run: NDArray[np.float64], part: float) -> NDArray[np.float64]:
    """A long run is cut down to this part of the pixels that the check needs."""
    side = round(_RUN_SIDE * (part * (2 * _REACH + 1) / len(run)) ** 0.5)
    y, x = (slice(max(n - side, 0) // 2, (n + side) // 2) for n in run.shape[1:])
    return run[:, y, x]


def _cropped(recipe: Recipe, plane: Region) -> Recipe:
    """The recipe for a part of each frame, without the smoothing."""
    settings, noise = recipe.channels[0].filter, recipe.channels[0].noise
    if noise.pattern:
        part = Pattern.of(noise.pattern.offsets(*plane), noise.pattern.step)
        noise = dataclasses.replace(noise, pattern=part)
    return dataclasses.replace(recipe, channels=(Channel(settings.changed(iterations=0), noise),))
