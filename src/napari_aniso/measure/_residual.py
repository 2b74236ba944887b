"""Whether a filter removed more than noise."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage

from napari_aniso.measure._arrays import Floats, as_floats, known, mean

_RADIUS = 12  # px; every probe fits in this
_THRESHOLD = 5.0  # SDs: passed by chance in under one pixel of 100,000, over all probes
_MIN_FRACTION = 0.001
_MIN_PIXELS = 12
_MIN_INFLATION = 0.65  # filters remove fine grain, which averages out faster than white noise
_MIN_VARIANCE = 0.05  # of the plane's; a dark area may hold no photon to measure its own by
_MAX_NOISE_WIDTH = 1.0  # px: the SD of a blur that correlates neighbours by 0.78


class ResidualStructure(NamedTuple):
    """`mask` marks the pixels on structure, `fraction` is their share, `found` the verdict."""

    found: bool
    fraction: float
    mask: NDArray[np.bool_]

    def describe(self) -> str:
        """The verdict in plain words."""
        if math.isnan(self.fraction):
            return "The residual has no finite pixels."
        if not self.found:
            return "The residual looks like noise: no lines or patches stand out."
        return (
            f"The residual holds structure in {self.fraction:.1%} of its pixels, so the filter "
            "removed some signal or a camera pattern. If it shows your objects, smooth less."
        )


def residual_structure(residual: ArrayLike) -> ResidualStructure:
    """Look for lines and patches in what a filter removed (`noisy - denoised`).

    In each plane the residual is averaged along short lines in eight directions and over discs of
    two sizes. Noise averages out, and lost edges, filaments and spots do not. A pixel is marked
    where an average is over five times its standard error. That error comes from the local
    variance, so Poisson noise and removed spikes pass, and it allows for noise that is correlated
    between neighbours by up to about 0.75. Structure is `found` if over 0.1% of pixels are marked.

    A loss that is well below the noise everywhere goes unseen, so a pass is not proof.
    """
    values = as_floats(residual, "residual", 2)
    mask = np.zeros(values.shape, dtype=bool)
    for index in np.ndindex(values.shape[:-2]):
        mask[index] = _marked(values[index])
    marked, total = int(mask.sum()), known(values).size
    fraction = marked / total if total else math.nan
    return ResidualStructure(marked >= _MIN_PIXELS and fraction > _MIN_FRACTION, fraction, mask)


def _marked(plane: Floats) -> NDArray[np.bool_]:
    marked = np.zeros(plane.shape, dtype=bool)
    present = ~np.isnan(plane)
    if not present.any() or np.ptp(plane[present]) == 0:
        return marked
    # Blank padding and saturated areas leave exact zeros, which say nothing about the noise.
    changed = present & (plane != 0)
    plane = np.where(changed, plane - mean(plane[changed]), 0)
    if not plane.any():
        plane = changed.astype(np.float64)
    plane /= math.sqrt(np.mean(plane[changed] ** 2))

    size = [fft.next_fast_len(n + 2 * _RADIUS, real=True) for n in plane.shape]
    inner = tuple(slice(_RADIUS, _RADIUS + n) for n in plane.shape)
    spectra = fft.rfft2(np.stack([plane, plane**2]).astype(np.float32), size)
    # A probe's own variance is too low where it happens to miss every photon; the surroundings'
    # is too low on a bright line. So take the larger.
    wide = 2 * _RADIUS + 1
    around = ndimage.uniform_filter(plane**2, wide) - ndimage.uniform_filter(plane, wide) ** 2
    around = np.maximum(around, _MIN_VARIANCE)
    noisy = ndimage.uniform_filter(changed.astype(np.float32), 7) > 0.4
    for probe, max_inflation in _probes():
        average, square = fft.irfft2(spectra * fft.rfft2(probe, size), size)[:, *inner]
        score = abs(average) / np.sqrt(np.maximum(square - average**2, around) * (probe**2).sum())
        # The noise's correlation scales every score alike; structure raises a few.
        inflation = (
            np.median(score[noisy][:: 1 + score.size // 50_000]) / 0.6745 if noisy.any() else 1
        )
        marked |= score > _THRESHOLD * np.clip(inflation, _MIN_INFLATION, max_inflation)
    return marked & present


@cache
def _probes() -> list[tuple[NDArray[np.float32], float]]:
    """Weights that sum to 1, each with the most that correlated noise can inflate its score."""
    y, x = np.mgrid[-_RADIUS : _RADIUS + 1, -_RADIUS : _RADIUS + 1]
    shapes = [np.hypot(y, x) <= radius for radius in (2.5, 5.5)]
    for angle in np.arange(8) * math.pi / 8:
        across = y * math.cos(angle) - x * math.sin(angle)
        shapes.append(np.clip(1.25 - abs(across), 0, 1) * (np.hypot(y, x) <= _RADIUS))
    blur = ndimage.gaussian_filter(((y == 0) & (x == 0)).astype(float), _MAX_NOISE_WIDTH)
    probes = []
    for shape in shapes:
        probe = shape / shape.sum()
        blurred = ndimage.gaussian_filter(np.pad(probe, 4), _MAX_NOISE_WIDTH)
        inflation = np.linalg.norm(blurred) / np.linalg.norm(probe) / np.linalg.norm(blur)
        probes.append((probe.astype(np.float32), float(inflation)))
    return probes
