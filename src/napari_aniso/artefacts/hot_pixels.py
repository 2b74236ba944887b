"""Hot and dead pixels, and other outliers that stand alone."""

from __future__ import annotations

from ..noise import spikes
from ..noise.model import NoiseModel
from ..noise.spikes import Floats, Places
from .base import Artefact, Finding, Sample


class HotPixels(Artefact):
    name = "despike"
    label = "Remove hot pixels"
    help = (
        "First replaces single pixels that stand far out of the noise by their neighbours' median. "
        "Real spots and single photons stay."
    )
    words = "hot pixels"
    order = 6
    reach = spikes.REACH

    def find(self, sample: Sample) -> Finding:
        return Finding(is_likely=sample.estimate().has_outliers)

    def mend(self, values: Floats, noise: NoiseModel, origin: float) -> Places:
        return spikes.despike(values, noise, origin)
