"""Estimating a channel's noise from the noisy data alone."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ..engine import NoiseModel, spikes
from ..engine.spikes import Floats
from .patches import COARSE, FINE, SIZE, Patches, cut
from .spectrum import Grain, fit_grain

_LEAST_PATTERN, _MOST_PATTERN = 0.03, 0.4


@dataclasses.dataclass(frozen=True)
class Estimate:
    model: NoiseModel = dataclasses.field(default_factory=NoiseModel)
    grain: Grain = dataclasses.field(default_factory=Grain)
    span: float = 0.0
    frames_independent: bool = True  # neighbouring frames or slices do not share their noise
    spike_sd: float = 0.0  # the root mean square that spikes add, over all pixels
    pattern: float = 0.0  # the share of the variance that is the same in every frame
    is_nominal: bool = False  # the model only gives spikes a scale: there is no other noise


def estimate(stacks: NDArray[np.float64]) -> Estimate:
    """The noise of crops indexed (crop, plane, y, x): a plane, then its nearest neighbours."""
    if np.isnan(stacks).all():
        return Estimate()
    low, high = float(np.nanmin(stacks)), float(np.nanmax(stacks))
    span = high - low
    if not 0 < span < np.inf:
        return Estimate(NoiseModel(offset=low))
    unit = ((stacks - low) / span).astype(np.float32)
    if min(unit.shape[2:]) < SIZE or _is_riddled(unit[:, 0]):
        sd = _thin_sd(unit) * span
        return Estimate(NoiseModel(sd, sd, offset=low), span=span)

    raw = unit[:, 0].copy()
    median, excess = spikes.isolation(raw)
    has_spikes = _remove_spikes(unit, median, excess)
    plane, *others = unit.swapaxes(0, 1)
    found = _fit(Patches.of(plane, [plane], 0, 1))
    independent = True
    if others and found.model.sd:
        change = (plane - unit[:, 1:].mean(1)) / np.float32(1 + 1 / len(others)) ** 0.5
        across = _fit(Patches.of(change, [plane, *others], 0, 1))
        independent = bool(across.model.sd) and _frames_independent(unit)
        if independent:
            found = _combined(found, across)
    m = found.model
    heights = np.zeros(0)
    if has_spikes:  # with no noise to measure them by, they must be large beside the specimen
        least = spikes.limit(m, median) if m.sd else 0.25 * np.ptp(median[np.isfinite(median)])
        heights = (raw - median)[excess > least]
    scaled = m.sd * span, m.read_noise * span, m.gain * span, low + m.offset * span
    model = NoiseModel(*scaled, m.correlation, heights.size / raw.size)
    spike_sd = span * float(np.sum(heights**2) / raw.size) ** 0.5
    return Estimate(model, found.grain, span, independent, spike_sd, found.pattern)


def _combined(within: Estimate, across: Estimate) -> Estimate:
    """The better of the estimates from single frames and from their differences.

    A difference cancels a still specimen, however finely textured, but not a moving one. It also
    cancels a camera's fixed pattern, which is noise: a modest surplus that is as white as the rest.
    """
    pattern = 1 - (across.model.sd / within.model.sd) ** 2
    if pattern < -0.1:
        return within
    is_alike = abs(within.model.correlation - across.model.correlation) < 0.05
    if is_alike and _LEAST_PATTERN < pattern < _MOST_PATTERN:
        return dataclasses.replace(within, pattern=pattern)
    return across


def _fit(patches: Patches | None) -> Estimate:
    if patches is None:
        return Estimate()
    fine, coarse = patches.power[:, FINE].mean(1), patches.power[:, COARSE].mean(1)
    if not np.median(fine) > 0:
        return Estimate()
    intercept, slope = _variance_line(patches.level, fine, coarse)
    expected = np.maximum(intercept + slope * patches.level, 0.01 * np.median(fine))
    grain, whole = fit_grain(patches.power / expected[:, None], patches.surroundings)
    intercept, gain = whole * intercept, whole * slope
    # The darkest patch means lie below the black level by their own noise, so take their fellows.
    darkest = np.quantile(patches.all_levels, 0.01)
    scatter = (
        whole * np.median(fine[patches.level <= np.quantile(patches.level, 0.03)])
    ) ** 0.5 / SIZE
    offset = float(np.median(patches.all_levels[patches.all_levels <= darkest + 4 * scatter]))
    if gain:
        offset = max(offset, -intercept / gain)
    read = max(intercept + gain * offset, 0) ** 0.5
    model = NoiseModel(0, read, gain, offset, grain.correlation)
    sd = float(np.mean(model.variance(patches.all_levels))) ** 0.5
    return Estimate(dataclasses.replace(model, sd=sd), grain)


def _variance_line(level: Floats, fine: Floats, coarse: Floats) -> tuple[float, float]:
    """Fine-scale power against brightness, as intercept and slope, trusting the flat patches."""
    knots = np.quantile(level, [0, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1])
    near = (level >= knots[:-1, None] - 1e-6) & (level <= knots[1:, None] + 1e-6)
    near = near[near.any(1)]
    typical = [(np.median(level[group]), np.median(fine[group])) for group in near]
    floor = 0.01 * float(np.median(fine))
    expected = np.maximum(np.interp(level, *np.transpose(typical)), floor)
    for _ in range(5):
        structure = coarse / expected
        trust = 1 / (1 + (structure / (3 * np.quantile(structure, 0.25) + 1e-9)) ** 2)
        trust /= 1 + np.minimum(fine / (3 * expected), 1e9) ** 6
        weight = trust / expected**2
        centre, mean = np.average(level, weights=weight), np.average(fine, weights=weight)
        leverage = weight * (level - centre)
        spread = max(leverage @ (level - centre), 1e-30)
        slope = max(leverage @ fine / spread, 0.0)
        residual = fine - mean - slope * (level - centre)
        error = np.linalg.norm(leverage * residual) / spread
        if slope < 4 * error or slope * (knots[-2] - knots[0]) < 0.15 * mean or len(level) < 16:
            slope = 0.0
        expected = np.maximum(mean + slope * (level - centre), max(floor, 0.2 * typical[0][1]))
    return float(mean - slope * centre), float(slope)


def _remove_spikes(stacks: NDArray[np.float32], median: Floats, excess: Floats) -> bool:
    """Replace spikes in place, by a rough scale that they cannot sway. Tell if there were any.

    ``median`` and ``excess`` are those of the first planes.
    """
    planes = stacks[:, 0]
    few = np.s_[:, ::2, ::2]
    level, deviation = median[few].ravel(), np.abs(planes[few] - median[few]).ravel()
    known = np.isfinite(deviation) & (excess[few].ravel() != 0)
    if not known.any():
        return False
    level, deviation = level[known], deviation[known]
    knots = np.quantile(level, [0, 0.2, 0.5, 0.8, 0.95, 0.995, 1])
    groups = (level >= knots[:-1, None] - 1e-6) & (level <= knots[1:, None] + 1e-6)
    groups = groups[groups.any(1)]
    levels = np.array([level[group].mean() for group in groups])
    sds = np.array([np.quantile(deviation[group], 0.7) for group in groups])
    # Noise comes in whole areas. Alone on a flat ground, spikes would set the scale themselves.
    if (known[1:] & known[:-1]).sum() < 0.3 * known.sum():
        sds[:] = 0
    rise = levels[-2:].mean() - levels[0]
    gain = max(np.min(sds[-2:]) ** 2 - sds[0] ** 2, 0) / rise if rise > 4 * sds[0] else 0.0
    grey_level = np.nanmin(np.diff(np.unique(planes[few])), initial=1.0)
    limits = (spikes.THRESHOLD + 1) * (np.maximum(sds, grey_level) + gain)

    found = excess > limits.min()
    found[found] = excess[found] > np.interp(median[found], levels, limits)
    if not found.any():
        return False
    if min(found.shape[1:]) >= SIZE**2:
        # Single photons and sharp detail follow the specimen; spikes fall anywhere.
        counts = cut(cut(found).sum((-2, -1))).sum((-2, -1))
        if counts.var() > 2 * counts.mean() + (0.5 * counts.mean()) ** 2:
            return False
    if stacks.shape[1] > 1:
        median, excess = spikes.isolation(stacks)
    is_spike = excess > 0.8 * np.interp(median, levels, limits)
    np.copyto(stacks, median.reshape(stacks.shape), where=is_spike.reshape(stacks.shape))
    return True


def _frames_independent(stacks: NDArray[np.float32]) -> bool:
    """Whether the finest grain differs as much between neighbouring planes as two apart."""
    if stacks.shape[1] < 3:
        return True
    grain = np.diff(np.diff(stacks, 2, axis=-1), 2, axis=-2)[..., ::2, ::2]
    changes = np.abs(grain - np.roll(grain, 1, axis=1))
    usable = (grain != 0).all(1, keepdims=True) & np.isfinite(changes).all(1, keepdims=True)
    totals = np.sort(np.where(usable, changes, 0).sum((-2, -1)), axis=1).sum(0)
    return bool(totals[:2].mean() >= 0.85 * totals[2])


def _is_riddled(planes: NDArray[np.float32]) -> bool:
    """Whether holes leave hardly a whole patch."""
    holes = np.isnan(planes)
    return bool(holes.any() and (~cut(holes).any((-2, -1))).mean() < 0.02 * (1 - holes.mean()))


def _thin_sd(stacks: NDArray[np.float32]) -> float:
    """Where there is no room for patches: the median second difference along the long side."""
    bends = np.abs(np.diff(stacks, 2, axis=2 + int(np.argmax(stacks.shape[2:]))))
    bends = bends[bends > 0]
    return float(np.median(bends)) / (0.6745 * 6**0.5) if bends.size else 0.0
