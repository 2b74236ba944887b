"""The fine stripes of structured illumination. They are signal, and a filter would flatten them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.facts import gaussian_radius
from ..noise.model import NoiseModel
from ..noise.spikes import Floats
from .base import Artefact, Finding, Sample
from .ripple import peaks

_LONGEST_PERIOD = 12  # px; filters keep longer ones by themselves
_DISTINCT = 15  # times the spectrum around; a still specimen's chance peaks are in every plane
_SIDE, _PLANES = 256, 15
_LIGHT_WIDTH, _FIT_WIDTH = 1.3, 5.0  # px


class Stripes(Artefact):
    name = "spare_stripes"
    label = "Keep fine stripes"
    help = (
        "Gives back what the filter took from the regular stripes that were found, such as those "
        "of raw structured illumination."
    )
    words = "fine regular stripes"
    order = 7
    reach = gaussian_radius(_LIGHT_WIDTH) + gaussian_radius(_FIT_WIDTH)
    gives_back = True

    def find(self, sample: Sample) -> Finding:
        planes = sample.planes()[:_PLANES] if sample.planes().size else sample.stacks[:, 0]
        y, x = (max(n - _SIDE, 0) // 2 for n in planes.shape[1:])
        found = peaks(planes[:, y : y + _SIDE, x : x + _SIDE] / sample.unit)
        strong = (each for each, strength in found if strength > _DISTINCT * len(planes))
        fine = [each for each in strong if np.hypot(*each) > 2 * np.pi / _LONGEST_PERIOD]
        return Finding({"stripes": fine}, is_likely=True) if fine else Finding()

    def is_known(self, noise: NoiseModel) -> bool:
        return bool(noise.mark("stripes"))

    def check(self, noise: NoiseModel, shape: tuple[int, ...]) -> None:
        waves = noise.mark("stripes")
        if not isinstance(waves, tuple) or any(np.shape(wave) != (2,) for wave in waves):
            raise ValueError("The recipe's stripes are not pairs of frequencies: tune again")

    def give_back(self, result: Floats, raw: Floats, noise: NoiseModel, origin: float) -> None:
        """Fit each wave, as strong as the light is, to what was removed around each pixel."""
        from scipy import ndimage

        def around(values: NDArray[Any], width: float) -> NDArray[Any]:
            return np.asarray(ndimage.gaussian_filter(values, width, truncate=3))

        known, sd = ~np.isnan(result), noise.sd or 1.0
        level = np.nan_to_num((result + (origin - noise.offset)) / sd)
        light = known * (np.abs(around(level, _LIGHT_WIDTH)) + np.float32(0.5))
        weight = light / np.maximum(around(light**2, _FIT_WIDTH), 1e-6)
        y, x = (np.arange(n) for n in result.shape)
        for fy, fx in noise.mark("stripes"):
            carrier = np.outer(np.exp(1j * fy * y), np.exp(1j * fx * x)).astype(np.complex64)
            removed = np.where(known, raw - result, 0) * light
            fitted = around(removed * carrier.conj(), _FIT_WIDTH)
            result += 2 * weight * (fitted * carrier).real
