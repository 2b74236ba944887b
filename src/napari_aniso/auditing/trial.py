"""A piece of a recording, its result, and how that result answers a little more noise."""

from __future__ import annotations

import dataclasses
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine import Job, NoiseModel, Progress, Recipe, share

Values: TypeAlias = NDArray[np.float32]

_NUDGE = 0.1  # of the noise; so little that the filter answers in proportion
_FARTHEST = 1e7  # noise SDs; beyond it, a value is a mark for missing data
_LEAST_VARIANCE = 0.02


@dataclasses.dataclass(frozen=True)
class Trial:
    """Each array is indexed (t, z, y, x), in units of the noise's SD, and has no holes."""

    raw: Values
    result: Values
    variance: Values  # of the noise in each pixel; 0 where there was a hole
    probe: Values  # a fresh draw of that noise
    response: Values  # what the filter lets through of it
    noise: NoiseModel

    def correlation(self, axis: str) -> NDArray[np.float64]:
        """The noise's correlation along an axis, from the furthest lag before to that after."""
        return correlation(self.noise, axis)


def correlation(noise: NoiseModel, axis: str) -> NDArray[np.float64]:
    near = {"T": noise.frame_correlation, "Z": noise.slice_correlation}.get(axis)
    side = np.array(noise.grain_y if axis == "Y" else noise.grain_x)
    if near is not None:
        side = min(near, 0.95) ** np.arange(1, 5) ** 1.5 if near > 0 else side[:0]
    return np.concatenate([side[::-1], [1.0], side])


def tried(
    piece: NDArray[Any],
    recipe: Recipe,
    result: NDArray[Any] | None = None,
    raw: NDArray[Any] | None = None,
) -> Progress[Trial]:
    """Run one channel's ``recipe`` on ``piece``, as it is and with a little more noise.

    ``raw`` is the piece before the detector's artefacts were removed, if that has been done.
    """
    noise, axes, half = recipe.channels[0].noise, recipe.axes, 0.5 * (result is None)
    if result is None:
        result = yield from share(Job(piece, recipe).run(), 0, half)
    with np.errstate(all="ignore"):
        levels = _in_order(result, axes)
        thinned = levels[:: len(levels) // 8 + 1, :, ::4, ::4]
        centre = np.median(np.append(thinned[np.isfinite(thinned)], noise.offset))

        def scaled(values: NDArray[Any], origin: Any) -> Values:
            return np.asarray((_in_order(values, axes) - origin) / noise.sd, np.float32)

        before = scaled(piece if raw is None else raw, centre.astype(levels.dtype))
        after = scaled(result, centre.astype(levels.dtype))
        known = (np.abs(before) < _FARTHEST) & (np.abs(after) < _FARTHEST)
        if not known.all():  # each pixel's own mean shows neither activity nor anything removed
            usual = np.where(known, after, 0).sum(0) / np.maximum(known.sum(0), 1).astype("f4")
            before, after = np.where(known, before, usual), np.where(known, after, usual)
        variance = noise.rescaled(float(centre), noise.sd).variance(after)
        variance = np.asarray(np.maximum(variance, _LEAST_VARIANCE) * known, np.float32)
        probe = _drawn(before.shape, noise) * np.sqrt(variance)
        nudged = np.array(piece, np.result_type(result.dtype, np.float32))
        _in_order(nudged, axes)[...] += _NUDGE * noise.sd * probe
    answer = yield from share(Job(nudged, recipe).run(), half, 1)
    with np.errstate(all="ignore"):
        response = np.where(known, scaled(answer, levels) / np.float32(_NUDGE), np.float32(0))
    return Trial(before, after, variance, probe, response, noise)


def _in_order(values: NDArray[Any], axes: str) -> NDArray[Any]:
    """A view indexed (t, z, y, x), at the first position of any other axis."""
    values = values[tuple(slice(None) if letter in "TZYX" else 0 for letter in axes)]
    kept = [letter for letter in axes if letter in "TZYX"]
    values = values.transpose([kept.index(letter) for letter in "TZYX" if letter in kept])
    return values[tuple(slice(None) if letter in kept else np.newaxis for letter in "TZYX")]


def _drawn(shape: tuple[int, ...], noise: NoiseModel) -> Values:
    """Noise of variance 1 with the model's correlations. It is the same each time."""
    from scipy import fft

    white: Values = np.random.default_rng(0x5EED).standard_normal(shape, np.float32)
    for axis, letter in enumerate("TZYX"):
        lags, size = correlation(noise, letter), shape[axis]
        if len(lags) > 1 and size > 1:
            angles = np.outer(np.arange(len(lags)) - len(lags) // 2, np.arange(size) * np.pi / size)
            power = np.maximum(lags @ np.cos(angles), 0)
            gains = np.sqrt(power / power.mean()).astype("f4").reshape(-1, *[1] * (3 - axis))
            white = fft.idct(white * gains, axis=axis, norm="ortho")
    return white
