"""The noise's spatial correlation, told apart from the specimen's own texture."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np
from numpy.typing import NDArray

from .patches import COARSE, FINE, FREQUENCY, SIZE, cosines
from .spikes import Floats

_WIDTHS = (0.0, 0.2, 0.3, 0.4, 0.5, 0.57, 0.64, 0.71, 0.8, 0.9, 1.0, 1.15, 1.3, 1.5, 2.0, 3.0)
_STEEPNESS = (1.0, 1.4, 2.0)
_BLURS = list(itertools.product(_STEEPNESS, _WIDTHS, _WIDTHS))
# Optics blur the specimen by about a pixel or more. Noise is blurred by less than that, unless
# the image was resampled or smoothed, and then little white noise is left.
_WIDEST_BESIDE_WHITE, _WIDEST, _LITTLE_WHITE = 0.8, 1.3, 0.12
_SMOOTH = 0.8
_ENOUGH_PATCHES = 400  # to tell how even a grain is
_UNBLURRED = 0.2
_EVEN = 0.94
_FOLLOWED = 1.5
_BEYOND_THE_FIT = 1.3  # a smaller surplus is more likely a trace of specimen
_MIDDLE = (FREQUENCY >= 3) & (FREQUENCY <= 5)


_LAGS = 14
ANGLES = np.pi * (np.arange(24) + 0.5) / 24


def _blur_power(steepness: float, wy: float, wx: float, ay: Floats, ax: Floats) -> Floats:
    """The spectrum of blurred white noise at these angular frequencies, with mean 1.

    A steepness of 1 is a Gaussian blur. Interpolation and demosaicing have a flatter pass band.
    """
    power = np.exp(-(np.add.outer((wy * ay) ** 2, (wx * ax) ** 2) ** steepness))
    return np.asarray(power / power.mean())


@functools.cache
def _window() -> NDArray[np.float64]:
    """How much each of a patch's cosines sees of each angular frequency."""
    waves = np.exp(1j * np.outer(np.arange(SIZE), ANGLES))
    return np.asarray(np.abs(cosines() @ waves) ** 2 / len(ANGLES))


def interpolated(table: Floats, ay: Floats, ax: Floats) -> Floats:
    """A figure for each of a patch's cosines, at these angular frequencies."""
    y, x = ([np.interp(a * SIZE / np.pi, range(SIZE), e) for e in np.eye(SIZE)] for a in (ay, ax))
    return np.asarray(np.transpose(y) @ table @ x)


@functools.cache
def _shapes() -> NDArray[np.float64]:
    """Each blur's spectrum as a patch's cosine transform sees it."""
    spectra = np.array([_blur_power(*blur, ANGLES, ANGLES) for blur in _BLURS])
    return np.asarray(_window() @ spectra @ _window().T).reshape(len(_BLURS), -1)


