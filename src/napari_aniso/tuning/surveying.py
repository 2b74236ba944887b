"""One bounded look at a recording, from which all quick estimates follow."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine import NoiseModel, Progress, artefacts, finish, share
from ..engine.regions import Region
from ..filters import Levels
from ..filters.base import STEPS
from ..filters.pattern import Pattern
from .noise import Estimate, estimate, pattern
from .noise.patches import SIZE
from .sampling import channel_count, dark_frames, read_stack, spread

_PIXELS = 512 * 512
_CROP, _QUICK_CROP = 256, 64
_MOST_CROPS, _MOST_LOOKS = 16, 100

Stacks: TypeAlias = NDArray[np.float64]


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelSurvey:
    estimate: Estimate
    planes: NDArray[np.float64]
    without_pattern: Estimate | None = None

    def after(self, params: Mapping[str, Any]) -> ChannelSurvey:
        """What a filter with these parameters is left with."""
        if params.get("fixed_pattern") and self.without_pattern:
            return ChannelSurvey(self.without_pattern, self.planes, self.without_pattern)
        return self

    @property
    def steps(self) -> dict[str, bool]:
        """The switches that remove the artefacts which were found."""
        found = (self.without_pattern or self.estimate).steps
        return {name: name in found for name in STEPS}

    @property
    def levels(self) -> Levels:
        """Noise-free and constant data still get a positive K, which then changes little."""
        span, model = self.estimate.span or 1.0, self.estimate.model
        return Levels(model.sd or 1e-4 * span, span, model.correlation)

    @functools.cached_property
    def gradients(self) -> NDArray[np.float64]:
        """Differences between neighbouring pixels, along y and along x."""
        steps = np.concatenate([np.diff(self.planes, axis=axis).ravel() for axis in (1, 2)])
        return np.asarray(steps[np.isfinite(steps)])


@dataclasses.dataclass(frozen=True)
class Survey:
    channels: tuple[ChannelSurvey, ...]

    @property
    def noise(self) -> tuple[NoiseModel, ...]:
        return tuple(channel.estimate.model for channel in self.channels)


def survey(image: Any, axes: str, dark: Any = None) -> Survey:
    """Read a few crops of each channel and estimate their noise."""
    return finish(surveying(image, axes, dark=dark))


def surveying(image: Any, axes: str, quick: bool = False, dark: Any = None) -> Progress[Survey]:
    """``quick`` is enough for a default K. On one plane, a full look outlasts a fast filter."""
    count = channel_count(image.shape, axes)
    channels = []
    for c in range(count):
        frames = None if dark is None else dark_frames(dark, image.shape, axes, c)
        work = _channel(image, axes, c, quick, frames)
        channels.append((yield from share(work, c / count, (c + 1) / count)))
    return Survey(tuple(channels))


def _channel(
    image: Any, axes: str, channel: int, quick: bool, dark: Stacks | None
) -> Progress[ChannelSurvey]:
    shape = image.shape
    series = (a for letter in "TZ_" for a, n in enumerate(shape) if axes[a] == letter and n > 1)
    depth = next(series, None)
    thin = min("YX", key=lambda letter: shape[axes.index(letter)])
    if depth is not None and shape[axes.index(thin)] < SIZE <= shape[depth] and dark is None:
        return (yield from _line_scan(image, axes, channel, depth, thin))

    letter = "_" if depth is None else axes[depth]
    stacks, regions = yield from _informative_crops(image, axes, channel, depth, quick)
    found = estimate(stacks, letter, quick)
    fixed: Pattern | None = None
    if dark is not None:
        fixed = pattern.from_dark(dark, found.model)
    elif letter != "_" and found.may_have_pattern and not quick:
        fixed = yield from pattern.from_movie(image, axes, channel, found)
    planes = stacks[:, 0].copy()
    if fixed is None:
        return ChannelSurvey(found, planes)
    for stack, region in zip(stacks, regions, strict=True):
        for plane in stack:
            artefacts.remove_pattern(plane, fixed.offsets(*(region[axes.index(a)] for a in "YX")))
    rest = estimate(stacks, letter)
    rest = replace(rest, steps=rest.steps | {"fixed_pattern"})
    if dark is None and rest.model.sd:
        offsets = np.nan_to_num(fixed.offsets(slice(_CROP), slice(_CROP)))
        rest = replace(rest, guessed_pattern=float(np.var(offsets / rest.model.sd)))
    found, rest = (replace(e, model=replace(e.model, pattern=fixed)) for e in (found, rest))
    return ChannelSurvey(found, planes, rest)


def _line_scan(
    image: Any, axes: str, channel: int, depth: int, thin: str
) -> Progress[ChannelSurvey]:
    """A few lines have no room for patches, but their kymographs do."""
    letters = list(axes.replace(thin, "_"))
    letters[depth] = thin
    stacks, _ = yield from _informative_crops(image, "".join(letters), channel, None, False)
    # Every third line makes a plane, so that the lines' differences cancel the specimen.
    lines = np.moveaxis(stacks[:, 0], 1 + (thin == "X"), 0)
    thirds = np.stack([lines[i : len(lines) // 3 * 3 : 3] for i in (1, 0, 2)], axis=2)
    if len(thirds) >= SIZE:
        stacks = np.moveaxis(thirds, 0, 2 + (thin == "X"))
    found = estimate(stacks, axes[depth], quick=True)
    changes: dict[str, Any] = {"grain_" + thin.lower(): ()}
    model = replace(found.model, **changes)
    found = replace(found, model=model, grain=found.grain.only_along(int(thin == "Y")))
    return ChannelSurvey(found, stacks[:, 0].copy())


def _informative_crops(
    image: Any, axes: str, channel: int, depth: int | None, quick: bool
) -> Progress[tuple[Stacks, list[Region]]]:
    """A few crops. If most are blank, it looks on, and last at the start of an aborted run."""
    shape, y, x = image.shape, axes.index("Y"), axes.index("X")
    is_small = shape[y] * shape[x] <= (1.6 * _PIXELS if depth is None else _PIXELS // 3)
    size = {axis: shape[axis] if is_small else min(_CROP, shape[axis]) for axis in (y, x)}
    count = min(max(_PIXELS // (size[y] * size[x]), 1), _MOST_CROPS)
    first_plane = [n if letter in "CYX" else 1 for n, letter in zip(shape, axes, strict=True)]
    looks = [(shape, size, count), (shape, size, 6 * count), (first_plane, size, _MOST_LOOKS)]
    if quick and depth is None and min(shape[y], shape[x]) >= 2 * _CROP:
        looks.insert(0, (shape, {y: _QUICK_CROP, x: _QUICK_CROP}, _MOST_CROPS))

    best: list[tuple[Stacks, Region]] = []
    for extent, lengths, number in looks:
        regions = spread(extent, axes, channel, lengths, number)
        wanted, kept = min(count if lengths is size else number, len(regions)), []
        for region in regions:
            yield 0.0
            stack = _with_neighbours(image, axes, region, depth)
            if np.fmax.reduce(stack[0], None) > np.fmin.reduce(stack[0], None):
                kept.append((stack, region))
        if 2 * len(kept) >= wanted:
            best = kept[:: max(len(kept) // wanted, 1)]
            break
        if lengths is size:
            best = max(best, kept, key=len)
    stacks, places = zip(*(best or [(stack, region)]), strict=True)
    return np.stack(stacks), list(places)


def _with_neighbours(
    image: Any, axes: str, region: Region, depth: int | None
) -> NDArray[np.float64]:
    """A plane first, then the two nearest planes of its series, or as many as there are."""
    if depth is None:
        return read_stack(image, axes, region, depth)
    at, length = region[depth].start, image.shape[depth]
    start = max(min(at - 1, length - 3), 0)
    run = (*region[:depth], slice(start, min(start + 3, length)), *region[depth + 1 :])
    stack = read_stack(image, axes, run, depth)
    return stack[np.argsort(np.abs(np.arange(len(stack)) - (at - start)), kind="stable")]
