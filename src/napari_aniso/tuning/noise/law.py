"""How the noise depends on brightness, and on the place in the field."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...engine.spikes import Floats
from .patches import Patches, neighbours

_QUANTILES = (0, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1)
_BENT = 0.25  # of the variance: a smaller misfit of the straight law costs nothing
_UNEVEN = 0.25  # the same for the SD of the variance's logarithm across the field


@dataclasses.dataclass(frozen=True)
class Law:
    """The power of the finest grain."""

    intercept: float
    slope: float
    expected: Floats  # in each usable patch
    curve: tuple[tuple[float, float], ...]  # level and power, where the line does not fit
    unevenness: float
    trust: Floats  # in each usable patch, from 0 to 1


def fit_law(patches: Patches) -> Law:
    level, fine, coarse = patches.level, patches.fine, patches.coarse
    trust = _trust(fine, coarse)
    intercept, slope, expected = _line(level, fine, trust)
    all_trust = _trust(patches.all_fine, patches.all_coarse)
    curve = _curve(patches.all_levels, patches.all_fine, all_trust, intercept, slope)
    if curve:
        expected = np.interp(level, *np.transpose(curve))
    field, unevenness = _field(patches, fine / expected, trust)
    if unevenness > 1:  # a bright place may be noisy for being that place
        curve = ()
        for _ in range(2):
            intercept, slope, expected = _line(level, fine / field, trust)
            field, _ = _field(patches, fine / expected, trust)
        mean = float(np.average(field, weights=expected))
        intercept, slope, expected = mean * intercept, mean * slope, expected * field
    return Law(intercept, slope, expected, curve, unevenness, trust * _typical(fine / expected))


def _trust(fine: Floats, coarse: Floats) -> Floats:
    """Little for a patch with an edge. A photon is as strong at every scale, so it is no edge."""
    structure = coarse / np.maximum(fine, 1e-30)
    return np.asarray(
        1 / (1 + np.minimum(structure / (5 * np.quantile(structure, 0.15) + 1e-9), 1e9) ** 4)
    )


def _groups(level: Floats) -> Floats:
    knots = np.quantile(level, _QUANTILES)
    near = (level >= knots[:-1, None] - 1e-9) & (level <= knots[1:, None] + 1e-9)
    return np.asarray(near[near.any(1)])


def _line(level: Floats, fine: Floats, trust: Floats) -> tuple[float, float, Floats]:
    """Intercept, slope, and the line's value in each patch."""
    typical = np.array([(np.median(level[g]), np.quantile(fine[g], 0.35)) for g in _groups(level)])
    floor = max(0.01 * float(np.median(fine)), 0.2 * typical[:, 1].min())
    expected = np.maximum(np.interp(level, *typical.T), floor)
    low, high = np.quantile(level, [0.01, 0.99])
    for _ in range(5):
        weight = trust * _typical(fine / expected) / expected**2
        centre, mean = np.average(level, weights=weight), np.average(fine, weights=weight)
        leverage = weight * (level - centre)
        spread = max(leverage @ (level - centre), 1e-30)
        slope = leverage @ fine / spread
        error = np.linalg.norm(leverage * (fine - mean - slope * (level - centre))) / spread
        if abs(slope) < 4 * error or abs(slope) * (high - low) < 0.15 * mean or len(level) < 16:
            slope = 0.0
        expected = np.maximum(mean + slope * (level - centre), floor)
    return float(mean - slope * centre), float(slope), expected


def _typical(ratio: Floats) -> Floats:
    """A weight that leaves out the patches with far more power than expected.

    Single photons scatter it more than Gaussian noise does, to both sides. Edges only raise it.
    """
    lower, middle = np.quantile(ratio, [0.05, 0.3])
    limit = max(2.5, middle * min(middle / max(lower, 1e-30), 10) ** 4)
    return np.asarray(1 / (1 + np.minimum(ratio / limit, 1e9) ** 8))


def _curve(
    level: Floats, fine: Floats, trust: Floats, intercept: float, slope: float
) -> tuple[tuple[float, float], ...]:
    """Clipping, gamma and speckle bend the law."""
    points, is_bent = [], False
    for group in _groups(level):
        ratio = fine[group] / max(float(np.quantile(fine[group], 0.35)), 1e-30)
        weight = trust[group] * _typical(ratio) + 1e-30
        if weight.sum() < max(8, 0.4 * len(weight)):  # some levels occur only on edges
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
    field = total[patches.usable] / count[patches.usable]
    return np.maximum(field, 1e-6), float(np.exp(2 * (products[0] / pairs) ** 0.5))