@dataclasses.dataclass(frozen=True, eq=False)
class Grain:
    """Noise of unit variance in a plane, given by its correlation at each lag along y and x."""

    lags: Floats = dataclasses.field(default_factory=lambda: np.ones((1, 1)))
    shared: Floats | None = None  # each of a patch's cosines' correlation between two planes

    @classmethod
    def of(cls, power: Floats) -> Grain:
        """From its spectrum at ``ANGLES``."""
        waves = np.cos(np.outer(np.arange(_LAGS), ANGLES))
        return cls(waves @ power @ waves.T / power.sum())

    @property
    def is_white(self) -> bool:
        return self.lags.size == 1

    def along(self, axis: int) -> tuple[float, ...]:
        """The correlation at lags 1, 2, ... for as long as there is any."""
        lags = self.lags[0, 1:] if axis else self.lags[1:, 0]
        return tuple(lags[: np.flatnonzero(np.abs(lags) > 0.01).max(initial=-1) + 1].tolist())

    @property
    def correlation(self) -> float:
        return max((*self.along(0)[:1], *self.along(1)[:1]), key=abs, default=0.0)

    @property
    def fine_share(self) -> float:
        bend = np.sin(ANGLES / 2) ** 4
        return float(bend @ self.power(ANGLES, ANGLES) @ bend / bend.sum() ** 2)

    def power(self, ay: Floats, ax: Floats) -> Floats:
        """The spectrum at these angular frequencies."""
        y, x = (
            np.cos(np.outer(angles, np.arange(n))) * np.minimum(np.arange(n) + 1, 2)
            for angles, n in zip((ay, ax), self.lags.shape, strict=True)
        )
        return np.asarray(np.maximum(y @ self.lags @ x.T, 0))

    def only_along(self, axis: int) -> Grain:
        return Grain(self.lags.take([0], 1 - axis))

    def stretched(self) -> Grain:
        """The grain of an image of which this one has every other pixel."""
        fading = 1 / (1 + (2 * ANGLES / np.pi) ** 12)
        return Grain.of(self.power(2 * ANGLES, 2 * ANGLES) * np.outer(fading, fading) + 1e-4)

    def enlarged(self, factors: tuple[float, float]) -> Grain:
        """The grain after each pixel has been repeated."""
        y, x = (
            np.maximum(1 - np.abs(np.arange(2 * _LAGS)[:, None] / factor - np.arange(n)), 0)
            for factor, n in zip(factors, self.lags.shape, strict=True)
        )
        return Grain(y @ self.lags @ x.T)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
        """A field of such noise, with y and x as the last axes, and its planes before them."""
        from scipy import fft

        # Signs alone measure a filter's response more surely than normal values do.
        field = np.copysign(np.float32(1), rng.random(shape, np.float32) - np.float32(0.5))
        if self.is_white and not self._is_deep(shape):
            return np.asarray(field)
        power = self.cosine_power(shape)
        field *= np.sqrt(power, dtype=np.float32)
        return np.asarray(fft.idctn(field, axes=range(-power.ndim, 0), norm="ortho"))

    def cosine_power(self, shape: tuple[int, ...]) -> Floats:
        """The spectrum of such a field. It has two axes if the planes share no noise."""
        is_deep = self._is_deep(shape)
        *az, ay, ax = (np.pi * np.arange(n) / n for n in shape[-3 if is_deep else -2 :])
        power = self.power(ay, ax)
        if is_deep and self.shared is not None:
            squared_width = -0.25 / np.log(interpolated(self.shared, ay, ax).clip(1e-3, 0.98))
            fading = np.exp(-squared_width * az[0][:, None, None] ** 2)
            power = power * fading / fading.mean(0)
        return power

    def _is_deep(self, shape: tuple[int, ...]) -> bool:
        return self.shared is not None and len(shape) > 2 and shape[-3] > 1


@dataclasses.dataclass(frozen=True)
class Spectrum:
    grain: Grain = dataclasses.field(default_factory=Grain)
    whole: float = 1.0  # the variance, over the fine power
    doubtful_width: float = 0.0  # px; of an even grain that was left to the specimen
    is_smooth: bool = False  # too smooth for a patch to take in


