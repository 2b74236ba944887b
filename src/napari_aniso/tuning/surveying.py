"""One bounded look at a recording, from which all quick estimates follow."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import NoiseModel, Progress, finish
from ..engine.axes import checked_axes
from ..engine.reading import check_image
from ..engine.regions import Region
from ..filters import Levels
from .noise import Estimate, estimate
from .sampling import channel_count, read_stack, spread

_PIXELS = 512 * 512
_CROP, _QUICK_CROP = 256, 64
_MOST_CROPS = 16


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
    series = (
        a for letter in "TZ_" for a, n in enumerate(image.shape) if axes[a] == letter and n > 1
    )
    depth, channels = next(series, None), []
    for channel in range(count):
        first = None
        for regions in _looks(image.shape, axes, channel, depth, quick):
            yield channel / count
            stacks = np.stack([_with_neighbours(image, axes, r, depth) for r in regions])
            found = estimate(stacks)
            if found.model.sd or stacks[:, 0].size * count >= math.prod(image.shape):
                break
            first = first or (found, stacks)
        else:
            found, stacks = first or (found, stacks)
        channels.append(ChannelSurvey(found, stacks[:, 0].copy()))
    return Survey(tuple(channels))


def _looks(
    shape: Sequence[int], axes: str, channel: int, depth: int | None, quick: bool
) -> Iterator[list[Region]]:
    """A few crops; more in case those are blank; then the start, for a run that was aborted."""
    y, x = axes.index("Y"), axes.index("X")
    if quick and depth is None and min(shape[y], shape[x]) >= 2 * _CROP:
        yield spread(shape, axes, channel, {y: _QUICK_CROP, x: _QUICK_CROP}, _MOST_CROPS)
    is_small = shape[y] * shape[x] <= (1.6 * _PIXELS if depth is None else _PIXELS // 3)
    size = {axis: shape[axis] if is_small else min(_CROP, shape[axis]) for axis in (y, x)}
    count = min(max(_PIXELS // (size[y] * size[x]), 1), _MOST_CROPS)
    yield spread(shape, axes, channel, size, count)
    yield spread(shape, axes, channel, size, 6 * count)
    yield spread(
        [n if a in "CYX" else 1 for n, a in zip(shape, axes, strict=True)],
        axes,
        channel,
        size,
        count,
    )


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
