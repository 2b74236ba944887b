"""Each camera pixel's own offset, as a movie's mean or dark frames show it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..noise import spikes
from ..noise.estimate import estimate
from ..noise.model import NoiseModel
from ..noise.pattern import Pattern
from ..noise.spikes import Floats
from .base import Artefact, Finding, Plane, Sample, is_blank

_STEP = 1 / 16  # noise SDs
_DEFECTIVE = 6.0  # noise SDs


class FixedPattern(Artefact):
    name = "fixed_pattern"
    label = "Remove fixed pattern"
    help = (
        "First subtracts each camera pixel's own offset, as measured in the movie or in a dark "
        "frame. The mean stays."
    )
    words = "the camera's fixed pattern"
    order = 5
    rim = 1
    passes_for_noise = True

    def find(self, sample: Sample) -> Finding:
        if sample.dark is not None:
            return Finding(
                {"pattern": _from_dark(sample.dark, sample.estimate().model)}, is_certain=True
            )
        pattern = _from_movie(sample)
        return Finding({"pattern": pattern}, is_likely=pattern is not None)

    def is_known(self, noise: NoiseModel) -> bool:
        return noise.pattern is not None

    def check(self, noise: NoiseModel, shape: tuple[int, ...]) -> None:
        if noise.pattern and noise.pattern.shape != shape:
            raise ValueError(
                f"The recipe's fixed pattern is for frames of {noise.pattern.shape} pixels, and "
                f"these have {shape}: tune on this recording, or set fixed_pattern=False"
            )

    def remove(self, plane: Plane, own: Any, series: Sequence[Any]) -> None:
        assert plane.noise.pattern
        _subtract(plane.values, plane.noise.pattern.offsets(*plane.area))


def _subtract(plane: Floats, offsets: Floats) -> None:
    """Subtract the offsets. A defective pixel gets the mean of its sound neighbours."""
    defective = np.isnan(offsets) & ~np.isnan(plane)
    original = plane[defective]
    live = ~is_blank(plane) | defective
    np.subtract(plane, offsets, out=plane, where=live)
    if defective.any():
        y, x = np.nonzero(defective)
        padded = np.pad(plane, 1, constant_values=np.nan)
        around = np.stack(
            [padded[y, x + 1], padded[y + 2, x + 1], padded[y + 1, x], padded[y + 1, x + 2]]
        )
        count = np.isfinite(around).sum(0)
        plane[defective] = np.where(count, np.nansum(around, 0) / np.maximum(count, 1), original)


def _from_movie(sample: Sample) -> Pattern | None:
    """What stays from frame to frame, and is as white as no optics could make it."""
    found = sample.estimate()
    if sample.letter == "_" or not found.may_have_pattern or not (averaged := sample.mean()):
        return None
    mean, count = averaged
    middle = tuple(slice(max(n // 2 - 320, 0), n // 2 + 320) for n in mean.shape)
    still = estimate(mean[middle][np.newaxis, np.newaxis]).model
    if not still.sd or abs(still.correlation) > 0.15:
        return None
    sound = mean.copy()
    spikes.despike(sound, still)
    smooth = sample.smoothed(sound, still)
    if np.nanstd(smooth) < 0.5 * still.sd and still.sd > found.model.sd:
        return None  # with nothing else in view, it may be the specimen after all
    # An offset is as large in the dark as anywhere. Whatever a bright place adds is specimen.
    dark = np.nanquantile(smooth, 0.2)
    passing = found.model.variance(dark) / count
    if still.variance(dark) < 1.5 * passing:
        return None
    share = (still.variance(dark) - passing) / np.maximum(
        still.variance(smooth), still.variance(dark)
    )
    offsets = share * (sound - smooth) + (mean - sound)
    return _packed(offsets, np.abs(mean - sound) > _DEFECTIVE * found.model.sd, found.model.sd)


def _from_dark(frames: Floats, noise: NoiseModel) -> Pattern:
    """The pattern in dark frames, indexed (frame, y, x). Their own noise is kept out of it."""
    known = ~np.isnan(frames)
    mean = np.where(known, frames, 0).sum(0) / np.where(known.any(0), known.sum(0), np.nan)
    offsets = np.nan_to_num(mean - np.nanmedian(mean))
    unit = noise.sd or float(offsets.std()) or 1.0
    around = spikes.Surroundings(offsets)
    grain = np.abs(offsets - around.median)
    defective = grain > _DEFECTIVE * max(unit, 1.5 * float(np.median(grain)))
    if len(frames) > 1 and not defective.all():
        passing = np.mean(np.nan_to_num(frames - mean)[:, ~defective] ** 2) / (len(frames) - 1)
        offsets *= max(1 - passing / max(offsets[~defective].var(), 1e-300), 0)
    return _packed(offsets, defective, unit)


def _packed(offsets: Floats, defective: NDArray[np.bool_], sd: float) -> Pattern:
    offsets = np.where(defective, 0, np.nan_to_num(offsets))
    return Pattern.of(np.where(defective, np.nan, offsets - offsets.mean()), _STEP * sd)
