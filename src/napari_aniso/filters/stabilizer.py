"""Variance stabilisation for photon noise, with an inverse that keeps the mean."""

from __future__ import annotations

import math

from ..kernels.blocks import Block
from ..kernels.facts import gaussian_radius
from ..noise.model import NoiseModel
from .base import Context

_AVERAGING = 3.0


class Stabilizer:
    """The generalised Anscombe transform, scaled so that the noise keeps its overall SD.

    K therefore means the same with and without it. Below a knee under the black level the
    square root goes on as a straight line, so no value is clipped.
    """

    REACH = gaussian_radius(_AVERAGING)

    def __init__(self, noise: NoiseModel, origin: float) -> None:
        gain, read = noise.gain / noise.sd, noise.read_noise / noise.sd
        at_black = max(read**2 + 3 / 8 * gain**2, 0.01)
        at_knee = max(3 / 8 * gain**2, 0.7 * at_black, at_black - 5 * read * gain)
        depth = (at_black - at_knee) / gain
        self._curve = noise.offset - origin - depth * noise.sd, noise.sd, math.sqrt(at_knee), gain
        self.black = 2 * noise.sd * depth / (math.sqrt(at_black) + math.sqrt(at_knee))

    def forward(self, u: Block) -> None:
        from ..kernels import anscombe

        anscombe.forward(u, *self._curve)

    def inverse(self, u: Block, before: Block, context: Context) -> None:
        """Map ``u`` back, adding what averaging on a curved scale has taken from the mean.

        That loss is a quarter of the gain times the variance that the filter removed. The usual
        closed form assumes that it removed all; here the variance is measured around each pixel,
        so weak filtering is unbiased too, and no filtering changes nothing.
        """
        from ..kernels import anscombe, blur

        work, taps = context.work, blur.gaussian_taps((0.0, _AVERAGING, _AVERAGING))
        raw_squares, first, second = (work.block(f"J{i}", u.shape) for i in range(3))
        anscombe.removed(u, before, raw_squares, self._curve[1])
        squares = blur.smoothed(raw_squares, taps, work, context.holes, first)
        change = blur.smoothed(before, taps, work, context.holes, second)
        level = blur.smoothed(u, taps, work, context.holes, before)
        anscombe.inverse(u, squares, change, level, *self._curve)
