"""Finding hot pixels and other single-pixel outliers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import LANES
from .model import NoiseModel

Floats: TypeAlias = NDArray[np.floating[Any]]
Places: TypeAlias = tuple[NDArray[np.intp], ...]  # an index for each axis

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
        margins = [(0, 0)] * (planes.ndim - 2) + [(REACH, REACH), (REACH, REACH + LANES)]
        roomy = np.pad(planes, margins, "reflect")
        self._padded = roomy[..., :-LANES]
        # The mirror would make a thin line of a spot beyond the border. A corner keeps it, or a hot
        # pixel there would have three copies.
        for sides in (self._padded, self._padded.swapaxes(-2, -1)) if rule > 1 else ():
            sides[..., 3:-3, [1, -2]] = sides[..., 3:-3, [2, -3]]
        self.median, self.excess = _isolation(roomy)

    def suspects(self, sd_at: Callable[[Floats], Floats], least: float) -> NDArray[np.bool_]:
        """The pixels that stand out of the noise, whose SD at no level is below ``least``."""
        found = self.excess > 0.99 * THRESHOLD * least  # few are left to work out an SD for
        at = _places(found)
        found[at] = self.excess[at] > THRESHOLD * sd_at(self.median[at])
        return found

    def spikes(
        self, sd_at: Callable[[Floats], Floats], least: float, photon: float
    ) -> NDArray[np.bool_]:
        """The suspects that cannot be light. With NaN for ``photon``, any bright one can."""
        found = self.suspects(sd_at, least)
        at = _places(found)
        sd, side = sd_at(self.median[at]), self._planes[at] - self.median[at]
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


def _places(found: NDArray[np.bool_]) -> Places:
    return np.unravel_index(np.flatnonzero(found), found.shape)  # far quicker than nonzero


def _isolation(padded: Floats) -> tuple[Floats, Floats]:
    from ..kernels.isolation import isolation

    if padded.dtype != np.float32:  # which could hold neither its offset nor its range
        low = np.fmin.reduce(padded, None)
        span = np.fmax.reduce(padded, None) - low or 1.0
        median, excess = _isolation(((padded - low) / span).astype(np.float32))
        return low + span * median.astype(float), span * excess.astype(float)
    *planes, ny, nx = padded.shape
    count, nx = math.prod(planes), nx - 2 * REACH - LANES
    median, excess = np.empty((2, count, ny - 2 * REACH, nx + LANES), np.float32)[..., :nx]
    isolation(np.ascontiguousarray(padded).reshape(count, ny, -1), median, excess)
    return median.reshape(*planes, -1, nx), excess.reshape(*planes, -1, nx)


def limit(noise: NoiseModel, level: Floats) -> Floats:
    """How far a pixel may stand out. A few photons on a dark pixel are many SDs, but no spike."""
    return np.asarray(THRESHOLD * (np.sqrt(noise.variance(level)) + abs(noise.gain)))


def despike(planes: Floats, noise: NoiseModel, origin: float = 0.0) -> Places:
    """Replace outliers by their median, and tell where. The values are less ``origin``."""
    around = Surroundings(planes, noise.spike_rule)
    least = min((sd for _, sd in noise.curve), default=noise.read_noise)

    def sd_at(level: Floats) -> Floats:
        return np.asarray(np.sqrt(noise.variance(level.astype(float) + origin)))

    if noise.spike_rule == 1:
        found = around.suspects(lambda level: sd_at(level) + abs(noise.gain), least)
    else:
        found = around.spikes(lambda level: sd_at(level) * noise.unevenness, least, noise.gain)
    at = _places(found)
    planes[at] = around.median[at]
    return at
