"""Perona and Malik's scalar diffusion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, per_axis, stencil_reach


def diffuse(
    u: Block, guide: Block, k: float, rate: float, kind: int, steps: int, context: Context
) -> Block:
    """``u += τ Σ c(|d|/h) d/h²`` with ``τ = rate / (2 Σ 1/h²)``, in place."""
    from ..kernels import perona_malik

    wz, wy, wx = context.inverse_h2
    tau = rate / (2 * (wz + wy + wx))
    lines, plane = context.work.lines(u), context.work.plane(u) if len(u) > 1 else u
    weight = (tau * wz, tau * wy, tau * wx)
    perona_malik.diffuse(u, guide, lines, plane, per_axis(1 / k, context.h), weight, kind, steps)
    return u


@dataclass(frozen=True, kw_only=True)
class PeronaMalik(Filter):
    """Smooth flat regions and stop at edges, by Perona and Malik's diffusion.

    Notes
    -----
    With ``d`` a neighbour less the centre, each iteration sums over both neighbours on each coupled
    axis::

        u += τ Σ c(|d| / h) d / h²,    τ = rate / (2 Σ 1 / h²)

    ``c`` is the diffusivity, and ``h`` is each axis's step over the smallest. The mean is kept.

    References
    ----------
    .. [1] Perona and Malik, IEEE Trans. Pattern Anal. Mach. Intell. 12, 629-639 (1990).

    Examples
    --------
    >>> from napari_aniso import measure, perona_malik, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = perona_malik(noisy, iterations=12)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 7
    True
    """

    name = "perona_malik"
    label = "Perona-Malik"
    summary = "Smooths flat regions and stops at edges. The fastest filter."
    citation = "Perona and Malik, IEEE Trans. Pattern Anal. Mach. Intell. 12, 629-639 (1990)"
    order = 1
    max_axes = 3
    search = Search(
        start={"k": 0.4, "sigma": 0.7, "rate": 0.8},
        variations=({"sigma": 0.0}, {"diffusivity": "tukey"}, {"rate": 0.3}),
        rank=3,
        # It compares neighbours, so it would keep coarse noise and single photons as edges.
        rivals_if=lambda noise, is_series: (
            not is_series and abs(noise.correlation) < 0.2 and abs(noise.gain) < noise.sd
        ),
        worth_switching=0.4,  # the risk flatters it, since a small probe hardly moves its specks
    )

    k: float = p.contrast()
    rate: float = p.rate(0.5)
    iterations: int = p.iterations(10)
    diffusivity: str = p.diffusivity("lorentzian")
    sigma: float = p.presmoothing(0.0)
    time_scale: float = p.time_scale()

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        return 3 * levels.slope_noise(params["sigma"]) if params["sigma"] else 2 * levels.noise

    def cost(self, h: Triple) -> float:
        return 1.5 if self.sigma else 0.35

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 1, self.sigma)

    def step(self, u: Block, context: Context) -> Block:
        guide = context.smoothed(u, self.sigma)
        return diffuse(u, guide, self.k, self.rate, self.diffusivity_code, 1, context)

    def advance(self, u: Block, steps: int, context: Context) -> Block:
        if self.sigma:
            return super().advance(u, steps, context)
        return diffuse(u, u, self.k, self.rate, self.diffusivity_code, steps, context)
