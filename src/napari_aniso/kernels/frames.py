"""Diffusion between neighbouring frames, shut wherever they disagree."""

from __future__ import annotations

from .blocks import LANES, Block
from .borders import known
from .compiling import kernel
from .lanes import minimum, row


@kernel
def difference(now: Block, following: Block, out: Block) -> None:
    for y in range(now.shape[1]):
        for x in range(0, now.shape[2], LANES):
            row(out, 0, y)[x] = row(following, 0, y)[x] - row(now, 0, y)[x]


@kernel
def square(d: Block, out: Block, threshold: float) -> None:
    """(d / threshold)², kept finite so that it can be blurred."""
    for y in range(d.shape[1]):
        for x in range(0, d.shape[2], LANES):
            s = row(d, 0, y)[x] * (1 / threshold)
            row(out, 0, y)[x] = minimum(1e18, s * s)


@kernel
def exchange(now: Block, d: Block, energy: Block, lost: Block, weight: float) -> None:
    """Add the flux ``weight · d / (1 + energy²)`` from the next frame, less what the last one took.

    The new flux replaces ``lost``, for the next frame to give up.
    """
    for y in range(now.shape[1]):
        line, carried = row(now, 0, y), row(lost, 0, y)
        for x in range(0, now.shape[2], LANES):
            e = row(energy, 0, y)[x]
            flux = known(weight * row(d, 0, y)[x] / (1.0 + e * e))
            line[x], carried[x] = line[x] + (flux - carried[x]), flux
