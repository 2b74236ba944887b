"""How the noise depends on brightness, and on the place in the field."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .patches import COARSE, FINE, FINEST, FREQUENCY, SIZE, Patches, mean_over, neighbours
from .spikes import Floats

_QUANTILES = (0, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1)
_OBLIQUE = (np.minimum.outer(range(SIZE), range(SIZE)).ravel() >= 2) & FINE & (FREQUENCY <= 7)
_BENT = 0.25  # of the variance: a smaller misfit of the straight law costs nothing
_UNEVEN = 0.25  # the same for the SD of the variance's logarithm across the field


@dataclasses.dataclass(frozen=True)
class Law:
    """The power of the finest grain."""

    intercept: float
    slope: float
    expected: Floats  # in each patch
    curve: tuple[tuple[float, float], ...]  # level and power, where the line does not fit
    unevenness: float
    trust: Floats  # in each patch, from 0 to 1


def fit_law(patches: Patches) -> Law:
    level, free = patches.level, patches.unclipped
    fine, calm, trust = _fine_power(patches)

    def line(power: Floats) -> tuple[float, float, Floats]:
        intercept, slope, floor = _line(level[free], power[free], trust[free])
        return intercept, slope, np.maximum(intercept + slope * level, floor)

    intercept, slope, expected = line(fine)
    curve = _curve(level, fine, trust, intercept, slope)
    if curve:
        expected = np.maximum(np.interp(level, *np.transpose(curve)), 1e-30)
    field, unevenness = _field(patches, fine / expected, trust)
    if unevenness > 1:  # a bright place may be noisy for being that place
        curve = ()
        for _ in range(2):
            intercept, slope, expected = line(fine / field)
            field, _ = _field(patches, fine / expected, trust)
        mean = float(np.average(field, weights=expected))
        intercept, slope, expected = mean * intercept, mean * slope, expected * field
    return Law(intercept, slope, expected, curve, unevenness, calm * _typical(fine / expected))


def _fine_power(patches: Patches) -> tuple[Floats, Floats, Floats]:
    """Each patch's noise power, how calm the patch is, and how far that power can be trusted.

    A photon is as strong at every scale, so it leaves a patch calm. Where the specimen shows, the
    very finest cosines still hold only noise, unless its edges are sharper than optics make them.
    """
    fine, coarse, finest = (
        mean_over(patches.power, part) + 1e-30 for part in (FINE, COARSE, FINEST)
    )
    calm = _below(coarse / fine, 5 * np.quantile(coarse / fine, 0.15))
    share = float(np.average(finest / fine, weights=calm))
    if share < 0.5:  # filtered noise has too little there
        return fine, calm, calm
    middle = mean_over(patches.power, _OBLIQUE) / finest
    usable = (1 - calm) * _below(middle, 2 * np.average(middle, weights=calm))
    trust = calm + usable * FINEST.sum() / FINE.sum()
    return (calm * fine + (1 - calm) * finest / share), calm, trust


def _below(values: Floats, limit: Any) -> Floats:
    return np.asarray(1 / (1 + np.minimum(values / (limit + 1e-9), 1e9) ** 4))


def _groups(level: Floats) -> Floats:
    knots = np.quantile(level, _QUANTILES)
    near = (level >= knots[:-1, None] - 1e-9) & (level <= knots[1:, None] + 1e-9)
    return np.asarray(near[near.any(1)])


def _line(level: Floats, fine: Floats, trust: Floats) -> tuple[float, float, float]:
    """Intercept, slope, and the least power that is believed."""
    typical = np.array([(np.median(level[g]), np.quantile(fine[g], 0.35)) for g in _groups(level)])
    floor = max(0.01 * float(np.median(fine)), 0.2 * typical[:, 1].min())
    rough = np.interp(level, *typical.T)
    found = _weighted_line(level, fine, trust, rough, floor)
    if found[1] * (typical[-1, 1] - typical[0, 1]) < 0:
        # Patches without a photon weigh most, and their read noise alone has tilted the line.
        found = _weighted_line(level, fine, trust, rough, max(float(np.median(fine)), floor))
    return *found, float(floor)


def _weighted_line(
    level: Floats, fine: Floats, trust: Floats, rough: Floats, floor: float
) -> tuple[float, float]:
    expected = np.maximum(rough, floor)
    low, high = np.quantile(level, [0.01, 0.99])
    slope = 0.0
    for _ in range(5):
        weight = trust * _typical(fine / expected, slope**2 / expected) / expected**2
        centre, mean = np.average(level, weights=weight), np.average(fine, weights=weight)
        leverage = weight * (level - centre)
        spread = max(leverage @ (level - centre), 1e-30)
        slope = leverage @ fine / spread
        error = np.linalg.norm(leverage * (fine - mean - slope * (level - centre))) / spread
        if abs(slope) < 4 * error or abs(slope) * (high - low) < 0.15 * mean or len(level) < 16:
            slope = 0.0
        expected = np.maximum(mean + slope * (level - centre), floor)
    return float(mean - slope * centre), float(slope)


def _typical(ratio: Floats, photon: Any = 0.0) -> Floats:
    """A weight that leaves out the patches with far more power than expected.

    Single photons scatter it more than Gaussian noise does, to both sides. Edges only raise it.
    ``photon`` is one photon's square over the variance.
    """
    lower, middle = np.quantile(ratio, [0.05, 0.3])
    limit = max(2.5, middle * min(middle / max(lower, 1e-30), 10) ** 4)
    limit += 3 * np.sqrt(photon)
    return np.asarray(1 / (1 + np.minimum(ratio / limit, 1e9) ** 8))


def _curve(
    level: Floats, fine: Floats, trust: Floats, intercept: float, slope: float
) -> tuple[tuple[float, float], ...]:
    """Clipping, gamma and speckle bend the law."""
    points, is_bent = [], False
    for group in _groups(level):
        usual = max(float(np.quantile(fine[group], 0.35)), 1e-30)
        ratio = fine[group] / usual
        weight = trust[group] * _typical(ratio, slope**2 / usual) + 1e-30
        if weight.sum() < max(8, 0.25 * len(weight)):  # some levels occur only on edges
            continue
        at, power = (float(np.average(v[group], weights=weight)) for v in (level, fine))
        error = np.linalg.norm(weight * (fine[group] - power)) / weight.sum()
        is_bent |= abs(intercept + slope * at - power) > _BENT * power + 3 * error
        points.append((at, power))
    return tuple(sorted(dict(points).items())) if is_bent and len(points) > 2 else ()


def _field(patches: Patches, ratio: Floats, trust: Floats) -> tuple[Floats, float]:
    """The noise around each patch against the law's, and by what factor its SD varies.

    Chance is independent from patch to patch, so only what neighbours share is counted.
    """
    logs = np.log(np.maximum(ratio, 1e-6))
    logs -= np.average(logs, weights=trust)
    weights, weighted = patches.on_grid(trust), patches.on_grid(trust * logs)
    products = [
        sum(float((g[:, 2:] * g[:, :-2]).sum()) for g in (grid, grid.swapaxes(1, 2)))
        for grid in (weighted, weights)
    ]
    pairs = max(products[1], 1)
    shared = products[0] / pairs - 4 * np.average(logs**2, weights=trust) / pairs**0.5
    if shared < _UNEVEN**2:
        return np.ones(len(ratio)), 1.0
    total, count = (neighbours(g) + g for g in (patches.on_grid(trust * ratio), weights))
    field = total[patches.places] / np.maximum(count[patches.places], 1e-30)
    return np.maximum(field, 1e-6), float(np.exp(2 * (products[0] / pairs) ** 0.5))
