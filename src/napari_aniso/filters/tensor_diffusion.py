"""Uttenweiler and colleagues' spatiotemporal diffusion, steered by the structure tensor."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Levels, Reach, Search, per_axis, stencil_reach

_FRAME_STEP = 0.3  # of the difference to each neighbouring frame; below 0.5 it cannot overshoot


@dataclass(frozen=True, kw_only=True)
class TensorDiffusion(Filter):
    """Smooth along filaments and along motion, steered by the structure tensor.

    Notes
    -----
    Each iteration is::

        J = G_rho * (∇u_sigma ∇u_sigmaᵀ)
        u += rate (∇·(D ∇u) + chi (I₂u - u))

    ``D`` has the eigenvectors of ``J``, and each eigenvalue ``μ`` becomes ``c(√μ)``. ``I₂`` is
    ``[-1, 4, 10, 4, -1] / 16`` along each coupled axis. The derivatives cannot see pixel-to-pixel
    noise, which only that term removes, so it softens fine detail whatever K is. The paper's
    diffusivity is 1 up to ``μ = k²``, and then::

        1 - (1 - floor) exp(-(softness k²)² / (μ - k²)²)

    ``keep_detail`` divides ``chi`` on each axis by ``1 + keep_detail J / k²``. With ``frame_gate``,
    each plane is filtered by itself, and the difference ``d`` to the next one gives the flux::

        0.3 rate d / (1 + E²),    E = G_rho * (d_sigma / (frame_gate k))²

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, tensor_diffusion
    >>> noisy, clean, _ = samples.filament_movie(shape=(8, 96, 96))
    >>> result = tensor_diffusion(noisy, axes="TYX")
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 10
    True
    """

    name = "tensor_diffusion"
    label = "Tensor diffusion"
    summary = "Smooths along filaments and along motion. The strongest filter, and best for movies."
    citation = (
        "Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve "
        "signal-to-noise ratios and object restoration in fluorescence microscopic image "
        "sequences (2003)"
    )
    order = 3
    max_axes = 3
    couples_time = True
    scratch_blocks = 8
    search = Search(
        start={
            "k": 0.08,
            "diffusivity": "lorentzian",
            "sigma": 0.7,
            "rho": 2.2,
            "chi": 0.4,
            "keep_detail": 0.02,
        },
        start_in_depth={"k": 0.07, "frame_gate": 4.0},
        variations=({"rho": 1.2}, {"rho": 4.0}, {"keep_detail": 0.1}),
        dials=(*Search.dials, {"frame_gate": 1.4}),
        rank=2,
        sparing=("frame_gate", 1 / 1.2),
    )

    k: float = p.contrast(
        "Structure steeper than K, after averaging, is kept; the rest is smoothed. Averaging "
        "weakens noise, so K lies far below the noise level."
    )
    rate: float = p.rate(1.0)
    iterations: int = p.iterations(8, 50)
    sigma: float = p.presmoothing(1.0)
    rho: float = p.width(
        "Direction scale ρ", "Directions are averaged over this distance. Larger is steadier.", 1.5
    )
    chi: float = p.declare(
        "Grain removal χ",
        "Removes pixel-to-pixel grain, which the diffusion cannot see. Too much softens detail.",
        "float",
        0.3,
        limits=(0, 0.5),
        slider=(0, 0.5),
        advanced=True,
    )
    diffusivity: str = p.diffusivity("uttenweiler")
    softness: float = p.declare(
        "Softness",
        "For the uttenweiler diffusivity: how gradually smoothing stops above K.",
        "float",
        1.0,
        limits=(1e-3, 1e3),
        slider=(0.1, 10),
        advanced=True,
    )
    floor: float = p.declare(
        "Floor",
        "For the uttenweiler diffusivity: the smoothing that remains across the strongest edges.",
        "float",
        0.001,
        limits=(0, 1),
        slider=(0, 0.2),
        advanced=True,
    )
    time_scale: float = p.time_scale()
    keep_detail: float = p.declare(
        "Keep detail",
        "Holds grain removal back at spots and edges. 0 is the published filter.",
        "float",
        0.0,
        limits=(0, 1000),
        slider=(0, 0.2),
        advanced=True,
    )
    frame_gate: float = p.declare(
        "Frame gate",
        "Above 0, each frame or slice is filtered by itself and mixes with the next only where "
        "they differ by less than this many K. That keeps flashes and fast motion sharp. 0 is the "
        "published filter, which smooths along the motion.",
        "float",
        0.0,
        limits=(0, 1000),
        slider=(0, 10),
        advanced=True,
    )

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        """0.065 noise SDs for white noise in three dimensions, with the usual smoothing."""
        usual = Levels(1.0, 1.0, h=(1.0, 1.0, 1.0)).slope_noise(1.0)
        factor = 0.065 if params["diffusivity"] in ("uttenweiler", "lorentzian") else 0.09
        return factor * levels.slope_noise(params["sigma"]) / usual

    def _is_gated(self, h: Triple) -> bool:
        return self.frame_gate > 0 and math.isfinite(h[0])

    def cost(self, h: Triple) -> float:
        return 6.0 if self._is_gated(h) else 4.5 if math.isinf(h[0]) else 20.0

    def reach(self, h: Triple) -> Reach:
        z, y, x = stencil_reach(h, 2 + bool(self.keep_detail), self.sigma, self.rho)
        if not self._is_gated(h):
            return z, y, x
        _, gate_y, gate_x = stencil_reach(h, 0, self.sigma, self.rho)
        return 1, y + gate_y, x + gate_x

    def overlap(self, h: Triple, steps: int) -> Reach:
        """Far less than the exact reach: influence fades within a few diffusion lengths.

        A cut-out is then right to 1% of the noise SD, for edges of up to 100 noise SDs. Beside
        higher ones, float32 rounding alone moves single pixels by more.
        """
        length = math.sqrt(2 * self.rate * steps + self.sigma**2 + self.rho**2)
        units = (1.0, *h[1:]) if self._is_gated(h) else h  # the gate takes no notice of the spacing
        z, y, x = (
            min(reach * steps, reach + math.ceil(3 * length / step))
            for reach, step in zip(self.reach(h), units, strict=True)
        )
        return z, y, x

    def step(self, u: Block, context: Context) -> Block:
        if not self._is_gated(context.h):
            return self._diffuse(u, context)
        from ..kernels import frames

        flat = replace(context, h=(math.inf, *context.h[1:]))
        weight = _FRAME_STEP * self.rate  # agreement decides, not distance, so h plays no part
        # The tensor's blocks are free between two frames' steps.
        d, squares, smooth, _ = context.work.block("tensor", (4, *u.shape[1:]), dense=True)[:, None]
        lost = context.work.block("lost", d.shape, dense=True)
        threshold = max(self.frame_gate * self.k, 1e-30)
        lost[...] = 0
        for z in range(len(u)):
            now, following = u[z : z + 1], u[min(z + 1, len(u) - 1)][np.newaxis]
            frames.difference(now, following, d)
            frames.square(flat.smoothed(d, self.sigma, smooth), squares, threshold)
            frames.exchange(now, d, flat.smoothed(squares, self.rho, smooth), lost, weight)
            self._diffuse(now, flat)
        return u

    def _diffuse(self, u: Block, context: Context) -> Block:
        """The published step, in place."""
        from ..kernels import blur, derivatives, ripple, tensor

        work, h, nz = context.work, context.h, len(u)
        deep, lines = nz > 1, work.lines(u)
        entries = 6 if deep else 3
        stack = work.block("tensor", ((entries + 1) * nz, *u.shape[1:]), dense=True)
        blocks = [stack[start : start + nz] for start in range(0, len(stack), nz)]
        outer_product: Callable[..., None] = (
            tensor.outer_product3 if deep else tensor.outer_product2
        )
        guide = context.smoothed(u, self.sigma, blocks[0])
        outer_product(guide, *blocks[1:], lines, per_axis(1 / self.k, h))

        # Each entry's blur goes over the block before it, which is still in the cache.
        blur.blur(stack[nz:], stack[:-nz], blur.gaussian_taps(per_axis(self.rho, h)), work, entries)
        *j, damped = blocks
        z, y, x = j[:3] if deep else (j[0], *j[:2])  # J's diagonal, until the flux replaces it

        # A step below one pixel (time_scale < 1) shortens the largest stable time step.
        shortest = min(1.0, *h) ** 2
        wz, wy, wx = (weight * shortest for weight in context.inverse_h2)
        amount, plane = self.rate * self.chi, work.plane(u)
        ripple.damp_ripple(u, damped, z, y, x, plane, lines, (wz, wy, wx), self.keep_detail, amount)

        flux: Callable[..., None] = tensor.flux3 if deep else tensor.flux2
        flux(u, *j, lines, context.inverse_h, self.diffusivity_code, self.softness, self.floor)
        derivatives.add_divergence(damped, u, z, y, x, lines, per_axis(self.rate * shortest / 2, h))
        return u

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        return tensor_strength(plane, self.sigma, self.rho)


def tensor_strength(plane: NDArray[np.float64], sigma: float, rho: float) -> NDArray[np.float64]:
    """The root of the structure tensor's larger eigenvalue."""
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(plane, sigma)
    gy, gx = (
        ndimage.correlate1d(ndimage.correlate1d(smooth, [-1, 0, 1], a), [3, 10, 3], 1 - a) / 32
        for a in (0, 1)
    )
    yy, xx, yx = (ndimage.gaussian_filter(g, rho) for g in (gy * gy, gx * gx, gy * gx))
    return np.asarray(np.sqrt((yy + xx) / 2 + np.hypot((yy - xx) / 2, yx)))
