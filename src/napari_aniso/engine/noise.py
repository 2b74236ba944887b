"""What is known about a channel's noise."""

from __future__ import annotations

import dataclasses
import math
import numbers
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class NoiseModel:
    """Noise whose variance at intensity x is ``read_noise² + gain · (x - offset)``.

    Attributes
    ----------
    sd
        The noise's standard deviation over the whole image, in its intensity units.
    read_noise
        The standard deviation at ``offset``.
    gain
        Intensity units for each photon. Zero where the noise does not grow with brightness.
    offset
        The black level. Without a dark frame this is the image's darkest level, so stray light
        counts towards ``offset`` and ``read_noise``.
    correlation
        Between neighbouring pixels, along the axis where it is stronger.
    spikes
        The fraction of pixels that are isolated outliers, such as hot pixels.
    """

    sd: float = 0.0
    read_noise: float = 0.0
    gain: float = 0.0
    offset: float = 0.0
    correlation: float = 0.0
    spikes: float = 0.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            least = -1e300 if field.name in ("offset", "correlation") else 0
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not is_number or not least <= float(min(value, math.inf)) <= 1e300:
                wanted = "a finite number" + (", zero or more" if least == 0 else "")
                raise ValueError(f"The noise's {field.name}={value!r:.60} is not {wanted}")
            object.__setattr__(self, field.name, float(value))

    def variance(self, intensity: Any) -> Any:
        """The noise's variance at these intensities."""
        return self.read_noise**2 + self.gain * np.maximum(intensity - self.offset, 0)

    def describe(self) -> str:
        """The model in plain words."""
        spikes = (
            f" {100 * self.spikes:.2g}% of the pixels are spikes." if self.spikes >= 2e-5 else ""
        )
        if self.sd == 0:
            return "No measurable noise." + spikes
        words = f"Noise SD {_rounded(self.sd)}"
        if self.gain:
            words += (
                f", growing with brightness: {_rounded(self.gain)} per photon, and SD "
                f"{_rounded(self.read_noise)} at the black level of {_rounded(self.offset)}."
            )
        else:
            words += ", the same at every brightness."
        if self.correlation > 0.1:
            words += f" Neighbouring pixels share it (correlation {self.correlation:.1f})."
        return words + spikes


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
