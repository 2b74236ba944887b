"""Measuring a camera's fixed pattern, in a movie's mean or in dark frames."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Channel, Job, NoiseModel, Progress, Recipe, artefacts, spikes
from ...engine.spikes import Floats
from ...filters import Levels
from ...filters.adaptive_diffusion import AdaptiveDiffusion
from ...filters.pattern import MOST_PIXELS, Pattern
from ..sampling import read_stack, spread
from .estimating import Estimate, estimate

_FEWEST_FRAMES, _MOST_FRAMES, _MOST_READ = 8, 64, 1 << 26
_STEP = 1 / 16  # noise SDs
_DEFECTIVE = 6.0  # noise SDs


def from_movie(image: Any, axes: str, channel: int, found: Estimate) -> Progress[Pattern | None]:
    """What stays from frame to frame, and is as white as no optics could make it."""
    size = {axes.index(letter): image.shape[axes.index(letter)] for letter in "YX"}
    pixels = int(np.prod(list(size.values())))
    count = min(_MOST_FRAMES, max(_MOST_READ // pixels, _FEWEST_FRAMES))
    regions = spread(image.shape, axes, channel, size, count)
    if len(regions) < _FEWEST_FRAMES or pixels > MOST_PIXELS:
        return None
    total, frames = np.zeros(tuple(size.values())), np.zeros(tuple(size.values()))
    for region in regions:
        yield 0.0
        plane = read_stack(image, axes, region, None)[0]
        known = ~np.isnan(plane)
        np.add(total, plane, out=total, where=known)
        frames += known
    mean = total / np.where(frames > 0, frames, np.nan)
    marks = {
        name: getattr(found.model, f"{name}_sd") * (f"{name}_offsets" in found.steps)
        for name in ("row", "column")
    }
    artefacts.level(
        mean, NoiseModel(found.model.sd, row_sd=marks["row"], column_sd=marks["column"])
    )

    middle = tuple(slice(max(n // 2 - 320, 0), n // 2 + 320) for n in mean.shape)
    still = estimate(mean[middle][np.newaxis, np.newaxis], quick=True).model
    if not still.sd or abs(still.correlation) > 0.15:
        return None
    sound = mean.copy()
    spikes.despike(sound, still)
    smooth = yield from _smoothed(sound, still)
    if np.nanstd(smooth) < 0.5 * still.sd and still.sd > found.model.sd:
        return None  # with nothing else in view, it may be the specimen after all
    # An offset is as large in the dark as anywhere. Whatever a bright place adds is specimen.
    dark = np.nanquantile(smooth, 0.2)
    passing = found.model.variance(dark) * (1 - found.pattern) / len(regions)
    if still.variance(dark) < 1.5 * passing:
        return None
    share = (still.variance(dark) - passing) / np.maximum(
        still.variance(smooth), still.variance(dark)
    )
    offsets = share * (sound - smooth) + (mean - sound)
    return _packed(offsets, np.abs(mean - sound) > _DEFECTIVE * found.model.sd, found.model.sd)


def from_dark(frames: NDArray[np.float64], noise: NoiseModel) -> Pattern:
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


def _smoothed(plane: Floats, noise: NoiseModel) -> Progress[Floats]:
    settings = AdaptiveDiffusion.build(Levels(noise.sd, 1.0), {"iterations": 10})
    return Job(plane, Recipe((Channel(settings, noise),))).run()
