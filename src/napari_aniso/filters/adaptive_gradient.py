"""Liu's gated eight-neighbour diffusion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, stencil_reach


@dataclass(frozen=True, kw_only=True)
class AdaptiveGradient(Filter):
    """Diffuse over eight neighbours, with a gate that picks the pixels to filter.

    Notes
    -----
    With ``G`` a pixel's mean absolute difference to its eight neighbours, each iteration is::

        u += (rate / 8) Σᵢ (c(G) + c(Gᵢ)) / 2 · (uᵢ - u)

    The paper's ``gate="flagged"`` updates only pixels with ``G ≥ threshold``, which leaves the
    background noise.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import adaptive_gradient, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = adaptive_gradient(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "adaptive_gradient"
    label = "Adaptive gradient"
    summary = "Diffusion over eight neighbours, with a gate that picks the pixels to filter."
    citation = (
        "Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm "
        "for microscopic image preprocessing (2013)"
    )
    order = 5
    scratch_blocks = 3

    k: float = p.contrast()
    rate: float = p.rate(0.5)
    iterations: int = p.iterations(6)
    threshold: float = p.declare(
        "Gate threshold",
        "A pixel is flagged when it differs from its neighbours by this much on average.",
        "float",
        limits=(0, 1e31),
        unit="intensity",
        advanced=True,
    )
    gate: str = p.choice(
        "Gate",
        "Which pixels are filtered: all (none), only the flagged spikes and edges, or only the "
        "background between them.",
        "none",
        "none",
        "flagged",
        "background",
    )
    diffusivity: str = p.diffusivity("lorentzian")

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 1.6 * levels.noise

    @classmethod
    def completed(cls, params: dict[str, Any]) -> dict[str, Any]:
        return {"threshold": 3 * params["k"]} | params  # the paper's ratio

    def cost(self, h: Triple) -> float:
        return 1.2

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 2)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels.adaptive_gradient import liu

        low = self.threshold if self.gate == "flagged" else 0.0
        high = self.threshold if self.gate == "background" else math.inf
        out, c = context.work.other(u), context.work.block("c", u.shape)
        liu(u, out, c, self.k, self.rate, low, high, self.diffusivity_code)
        return out

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(plane, 1, "edge"), plane.shape)
        return np.asarray(sum(np.abs(shifted - plane) for line in windows for shifted in line) / 8)
