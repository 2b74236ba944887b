"""Telling hot and dead pixels from single photons and from sharp detail."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import spikes
from .patches import FINE, SIZE, cut, neighbours, spectra
from .spikes import Floats


def remove_spikes(stacks: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Replace spikes in place, by a rough scale that they cannot sway.

    Returns the first planes' spikes: the level around each, and its height above that.
    """
    planes, none = stacks[:, 0], (np.zeros(0), np.zeros(0))
    around = spikes.Surroundings(planes)
    scale = _rough_noise(planes, around)
    if scale is None:
        return none
    levels, sds = scale

    def noise(strictness: float) -> tuple[Callable[[Floats], Floats], float]:
        return lambda level: strictness * np.interp(level, levels, sds), strictness * sds.min()

    suspects = around.suspects(*noise(1.2))
    if not suspects.any():
        return none
    # Photons push a pixel one way only.
    is_salt_and_pepper = (
        suspects.sum() > 20 and abs(np.sign(planes - around.median)[suspects].mean()) < 0.5
    )
    photon = 0.0 if is_salt_and_pepper else _photon(planes)
    if np.isnan(photon) and stacks.shape[1] > 1:  # nor do they fall on the same pixels again
        first, second = (np.abs(stacks[:, i] - around.median)[suspects] for i in (0, 1))
        photon = 0.0 if np.mean(second > first / 2) > 0.5 else photon
    found = around.spikes(*noise(1.2), photon)
    if not found.any() or _follow_the_specimen(found):
        return none
    result = around.median[found], (planes - around.median)[found]
    around = spikes.Surroundings(stacks) if stacks.shape[1] > 1 else around
    is_spike = around.spikes(*noise(1.0), photon).reshape(stacks.shape)
    np.copyto(stacks, around.median.reshape(stacks.shape), where=is_spike)
    if found.mean() > spikes.DENSE:
        median = spikes.Surroundings(stacks).median
        is_spike = np.abs(stacks - median) > spikes.THRESHOLD * (np.median(sds) + abs(photon))
        np.copyto(stacks, median, where=is_spike)
    return result


def _rough_noise(planes: Floats, around: spikes.Surroundings) -> tuple[Floats, Floats] | None:
    """Some levels, and the noise's SD at each."""
    few = np.s_[:, ::2, ::2]
    level, deviation = around.median[few].ravel(), np.abs(planes[few] - around.median[few]).ravel()
    known = np.isfinite(deviation) & (around.excess[few].ravel() != 0)
    if not known.any():
        return None
    level, deviation = level[known], deviation[known]
    knots = np.quantile(level, [0, 0.2, 0.5, 0.8, 0.95, 0.995, 1])
    groups = (level >= knots[:-1, None] - 1e-6) & (level <= knots[1:, None] + 1e-6)
    groups = groups[groups.any(1)]
    levels = np.array([level[group].mean() for group in groups])
    sds = np.array([np.quantile(deviation[group], 0.7) for group in groups])
    # Noise comes in whole areas. Alone on a flat ground, spikes would set the scale themselves.
    if (known[1:] & known[:-1]).sum() < 0.3 * known.sum():
        sds[:] = 0
    grey_level = np.nanmin(np.diff(np.unique(planes[few])), initial=1.0)
    return levels, np.maximum(sds, grey_level)


def _photon(planes: Floats) -> float:
    """About what one photon adds, or NaN if no specimen shows by which to tell.

    Where the neighbouring patches are brighter, a patch has more photons but no more hot pixels.
    """
    found = spectra(cut(planes)).astype(float)
    level, fine = found[..., 0] / SIZE, np.square(found) @ (FINE / FINE.sum())
    known = np.isfinite(level)
    if known.sum() < 16:
        return np.nan
    ranks = np.where(known, np.searchsorted(np.sort(level[known]), level), 0).astype(float)
    nearby = (neighbours(ranks) / np.maximum(neighbours(known * 1.0), 1))[known]
    order = np.argsort(nearby, kind="stable")
    level, fine = level[known][order], fine[known][order]
    dim, slopes = slice(len(order) // 3), []
    for count in {max(len(order) // part, 5) for part in (4, 30)}:
        rise = np.median(level[-count:]) - np.median(level[dim])
        chance = np.median(np.abs(level[dim] - np.median(level[dim]))) * (1 / count) ** 0.5
        if rise > 8 * chance:
            slopes.append((np.median(fine[-count:]) - np.median(fine[dim])) / rise)
    return float(max(slopes, key=abs, default=np.nan))


def _follow_the_specimen(found: NDArray[np.bool_]) -> bool:
    """Single photons and sharp detail gather where the specimen is; spikes fall anywhere."""
    counts = cut(found * 1.0).sum((-2, -1))
    if min(counts.shape[1:]) >= SIZE:
        counts = cut(counts).sum((-2, -1))
    return bool(counts.var() > 2 * counts.mean() + (0.5 * counts.mean()) ** 2)
