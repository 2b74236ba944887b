"""Between a frame and the strengths of its active shapes, and the blend with the averaged frame.

The shapes of a grid of squares are indexed (square, shape, pixel). The grid starts ``offset``
pixels before the plane's corner. Frames are in noise SDs.
"""

from __future__ import annotations

from .blocks import LANES, Block, Indices
from .borders import known
from .compiling import kernel
from .lane_moves import positions, total
from .lanes import absolute, is_known, lanes, minimum, pixel, row, set_pixel, where

SIDE = LANES
_LARGEST = 1e6  # noise SDs
_HALVED = 0.1  # of the noise's variance is left at half size
_ERROR = 0.1  # raw variances, by which the two estimates may differ where both are good
_APART = 3.0  # times what is expected of their squared difference; there the weight is halved


@kernel
def project(
    u: Block, mean: Block, shapes: Block, counts: Indices, offset: int, out: Block, at: int
) -> None:
    """``out[at]`` gets the strength in ``u - mean`` of each square's first ``counts`` shapes."""
    _, ny, nx = u.shape
    across = -(-(nx + offset) // SIDE)
    for square in range(counts.size):
        top, x = square // across * SIDE - offset, square % across * SIDE - offset
        inside = (positions(x) >= 0.0) & (positions(x) < nx)
        for k in range(counts[square]):
            shape, strength = row(shapes, square, k), lanes(0.0)
            for y in range(max(top, 0), min(top + SIDE, ny)):
                d = row(u, 0, y)[x] - row(mean, 0, y)[x]
                d = where(inside & (absolute(d) < _LARGEST), d, 0.0)
                strength += d * shape[SIDE * (y - top)]
            set_pixel(row(out, at, square), k, total(strength))


@kernel
def expand(
    out: Block, shapes: Block, counts: Indices, offset: int, strengths: Block, at: int
) -> None:
    """Add the shapes at the strengths ``strengths[at]``."""
    _, ny, nx = out.shape
    across = -(-(nx + offset) // SIDE)
    for square in range(counts.size):
        top, x = square // across * SIDE - offset, square % across * SIDE - offset
        for k in range(counts[square]):
            shape, strength = row(shapes, square, k), pixel(row(strengths, at, square), k)
            for y in range(max(top, 0), min(top + SIDE, ny)):
                line = row(out, 0, y)
                line[x] = line[x] + strength * shape[SIDE * (y - top)]


@kernel
def disagreement(d: Block, noise: Block) -> None:
    """Square a halved difference in place, over what a frame's noise stack leads one to expect."""
    nz = d.shape[0]
    for z in range(nz):
        for y in range(d.shape[1]):
            line, raw, share = row(d, z, y), row(noise, z, y), row(noise, nz + z, y)
            for x in range(0, d.shape[2], LANES):
                expected = raw[x] * (_HALVED * share[x] + _ERROR)
                line[x] = minimum(known(line[x] * line[x] / expected), 1e3)


@kernel
def weigh(apart: Block, noise: Block, out: Block, most: float, frames: int) -> None:
    """Turn a blurred disagreement into the blend's weight, and give the blend's noise stack."""
    nz = apart.shape[0]
    for z in range(nz):
        for y in range(apart.shape[1]):
            line = row(apart, z, y)
            for x in range(0, apart.shape[2], LANES):
                square = line[x] * line[x] * (1 / _APART**2)
                line[x] = weight = most / (1.0 + square * square)
                rest = (1.0 - weight) * (1.0 - weight)
                row(out, z, y)[x] = row(noise, z, y)[x]
                row(out, nz + z, y)[x] = rest * row(noise, nz + z, y)[x] + (1.0 - rest) / frames


@kernel
def blend(u: Block, d: Block, weight: Block, out: Block) -> None:
    """``u + weight · d``, less one value everywhere so that the frame keeps its light."""
    nz, ny, nx = u.shape
    gained = pixels = 0.0
    for z in range(nz):
        for y in range(ny):
            added = count = lanes(0.0)
            for x in range(0, nx, LANES):
                change = known(row(weight, z, y)[x] * row(d, z, y)[x])
                row(out, z, y)[x] = value = row(u, z, y)[x] + change
                counts = is_known(value) & (positions(x) < nx)
                added, count = added + where(counts, change, 0.0), count + where(counts, 1.0, 0.0)
            gained, pixels = gained + total(added), pixels + total(count)
    level = gained / max(pixels, 1.0)
    for z in range(nz):
        for y in range(ny):
            result = row(out, z, y)
            for x in range(0, nx, LANES):
                result[x] = result[x] - level
