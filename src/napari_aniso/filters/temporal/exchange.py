"""One step in time: a frame takes from two partners what differs from it only by noise.

Fine, middle and coarse detail are weighted apart. So a cell that lights up keeps its own brightness
in every frame, while the texture beneath it is still averaged.

With the partners' differences d₁ and d₂, ``u += w₁d₁ + w₂d₂`` and ``w = v (N + S)⁻¹ (1, 1)ᵀ``. Here
v is the frame's noise variance, N the covariance that noise gives the differences, and S that of
true change. So the weights are ⅓ and ⅓ where nothing changes, ½ and 0 before an onset, and zero at
a flash.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels import mixing, pyramid
from ...kernels.blocks import Block
from ..base import Context
from .edges import Strips
from .frame import Frame, blur_planes, noise_regained
from .motion import Motion

# After one, two and three halvings: the window's width, and the mean square, over that of noise,
# at which a change equals the noise. A narrow window needs a high threshold.
WINDOWS = (0.9, 0.9, 0.9)
THRESHOLDS = (3.65, 5.0, 6.5)
GRAIN_THRESHOLD = 3.0
_LIGHT_THRESHOLD = 9.0
STRAY_PHOTONS = 2.0  # the least variance, so that a few photons in the dark are no event


class Partner(NamedTuple):
    frame: Frame
    motion: Motion
    is_mutual: bool  # it has this frame as a partner too, which near the movie's ends it may not
    strips: Strips = ()  # along the edges, which do not move


def exchange(
    own: Frame,
    partners: Sequence[Partner],
    out: Frame,
    tolerance: float,
    shared: float,
    context: Context,
) -> None:
    """Fill ``out``. For ``shared``, see ``partners.shared_noise``."""
    work, shape, nz = context.work, own.u.shape, len(own.u)
    spare = pyramid.spare_rows(work, shape[2])
    half = work.block("half stack", pyramid.halved_shape(shape, mixing.PICTURES), dense=True)
    differences = [work.block(f"difference {side}", shape, dense=True) for side in range(2)]
    noises = [own.noise, own.noise]
    for side, d in enumerate(differences):
        values, light = own.u, (math.nan, 0.0, 0.0)  # a missing partner is all holes
        if side < len(partners):
            other, motion, _, strips = partners[side]
            values = motion.aligned_within(other.u, strips, work, "partner")
            noises[side] = other.noise
            if motion.longest >= 1.5:  # the noise is too smooth for less to matter
                noises[side] = motion.aligned(other.noise, nz, work, f"noise {side}", 2, True)
            light = motion.offset, motion.slope, 0.0
        mixing.compare(own.u, values, d, half, spare, side, light)
    first, second = noises
    photon = min(abs(context.noise.gain / context.noise.sd), 100.0)
    mixing.expect(own.noise, first, second, half, STRAY_PHOTONS * photon**2)

    def like(stack: Block, pictures: int, name: str) -> Block:
        return work.block(name, (pictures * nz, *stack.shape[1:]), dense=True)

    def halved(stack: Block, pictures: int, name: str) -> Block:
        smaller = work.block(name, pyramid.halved_shape((nz, *stack.shape[1:]), pictures), True)
        return pyramid.halve(stack, smaller, work)

    def moments(stack: Block, level: int) -> Block:
        pictures, noise = 3 if level else 4, context.noise
        rows, columns = noise_regained(shape[1:], level + 1, noise.grain_y, noise.grain_x)
        rows = rows / np.float32(THRESHOLDS[level] * tolerance**2)
        squares, blurred = (like(stack, pictures, f"{name} {level}") for name in ("m", "blurred m"))
        mixing.moments(stack, squares, nz, rows, columns, 1 / (GRAIN_THRESHOLD * tolerance**2))
        width = WINDOWS[level]
        depth = min(width * 2 ** (level + 1) / context.h[0], 1.0)
        return blur_planes(squares, blurred, (depth, width, width), pictures, work)

    quarter = halved(half, mixing.SQUARE, "quarter stack")
    means = quarter[: mixing.OWN * nz].reshape(mixing.OWN, nz, *quarter.shape[1:]).mean((1, 2, 3))
    chance = float(means[mixing.VARIANCE]) * context.noise.power(8.0) / own.u.size
    chance += 2 * context.noise.line_flicker(*shape[1:]) * float(own.noise[nz:, ::4, ::4].mean())
    light_due = sum(
        _light_from(float(means[side]), chance) * own.u.size
        for side, partner in enumerate(partners)
        if partner.is_mutual
    )
    eighth = halved(quarter, mixing.OWN, "eighth stack")
    mixing.coarsest_change(moments(eighth, 2), eighth)
    coarser = pyramid.double(eighth, like(quarter, 3, "coarsest change"), work)
    coarse = like(quarter, 6, "coarse flux")
    mixing.mix_coarse(quarter, moments(quarter, 1), coarser, coarse)
    coarser, middle = pyramid.double(coarse, like(half, 6, "flux"), work), like(half, 3, "weights")
    mixing.mix_middle(
        half, moments(half, 0), coarser, own.noise, first, second, middle, out.noise, shared
    )
    # The weights are not mutual, and in dim light they favour the darker frame. So the mean is a
    # band of its own, in which one frame gains what the other loses.
    mixing.mix_fine(own.u, differences[0], differences[1], middle, out.u, spare, light_due)
    out.holes = own.holes
    out.travel = max([own.travel, *(partner.motion.typical for partner in partners)])


def _light_from(difference: float, variance: float) -> float:
    """A third of a difference between two frames' means, if noise explains it."""
    return difference / 3 / (1 + min(difference**2 / (_LIGHT_THRESHOLD * variance), 1e6) ** 3)
