"""The noise's spatial correlation, told apart from the specimen's own texture."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from ..engine.spikes import Floats
from .patches import COARSE, FINE, FREQUENCY, SIZE, cosines

_WIDTHS = (0.0, 0.35, 0.42, 0.5, 0.57, 0.64, 0.71, 0.8, 0.9, 1.0, 1.15, 1.3, 1.5, 2.0, 3.0)
# Optics blur the specimen by about a pixel or more. Noise is blurred by less than that, unless
# the image was resampled or smoothed, and then no white noise is left.
_WIDEST_BESIDE_WHITE, _WIDEST = 0.8, 1.3


def _taps(width: float) -> NDArray[np.float64]:
    """A Gaussian that keeps the variance of white noise."""
    taps = np.exp(-0.5 * (np.arange(-SIZE, SIZE + 1) / max(width, 1e-3)) ** 2)
    return np.asarray(taps / np.linalg.norm(taps))


def _autocorrelation(width: float) -> NDArray[np.float64]:
    return np.correlate(_taps(width), _taps(width), "full")[2 * SIZE :]


@functools.cache
def _shapes() -> NDArray[np.float64]:
    """The patch spectrum of blurred white noise, for each pair of widths along y and x."""
    lags = np.abs(np.subtract.outer(np.arange(SIZE), np.arange(SIZE)))
    lines = [np.diag(cosines() @ _autocorrelation(w)[lags] @ cosines().T) for w in _WIDTHS]
    return np.einsum("ai,bj->abij", lines, lines).reshape(len(_WIDTHS) ** 2, -1)  # type: ignore[no-any-return]


@dataclasses.dataclass(frozen=True)
class Grain:
    """Noise of unit variance: a white share, and the rest blurred along y and x."""

    white: float = 1.0
    widths: tuple[float, float] = (0.0, 0.0)

    @property
    def correlation(self) -> float:
        return float((1 - self.white) * _autocorrelation(max(self.widths))[1])

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
        """A field of such noise, with y and x as the last axes."""
        from scipy import ndimage

        field = rng.standard_normal(shape, np.float32)
        if self.white < 1:
            blurred = rng.standard_normal(shape, np.float32)
            for axis, width in zip((-2, -1), self.widths, strict=True):
                blurred = ndimage.correlate1d(blurred, _taps(width)[4:-4], axis, mode="wrap")
            field = self.white**0.5 * field + (1 - self.white) ** 0.5 * blurred
        return field


def fit_grain(power: Floats, surroundings: Floats) -> tuple[Grain, float]:
    """The grain and the whole variance, from patch spectra that are scaled to fine power 1.

    The calmest patches hold noise and a trace of specimen. The busiest show what the specimen's
    spectrum looks like, so that the trace can be fitted alongside the noise.
    """
    calm_below, busy_above = np.quantile(surroundings, [0.2, 0.7])
    own = power[:, COARSE].mean(1) / np.maximum(power[:, FINE].mean(1), 1e-30)
    calmness = 1 / (1 + (surroundings / calm_below) ** 8)
    calmness /= 1 + np.minimum(own / (5 * calm_below), 1e9) ** 6
    calmness /= 1 + np.minimum(power[:, FINE].mean(1) / 4, 1e9) ** 6
    busyness = 1 / (1 + (busy_above / surroundings) ** 8)
    if calmness.sum() < 4:
        return Grain(), 1.0
    calm, busy = (weights @ power / weights.sum() for weights in (calmness, busyness))
    specimen = np.maximum(busy / busy[FINE].mean() - calm / calm[FINE].mean(), 0)
    specimen += 1e-3 * calm[COARSE].mean() / np.maximum(FREQUENCY, 1) ** 4

    weight = (FREQUENCY > 1) / (calm + 0.5 * np.median(calm[COARSE]))
    if calm[FREQUENCY >= 9].mean() > 0.5:  # a high white floor deserves its own weight
        weight = (FREQUENCY > 1) / calm
    shapes = _shapes()
    terms = np.stack(np.broadcast_arrays(1.0, shapes, specimen), axis=1) * weight
    amounts, misfit = _nonnegative_fit(terms, calm * weight)
    best = int(np.argmin(misfit))
    (white, blurred, _), (y, x) = amounts[best], divmod(best, len(_WIDTHS))
    widths = _WIDTHS[y], _WIDTHS[x]

    # The first shape is white itself. Another must beat it by more than chance would.
    is_real = misfit[0] - misfit[best] > 30 / calmness.sum() and white + blurred > 0
    widest = _WIDEST if white < 0.03 * blurred else _WIDEST_BESIDE_WHITE
    if is_real and max(widths) <= widest:
        return Grain(float(white / (white + blurred)), widths), float(white + blurred)
    floor = calm[FREQUENCY >= 9].mean()
    return Grain(), float(min(floor, 1.0) if is_real or floor < 0.8 else 1.0)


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
