"""From a few crops to everything that is known of a channel's noise."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import plateau, resampling, series, spikes
from .law import fit_law
from .model import NoiseModel
from .outliers import remove_spikes
from .patches import FINE, SIZE, Patches, cut, mean_over
from .spectrum import Grain, fit_spectrum
from .spikes import Floats

_LEAST_PATTERN, _MOST_PATTERN = 0.03, 0.4
_LONGEST_STRIDE = 4
_COARSE = 0.75  # a correlation along both axes
_SHARED = {"T": "frame_correlation", "Z": "slice_correlation"}
_MATTERING_SPIKES = 0.05  # noise SDs that they add
_MATTERING_TAIL = 0.1  # of the noise's variance


@dataclasses.dataclass(frozen=True)
class Estimate:
    model: NoiseModel = dataclasses.field(default_factory=NoiseModel)
    grain: Grain = dataclasses.field(default_factory=Grain)
    span: float = 0.0
    has_outliers: bool = False  # far beyond the noise's own tail
    pattern: float = 0.0  # the variance of noise that is the same in every frame, over the model's
    may_have_pattern: bool = False
    finest: float = 0.0  # the typical power of the finest grain, to compare two estimates by
    patches: int = 0  # how many it rests on
    is_nominal: bool = False  # the model only gives spikes a scale: there is no other noise
    doubtful_grain: float = 0.0  # px; the width of an even grain that was left to the specimen
    bolder: Estimate | None = None  # with a grain that may be specimen counted as noise

    def knowing(self, facts: Mapping[str, Any]) -> Estimate:
        bolder = self.bolder and self.bolder.knowing(facts)
        return replace(self, model=self.model.knowing(facts), bolder=bolder)


def estimate(stacks: Floats, letter: str = "_") -> Estimate:
    """The noise of crops indexed (crop, plane, y, x): a plane, then its nearest neighbours.

    ``letter`` is the axis that they are neighbours on.
    """
    if np.isnan(stacks).all():
        return Estimate()
    low, high = float(np.nanmin(stacks)), float(np.nanmax(stacks))
    span = high - low
    if not 0 < span < np.inf:
        return Estimate(NoiseModel(offset=low, spike_rule=2))
    unit = ((stacks - low) / span).astype(np.float32)
    single, factors = _without_repeats(unit)
    found = _estimate(single, letter)
    if single is not unit and found.model.sd:
        found = found.bolder or found
        found = _with_grain(found, found.grain.enlarged(factors))
        found = replace(found, may_have_pattern=False, bolder=None)
    elif single is not unit:
        found = _estimate(unit, letter)

    def in_units(each: Estimate) -> Estimate:
        model = replace(each.model.rescaled(-low / span, 1 / span), spike_rule=2)
        return replace(each, model=model, span=span, bolder=each.bolder and in_units(each.bolder))

    return in_units(found)


def _estimate(given: NDArray[np.float32], letter: str, has_spikes: bool = True) -> Estimate:
    """Of values from 0 to 1."""
    unit = given.copy()
    if min(unit.shape[2:]) < SIZE or _is_riddled(unit[:, 0]):
        sd = _thin_sd(unit)
        return Estimate(NoiseModel(sd, sd))
    rounding = float(np.nanmin(np.diff(np.unique(unit[:, 0, ::2, ::2])), initial=1.0)) ** 2 / 12
    levels, heights = remove_spikes(unit) if has_spikes else np.zeros((2, 0))
    removed = float(np.sum(heights**2)) / unit[:, 0].size

    plane, *others = unit.swapaxes(0, 1)
    enlarged = resampling.factor(plane)
    if enlarged > resampling.LARGEST:  # patches that lay on the blocks would see only their gaps
        unit, enlarged = unit[..., 4:-4, 4:-4], 1.01
        plane, *others = unit.swapaxes(0, 1)
    found = within = _fit(plane, [plane], rounding, enlarged)
    shared, signal = 0.0, plane
    if others and found.model.sd:
        change = (plane - unit[:, 1:].mean(1)) / np.float32(1 + 1 / len(others)) ** 0.5
        across = _fit(change, [plane, *others], rounding, enlarged)
        shared = series.shared_noise(unit) if across.model.sd and letter != "_" else 0.0
        if across.patches < 0.25 * found.patches and across.model.sd:
            shared = 0.0  # blank frames left too few differences to go by
        elif shared:
            model = found.model.knowing({_SHARED[letter]: shared})
            grain = replace(found.grain, shared=series.shared_by_frequency(unit))
            found = replace(found, model=model, grain=grain)
        elif across.model.sd:
            found = _combined(within, across, series.standing_share(unit))
            signal = plane if found is within else change

    found = _followed(found, signal)
    is_coarse = min(found.model.neighbours) > _COARSE and enlarged == 1
    # Detail that lasts from plane to plane, or that is as coarse as optics draw, may be specimen.
    if shared:
        found = replace(_finest_only(across), bolder=found)
    elif is_coarse and not (others and letter == "T" and series.grain_is_fresh(unit)):
        found = replace(_finest_only(found), bolder=found)
    model = found.model
    # With no noise to measure them by, spikes must be large beside the specimen.
    least = (
        model.unevenness * spikes.limit(model, levels)
        if model.sd
        else 0.25 * (np.nanmax(plane) - np.nanmin(plane))
    )
    # The tail of the noise itself crowds just above any limit, so only far outliers decide.
    beyond = 3.0 if abs(model.gain) > 0.7 * model.sd else 1.5
    heights, far = heights[np.abs(heights) > least], heights[np.abs(heights) > beyond * least]
    has_outliers = bool(np.sum(far**2) > plane.size * (_MATTERING_SPIKES * model.sd) ** 2)
    if not has_outliers and removed > _MATTERING_TAIL * model.sd**2 > 0:
        return _estimate(given, letter, has_spikes=False)  # the tail stays, and so it is noise
    found = found.knowing({"spikes": heights.size / plane.size})
    return replace(found, has_outliers=has_outliers)


def _finest_only(found: Estimate) -> Estimate:
    """The white noise that the finest grain alone shows."""
    model = _amplified(found.model, min(found.model.fine_share, 1) ** 0.5)
    return _with_grain(replace(found, model=model, pattern=0.0), Grain())


def _combined(within: Estimate, across: Estimate, standing: float) -> Estimate:
    """The lesser of the estimates from single frames and from their differences.

    A difference cancels a still specimen, however finely textured, but not a moving one. It also
    cancels a camera's fixed pattern: a modest surplus that is as white as the rest.
    """
    if across.finest > 1.1 * within.finest and across.model.sd > within.model.sd:
        return within
    pattern = min(1 - across.finest / within.finest, standing)
    is_alike = abs(within.model.correlation - across.model.correlation) < 0.05
    is_noise = is_alike and _LEAST_PATTERN < pattern < _MOST_PATTERN
    lasting = pattern / (1 - pattern) if is_noise else 0.0
    return replace(
        across,
        pattern=lasting,
        may_have_pattern=pattern > _LEAST_PATTERN,
    )


def _amplified(model: NoiseModel, more: float) -> NoiseModel:
    return replace(
        model,
        sd=more * model.sd,
        read_noise=more * model.read_noise,
        gain=more**2 * model.gain,
        curve=tuple((level, more * sd) for level, sd in model.curve),
    )


def _followed(found: Estimate, signal: Floats) -> Estimate:
    grain, variance = plateau.followed(signal, found.grain)
    return _with_grain(replace(found, model=_amplified(found.model, variance**0.5)), grain)


def _fit(
    signal: Floats,
    sources: list[Floats],
    rounding: float,
    enlarged: float,
    stride: int = 1,
) -> Estimate:
    """Noise that was enlarged or smoothed is measured on every other pixel, where it is plainer."""
    is_filtered = stride > 1 or enlarged > 1
    is_oversampled = enlarged > 1.7 * stride and resampling.is_oversampled(signal)
    found, is_smooth = _fit_patches(Patches.of(signal, sources), rounding, is_filtered)
    is_small = min(signal.shape[1:]) < 8 * SIZE
    if not (is_smooth or is_oversampled) or stride >= _LONGEST_STRIDE or is_small:
        return found

    def thinned(planes: Floats) -> Floats:
        ny, nx = (n // 2 * 2 for n in planes.shape[1:])
        return np.concatenate([planes[:, i:ny:2, i:nx:2] for i in (0, 1)])

    fewer = [thinned(source) for source in sources]
    coarse = _fit(thinned(signal), fewer, rounding, enlarged, 2 * stride)
    if not coarse.model.sd or coarse.model.unevenness > found.model.unevenness + 0.5:
        return found  # patchy, and so the specimen
    level = np.nanmedian(sources[0][:, ::4, ::4])
    is_far = coarse.model.variance(level) > 1.55 * found.model.variance(level)
    if not is_smooth and not is_far and found.model.unevenness == 1:
        return found
    if is_far and not is_oversampled and 0 < found.grain.correlation < 0.77:
        return found  # more than a patch can have missed
    return replace(
        _with_grain(coarse, coarse.grain.stretched()), finest=found.finest or coarse.finest
    )


def _fit_patches(
    patches: Patches | None, rounding: float, is_filtered: bool
) -> tuple[Estimate, bool]:
    if patches is None or not np.median(mean_over(patches.power, FINE)) > 0:
        return Estimate(), False
    law = fit_law(patches)
    free = patches.unclipped
    spectrum = fit_spectrum(
        patches.power[free] / law.expected[free, None],
        patches.surroundings[free],
        law.trust[free],
        float(np.median(rounding / law.expected[free])),
        is_filtered,
    )
    intercept, gain = spectrum.whole * law.intercept, spectrum.whole * law.slope
    offset = _black_level(patches, spectrum.whole, -1 if gain < 0 else 1)
    lit = 1.0
    if patches.is_sparse:  # the patches that caught no photon belong to the picture too
        offset, lit = 0.0, float(patches.places.mean())
    if gain and intercept + gain * offset < 0:
        offset = -intercept / gain
    read = max(intercept + gain * offset, 0) ** 0.5
    curve = tuple((level, (spectrum.whole * power) ** 0.5) for level, power in law.curve)
    model = NoiseModel(0, read, gain, offset, curve=curve, unevenness=law.unevenness)
    # Clipping hides some of the noise, which the straight law still knows of.
    variances = (m.variance(patches.level).mean() for m in (model, replace(model, curve=())))
    model = replace(model, sd=float(lit * max(variances)) ** 0.5)
    finest = float(np.median(law.expected))
    found = Estimate(
        model, finest=finest, patches=len(patches.level), doubtful_grain=spectrum.doubtful_width
    )
    return _with_grain(found, spectrum.grain), spectrum.is_smooth


def _black_level(patches: Patches, whole: float, sign: int) -> float:
    """The darkest patch means lie below it by their own noise, so this takes their fellows."""
    levels = sign * patches.level
    darkest = patches.power[levels <= np.quantile(levels, 0.03)]
    scatter = (whole * np.median(mean_over(darkest, FINE))) ** 0.5 / SIZE
    return sign * float(np.median(levels[levels <= np.quantile(levels, 0.01) + 4 * scatter]))


def _with_grain(found: Estimate, grain: Grain) -> Estimate:
    model = replace(
        found.model,
        correlation=grain.correlation,
        grain_y=grain.along(0),
        grain_x=grain.along(1),
        fine_share=1.0 if grain.is_white else grain.fine_share,
    )
    return replace(found, model=model, grain=grain)


def _without_repeats(unit: NDArray[np.float32]) -> tuple[NDArray[np.float32], tuple[float, float]]:
    """An image that was enlarged by repeating its pixels, as it was before, and the factors."""
    factors = [1.0, 1.0]
    crops = list(unit)
    for axis in (0, 1):
        is_new = [(np.diff(crop[0], axis=axis) != 0).any(1 - axis) for crop in crops]
        runs = np.concatenate([np.diff(np.flatnonzero(changes)) for changes in is_new])
        if (
            len(runs) >= 2 * SIZE
            and 1.15 < runs.mean() < SIZE
            and np.ptp(np.quantile(runs, [0.02, 0.8])) <= 1  # in dim light, two lines may be alike
        ):
            factors[axis] = float(np.mean(runs[runs <= np.median(runs) + 1]))
            kept = (np.flatnonzero(np.r_[True, changes]) for changes in is_new)
            crops = [crop.take(at, axis + 1) for crop, at in zip(crops, kept, strict=True)]
    if factors == [1, 1]:
        return unit, (1, 1)
    ny, nx = np.quantile([crop.shape[1:] for crop in crops], 0.25, 0, method="lower")
    whole = [crop[:, :ny, :nx] for crop in crops if crop.shape[1] >= ny and crop.shape[2] >= nx]
    return np.stack(whole), (factors[0], factors[1])


def _is_riddled(planes: NDArray[np.float32]) -> bool:
    """Whether holes leave hardly a whole patch."""
    holes = np.isnan(planes)
    return bool(holes.any() and (~cut(holes).any((-2, -1))).mean() < 0.02 * (1 - holes.mean()))


def _thin_sd(stacks: Floats) -> float:
    """Where there is no room for patches: the median second difference along the long side."""
    bends = np.abs(np.diff(stacks, 2, axis=2 + int(np.argmax(stacks.shape[2:]))))
    bends = bends[bends > 0]
    return float(np.median(bends)) / (0.6745 * 6**0.5) if bends.size else 0.0
