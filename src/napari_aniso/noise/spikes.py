"""Finding hot pixels and other single-pixel outliers."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .model import NoiseModel

Floats: TypeAlias = NDArray[np.floating[Any]]

REACH = 2
THRESHOLD = 5.0  # noise SDs
DENSE = 0.005  # of the pixels; beyond this, spikes touch, and so escape the careful test
_RING = [(y, x) for y in (0, 2, 4) for x in (0, 2, 4) if (y, x) != (2, 2)]  # in the padded planes
_ALONE = 0.75  # of its height
_PHOTONS = 8.0  # as many may fall on one dark pixel by chance


class Surroundings:
    """Each pixel's 3×3 ``median``, and its ``excess`` beyond what optics could produce.

    A real spot, however sharp, lifts its neighbours above the ring around them. That lift is
    held against the pixel, so only outliers that stand alone score above zero.
    """

    def __init__(self, planes: Floats, rule: int = 2) -> None:
        self._planes = planes
        margins = [(0, 0)] * (planes.ndim - 2) + [(REACH, REACH)] * 2
        self._padded = np.pad(planes, margins, "reflect")
        # The mirror would make a thin line of a spot beyond the border. A corner keeps it, or a hot
        # pixel there would have three copies.
        for sides in (self._padded, self._padded.swapaxes(-2, -1)) if rule > 1 else ():
            sides[..., 3:-3, [1, -2]] = sides[..., 3:-3, [2, -3]]
        self.median, self.excess = _isolation(planes, self._padded)

    def spikes(self, sd: Floats, photon: float) -> NDArray[np.bool_]:
        """The pixels that cannot be light. With NaN for ``photon``, any bright one can."""
        found = self.excess > THRESHOLD * sd
        at = np.nonzero(found)
        sd, side = sd[at], self._planes[at] - self.median[at]
        *others, y, x = at
        ring = [self._padded[(*others, y + dy, x + dx)] for dy, dx in _RING]
        relief = np.sort(np.abs(np.nan_to_num(ring - self.median[at])), axis=0)[-3]
        roughness = np.maximum(relief - 2 * sd, 0)  # bright detail, which may peak anywhere
        photons = np.where(side * np.copysign(1, np.nan_to_num(photon)) > 0, abs(photon), 0)
        # A ridge has two neighbours that rise with it, and a spike at most one other spike.
        near = [self._padded[(*others, y + dy // 2 + 1, x + dx // 2 + 1)] for dy, dx in _RING]
        above = np.sort(np.nan_to_num(np.sign(side) * (self._planes[at] - near), nan=np.inf), 0)[1]
        is_alone = above + 2 * sd > _ALONE * np.abs(side)  # however bright the ridge is
        found[at] = is_alone & (
            np.minimum(self.excess[at], above + 2 * sd)
            > THRESHOLD * sd + _PHOTONS * photons + 1.5 * roughness
        )
        return found


def _isolation(planes: Floats, padded: Floats) -> tuple[Floats, Floats]:
    ny, nx = planes.shape[-2:]

    def shifted(dy: int, dx: int) -> Floats:
        return padded[..., REACH + dy : REACH + dy + ny, REACH + dx : REACH + dx + nx]

    low, middle, high = _sorted(*(padded[..., y : y + ny, 1:-1] for y in (1, 2, 3)))
    lows, middles, highs = ([a[..., x : x + nx] for x in range(3)] for a in (low, middle, high))
    largest_low = np.maximum(np.maximum(lows[0], lows[1]), lows[2])
    smallest_high = np.minimum(np.minimum(highs[0], highs[1]), highs[2])
    median = _sorted(largest_low, _sorted(*middles)[1], smallest_high)[1]
    up, down, left, right = shifted(-2, 0), shifted(2, 0), shifted(0, -2), shifted(0, 2)
    ring = np.maximum(np.minimum(up, down), np.minimum(left, right))
    ring += np.minimum(np.maximum(up, down), np.maximum(left, right))
    return median, np.abs(planes - median) - 3 * np.abs(median - ring / 2)


def limit(noise: NoiseModel, level: Floats) -> Floats:
    """How far a pixel may stand out. A few photons on a dark pixel are many SDs, but no spike."""
    return np.asarray(THRESHOLD * (np.sqrt(noise.variance(level)) + abs(noise.gain)))


def despike(planes: Floats, noise: NoiseModel, origin: float = 0.0) -> None:
    """Replace outliers by their median, in place. ``origin`` has been subtracted from them."""
    around = Surroundings(planes, noise.spike_rule)
    level = around.median.astype(float) + origin
    if noise.spike_rule == 1:
        found = around.excess > limit(noise, level)
    else:
        found = around.spikes(np.sqrt(noise.variance(level)) * noise.unevenness, noise.gain)
    np.copyto(planes, around.median, where=found)


def _sorted(a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
    low, high = np.minimum(a, b), np.maximum(a, b)
    return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)
