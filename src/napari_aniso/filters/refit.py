"""Giving back the position and contrast that smoothing took from spots and edges.

The smoothed frame knows each object's shape, and the raw frame knows where it is and how bright.
"""

from __future__ import annotations

import math

from ..kernels.blocks import Block
from ..kernels.facts import gaussian_radius
from .base import Context

FINE, COARSE = 1.2, 4.0  # px; contrast is fitted in the bands above and between these widths
WINDOW, SPREAD = 3.0, 2.0  # px; a fit sees the first, and is smoothed over the second
AROUND = 8.0  # px
REACH = sum(map(gaussian_radius, (COARSE, WINDOW, SPREAD, AROUND)))


def refit(
    u: Block, raw: Block, noise: Block, amount: float, faithful: bool, context: Context
) -> None:
    """Refit each plane of ``u``, which has no holes, in place.

    ``noise`` is a stack: the raw variance over ``context.noise.sd²``, and then the doubt, which is
    how much more of it the averaging in time left than on still ground. At a quarter of the size it
    is much quicker, but then the result depends on where the plane begins.
    """
    from ..kernels import blur, pointwise, pyramid, refitting

    work, nz, cell = context.work, len(u), 1 if noise.shape[1:] == u.shape[1:] else 4

    def cells(name: str, pictures: int) -> Block:
        return work.block(f"refit {name}", (pictures * nz, *noise.shape[1:]), dense=True)

    def blurred(picture: Block, out: Block, width: float, cell: int = 1) -> Block:
        width = math.sqrt(width**2 - (cell**2 - 1) / 12) / cell  # a cell has a width of its own
        return blur.blur(picture, out, blur.gaussian_taps((0.0, width, width)), work, len(picture))

    fine = blurred(u, work.block("refit fine", u.shape), FINE)
    coarse = blurred(u, work.block("refit coarse", u.shape), COARSE)
    sums, fits = cells("sums", refitting.SUMS), cells("fits", refitting.FITS)
    unit = context.noise.sd * math.sqrt(context.noise.power(1.0))
    spare = pyramid.spare_rows(work, u.shape[2])
    refitting.cell_sums(u, fine, coarse, raw, noise, sums, spare, cell, unit)
    window = blurred(sums, cells("window", refitting.SUMS), WINDOW, cell)
    refitting.solve(window, fits, 4 * math.pi * (WINDOW / cell) ** 2, amount, faithful)
    factors = sums[: 4 * nz]
    refitting.divide(blurred(fits, window[: len(fits)], SPREAD, cell), factors)
    for name, shape in (("half", pyramid.halved_shape(u.shape)), ("whole", u.shape)) * (cell > 1):
        larger = work.block(f"refit {name} factors", (4 * nz, *shape[1:]), dense=True)
        factors = pyramid.double(factors, larger, work)
    refitting.change(u, fine, coarse, factors, raw, coarse, cell > 1)
    pointwise.add(u, coarse, u, 1.0)
    if cell == 1:  # no light may be gained, and a cut-out cannot know the plane's mean
        pointwise.add(u, blurred(coarse, fine, AROUND), u, -1.0)
