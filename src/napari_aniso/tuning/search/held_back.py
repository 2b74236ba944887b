"""The witness that does not rest on the noise's size: predicting pixels that were held back.

A held-back pixel's noise is unknown to every candidate, so it adds the same to each one's error.
Whatever shares that noise is held back with it: a piece of a row, a block, or a run of frames.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from ...kernels.blocks import Workspace
from ...noise.model import NoiseModel
from ...runtime.cache import Cache
from ...runtime.threads import Progress
from ..judge import Lead, block_sums
from .candidates import Candidate
from .crops import Crops, Values
from .risk import Modelled

_THRESHOLDS = ("k", "tolerance")
_SHARED = 0.08  # a correlation below this is let through
_LEAK = 0.2  # of the neighbours' correlation
_MOST_NOISE = 3  # times the model's
_WIDEST = 4  # px to either side
_ENOUGH, _MOST_PIXELS = 12_000, 450_000  # held back, and in all the turns together
_FEWEST = 100

Mask = NDArray[np.bool_]


class HeldBack:
    """Copies of the crops, in each of which other pixels are replaced by guesses."""

    def __init__(self, crops: Crops, model: Modelled) -> None:
        self._crops, self._model, shape = crops, model, crops.target.shape
        self._cache, self._losses = Cache(), dict[Candidate, NDArray[np.float64]]()
        axes = [a for a, n in enumerate(shape) if n > 2 and crops.axes[a] != "_"]
        if crops.found.pattern:  # every frame shares that noise
            axes = [axis for axis in axes if axis]
        radii = {axis + 1: _radius(crops.noise, crops.axes[axis]) for axis in axes}
        first = _lattice((1, *shape), radii)[1]
        turns = min(
            _ENOUGH // max(first[:, crops.scored].sum(), 1) + 1, _MOST_PIXELS // first.size, 5
        )
        self._values = np.broadcast_to(crops.target, (max(turns, 1), *shape))
        hidden, centres = _lattice(self._values.shape, radii)
        weight = centres[:, crops.scored] * crops.weight
        self._weight = weight / np.float32(max(weight.sum(dtype=float), 1e-30))
        self.weights = block_sums(self._weight.sum((0, 1)))
        self.is_enough = np.count_nonzero(weight) >= _FEWEST
        self._is_coarse = min(radii.values(), default=0) > 1
        self._noisier = max(1 - float(hidden.mean()), 0.5) ** -0.5
        guesses = self._guesses(hidden, radii)
        self._filled = np.where(hidden & ~np.isnan(self._values), guesses, self._values)
        # The guesses may be smoother than the noise, and a filter may measure that.
        filled, values = (_fine_power(a[:, crops.scored]) for a in (self._filled, self._values))
        self._noise = dataclasses.replace(
            crops.noise, fine_share=crops.noise.fine_share * filled / values
        )

    def lead(self, candidate: Candidate, over: Candidate) -> Progress[Lead]:
        ours, theirs = (yield from self._tried(candidate)), (yield from self._tried(over))
        first, second = (
            (yield from self._model.score(candidate)),
            (yield from self._model.score(over)),
        )
        # Where the specimen is hard to guess, the guesses' errors are larger than the filter's.
        scale = max(min(first.error, second.error), float(ours.sum()) - 1)
        lead = Lead.of((theirs - ours) / scale, self.weights)
        # A little shared noise slips through any gap, and speaks for what smooths least.
        leak = (
            2
            * _LEAK
            * abs(self._noise.correlation)
            * max(first.noise_passed - second.noise_passed, 0)
        )
        return Lead(lead.value, lead.error, leak / scale)

    def has_hidden_spots(self, best: Candidate) -> bool:
        """Whether its blocks are large, and even the best misses them by far more than noise."""
        return self._is_coarse and self._losses[best].sum() > _MOST_NOISE

    def _tried(self, candidate: Candidate) -> Progress[NDArray[np.float64]]:
        if candidate not in self._losses:
            # With fewer pixels to go by there is more noise, which its thresholds must allow.
            params = candidate.settings.params
            raised = {name: params[name] * self._noisier for name in _THRESHOLDS if name in params}
            if "iterations" in params:
                raised["iterations"] = round(params["iterations"] * self._noisier)
            changed = candidate.changed(despike=False, **raised)
            result = yield from self._crops.run(changed, self._filled, self._cache, self._noise)
            self._losses[candidate] = self._misses(result)
        return self._losses[candidate]

    def _misses(self, result: Values) -> NDArray[np.float64]:
        errors = np.nan_to_num(result - self._values[:, self._crops.scored])
        return block_sums(np.einsum("ctyx,ctyx->yx", self._weight * errors, errors))

    def _missed(self, guess: Values) -> float:
        return max(float(self._misses(guess[:, self._crops.scored]).sum()), 1e-30)

    def _guesses(self, hidden: Mask, radii: dict[int, int]) -> Values:
        """From the nearest pixels only, so that a filter still has to do the averaging.

        Where noise rules, they get that of a pixel nearby: a filter that would keep a pixel's own
        noise then keeps that. Elsewhere they follow the specimen as closely as they can.
        """
        from scipy import ndimage

        is_seen = ~hidden & ~np.isnan(self._values)
        seen, known = np.where(is_seen, self._values, np.float32(0)), is_seen.astype(np.float32)
        widths = [0.6 + 0.3 * radii[a] if a in radii and a > 1 else 0 for a in range(seen.ndim)]
        mean = _blurred(seen, known, widths)
        if not radii:
            return np.asarray(mean)
        guesses, cubic = [mean] * any(radii.values()), np.array([-1, 4, 0, 4, -1]) / 6
        wider = _blurred(seen, known, [2.5 * width for width in widths])
        widely = self._missed(wider)
        is_noisy = widely < self._missed(mean)
        # A spot that a block hides whole can still be seen in the frames beside it.
        for axis in (a for a, radius in radii.items() if not radius and (a == 1 or not is_noisy)):
            total, count = (
                ndimage.correlate1d(a, cubic, axis, mode="mirror") for a in (seen, known)
            )
            # Beside an end the mirror shows the hidden pixel itself, which weighs 1/6.
            guesses.append(np.where(np.abs(count - 1) < 0.2, total / count.clip(0.5), mean))
        errors = np.array([self._missed(guess) for guess in guesses])
        if is_noisy and np.all(widely < errors):
            axis = min(reversed(radii), key=lambda a: (a == 1, radii[a]))
            away = 3 * (2 * radii[axis] + 1)
            return np.asarray(mean + np.roll(np.where(is_seen, seen - wider, 0), away, axis))
        shares = (errors**-2.0 / np.sum(errors**-2.0)).astype(np.float32)
        return np.asarray(sum(map(np.multiply, shares, guesses)))


def _blurred(seen: Values, known: Values, widths: list[float]) -> Values:
    """The mean of what is seen in each plane."""
    from ...kernels.blur import blur, gaussian_taps

    work, shape = Workspace(), (math.prod(seen.shape[:-2]), *seen.shape[-2:])
    given, total, count = (work.block(name, shape) for name in ("given", "total", "count"))
    for values, out in ((seen, total), (known, count)):
        given[...] = values.reshape(shape)
        blur(given, out, gaussian_taps((0.0, widths[-2], widths[-1])), work, len(given))
    return np.asarray(np.reshape(total / np.maximum(count, 1e-30), seen.shape), np.float32)


def _fine_power(values: Values) -> float:
    bends = np.diff(np.diff(values, 2, axis=-1), 2, axis=-2)
    return float(np.nansum(np.square(bends, dtype=float))) + 1e-30


def _radius(noise: NoiseModel, letter: str) -> int:
    if letter in "YX":
        lags = np.abs(noise.grain_y if letter == "Y" else noise.grain_x)
    else:
        shared = noise.frame_correlation if letter == "T" else noise.slice_correlation
        lags = abs(shared) ** np.arange(1, _WIDEST + 1) ** 2
    limits = np.where(np.arange(len(lags)), _SHARED, _SHARED / 2.5)  # the nearest weighs most
    return min(int(np.flatnonzero(lags > limits).max(initial=-1)) + 1, _WIDEST)


def _lattice(shape: tuple[int, ...], radii: dict[int, int]) -> tuple[Mask, Mask]:
    """Blocks that are a knight's move apart, and their centres. The first axis counts the turns."""
    phase, is_centre = np.zeros((), np.int16), np.ones((), bool)
    period = 5 if len(radii) < 3 else 7
    for step, (axis, radius) in enumerate([*radii.items(), (0, 0)], 1):
        along = [n if a == axis else 1 for a, n in enumerate(shape)]
        block, place = np.divmod(np.arange(shape[axis]).reshape(along), 2 * radius + 1)
        phase = phase + (step * block % period).astype(np.int16)
        is_centre = is_centre & (place == radius)
    hidden = np.broadcast_to(phase % period == 0, shape)
    return hidden, hidden & is_centre