def fit_spectrum(
    power: Floats,
    surroundings: Floats,
    trust: Floats,
    rounding: float,
    is_filtered: bool,
) -> Spectrum:
    """The noise in patch spectra that are scaled to fine power 1.

    ``rounding`` is the power of the grey levels' steps. A picture ``is_filtered`` if it is known
    to have no white noise.

    The calmest patches hold noise and a trace of specimen. The busiest show what the specimen's
    spectrum looks like, so that the trace can be fitted alongside the noise.
    """
    power = power + 1e-6  # a regular pattern has no power at all at most frequencies
    calmest_below, calm_below, busy_above = np.quantile(surroundings, [0.05, 0.25, 0.7])
    fine = power[:, FINE].mean(1)
    plain = 1 / (1 + np.minimum(power[:, COARSE].mean(1) / (5 * calm_below * fine), 1e9) ** 6)
    plain *= trust
    calmness = plain / (1 + (surroundings / calm_below) ** 12)
    if calmness.sum() < 4:
        return Spectrum()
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
        return Spectrum()  # flat already, so spare the fit
    terms = np.stack(np.broadcast_arrays(1.0, _shapes(), specimen), axis=1) * weight
    amounts, misfit = _nonnegative_fit(terms, calm * weight)
    best = int(np.argmin(misfit))
    (white, blurred, trace), (steepness, *widths) = amounts[best], _BLURS[best]

    # The first shape is white itself. Another must beat it by more than chance would.
    is_real = misfit[0] - misfit[best] > chance and white + blurred > 0
    # Calm patches may by chance be those with few photons, so they are compared with themselves.
    floor = float(calm[FREQUENCY >= 8].mean() / min(calm[FINE].mean(), 1))
    if not is_real:
        is_steep = floor < 0.3  # even the calm patches show no plain noise
        return Spectrum(whole=floor if floor < 0.8 else 1.0, doubtful_width=1.5 * is_steep)
    # Noise is as strong in the very calmest patches as in the merely calm; texture is not.
    evenness = calmest[_MIDDLE].mean() / calmest[FINE].mean()
    evenness /= calm[_MIDDLE].mean() / calm[FINE].mean()
    # Every detector leaves white noise. Where none shows, it was filtered after detection.
    has_floor = white > 0.6 * calm[FREQUENCY >= 12].mean() and white > 2 * rounding
    has_floor &= not is_filtered
    share = white / (white + blurred)
    # Without a floor the noise must have a grain, so there the error of few patches is allowed for.
    evenness += 2 / len(power) ** 0.5 * (not has_floor)
    is_noise = _is_noise(share, widths, evenness, has_floor)
    is_smooth = bool(min(widths) >= _SMOOTH and (is_noise or (not has_floor and evenness > 0.5)))
    if not is_noise:
        is_doubtful = evenness > _EVEN and share < 0.8 and max(widths) <= 2
        is_doubtful &= len(power) >= _ENOUGH_PATCHES
        return Spectrum(
            whole=min(floor, 1.0), doubtful_width=max(widths) * is_doubtful, is_smooth=is_smooth
        )

    fitted = white + blurred * _shapes()[best]
    if min(widths) <= _UNBLURRED:
        # Along one axis it is white, so the finest cosines there, which no specimen has, tell all.
        axis = int(np.argmin(widths))
        finest = (calm / fitted).reshape(SIZE, SIZE).take(range(SIZE // 2, SIZE), axis)
        ratio = np.broadcast_to(finest.mean(axis, keepdims=True), (SIZE, SIZE)).ravel()
    else:
        measured = np.maximum(calm - trace * specimen, 0.25 * calm)
        ratio = np.minimum(measured, np.where(FREQUENCY > 2, 2 * fitted.max(), fitted)) / fitted
        ratio = np.maximum(ratio, _even_floor(power, surroundings, fitted * ratio) / fitted)
    spectrum = white + blurred * _blur_power(steepness, widths[0], widths[1], ANGLES, ANGLES)
    wanted = (fitted * ratio).reshape(SIZE, SIZE)
    for _ in range(3):  # a patch sees the spectrum blurred
        spectrum *= interpolated(wanted / (_window() @ spectrum @ _window().T), ANGLES, ANGLES)
    return Spectrum(Grain.of(spectrum), float(spectrum.mean()), is_smooth=is_smooth)


def _even_floor(power: Floats, surroundings: Floats, least: Floats) -> Floats:
    """The coarse power that even the calm places have. Filtered noise may have any amount.

    The specimen's part falls from the busier patches to the calmer, and is followed down to zero.
    """
    low, high = np.quantile(surroundings, [0.45, 0.9])
    groups = surroundings <= low, (surroundings > low) & (surroundings <= high)
    floor = np.zeros(SIZE**2)
    if min(group.sum() for group in groups) < 16:
        return floor
    energies = [power[:, frequency == FREQUENCY].mean(1) for frequency in range(7)]
    calm, busier = (
        np.array([np.minimum(e[group], 5 * np.median(e[group])).mean() for e in energies])
        for group in groups
    )
    growth = calm[1:-1] / calm[2:]
    if growth[:2].max() > _BEYOND_THE_FIT * growth[2:].max():
        return floor  # a blur's spectrum flattens, and a specimen's shoots up
    levels = calm - _FOLLOWED * np.maximum(busier - calm, -0.1 * busier)
    for frequency in range(1, 5):
        ring = frequency == FREQUENCY
        floor[ring] = least[ring] * max(levels[frequency] / least[ring].mean(), 1)
    first, second = (floor[frequency == FREQUENCY].mean() for frequency in (1, 2))
    floor[0] = first * np.clip(first / second, 1, 2) ** 0.8
    coarse = (FREQUENCY == 1) | (FREQUENCY == 2)
    return floor * bool(floor[coarse].sum() > _BEYOND_THE_FIT * least[coarse].sum())


def _is_noise(white: float, widths: list[float], evenness: float, has_floor: bool) -> bool:
    if min(widths) <= _UNBLURRED:  # a scanner's or camera's limited bandwidth
        return True
    if not has_floor:
        return evenness > 0.75
    if white < _LITTLE_WHITE:
        return max(widths) <= _WIDEST and evenness > 0.8
    return max(widths) <= _WIDEST_BESIDE_WHITE and evenness > _EVEN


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
