"""You and Kaveh's fourth-order diffusion, followed by a relaxed median."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Levels, Reach, Search, stencil_reach
from .medians import RelaxedMedian, median_cost


@dataclass(frozen=True, kw_only=True)
class FourthOrder(RelaxedMedian):
    """Denoise ramps and curved profiles without leaving steps in them.

    Notes
    -----
    Each iteration is You and Kaveh's step, and then a ``relaxed_median``::

        u -= τ ∇²(c(|∇²u|) ∇²u),    τ = 2 rate / (4 Σ 1 / h²)²

    ``h`` is each axis's step over the smallest. ``ranks=(1, window**2)`` leaves the median out, and
    then the mean is kept.

    References
    ----------
    .. [1] Kannan, An improved hybrid model for molecular image denoising.
    .. [2] You and Kaveh, IEEE Trans. Image Process. 9, 1723-1730 (2000).

    Examples
    --------
    >>> from napari_aniso import fourth_order, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = fourth_order(noisy, iterations=20)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """

    name = "fourth_order"
    label = "Fourth-order hybrid"
    summary = "Keeps ramps and curved profiles smooth, where other filters leave steps."
    citation = (
        "Kannan, An improved hybrid model for molecular image denoising; "
        "You and Kaveh, IEEE Trans. Image Process. 9, 1723-1730 (2000)"
    )
    order = 4
    baseline = False
    max_axes = 3
    search = Search()

    k: float = p.contrast()
    rate: float = p.rate(0.8)
    iterations: int = p.iterations(5)
    diffusivity: str = p.diffusivity("lorentzian")
    time_scale: float = p.time_scale()

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 4 * levels.noise

    def cost(self, h: Triple) -> float:
        return 1.2 + median_cost(self.window)

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 2, window=self.window)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.fourth_order import you_kaveh

        weight = context.inverse_h2
        tau = self.rate * 2 / (4 * sum(weight)) ** 2
        you_kaveh(u, context.work.other(u), weight, self.k, tau, self.diffusivity_code)
        return super().step(u, context)

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy import ndimage

        return np.asarray(np.abs(ndimage.laplace(plane)))
