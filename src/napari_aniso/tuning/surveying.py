"""One bounded look at a recording, from which all quick estimates follow."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import NoiseModel, Progress, finish
from ..engine.axes import checked_axes
from ..engine.reading import check_image
from ..filters import Levels
from .noise import Estimate, estimate
from .sampling import channel_count, read_stack, spread

_PIXELS = 512 * 512
_CROP = 256
_MOST_CROPS = 16


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelSurvey:
    estimate: Estimate
    planes: NDArray[np.float64]

    @property
    def levels(self) -> Levels:
        """Noise-free and constant data still get a positive K, which then changes little."""
        span = self.estimate.span or 1.0
        return Levels(self.estimate.model.sd or 1e-4 * span, span)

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


def surveying(image: Any, axes: str) -> Progress[Survey]:
    check_image(image)
    axes = checked_axes(axes, len(image.shape))
    count = channel_count(image.shape, axes)
    channels = []
    for channel in range(count):
        for effort in (1, 6):  # look further if the first crops were blank
            yield channel / count
            stacks = _crops(image, axes, channel, effort)
            found = estimate(stacks)
            if found.model.sd or stacks.size * count >= math.prod(image.shape):
                break
        channels.append(ChannelSurvey(found, stacks[:, stacks.shape[1] // 2].copy()))
    return Survey(tuple(channels))


def _crops(image: Any, axes: str, channel: int, effort: int) -> NDArray[np.float64]:
    shape, y, x = image.shape, axes.index("Y"), axes.index("X")
    series = [a for letter in "TZ_" for a, n in enumerate(shape) if axes[a] == letter and n > 1]
    depth = series[0] if series else None
    is_small = shape[y] * shape[x] <= (_PIXELS // 3 if series else 1.6 * _PIXELS)
    size = {axis: shape[axis] if is_small else min(_CROP, shape[axis]) for axis in (y, x)}
    count = min(max(_PIXELS // (size[y] * size[x]), 1), _MOST_CROPS) * effort
    if depth is not None:
        size[depth] = 3
    regions = spread(shape, axes, channel, size, count)
    return np.stack([read_stack(image, axes, region, depth) for region in regions])
