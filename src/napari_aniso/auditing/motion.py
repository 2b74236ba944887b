"""How much of the specimen's steps between frames a result keeps.

A small step changes a picture by its slope. So in each square, the difference between two frames is
projected on the result's slope, once a change of brightness has been taken out of that slope.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .trial import Trial, Values

_LAG, _SIDE = 2, 8
_MOST_PIXELS = 1 << 19
_SHARP = 9.0  # noise variances in a square's slope: one frame then places it to a third of a pixel
_LEAST_MOTION = 0.25  # of what the noise seems to move
_CHANCE = 5.0


class Steps(NamedTuple):
    """Weighted sums of squared steps."""

    raw: float = 0.0
    noise: float = 0.0  # the part of ``raw`` that noise explains
    result: float = 0.0  # products of the raw step and the result's, less what noise gives them
    scatter: float = 0.0  # the variance of ``raw - noise`` where nothing moves

    @property
    def kept(self) -> float:
        """The share of the steps' length, or NaN if no motion stands out of the noise."""
        true = self.raw - self.noise
        if not true > max(_LEAST_MOTION * self.noise, _CHANCE * self.scatter**0.5):
            return float("nan")
        return self.result / true


def steps(trial: Trial) -> Steps:
    frames, *plane = trial.raw.shape
    if frames <= _LAG or min(plane[1:]) < _SIDE:
        return Steps()
    first = np.arange(0, frames - _LAG, trial.raw.size // _MOST_PIXELS + 1)
    picture = (trial.result[first] + trial.result[first + _LAG]) / 2
    level, variance = _squares(picture), _squares(trial.variance[first]).mean(1)
    slopes = [_squares(np.gradient(picture, axis=axis)) for axis in (2, 3)]
    is_sharp = sum(_dot(slope, slope) for slope in slopes) > _SHARP * variance
    level, variance = _unit(level[is_sharp]), np.maximum(variance[is_sharp], 1e-3)
    changes = [
        _squares(values[first + _LAG] - values[first])[is_sharp]
        for values in (trial.raw, trial.probe, trial.result, trial.response)
    ]
    sums = np.zeros(4)
    for slope in (slope[is_sharp] for slope in slopes):
        slope -= slope.mean(1, keepdims=True)
        slope -= level * _dot(slope, level)[:, None]
        sharpness = _dot(slope, slope) / variance
        weight = (sharpness > _SHARP) * np.minimum(sharpness, 10 * _SHARP) / variance
        direction = _unit(slope)
        raw, noise, result, left = (np.sqrt(weight) * _dot(direction, d) for d in changes)
        sums += raw @ raw, noise @ noise, raw @ result - noise @ left, 4 / 3 * np.sum(noise**4)
    return Steps(*map(float, sums))


def _squares(values: Values) -> Values:
    """One row of pixels for each square of each plane."""
    ny, nx = (size // _SIDE for size in values.shape[2:])
    cut = values[..., : ny * _SIDE, : nx * _SIDE].reshape(-1, ny, _SIDE, nx, _SIDE)
    return cut.swapaxes(2, 3).reshape(-1, _SIDE**2)


def _dot(a: Values, b: Values) -> NDArray[np.float64]:
    return np.asarray(np.einsum("ij,ij->i", a, b), float)


def _unit(rows: Values) -> Values:
    rows = rows - rows.mean(1, keepdims=True)
    return np.asarray(rows / np.sqrt(_dot(rows, rows) + 1e-12)[:, None], np.float32)
