"""Pixels at the top of the detector's range, which tell neither the light nor the noise."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..noise.model import NoiseModel
from .base import Artefact, Finding, Plane, Sample

_SOLID = ((3, 3), (1, 8))  # the least areas: a block, and a piece of a scanned line
_FRINGE = 3  # px
_MOSTLY = 0.9  # else only the peaks of the noise are clipped, and they still tell of the light


class Saturation(Artefact):
    name = "spare_saturated"
    label = "Leave saturated areas"
    help = (
        "Areas at the top of the detector's range take no part, and come back unchanged, so they "
        "neither dim nor spread."
    )
    words = "saturated areas"
    order = 0
    rim = 7 + _FRINGE
    sets_aside = True

    def find(self, sample: Sample) -> Finding:
        """The brightest value, if it covers areas and is commoner than the one beneath."""
        groups = [group for group in (sample.planes(), sample.stacks) if group.size]
        top = np.fmax.reduce([np.fmax.reduce(group, None) for group in groups])
        for values in groups:
            at_top = values == top
            solid, every = (a.sum((-2, -1)) for a in (_areas(at_top), at_top))
            if not np.any(solid > _MOSTLY * every):
                continue
            beneath = np.fmax.reduce(values, None, where=~at_top, initial=-np.inf)
            is_piled = np.count_nonzero(at_top) > 2 * np.count_nonzero(values == beneath) > 0
            if is_piled and sample.estimate().model.gain >= 0:  # else the top is an inverted black
                return Finding({"saturation": float(top)}, is_certain=True)
        return Finding()

    def is_known(self, noise: NoiseModel) -> bool:
        return isinstance(noise.mark("saturation"), float)

    def remove(self, plane: Plane, own: Any, series: Sequence[Any]) -> None:
        plane.values[_areas(plane.values == plane.noise.mark("saturation"))] = np.nan


def _areas(at_top: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Solid ones, with their fringes. A speck at the top is noise or a hot pixel."""
    found = np.zeros_like(at_top)
    if np.count_nonzero(at_top) < 8:
        return found
    ny, nx = at_top.shape[-2:]
    for height, width in _SOLID:
        corners = np.ndindex(height, width) if height <= ny and width <= nx else ()
        boxes = [np.s_[..., y : ny - height + 1 + y, x : nx - width + 1 + x] for y, x in corners]
        if boxes and (solid := functools.reduce(np.logical_and, (at_top[b] for b in boxes))).any():
            for box in boxes:
                found[box] |= solid
    for _ in range(_FRINGE * found.any()):
        before = found.copy()
        for new, old in ((found, before), (found.swapaxes(-2, -1), before.swapaxes(-2, -1))):
            new[..., 1:] |= old[..., :-1]
            new[..., :-1] |= old[..., 1:]
        found &= at_top
    return found
