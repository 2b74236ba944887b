"""The bilateral filter and Chen and Wang's variant of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, per_axis, stencil_reach
from .edge_enhancing import CITATION

_WINDOW_HELP = "Width of the square that each pixel is averaged over."
_SIGMA_HELP = "Neighbours count less with distance, on this scale."


def _log_distance_weights(window: int, sigma: float, h: Triple) -> list[NDArray[np.float32]]:
    """log₂ of the Gaussian's weights along y and along x."""
    offsets = np.arange(window) - window // 2
    return [np.float32(-0.5 / np.log(2)) * (offsets * s / sigma).astype("f4") ** 2 for s in h[1:]]


@dataclass(frozen=True, kw_only=True)
class Bilateral(Filter):
    """Average each pixel with the neighbours that resemble it, in one pass.

    Notes
    -----
    With ``r`` a neighbour's distance, the result is the window's mean with the weights::

        wᵢ = exp(-r² / (2 sigma²)) · exp(-(uᵢ - u)² / (2 k²))

    References
    ----------
    .. [1] Tomasi and Manduchi, Proc. ICCV, 839-846 (1998).
    .. [2] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import bilateral, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = bilateral(noisy, window=7)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 7
    True
    """

    name = "bilateral"
    search = Search(dials=({"k": 1.5}, {"sigma": 1.3}))
    label = "Bilateral"
    summary = "One pass that averages each pixel with the neighbours that resemble it."
    citation = f"Tomasi and Manduchi, Proc. ICCV, 839-846 (1998), as in {CITATION}"
    order = 7

    k: float = p.contrast("Neighbours that differ by much more than K are left out of the mean.")
    window: int = p.window(7, _WINDOW_HELP)
    sigma: float = p.width("Distance σ", _SIGMA_HELP, 1.5, advanced=False, least=0.1)

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 3 * levels.noise

    def cost(self, h: Triple) -> float:
        return 0.2 * self.window**2

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 0, window=self.window)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.bilateral import bilateral

        radius = self.window // 2
        width = u.shape[2] + 2 * radius
        ring = context.work.block("ring", (3, radius + 1, width))
        kept = context.work.block("kept", (1, self.window, width))
        log_wy, log_wx = _log_distance_weights(self.window, self.sigma, context.h)
        scale = (0.5 / math.log(2)) ** 0.5 / self.k
        bilateral(
            u, ring, kept, np.add.outer(log_wy[radius:], log_wx).ravel(), scale, context.holes
        )
        return u


@dataclass(frozen=True, kw_only=True)
class ChenWang(Bilateral):
    """Average each pixel with the neighbours that resemble its smoothed value, in one pass.

    Notes
    -----
    With ``r`` a neighbour's distance and ``ū`` the smoothed centre, the result is the window's mean
    with the weights::

        wᵢ = exp(-r² / (2 sigma²)) / (k + |uᵢ - ū|)

    References
    ----------
    .. [1] Chen and Wang, Pattern Recognit. Lett. 20, 495-506 (1999).
    .. [2] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import chen_wang, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = chen_wang(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """

    name = "chen_wang"
    search = Search(dials=({"k": 1.5}, {"sigma": 1.3}))
    label = "Chen-Wang"
    summary = "Like the bilateral filter, but compares neighbours with a smoothed centre."
    citation = f"Chen and Wang, Pattern Recognit. Lett. 20, 495-506 (1999), as in {CITATION}"
    order = 8
    scratch_blocks = 3

    prefilter_sigma: float = p.width("Centre σ", "How much the centre is smoothed first.", 1.0)
    prefilter_window: int = p.window(
        5, "Width of the square that smooths the centre.", "Centre window", advanced=True
    )

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return levels.span / 255  # the paper's one grey level

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 0, window=max(self.window, self.prefilter_window))

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.bilateral import chen_wang
        from ..kernels.blur import gaussian_taps, smoothed

        radius = self.prefilter_window // 2
        taps = gaussian_taps(per_axis(self.prefilter_sigma, context.h), (0, radius, radius))
        guide, out = smoothed(u, taps, context.work, context.holes), context.work.other(u)
        wy, wx = np.exp2(_log_distance_weights(self.window, self.sigma, context.h))
        chen_wang(u, guide, out, wy, wx, self.k)
        return out
