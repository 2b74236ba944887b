"""Frames that take turns, and a colour mosaic's sites: finding them, and sorting them out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.axes import INDEPENDENT
from ..noise.patches import cut
from ..noise.spikes import Floats
from ..runtime.regions import Region, shape_of
from .judge import Lead

RUN = 96  # frames that are looked at
_CYCLES = 3  # at least
_ALIKE = 0.8  # of the difference between neighbouring frames
_CERTAINTY = 5.0  # many periods are tried


class Separated:
    """An image with one more axis in front, which counts its separate series.

    It takes plain slices, and one series at a time. A last, unfinished cycle is left out.
    """

    def __init__(self, image: Any, axes: str, periods: Mapping[str, int]) -> None:
        self.image, self.axes, self.dtype = image, INDEPENDENT + axes, image.dtype
        pairs = list(zip(axes, image.shape, strict=True))
        self._periods = [min(periods.get(letter, 1), n) for letter, n in pairs]
        lengths = (n // period for n, period in zip(image.shape, self._periods, strict=True))
        self.shape = (math.prod(self._periods), *lengths)

    def covering(self, region: Region) -> tuple[Region, Region]:
        """The box of the image that holds ``region``, and how to pick it out of that."""
        phases = np.unravel_index(region[0].start, self._periods)
        box = tuple(
            slice(part.start * period + int(phase), (part.stop - 1) * period + int(phase) + 1)
            for part, period, phase in zip(region[1:], self._periods, phases, strict=True)
        )
        return box, tuple(slice(None, None, period) for period in self._periods)

    def __getitem__(self, region: Region) -> NDArray[Any]:
        box, picked = self.covering(region)
        return np.asarray(self.image[box])[picked].reshape(shape_of(region))


def period_of(run: Floats) -> int:
    """After how many of these frames the picture comes back, if neighbours are less alike."""
    longest = len(run) // _CYCLES
    if longest < 2 or min(run.shape[1:]) < 4:
        return 1
    means = cut(run, 4).mean((-2, -1)).reshape(len(run), -1)
    means = means[:, np.isfinite(means).all(0)]
    if not means.size or not np.ptp(means):
        return 1
    means = (means - means.mean()) / np.ptp(means)
    starts = len(run) - longest
    # For each lag, each frame's difference. Its root keeps a flash from counting for much.
    apart = np.array(
        [
            np.square(means[lag:][:starts] - means[:starts]).mean(1) ** 0.5
            for lag in range(1, longest + 1)
        ]
    )
    sizes = apart.mean(1)
    best = int(np.argmax(sizes <= sizes.min() / _ALIKE**0.25))
    is_nearer = sizes[best] < _ALIKE**0.5 * sizes[0]
    return best + 1 if is_nearer and Lead.of(apart[0] - apart[best]).wins(_CERTAINTY) else 1


def is_mosaic(planes: Floats) -> bool:
    """Whether the four sites of each 2×2 square differ, and more where there is more light.

    The planes start on the same site. Odd and even lines that differ along one axis only are a
    scanner's or an amplifier's.
    """
    ny, nx = (n // 16 * 16 for n in planes.shape[1:])
    if not ny * nx:
        return False
    sites = cut(planes[:, :ny, :nx]).reshape(-1, 4, 2, 4, 2).transpose(2, 4, 0, 1, 3)
    a, b, c, d = np.median(sites.reshape(4, -1, 16), -1)
    known = np.isfinite(level := a + b + c + d)
    if known.sum() < 16:
        return False
    light, found = level[known] - level[known].mean(), []
    for contrast in ((a + b - c - d)[known], (a - b + c - d)[known], (a - b - c + d)[known]):
        contrast *= np.sign(contrast.sum())
        growth = (contrast - contrast.mean()) * light
        found.append(Lead.of(contrast).wins(_CERTAINTY) and Lead.of(growth).wins(_CERTAINTY / 2))
    return found[2] or (found[0] and found[1])
