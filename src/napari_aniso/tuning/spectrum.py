"""The noise's spatial correlation, told apart from the specimen's own texture."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np
from numpy.typing import NDArray

from ..engine.spikes import Floats
from .patches import COARSE, FINE, FREQUENCY, SIZE, cosines

_WIDTHS = (0.0, 0.2, 0.3, 0.4, 0.5, 0.57, 0.64, 0.71, 0.8, 0.9, 1.0, 1.15, 1.3, 1.5, 2.0, 3.0)
_STEEPNESS = (1.0, 1.4, 2.0)
_BLURS = list(itertools.product(_STEEPNESS, _WIDTHS, _WIDTHS))
# Optics blur the specimen by about a pixel or more. Noise is blurred by less than that, unless
# the image was resampled or smoothed, and then little white noise is left.
_WIDEST_BESIDE_WHITE, _WIDEST, _LITTLE_WHITE = 0.8, 1.3, 0.12
_MIDDLE = (FREQUENCY >= 3) & (FREQUENCY <= 5)


_ANGLES = np.pi * (np.arange(24) + 0.5) / 24


def _blur_power(steepness: float, wy: float, wx: float, ay: Floats, ax: Floats) -> Floats:
    """The spectrum of blurred white noise at these angular frequencies, with mean 1.

    A steepness of 1 is a Gaussian blur. Interpolation and demosaicing have a flatter pass band.
    """
    power = np.exp(-(np.add.outer((wy * ay) ** 2, (wx * ax) ** 2) ** steepness))
    return np.asarray(power / power.mean())


@functools.cache
def _shapes() -> NDArray[np.float64]:
    """Each blur's spectrum as a patch's cosine transform sees it."""
    window = np.abs(cosines() @ np.exp(1j * np.outer(np.arange(SIZE), _ANGLES))) ** 2 / len(_ANGLES)
    spectra = np.array([_blur_power(*blur, _ANGLES, _ANGLES) for blur in _BLURS])
    return np.asarray(window @ spectra @ window.T).reshape(len(_BLURS), -1)


@dataclasses.dataclass(frozen=True)
class Grain:
    """Noise of unit variance: a white share, and the rest blurred along y and x."""

    white: float = 1.0
    widths: tuple[float, float] = (0.0, 0.0)
    steepness: float = 1.0

    @property
    def correlation(self) -> float:
        power = _blur_power(self.steepness, *self.widths, _ANGLES, _ANGLES)
        lag_one = max(np.mean(power.mean(axis) * np.cos(_ANGLES)) for axis in (0, 1))
        return float((1 - self.white) * lag_one)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
        """A field of such noise, with y and x as the last axes."""
        from scipy import fft

        field = rng.standard_normal(shape, np.float32)
        if self.white == 1:
            return field
        ay, ax = (np.pi * np.arange(n) / n for n in shape[-2:])
        power = self.white + (1 - self.white) * _blur_power(self.steepness, *self.widths, ay, ax)
        return np.asarray(
            fft.idctn(field * np.sqrt(power), axes=(-2, -1), norm="ortho"), np.float32
        )


def fit_grain(power: Floats, surroundings: Floats) -> tuple[Grain, float]:
    """The grain and the whole variance, from patch spectra that are scaled to fine power 1.

    The calmest patches hold noise and a trace of specimen. The busiest show what the specimen's
    spectrum looks like, so that the trace can be fitted alongside the noise.
    """
    power = power + 1e-6  # a regular pattern has no power at all at most frequencies
    calmest_below, calm_below, busy_above = np.quantile(surroundings, [0.05, 0.25, 0.7])
    fine = power[:, FINE].mean(1)
    plain = 1 / (1 + np.minimum(power[:, COARSE].mean(1) / (5 * calm_below * fine), 1e9) ** 6)
    plain /= 1 + np.minimum(fine / 4, 1e9) ** 6
    calmness = plain / (1 + (surroundings / calm_below) ** 12)
    if calmness.sum() < 4:
        return Grain(), 1.0
    calmest, calm, busy = (
        np.einsum("i,ij->j", weights, power) / weights.sum()
        for weights in (
            plain / (1 + (surroundings / calmest_below) ** 24),
            calmness,
            1 / (1 + (busy_above / surroundings) ** 8),
        )
    )
    specimen = np.maximum(busy / busy[FINE].mean() - calm / calm[FINE].mean(), 0)
    specimen += 1e-3 * calm[COARSE].mean() / np.maximum(FREQUENCY, 1) ** 4

    # The specimen hides the noise at the lowest frequencies, which the fitted shape must supply.
    weight = (FREQUENCY > 2) / (calm + 0.1 * np.median(calm[_MIDDLE]))
    chance = 30 / calmness.sum()
    if np.sum(((calm - np.average(calm, weights=weight**2)) * weight) ** 2) < 4 * chance:
        return Grain(), 1.0  # flat already, so spare the fit
    terms = np.stack(np.broadcast_arrays(1.0, _shapes(), specimen), axis=1) * weight
    amounts, misfit = _nonnegative_fit(terms, calm * weight)
    best = int(np.argmin(misfit))
    (white, blurred, _), (steepness, wy, wx) = amounts[best], _BLURS[best]

    # The first shape is white itself. Another must beat it by more than chance would.
    is_real = misfit[0] - misfit[best] > chance and white + blurred > 0
    if is_real:
        grain = Grain(float(white / (white + blurred)), (wy, wx), steepness)
        evenness = calmest[_MIDDLE].mean() / calmest[FINE].mean()
        evenness /= calm[_MIDDLE].mean() / calm[FINE].mean()
        if _is_noise(grain, evenness):
            return grain, float(white + blurred)
    floor = calm[FREQUENCY >= 8].mean()
    return Grain(), float(min(floor, 1.0) if is_real or floor < 0.8 else 1.0)


def _is_noise(grain: Grain, evenness: float) -> bool:
    """Noise is as strong in the very calmest patches as in the merely calm; texture is not."""
    if min(grain.widths) == 0:  # a scanner's or camera's limited bandwidth
        return True
    if grain.white < _LITTLE_WHITE:
        return max(grain.widths) <= _WIDEST and evenness > 0.8
    return max(grain.widths) <= _WIDEST_BESIDE_WHITE and evenness > 0.94


def _nonnegative_fit(terms: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Least squares with three non-negative amounts, for many sets of terms at once."""
    subsets = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 1, 0], [1, 0, 0]], float)
    scale = np.linalg.norm(terms, axis=2)
    terms = terms / scale[..., None]
    gram, moments = terms @ terms.swapaxes(1, 2), terms @ target
    chosen = subsets[:, None, :]
    system = gram * chosen[..., None] * chosen[..., None, :] + 1e-9 * np.eye(3)
    amounts = np.linalg.solve(system, (moments * chosen)[..., None])[..., 0]
    misfit = np.where((amounts >= 0).all(-1), target @ target - (amounts * moments).sum(-1), np.inf)
    return amounts[misfit.argmin(0), np.arange(len(terms))] / scale, misfit.min(0)
