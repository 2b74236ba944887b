"""One bounded look at a recording, from which all quick estimates follow."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine import NoiseModel, Progress, finish, share
from ..engine.axes import checked_axes
from ..engine.reading import check_image
from ..engine.regions import Region
from ..filters import Levels
from .noise import Estimate, estimate
from .sampling import channel_count, read_stack, spread

_PIXELS = 512 * 512
_CROP, _QUICK_CROP = 256, 64
_MOST_CROPS, _MOST_LOOKS = 16, 100

Stacks: TypeAlias = NDArray[np.float64]


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelSurvey:
    estimate: Estimate
    planes: NDArray[np.float64]

    @property
    def levels(self) -> Levels:
        """Noise-free and constant data still get a positive K, which then changes little."""
        span = self.estimate.span or 1.0
        return Levels(self.estimate.model.sd or 1e-4 * span, span, self.estimate.model.correlation)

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


def survey(image: Any, axes: str) -> Survey:
    """Read a few crops of each channel and estimate their noise."""
    return finish(surveying(image, axes))


def surveying(image: Any, axes: str, quick: bool = False) -> Progress[Survey]:
    """``quick`` is enough for a default K. On one plane, a full look outlasts a fast filter."""
    check_image(image)
    axes = checked_axes(axes, len(image.shape))
    count = channel_count(image.shape, axes)
    channels = []
    for channel in range(count):
        work = _informative_crops(image, axes, channel, quick)
        stacks = yield from share(work, channel / count, (channel + 1) / count)
        channels.append(ChannelSurvey(estimate(stacks), stacks[:, 0].copy()))
    return Survey(tuple(channels))


def _informative_crops(image: Any, axes: str, channel: int, quick: bool) -> Progress[Stacks]:
    """A few crops. If most are blank, it looks on, and last at the start of an aborted run."""
    shape, y, x = image.shape, axes.index("Y"), axes.index("X")
    series = (a for letter in "TZ_" for a, n in enumerate(shape) if axes[a] == letter and n > 1)
    depth = next(series, None)
    is_small = shape[y] * shape[x] <= (1.6 * _PIXELS if depth is None else _PIXELS // 3)
    size = {axis: shape[axis] if is_small else min(_CROP, shape[axis]) for axis in (y, x)}
    count = min(max(_PIXELS // (size[y] * size[x]), 1), _MOST_CROPS)
    first_plane = [n if letter in "CYX" else 1 for n, letter in zip(shape, axes, strict=True)]
    looks = [(shape, size, count), (shape, size, 6 * count), (first_plane, size, _MOST_LOOKS)]
    if quick and depth is None and min(shape[y], shape[x]) >= 2 * _CROP:
        looks.insert(0, (shape, {y: _QUICK_CROP, x: _QUICK_CROP}, _MOST_CROPS))

    best: list[Stacks] = []
    for extent, lengths, number in looks:
        regions = spread(extent, axes, channel, lengths, number)
        wanted, kept = min(count if lengths is size else number, len(regions)), []
        for region in regions:
            yield 0.0
            stack = _with_neighbours(image, axes, region, depth)
            if np.fmax.reduce(stack[0], None) > np.fmin.reduce(stack[0], None):
                kept.append(stack)
        if 2 * len(kept) >= wanted:
            return np.stack(kept[:: max(len(kept) // wanted, 1)])
        if lengths is size:
            best = max(best, kept, key=len)
    return np.stack(best or [stack])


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
