"""The parameters of temporal diffusion, and what it does to a frame once that is averaged."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.blocks import Block, Triple
from ...kernels.facts import DIFFUSIVITIES
from .. import parameters as p
from ..adaptive_diffusion import AdaptiveDiffusion, cut_off, renews_tensor
from ..base import Context, Levels, per_axis
from ..holes import fill_holes
from ..refit import refit

_K = 0.135  # noise SDs
# Of the variance, what the smoothing before has left at each halving of the size.
_BLOTCHES = (0.02, 0.006, 0.0015)
_FEWER_STEPS = 1.25  # K² must rise by this power of the steps that are saved
_VISIBLE = 3.5  # noise variances between neighbouring blotches; noise alone gives about 1.1
_AROUND = 3.0  # px
_RESTORED_NOISE = 0.85  # the diffused copy understates the structure, so the noise counts less too
# Uneven noise is measured in each frame, and where that falls short, noise would pass for change.
_UNEVEN_TOLERANCE = 1.15
_STACK_TOLERANCE = (0.8, 0.7, 0.62, 0.62, 0.62)  # at each scale
# A volume is best served by other settings than a plane, and these factors let them share defaults.
_K_IN_DEPTH, _ITERATIONS_IN_DEPTH = 0.9, 1.3
_GRAIN_REMOVAL_IN_DEPTH, _DETAIL_IN_DEPTH = 0.5, 5.0
_RESTORED_IN_DEPTH = 0.25  # the restoring sees one slice at a time, and the diffusion all


@dataclass(frozen=True, kw_only=True)
class TemporalSettings(AdaptiveDiffusion):
    """The ``schedule`` runs the steps in time, and then calls ``finish``."""

    k: float = p.contrast(
        "After the frames are averaged, structure steeper than K is kept and the rest is smoothed. "
        "This is K for one raw frame: it falls with the noise that is left in each pixel."
    )
    iterations: int = p.iterations(6, 60)
    cutoff: float = p.width(
        "Finest detail",
        "Grain finer than this cannot come from the optics, and is removed everywhere. Coarser "
        "detail keeps its contrast. 0 removes none.",
        0.0,
    )
    rho: float = p.width(
        "Direction scale ρ", "Directions are averaged over this distance. Larger is steadier.", 1.5
    )
    keep_detail: float = p.declare(
        "Keep detail",
        "Holds grain removal back at spots and edges.",
        "float",
        0.01,
        limits=(0, 1000),
        slider=(0, 0.3),
        advanced=True,
    )
    scales: int = p.declare(
        "Time scales",
        "Each scale triples the frames or slices that can be averaged: 4 reaches 81 of them, and 0 "
        "filters each by itself.",
        "int",
        4,
        limits=(0, 5),
        slider=(0, 5),
    )
    tolerance: float = p.declare(
        "Change tolerance",
        "How much frames may differ, against their noise, and still be averaged. Lower it to keep "
        "fainter events, and raise it for a cleaner still specimen.",
        "float",
        1.0,
        limits=(0.1, 100),
        slider=(0.5, 3),
    )
    motion: str = p.choice(
        "Follow motion",
        "Frames are averaged along the motion, and each stays where it was. drift follows the "
        "whole frame only, and local also follows tissue that turns or contracts.",
        "local",
        "local",
        "drift",
        "none",
    )
    quick: bool = p.declare(
        "Save work",
        "Leaves out work that changes little, such as following motion that is too slight to "
        "matter.",
        "bool",
        True,
        advanced=True,
    )
    still_edges: bool = p.declare(
        "Hold dark edges still",
        "A dark strip along the edge of the frame belongs to the scanner, and is not moved with "
        "the specimen.",
        "bool",
        True,
        advanced=True,
    )
    spare_dim: bool = p.declare(
        "Spare dim slices",
        "In a z-stack, K falls faster than the noise as the light fades, so that deep slices keep "
        "their contrast.",
        "bool",
        True,
        advanced=True,
    )
    restore: float = p.declare(
        "Restore contrast",
        "Gives back the contrast that smoothing took from the structure that it found. 0 leaves "
        "the plain diffusion.",
        "float",
        1.0,
        limits=(0, 1),
        slider=(0, 1),
        advanced=True,
    )

    refit: float = p.declare(
        "Refit positions",
        "Where something moves or changes, fits each frame's positions and contrast to the raw "
        "frame again. 0 leaves them as the averaging did.",
        "float",
        1.0,
        limits=(0, 1),
        slider=(0, 1),
        advanced=True,
    )
    shapes: float = p.declare(
        "Active shapes",
        "In movies of 128 frames or more, smooths along the cells and dendrites whose pixels rise "
        "and fall together. This is the weight of that estimate, where the specimen is still.",
        "float",
        0.7,
        limits=(0, 1),
        slider=(0, 1),
        advanced=True,
    )

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        flat = dataclasses.replace(levels, h=(math.inf, 1.0, 1.0))
        return _K * flat.slope_noise(1.5) / Levels(1.0, 1.0).slope_noise(1.5)

    @property
    def averaging(self) -> tuple[Any, ...]:
        """The settings that the steps in time depend on, but for how many there are."""
        return self.motion, self.quick, self.still_edges, *self.preparation, self.tolerance

    @property
    def shapes_weight(self) -> float:
        """The averaged frame flattens faint activity, so a faithful result takes little of it."""
        return 1 - (1 - self.shapes) ** 3 if self.faithful else self.shapes

    def tolerance_at(self, scale: int, is_stack: bool, unevenness: float) -> float:
        """Slices always differ, and more the further apart, so their noise explains less of it."""
        if is_stack:
            return self.tolerance * _STACK_TOLERANCE[scale]
        return self.tolerance * (_UNEVEN_TOLERANCE if unevenness > 1 else 1.0)

    def cost(self, h: Triple) -> float:
        return 15.0 + 2.5 * self.iterations + 15.0 * self.scales * math.isfinite(h[0])

    def finish(
        self, u: Block, variance: Block, context: Context, raw: tuple[Block, Block] | None = None
    ) -> Block:
        """Smooth an averaged plane or volume, whose noise variance is ``variance · noise.sd²``.

        Both blocks may be overwritten. The result is refitted if ``raw`` gives the raw frame and
        its noise, as ``refit`` takes them.
        """
        holes = np.isnan(u) if context.holes else None
        if self.iterations:
            u = self._smoothed(u, variance, holes, context)
        elif raw and holes is not None:
            fill_holes(u, context.work)
        if raw and not context.abandoned.is_set():
            refit(u, *raw, self.refit, self.faithful, context)
        if holes is not None:
            u[holes] = np.nan
        return u

    def _smoothed(
        self, u: Block, variance: Block, holes: NDArray[np.bool_] | None, context: Context
    ) -> Block:
        """The holes come back filled."""
        from ...kernels import restoring

        work, noise, amount = context.work, context.noise, self.restore
        smooth = work.block("smooth", u.shape)
        smooth[...] = u
        flat = dataclasses.replace(context, h=(math.inf, *context.h[1:]), holes=False)
        if len(u) == 1:
            self.smooth(smooth, variance, dataclasses.replace(flat, holes=context.holes))
        else:
            self._smooth_volume(smooth, variance, context)
            amount *= _RESTORED_IN_DEPTH
        if context.abandoned.is_set():
            return smooth
        if holes is not None:
            fill_holes(smooth, work)
            np.copyto(u, smooth, where=holes)
        if amount and noise.sd:
            grain = noise.grain_y, noise.grain_x
            restoring.restore(u, smooth, variance, _RESTORED_NOISE * noise.sd, amount, grain, work)
        if len(u) == 1:  # a volume has been smoothed across its slices, and has none
            self._smooth_blotches(smooth, variance, flat, 0, _blotch_strength(u, variance, flat))
        return smooth

    def _smooth_blotches(
        self, u: Block, variance: Block, context: Context, level: int, strength: float
    ) -> None:
        """Diffuse at smaller sizes: in dim light, noise is left there too."""
        from ...kernels import pointwise, pyramid

        if level == len(_BLOTCHES):
            return
        work, noise = context.work, context.noise
        before, after, halved, inverse = (
            work.block(f"{name} {level}", pyramid.halved_shape(u.shape))
            for name in ("blotches", "fewer blotches", "halved variance", "inverse variance")
        )
        after[...] = pyramid.halve(u, before, work)
        # A harmonic mean: a small event that kept its noise must not lose its height here.
        np.reciprocal(pyramid.halve(variance, inverse, work), out=inverse)
        np.reciprocal(context.smoothed(inverse, _AROUND, halved), out=halved)
        share = strength * _BLOTCHES[level] * noise.power(3.0 * 2**level) / noise.power(1.5)
        # Where detail stands out of the noise, a few steps with a higher K do as well.
        steps = (
            math.ceil(self.iterations * min(strength**2 / 3.5, 1))
            if self.quick
            else self.iterations
        )
        share *= (self.iterations / steps) ** _FEWER_STEPS
        self.diffuse(after, halved, context, range(steps), math.sqrt(share))
        self._smooth_blotches(after, halved, context, level + 1, strength)
        pointwise.add(after, before, after, -1.0)
        pointwise.add(u, pyramid.double(after, work.block("blotch change", u.shape), work), u, 1.0)

    def _smooth_volume(self, u: Block, variance: Block, context: Context) -> None:
        """As ``smooth``, along three axes."""
        from ...kernels import blur, derivatives, ripple, tensor

        work, h, lines, nz = context.work, context.h, context.work.lines(u), len(u)
        stack = work.block("deep tensor", (7 * nz, *u.shape[1:]), dense=True)
        zz, yy, xx, zy, zx, yx, damped = np.split(stack, 7)
        flux = work.block("deep flux", (3 * nz, *u.shape[1:]), dense=True)
        fz, fy, fx = np.split(flux, 3)
        taps = blur.gaussian_taps(per_axis(self.rho, h))
        # Between thick slices the gradient is averaged less, and so it is noisier. K goes half
        # of the way with it, because the structure is also sharper there.
        cubic, actual = (Levels(1.0, 1.0, h=g).slope_noise(self.sigma) for g in ((1.0,) * 3, h))
        inverse_kh = per_axis(math.sqrt(cubic / actual) / (_K_IN_DEPTH * self.k), h)
        amount, plane = self.rate * _GRAIN_REMOVAL_IN_DEPTH, work.plane(u)
        keep = _DETAIL_IN_DEPTH * self.keep_detail
        code = DIFFUSIVITIES.index("uttenweiler")  # here it leads the Lorentzian by 0.4 dB
        for i in range(math.ceil(_ITERATIONS_IN_DEPTH * self.iterations)):
            if context.abandoned.is_set():
                return
            if renews_tensor(i):
                guide = context.smoothed(u, self.sigma, zz)
                tensor.outer_product3(guide, yy, xx, zy, zx, yx, damped, lines, inverse_kh)
                for entry in np.split(stack[nz:], 6):
                    entry /= variance
                blur.blur(stack[nz:], stack[:-nz], taps, work, 6)
            ripple.damp_ripple(
                u, damped, zz, yy, xx, plane, lines, context.inverse_h2, keep, amount
            )
            flux[...] = stack[: 3 * nz]
            tensor.flux3(u, fz, fy, fx, zy, zx, yx, lines, context.inverse_h, code, 1.0, 0.0)
            scale = per_axis(self.rate / 2, h)
            derivatives.add_divergence(damped, u, fz, fy, fx, lines, scale)
        flat = dataclasses.replace(context, h=(math.inf, *h[1:]))
        cut_off(u, self.cutoff, flat)


def _blotch_strength(u: Block, variance: Block, context: Context) -> float:
    """From 1 to 5, as less of the detail at an eighth of the size stands out of the noise."""
    from ...kernels import pyramid
    from .frame import noise_regained

    noise, work = context.noise, context.work
    rows, columns = noise_regained(u.shape[1:], 3, noise.grain_y, noise.grain_x)
    expected = float(variance[0, ::4, ::4].mean() * np.mean(1 / rows) * np.mean(1 / columns))
    for level in range(3):
        u = pyramid.halve(u, work.block(f"blotches {level}", pyramid.halved_shape(u.shape)), work)
    steps = np.concatenate([np.diff(u[0].astype(float), axis=axis).ravel() for axis in (0, 1)])
    if not steps.size or not noise.sd or not expected > 0:
        return 1.0
    found = min(float(np.mean((steps / noise.sd) ** 2)) / expected, 1e6)
    return 1 + 4 / (1 + (found / _VISIBLE) ** 2)
