"""Ling and Bovik's median-diffusion."""

from __future__ import annotations

from dataclasses import dataclass

from ..kernels.blocks import Block, Triple
from ..noise import spikes
from . import parameters as p
from .base import Context, Filter, Reach, Search, stencil_reach
from .medians import median, median_cost
from .perona_malik import diffuse

ERODE, DILATE = 1.0, -1.0


@dataclass(frozen=True, kw_only=True)
class MedianDiffusion(Filter):
    """Remove strong noise and spikes by diffusion and a median in turn.

    Notes
    -----
    Each iteration is a step of ``perona_malik``, and then a median in the plane::

        u = median(u + τ Σ c(|d| / h) d / h²)

    A median does not keep the mean of photon noise: dim regions come out darker.

    References
    ----------
    .. [1] Ling and Bovik, Smoothing low-SNR molecular images via anisotropic median-diffusion, IEEE
       Trans. Med. Imaging 21(4) (2002).

    Examples
    --------
    >>> from napari_aniso import measure, median_diffusion, samples
    >>> noisy, clean, _ = samples.cell_phantom(5)
    >>> result = median_diffusion(noisy, k=0.03, iterations=30)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """

    name = "median_diffusion"
    label = "Median-diffusion"
    summary = "Diffusion and a median in turn: for very noisy images, spikes and hot pixels."
    citation = "Ling and Bovik, IEEE Trans. Med. Imaging 21(4) (2002)"
    order = 2
    max_axes = 3
    search = Search(
        variations=({"window": 5},),
        rank=4,
        rivals_if=lambda noise, _: noise.spikes >= spikes.DENSE,  # some touch, and escape despiking
    )

    k: float = p.contrast()
    rate: float = p.rate(1.0)
    iterations: int = p.iterations(2)
    window: int = p.window(3)
    diffusivity: str = p.diffusivity("tukey")
    cleanup: str = p.choice(
        "Clean-up",
        "What removes spikes after each step: the median, or opening and closing in turn.",
        "median",
        "median",
        "open_close",
    )
    time_scale: float = p.time_scale()

    def cost(self, h: Triple) -> float:
        return 0.35 + (median_cost(self.window) if self.cleanup == "median" else self.window)

    def reach(self, h: Triple) -> Reach:
        passes = 1 if self.cleanup == "median" else 4
        return stencil_reach(h, 1, window=passes * (self.window - 1) + 1)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels import rank

        u = diffuse(u, u, self.k, self.rate, self.diffusivity_code, 1, context)
        if self.cleanup == "median":
            return median(u, self.window, context)
        outer, inner = (DILATE, ERODE) if context.iteration % 2 else (ERODE, DILATE)
        for sign in (outer, inner, inner, outer):
            source, u = u, context.work.other(u)
            rank.extreme(source, u, context.work.lines(u), self.window // 2, sign)
        return u
