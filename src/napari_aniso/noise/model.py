"""What is known about a channel's noise."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .pattern import Pattern

_SIGNED = ("gain", "offset", "correlation", "frame_correlation", "slice_correlation")
_LISTS = {"grain_y": 0, "grain_x": 0, "curve": 2, "ripples": 2}  # the length of an entry
_LONGEST_LIST = 64


@dataclasses.dataclass(frozen=True)
class NoiseModel:
    """Noise whose variance at intensity x is about ``read_noise² + gain · (x - offset)``.

    Attributes
    ----------
    sd
        The noise's standard deviation over the whole image, in its intensity units.
    read_noise
        The standard deviation at ``offset``.
    gain
        Intensity units for each photon, with the spread of amplified photons included. It is zero
        where the noise does not grow with brightness, and negative for an inverted image.
    offset
        The black level. This is the image's darkest level (an inverted image's brightest), so
        stray light counts towards ``offset`` and ``read_noise``.
    correlation
        Between neighbouring pixels, along the axis where it is stronger.
    spikes
        The fraction of pixels that are isolated outliers and cannot be light, such as hot pixels.
    curve
        Pairs of intensity and standard deviation, where the straight law does not fit.
    grain_y, grain_x
        The correlation between pixels that are 1, 2, ... apart along that axis.
    frame_correlation, slice_correlation
        The correlation between neighbouring frames, and between neighbouring slices.
    fine_share
        The variance of the finest grain, over what white noise of the same ``sd`` has there.
    unevenness
        Above 1, the noise's standard deviation differs by this factor between equally bright
        places, and the filters measure it around each pixel.
    row_sd, column_sd
        The standard deviation of the offsets of whole rows, and of whole columns.
    fresh_rows, fresh_columns
        The share of those offsets' variance that is new in each frame.
    ripples
        The angular frequencies of periodic patterns, each as radians a pixel along y and x.
    pattern
        The camera's fixed pattern, from a movie or a dark frame.
    marks
        Pairs of a name and what is known of it, such as the level of saturation.
    spike_rule
        How hot pixels are told from light: 1 in recipes of format 1, and 2 since.
    """

    sd: float = 0.0
    read_noise: float = 0.0
    gain: float = 0.0
    offset: float = 0.0
    correlation: float = 0.0
    spikes: float = 0.0
    curve: tuple[tuple[float, float], ...] = ()
    grain_y: tuple[float, ...] = ()
    grain_x: tuple[float, ...] = ()
    frame_correlation: float = 0.0
    slice_correlation: float = 0.0
    fine_share: float = 1.0
    unevenness: float = 1.0
    row_sd: float = 0.0
    column_sd: float = 0.0
    fresh_rows: float = 0.0
    fresh_columns: float = 0.0
    ripples: tuple[tuple[float, float], ...] = ()
    pattern: Pattern | None = None
    spike_rule: int = 1
    marks: tuple[tuple[str, Any], ...] = ()

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if name in _LISTS:
                value = _checked_list(name, value, _LISTS[name])
            elif name == "pattern":
                value = value if value is None or isinstance(value, Pattern) else Pattern(**value)
            elif name == "marks":
                value = tuple((str(key), _frozen(facts)) for key, facts in dict(value).items())
            elif name != "spike_rule":
                value = _checked_number(name, value, name in _SIGNED)
            elif type(value) is not int or value not in (1, 2):
                raise ValueError(f"The noise's spike_rule={value!r:.60} is not 1 or 2")
            object.__setattr__(self, name, value)
        if max(self.fresh_rows, self.fresh_columns) > 1:
            raise ValueError("The noise's fresh_rows and fresh_columns are shares, at most 1")

    @property
    def neighbours(self) -> tuple[float, float]:
        """The correlation between neighbouring pixels along Y, and along X."""
        return (*self.grain_y, 0.0)[0], (*self.grain_x, 0.0)[0]

    def mark(self, name: str) -> Any:
        """What ``marks`` holds under this name, or None."""
        return dict(self.marks).get(name)

    def knowing(self, facts: Mapping[str, Any]) -> NoiseModel:
        """A copy with these fields set. Any other name goes to ``marks``."""
        own = {name: value for name, value in facts.items() if name in vars(self)}
        marks = dict(self.marks) | {name: facts[name] for name in facts if name not in own}
        return dataclasses.replace(self, **own, marks=tuple(marks.items()))

    def variance(self, intensity: Any) -> Any:
        """The noise's variance at these intensities."""
        if not self.curve:
            return self.read_noise**2 + np.maximum(self.gain * (intensity - self.offset), 0)
        levels, sds = np.transpose(self.curve)
        beyond = np.maximum(self.gain * (intensity - levels[-1 if self.gain > 0 else 0]), 0)
        return np.interp(intensity, levels, sds**2) + beyond

    def power(self, sigma: float) -> float:
        """The variance left by a Gaussian blur in the plane, over what white noise would leave."""
        return math.prod(self.axis_power(axis, sigma) for axis in "YX")

    def axis_power(self, axis: str, sigma: float) -> float:
        """The same for a blur along Y or X alone."""
        return _blurred_power(self.grain_y if axis == "Y" else self.grain_x, sigma)

    def line_flicker(self, rows: int, columns: int) -> float:
        """The variance, over ``sd²``, that the lines' fresh offsets give a frame's mean."""
        by_rows = self.fresh_rows / rows * (self.row_sd / self.sd) ** 2
        return by_rows + self.fresh_columns / columns * (self.column_sd / self.sd) ** 2

    def rescaled(self, origin: float, unit: float) -> NoiseModel:
        """The noise of ``(image - origin) / unit``. The pattern and marks are left out."""
        sizes = ("sd", "read_noise", "gain", "row_sd", "column_sd")
        scaled: dict[str, Any] = {name: getattr(self, name) / unit for name in sizes}
        curve = tuple(((level - origin) / unit, sd / unit) for level, sd in self.curve)
        offset = (self.offset - origin) / unit
        return dataclasses.replace(
            self, offset=offset, curve=curve, pattern=None, marks=(), **scaled
        )

    def describe(self) -> str:
        """The model in plain words."""
        spikes = (
            f" {100 * self.spikes:.2g}% of the pixels are spikes." if self.spikes >= 2e-5 else ""
        )
        if self.sd == 0:
            return "No measurable noise." + spikes
        words = f"Noise SD {rounded(self.sd)}"
        if self.gain > 0:
            words += (
                f", growing with brightness: {rounded(self.gain)} per photon, and SD "
                f"{rounded(self.read_noise)} at the black level of {rounded(self.offset)}."
            )
        elif self.gain < 0:
            words += ", falling with brightness, as in an inverted image."
        elif self.curve:
            words += ", changing with brightness."
        else:
            words += ", the same at every brightness."
        if self.unevenness > 1:
            words += f" It differs {self.unevenness:.1f}-fold across the field."
        if abs(self.correlation) > 0.1:
            words += f" Neighbouring pixels share it (correlation {self.correlation:.1f})."
        return words + spikes


