"""Tensor diffusion in the plane, with a K that follows the noise of each pixel."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from ..kernels.facts import gaussian_radius
from . import local_noise, refit
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, per_axis
from .holes import fill_holes
from .tensor_diffusion import tensor_strength

_GRAIN_REMOVAL = 0.4
_CUTOFF_ORDER = 3
_STEPS_AT_ONCE = 4


@dataclass(frozen=True, kw_only=True)
class AdaptiveDiffusion(Filter):
    """Denoise images by tensor diffusion whose K follows the noise of each pixel.

    Notes
    -----
    With ``v`` the noise variance around a pixel over the typical one, each plane follows::

        J = G_rho * (∇u_sigma ∇u_sigmaᵀ / (k² v))
        ∂u/∂t = ∇·((I + J)⁻¹ ∇u)

    with the grain removal of ``tensor_diffusion``. At the end, ``u -= (1 - G_cutoff)³ u`` removes
    what is finer than the optics can pass. This extends Uttenweiler and colleagues' filter.
    ``faithful`` then fits the positions and contrast of what was found to the raw image.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import adaptive_diffusion, measure, samples
    >>> noisy, clean, _ = samples.filament_movie(shape=(1, 128, 128))
    >>> result = adaptive_diffusion(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """

    name = "adaptive_diffusion"
    label = "Adaptive diffusion"
    summary = "Tensor diffusion whose K follows the noise from pixel to pixel. Best for images."
    citation = (
        "Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve "
        "signal-to-noise ratios and object restoration in fluorescence microscopic image "
        "sequences (2003), with a threshold that follows the local noise"
    )
    order = 0
    scratch_blocks = 10
    follows_noise = True
    is_one_step = True
    search = Search(
        dials=(*Search.dials, {"cutoff": 1.35}, {"keep_detail": 7}, {"rho": 1.6}),
        variations=({"cutoff": 0.0}, {"stabilize": True}),
        most_iterations=120,
        rank=1,
        rivals_if=lambda noise, _: True,
        least_k=0.25,  # less would leave dim parts blotchy
    )

    k: float = p.contrast(
        "Structure steeper than K, after averaging, is kept; the rest is smoothed. This is K where "
        "the noise is typical: it rises and falls with the noise around each pixel."
    )
    rate: float = p.rate(1.0)
    iterations: int = p.iterations(20, 120)
    cutoff: float = p.width(
        "Finest detail",
        "Grain finer than this cannot come from the optics, and is removed everywhere. Coarser "
        "detail keeps its contrast. 0 removes none.",
        0.7,
        advanced=False,
    )
    sigma: float = p.presmoothing(0.8)
    rho: float = p.width(
        "Direction scale ρ", "Directions are averaged over this distance. Larger is steadier.", 3.0
    )
    keep_detail: float = p.declare(
        "Keep detail",
        "Holds grain removal back at spots and edges.",
        "float",
        0.02,
        limits=(0, 1000),
        slider=(0, 0.3),
        advanced=True,
    )

    faithful: bool = p.declare(
        "Faithful",
        "For tracking and quantifying: gives up some smoothness to keep the positions and "
        "amplitudes of spots, edges and changes in time unbiased.",
        "bool",
        False,
    )

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        """0.05 noise SDs for white noise, and more as the noise is coarser."""
        return 0.05 * levels.slope_noise(1.5) / Levels(1.0, 1.0).slope_noise(1.5)

    @property
    def diffusivity_code(self) -> int:
        return 1  # Lorentzian

    def cost(self, h: Triple) -> float:
        return 5.0 + 2.0 * self.iterations

    def reach(self, h: Triple) -> Reach:
        """Not the exact reach: influence fades within a few diffusion lengths."""
        length = math.sqrt(2 * self.rate * self.iterations + self.sigma**2 + self.rho**2)
        y, x = (
            local_noise.REACH + math.ceil((3 * length + 6 * self.cutoff) / step)
            + gaussian_radius(self.rho / step) + refit.REACH * self.faithful
            for step in h[1:]
        )  # fmt: skip
        return 0, y, x

    def step(self, u: Block, context: Context) -> Block:
        if not self.iterations:
            return u
        noise = context.work.block("variance and doubt", (2, *u.shape[1:]))
        variance = local_noise.relative_variance(u, context, noise[:1])
        if not (self.faithful and context.noise.sd):
            return self.smooth(u, variance, context)
        raw = context.work.block("unfiltered", u.shape)
        raw[...], noise[1] = u, 0
        self.smooth(u, variance, context)
        if context.holes:
            fill_holes(u, context.work)
            np.nan_to_num(variance, copy=False, nan=1.0)
        refit.refit(u, raw, noise, 1.0, True, context)
        if context.holes:
            u[np.isnan(raw)] = np.nan
        return u

    def smooth(self, u: Block, variance: Block, context: Context) -> Block:
        """Filter one plane in place. K is multiplied by the root of ``variance``."""
        self.diffuse(u, variance, context, range(self.iterations))
        return cut_off(u, self.cutoff, context)

    def diffuse(
        self, u: Block, variance: Block, context: Context, iterations: range, strength: float = 1.0
    ) -> None:
        """These iterations in place, with K times ``strength``.

        The tensor waits in the workspace for the next ones.
        """
        from ..kernels import adaptive, blur

        work, h = context.work, context.h
        stack = work.block("lagged tensor", (5, *u.shape[1:]), dense=True)
        lines = work.block("lagged lines", (_STEPS_AT_ONCE, adaptive.LINES, u.shape[2]))
        taps = blur.gaussian_taps(per_axis(self.rho, h))
        shortest = min(1.0, *h) ** 2
        wz, wy, wx = (weight * shortest for weight in context.inverse_h2)
        scale = per_axis(math.sqrt(self.rate * shortest) / 2, h)
        inverse_kh = per_axis(1 / max(self.k * strength, p.K_LIMITS[0]), h)
        starts = [
            i
            for i in iterations
            if i == iterations.start or renews_tensor(i) or i % _STEPS_AT_ONCE == 0
        ]
        for start, stop in itertools.pairwise([*starts, iterations.stop]):
            if context.abandoned.is_set():
                return
            if renews_tensor(start):
                guide = context.smoothed(u, self.sigma, stack[:1])
                adaptive.outer_product(guide, variance, stack[1:4], lines, inverse_kh)
                blur.blur(stack[1:4], stack[:3], taps, work, 3)
                adaptive.conductances(u, stack, scale, (wz, wy, wx), self.keep_detail)
            adaptive.diffuse(u, stack, lines, self.rate * _GRAIN_REMOVAL, stop - start)

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        return tensor_strength(plane, self.sigma, self.rho)


def renews_tensor(iteration: int) -> bool:
    """The tensor costs most of an iteration, and changes ever more slowly."""
    return iteration % (2 if iteration < 4 else 4 if iteration < 32 else 8) == 0


def cut_off(u: Block, width: float, context: Context) -> Block:
    """``u - (1 - G)³ u`` in place: a low-pass whose pass band, unlike a Gaussian's, is flat."""
    if not width:
        return u
    from ..kernels.pointwise import add

    rest, blurred = (context.work.block(name, u.shape) for name in ("rest", "blurred rest"))
    source = u
    for _ in range(_CUTOFF_ORDER):
        add(source, context.smoothed(source, width, blurred), rest, -1.0)
        source = rest
    add(u, rest, u, -1.0)
    return u
