"""Pixels at the top of the detector's range, which tell neither the light nor the noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..noise.model import NoiseModel
from .base import Artefact, Finding, Plane, Sample

_FEWEST = 12  # pixels
_TOUCHING = 0.25  # of them have another as their next pixel; hot pixels lie apart


class Saturation(Artefact):
    name = "spare_saturated"
    label = "Leave saturated pixels"
    help = (
        "Pixels at the top of the detector's range take no part, and come back unchanged, so they "
        "neither dim nor spread."
    )
    words = "saturated pixels"
    order = 0
    sets_aside = True

    def find(self, sample: Sample) -> Finding:
        """The brightest value, if it covers areas and is commoner than the one beneath."""
        groups = [group for group in (sample.planes(), sample.stacks) if group.size]
        top = np.fmax.reduce([np.fmax.reduce(group, None) for group in groups])
        for values in groups:
            at_top = values == top
            if (count := np.count_nonzero(at_top)) < _FEWEST:
                continue
            beneath = np.fmax.reduce(values, None, where=~at_top, initial=-np.inf)
            pairs = (
                np.count_nonzero(a[..., 1:] & a[..., :-1])
                for a in (at_top, at_top.swapaxes(-2, -1))
            )
            is_area = max(pairs) / count > _TOUCHING + at_top.mean() / 2
            if is_area and count > 2 * np.count_nonzero(values == beneath) > 0:
                return Finding({"saturation": float(top)}, is_certain=True)
        return Finding()

    def is_known(self, noise: NoiseModel) -> bool:
        return isinstance(noise.mark("saturation"), float)

    def remove(self, plane: Plane, own: Any, series: Sequence[Any]) -> None:
        plane.values[plane.values == plane.noise.mark("saturation")] = np.nan
