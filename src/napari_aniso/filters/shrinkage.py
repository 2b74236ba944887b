"""Baselines that drop small coefficients of a transform of the whole plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import WHOLE_PLANE, Context, Filter, Reach


@dataclass(frozen=True, kw_only=True)
class Shrinkage(Filter):
    baseline = True
    scratch_blocks = 12

    k: float = p.contrast("The noise's standard deviation, which sets the thresholds.")

    def cost(self, h: Triple) -> float:
        return 60.0

    def reach(self, h: Triple) -> Reach:
        return 0, WHOLE_PLANE, WHOLE_PLANE

    def step(self, u: Block, context: Context) -> Block:
        from scipy import ndimage

        plane, holes = u[0].astype(float), np.isnan(u[0])
        if holes.all():
            return u
        if context.holes:
            nearest = ndimage.distance_transform_edt(holes, None, False, True)
            plane = plane[tuple(nearest)]
        mean = plane.mean()
        u[0] = np.where(holes, np.nan, mean + self.k * self.shrink((plane - mean) / self.k))
        return u

    def shrink(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        """Denoise a plane whose noise has unit variance."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Wavelet(Shrinkage):
    """Shrink the symlet coefficients of each whole plane (BayesShrink).

    Notes
    -----
    In a band whose signal has the standard deviation ``s``, each coefficient becomes::

        w = sign(w) · max(|w| - k² / s, 0)

    It uses scikit-image's ``denoise_wavelet``. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import measure, samples, wavelet
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = wavelet(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "wavelet"
    label = "Wavelet"
    summary = "Soft thresholding of symlet coefficients (BayesShrink)."
    order = 6

    def shrink(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        from skimage.restoration import denoise_wavelet

        ny, nx = plane.shape
        padded = np.pad(plane, [(0, max(16 - ny, 0)), (0, max(16 - nx, 0))], "symmetric")
        levels = min(4, int(np.log2(min(padded.shape) / 7)))
        return np.asarray(denoise_wavelet(padded, 1.0, "sym4", wavelet_levels=levels))[:ny, :nx]


@dataclass(frozen=True, kw_only=True)
class Dct(Shrinkage):
    """Drop the small cosine coefficients of 8×8 blocks.

    Notes
    -----
    Each coefficient but a block's mean becomes::

        w = w if |w| > 2.7 k else 0

    and four shifts of the blocks are averaged. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import dct, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = dct(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "dct"
    label = "DCT"
    summary = "Hard thresholding of the cosine transform of 8×8 blocks, at four shifts."
    order = 7

    def shrink(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy import fft

        size, threshold, shifts = 8, 2.7, (0, 2, 4, 6)
        ny, nx = plane.shape
        total = np.zeros_like(plane)
        for shift in shifts:
            padded = np.pad(plane, [(shift, -(n + shift) % size) for n in (ny, nx)], "symmetric")
            spectrum = fft.dctn(
                padded.reshape(-1, size, padded.shape[1] // size, size), axes=(1, 3), norm="ortho"
            )
            keep = np.abs(spectrum) > threshold
            keep[:, 0, :, 0] = True
            restored = fft.idctn(spectrum * keep, axes=(1, 3), norm="ortho").reshape(padded.shape)
            total += restored[shift : shift + ny, shift : shift + nx]
        return total / len(shifts)