@functools.lru_cache(maxsize=256)
def _blurred_power(grain: tuple[float, ...], sigma: float) -> float:
    overlap = np.exp(-((np.arange(1, len(grain) + 1) / (2 * max(sigma, 1e-3))) ** 2))
    return max(1 + 2 * float(np.array(grain) @ overlap), 0.05)


def rounded(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def _checked_number(name: str, value: Any, is_signed: bool) -> float:
    if type(value) is float and 0 <= value <= 1e300:  # a search makes models by the hundred
        return value
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not -1e300 * is_signed <= float(min(value, math.inf)) <= 1e300:
        wanted = "a finite number" + ("" if is_signed else ", zero or more")
        raise ValueError(f"The noise's {name}={value!r:.60} is not {wanted}")
    return float(value)


def _frozen(facts: Any) -> Any:
    if isinstance(facts, tuple | list):
        return tuple(map(_frozen, facts))
    return _checked_number("marks", facts, True)


def _checked_list(name: str, values: Any, entry: int) -> tuple[Any, ...]:
    if not isinstance(values, tuple | list) or len(values) > _LONGEST_LIST:
        raise ValueError(f"The noise's {name}={values!r:.60} is not a short list")
    if not entry:
        return tuple(_checked_number(name, value, True) for value in values)
    pairs = tuple(_checked_list(name, value, 0) for value in values)
    if any(len(pair) != entry for pair in pairs):
        raise ValueError(f"The noise's {name}={values!r:.60} is not a list of pairs")
    return pairs
