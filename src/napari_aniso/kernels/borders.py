"""Borders and holes: what a kernel sees beyond the data."""

from __future__ import annotations

import math

from .blocks import LANES, Block
from .compiling import inline, kernel
from .lanes import Lanes, Row, any_lane, backwards, is_known, lanes, pixel, row, set_pixel, where


@inline
def known(value: Lanes) -> Lanes:
    """Zero at holes. Applied to a difference, it stops the flux into a hole."""
    return where(is_known(value), value, 0.0)


@inline
def mirrored(index: int, size: int) -> int:
    """The index that a position beyond the border reflects to."""
    while index < 0 or index >= size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inline
def mirror_ends(line: Row, start: int, nx: int, radius: int) -> None:
    """Reflect the ``nx`` values from ``start`` on outwards."""
    if radius <= LANES <= nx:
        line[start - LANES] = backwards(line[start])
        line[start + nx] = backwards(line[start + nx - LANES])
        return
    for i in range(radius):
        set_pixel(line, start - 1 - i, pixel(line, start + mirrored(i, nx)))
        set_pixel(line, start + nx + i, pixel(line, start + mirrored(nx + i, nx)))


@inline
def repeat_ends(line: Row, nx: int, radius: int) -> None:
    for i in range(0, radius, LANES):
        line[-LANES - i] = pixel(line, 0)
        line[nx + i] = pixel(line, nx - 1)


@inline
def repeat_edges(u: Block, radius: int) -> None:
    """Let each row's end pixels repeat into its margin."""
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            repeat_ends(row(u, z, y), u.shape[2], radius)


@inline
def wall_in(u: Block) -> None:
    """Put holes at both ends of each row, so that no flux leaves it."""
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            line = row(u, z, y)
            line[-LANES] = math.nan
            line[u.shape[2]] = math.nan


@kernel
def mark_holes(u: Block) -> bool:
    """Turn infinities and no-data values beyond 1e37 into NaN. Tell whether there is any hole."""
    nz, ny, nx = u.shape
    found = lanes(0.0)
    for z in range(nz):
        for y in range(ny):
            line = row(u, z, y)
            line[nx] = 0.0
            for x in range(0, nx, LANES):
                zero_or_hole = (line[x] * 32.0) * 0.0
                line[x] = line[x] + zero_or_hole
                found += zero_or_hole
    return bool(any_lane(where(is_known(found), 0.0, 1.0) > 0.0))
