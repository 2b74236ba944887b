"""A check that does not rest on the noise's size: predicting pixels that were held back.

A held-back pixel's noise is unknown to every candidate, so it adds the same to each one's error.
Whatever shares that noise is held back with it: a piece of a row, a block, or a run of frames.
"""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...engine import NoiseModel, Progress
from ...filters import Filter
from .risk import Probed, Values

_SHARED = 0.08  # a correlation below this is let through
_WIDEST = 4  # px to either side


@dataclasses.dataclass(frozen=True)
class Misses:
    """A candidate's squared error at each held-back pixel, and those pixels' weights."""

    squares: NDArray[np.float64]
    weight: NDArray[np.float64]

    @property
    def mean(self) -> float:
        return float(np.sum(self.weight * self.squares))

    def lead_over(self, other: Misses) -> tuple[float, float]:
        """By how much its error is smaller, and the standard error of that."""
        difference = other.squares - self.squares
        lead = float(np.sum(self.weight * difference))
        return lead, float(np.sum((self.weight * (difference - lead)) ** 2)) ** 0.5


class HeldOut:
    def __init__(self, probed: Probed) -> None:
        self._probed, values = probed, probed.target
        axes = [a for a, n in enumerate(values.shape) if n > 2 and probed.axes[a + 1] != "_"]
        radii = {axis: _radius(probed.noise, probed.axes[axis + 1]) for axis in axes}
        hidden, centres = _lattice(values.shape, radii)
        self._at = centres & (probed.weight > 0)
        weight = probed.weight[self._at].astype(float)
        self._weight = weight / max(weight.sum(), 1e-30)
        self.count = len(weight)
        self._filled = self._fill(values, hidden, radii)
        # The guesses are smoother than the noise, which a filter that measures it must not believe.
        smoothness = _fine_power(self._filled) / _fine_power(values)
        self._noise = dataclasses.replace(
            probed.noise, fine_share=probed.noise.fine_share * smoothness
        )

    def misses(self, settings: Filter, along: str) -> Progress[Misses]:
        job = self._probed.job(
            settings.changed(despike=False), along, self._filled[np.newaxis], self._noise
        )
        return self._misses((yield from job.run())[0])

    def of_nothing(self) -> Misses:
        return self._misses(self._filled)

    def _misses(self, result: Values) -> Misses:
        errors = result[self._at].astype(float) - self._probed.target[self._at]
        return Misses(np.nan_to_num(errors) ** 2, self._weight)

    def _fill(self, values: Values, hidden: NDArray[np.bool_], radii: dict[int, int]) -> Values:
        """Guesses from the nearest pixels only, so that a filter still has to do the averaging."""
        from scipy import ndimage

        seen = np.where(hidden | np.isnan(values), np.float32(0), values)
        known = (~hidden & ~np.isnan(values)).astype(np.float32)
        widths = [
            0.6 + 0.3 * radii[a] if a >= values.ndim - 2 and a in radii else 0
            for a in range(values.ndim)
        ]
        total, count = (
            ndimage.gaussian_filter(a, widths, radius=_WIDEST + 1) for a in (seen, known)
        )
        guesses = [total / np.maximum(count, 1e-30)]
        for axis in (axis for axis, radius in radii.items() if not radius):
            cubic = np.array([-1, 4, 0, 4, -1]) / 6
            total, count = (
                ndimage.correlate1d(a, cubic, axis, mode="constant") for a in (seen, known)
            )
            guesses.append(np.where(np.abs(count - 1) < 1e-3, total, guesses[0]))
        guesses = guesses[1:] or guesses
        trust = np.array([max(self._misses(guess).mean, 1e-30) for guess in guesses]) ** -2.0
        best = sum(
            np.float32(share) * guess
            for share, guess in zip(trust / trust.sum(), guesses, strict=True)
        )
        return np.where(hidden & ~np.isnan(values), best, values)


def _fine_power(values: Values) -> float:
    bends = np.diff(np.diff(values, 2, axis=-1), 2, axis=-2)
    return float(np.nansum(np.square(bends, dtype=float))) + 1e-30


def _radius(noise: NoiseModel, letter: str) -> int:
    if letter in "YX":
        lags = np.abs(noise.grain_y if letter == "Y" else noise.grain_x)
    else:
        shared = noise.frame_correlation if letter == "T" else noise.slice_correlation
        lags = abs(shared) ** np.arange(1, _WIDEST + 1) ** 2
    return min(int(np.flatnonzero(lags > _SHARED).max(initial=-1)) + 1, _WIDEST)


def _lattice(
    shape: tuple[int, ...], radii: dict[int, int]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Blocks that are a knight's move apart, and their centres."""
    phase, is_centre = np.zeros(shape, np.int32), np.ones(shape, bool)
    for step, (axis, radius) in enumerate(radii.items(), 1):
        along = [n if a == axis else 1 for a, n in enumerate(shape)]
        block, place = np.divmod(
            np.arange(shape[axis], dtype=np.int32).reshape(along), 2 * radius + 1
        )
        phase += step * block
        is_centre &= place == radius
    hidden = phase % (5 if len(radii) < 3 else 7) == 0
    return hidden, hidden & is_centre
