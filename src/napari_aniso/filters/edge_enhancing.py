"""Edge-enhancing diffusion, as Weeratunga and Kamath compare it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, stencil_reach

CITATION = (
    "Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion techniques "
    "for image denoising, SPIE Image Processing: Algorithms and Systems II (2003)"
)


@dataclass(frozen=True, kw_only=True)
class EdgeEnhancing(Filter):
    """Smooth along edges but not across them, so that outlines come out clean too.

    Notes
    -----
    The image follows::

        ∂u/∂t = ∇·(D ∇u)

    where ``D`` is ``c(|∇u_sigma|)`` across an edge and 1 along it. ``scheme="nonnegative"`` is
    Weickert's 3×3 stencil, which can still overshoot where the two differ more than 5.83-fold.

    References
    ----------
    .. [1] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import edge_enhancing, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = edge_enhancing(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "edge_enhancing"
    label = "Edge-enhancing"
    summary = "Smooths along edges but not across them, so outlines come out clean too."
    citation = CITATION
    order = 6
    max_axes = 3
    scratch_blocks = 9
    search = Search(variations=({"sigma": 0.6}, {"sigma": 1.6}, {"diffusivity": "weickert2"}))

    k: float = p.contrast()
    rate: float = p.rate(0.7)
    iterations: int = p.iterations(6)
    sigma: float = p.presmoothing(1.0)
    diffusivity: str = p.diffusivity("lorentzian")
    scheme: str = p.choice(
        "Scheme",
        "How the equation is put on the pixel grid. Nonnegative overshoots less, in planes only.",
        "standard",
        "standard",
        "nonnegative",
    )
    time_scale: float = p.time_scale()

    @classmethod
    def most_axes(cls, params: Mapping[str, Any]) -> int:
        return 2 if params.get("scheme") == "nonnegative" else 3

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 2.8 * levels.slope_noise(params["sigma"])

    def cost(self, h: Triple) -> float:
        return 4.0

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 2, self.sigma)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels import edge_enhancing as kernels

        work, inverse_h, kind = context.work, context.inverse_h, self.diffusivity_code
        guide, out = context.smoothed(u, self.sigma), work.other(u)
        tau = self.rate / (2 * sum(context.inverse_h2))
        ay, ax, my = (work.block(name, u.shape) for name in ("ay", "ax", "my"))
        if self.scheme == "nonnegative":
            kernels.nonnegative_weights(guide, ay, ax, my, inverse_h, self.k, kind)
            kernels.nonnegative_step(u, out, ay, ax, my, tau)
            return out
        az, mz = (work.block(name, u.shape) for name in ("az", "mz")) if len(u) > 1 else (ay, my)
        terms = az, ay, ax, mz, my, work.block("mx", u.shape)
        kernels.standard_terms(u, guide, *terms, inverse_h, self.k, kind)
        kernels.standard_step(u, out, *terms, inverse_h, tau)
        return out

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy import ndimage

        smooth = ndimage.gaussian_filter(plane, self.sigma)
        return np.asarray(
            np.hypot(*(ndimage.correlate1d(smooth, [-0.5, 0, 0.5], a) for a in (0, 1)))
        )
