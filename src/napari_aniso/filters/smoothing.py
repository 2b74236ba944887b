"""Baselines that are built on a linear blur."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, per_axis, stencil_reach


@dataclass(frozen=True, kw_only=True)
class Gaussian(Filter):
    """Blur, which is what linear diffusion does.

    Notes
    -----
    Along each coupled axis, the weight at a distance ``r`` is proportional to::

        exp(-r² / (2 sigma²))

    Liu compares with it.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import gaussian, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = gaussian(noisy, sigma=1.0)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """

    name = "gaussian"
    label = "Gaussian"
    summary = "A plain blur, which is what linear diffusion does."
    order = 1
    baseline = True
    max_axes = 4
    search = Search(
        dials=(
            {"sigma": 1.4, "time_scale": 1.4, "z_scale": 1.4},
            {"time_scale": 1.7, "z_scale": 1.7},
        )
    )

    sigma: float = p.width("Width σ", "The blur's standard deviation.", 1.0, advanced=False)
    time_scale: float = p.time_scale(least=0.01)
    z_scale: float = p.declare(
        "Depth scale",
        "Multiplies the distance between slices. Larger mixes slices less.",
        "float",
        1.0,
        limits=(0.01, 1000),
        slider=(0.2, 5),
        advanced=True,
    )

    def reach(self, h: Triple) -> Reach:
        z, y, x = (int(4 * sigma + 0.5) for sigma in per_axis(self.sigma, h))
        return z, y, x

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.blur import gaussian_taps, smoothed

        taps = gaussian_taps(per_axis(self.sigma, context.h), self.reach(context.h))
        return smoothed(u, taps, context.work, context.holes, context.work.other(u))


@dataclass(frozen=True, kw_only=True)
class Binomial(Filter):
    """Blur each plane with a fixed 5×5 mask.

    Notes
    -----
    Along Y and then along X::

        u = [1, 4, 6, 4, 1] / 16 * u

    Uttenweiler and colleagues compare with it.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import binomial, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = binomial(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """

    name = "binomial"
    label = "Binomial 5×5"
    summary = "A fixed small blur: [1, 4, 6, 4, 1] / 16 along both axes."
    order = 2
    baseline = True

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 2)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.blur import smoothed

        side = np.array([6, 4, 1], np.float32) / np.float32(16)
        taps = np.ones(1, np.float32), side, side
        return smoothed(u, taps, context.work, context.holes, context.work.other(u))


@dataclass(frozen=True, kw_only=True)
class Wiener(Filter):
    """Pull each pixel towards its window's mean, less where the window varies more.

    Notes
    -----
    With ``m`` and ``s²`` the window's mean and variance::

        u -= (u - m) · min(1, k² / s²)

    Weeratunga and Kamath compare with it.

    References
    ----------
    .. [1] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, wiener
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = wiener(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "wiener"
    label = "Wiener (local)"
    summary = "Pulls each pixel towards its window's mean, less where the window varies more."
    order = 5
    baseline = True
    scratch_blocks = 12
    search = Search(variations=({"window": 3}, {"window": 9}, {"sigma": 0.7}))

    k: float = p.contrast("The noise's standard deviation.")
    window: int = p.window(5, "Width of the square that the mean and variance come from.")
    sigma: float = p.width("Then blur σ", "A Gaussian blur afterwards; 0 for none.", 0.0)

    def cost(self, h: Triple) -> float:
        return 40.0

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 0, self.sigma, window=self.window)

    def step(self, u: Block, context: Context) -> Block:
        from scipy import ndimage

        def total(values: NDArray[Any]) -> NDArray[np.float64]:
            # Not uniform_filter: its running sum carries rounding errors along the row.
            for axis in (0, 1):
                values = ndimage.correlate1d(values, np.ones(self.window), axis, float, "nearest")
            return values

        plane = u[0].astype(float) / self.k
        count = np.maximum(total(np.isfinite(plane).astype(float)), 1)
        filled = np.nan_to_num(plane)
        mean = total(filled) / count
        variance = total(filled**2) / count - mean**2
        u[0] = self.k * (plane - (plane - mean) / np.maximum(variance, 1))
        result = context.smoothed(u, self.sigma)
        np.copyto(u, result)
        return u


@dataclass(frozen=True, kw_only=True)
class Homomorphic(Filter):
    """Blur the logarithm of the image, for noise that is proportional to the signal.

    Notes
    -----
    With ``black`` the estimated black level::

        u = black + k (exp(G_sigma * log(1 + (u - black) / k)) - 1)

    It does not keep the mean. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import homomorphic, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = homomorphic(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """

    name = "homomorphic"
    label = "Homomorphic"
    summary = "Blurs the logarithm of the image, for noise that is proportional to the signal."
    order = 8
    baseline = True
    needs_black_level = True
    scratch_blocks = 6

    k: float = p.contrast("Added above the black level before the logarithm is taken.")
    sigma: float = p.width("Width σ", "The blur's standard deviation.", 1.0, advanced=False)

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 10 * levels.noise

    def cost(self, h: Triple) -> float:
        return 15.0

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 0, self.sigma)

    def step(self, u: Block, context: Context) -> Block:
        # Noise dips below the black level, so the logarithm is continued as an odd function.
        above = (u.astype(float) - context.black) / self.k
        u[...] = np.copysign(np.log1p(np.abs(above)), above)
        smooth = context.smoothed(u, self.sigma).astype(float)
        u[...] = context.black + self.k * np.copysign(np.expm1(np.abs(smooth)), smooth)
        return u
