"""Rotation-optimised derivatives: [-1, 0, 1] / 2 along one axis, [3, 10, 3] / 16 along the others.

They are separable, so each row is first combined across z and y into spare lines, and then along x.
Where a stencil touches a hole the gradient is zero.
"""

from __future__ import annotations

from typing import TypeAlias

from .blocks import LANES, Block, Triple
from .borders import repeat_ends
from .compiling import inline, kernel
from .eigen import Vector
from .lanes import Lanes, Row, is_known, pixel, row, set_pixel, where

Rows: TypeAlias = tuple[Row, Row, Row]


@inline
def _smooth(before: Lanes, centre: Lanes, after: Lanes) -> Lanes:
    return 0.625 * centre + 0.1875 * (before + after)


@inline
def _along_x(line: Row, x: int) -> tuple[Lanes, Lanes]:
    """A row's smoothed value, and twice its derivative."""
    before, after = line[x - 1], line[x + 1]
    return _smooth(before, line[x], after), after - before


@inline
def three_rows(u: Block, z: int, y: int) -> Rows:
    return row(u, z, y - 1), row(u, z, y), row(u, z, y + 1)


@inline
def _smooth_rows(rows: Rows, x: int) -> Lanes:
    return _smooth(rows[0][x], rows[1][x], rows[2][x])


@inline
def start_gradient(u: Block, z: int, y: int, lines: Rows) -> None:
    """Fill ``lines`` with the row smoothed across z and y, and twice its z and y derivatives."""
    nz, _, nx = u.shape
    a, b, c = three_rows(u, z - 1, y), three_rows(u, z, y), three_rows(u, z + 1, y)
    for x in range(0, nx, LANES):
        smooth, dy = _smooth_rows(b, x), b[2][x] - b[0][x]
        if nz > 1:
            before, after = _smooth_rows(a, x), _smooth_rows(c, x)
            smooth, lines[1][x] = _smooth(before, smooth, after), after - before
            dy = _smooth(a[2][x] - a[0][x], dy, c[2][x] - c[0][x])
        lines[0][x], lines[2][x] = smooth, dy
    for line in lines:
        repeat_ends(line, nx, 1)


@inline
def gradient(lines: Rows, x: int, scale: Triple) -> Vector:
    """The gradient, from the ``lines`` of ``start_gradient``. In a plane, ignore its z."""
    whole, dx = _along_x(lines[0], x)
    usable = is_known(whole)
    return (
        where(usable, _along_x(lines[1], x)[0] * (0.5 * scale[0]), 0.0),
        where(usable, _along_x(lines[2], x)[0] * (0.5 * scale[1]), 0.0),
        where(usable, dx * (0.5 * scale[2]), 0.0),
    )


@inline
def _sign(index: int, size: int) -> float:
    """Beyond a border the flux across it is negated, which makes ∇· the adjoint of -∇."""
    return 1.0 if 0 <= index < size else -1.0


@kernel
def add_divergence(
    u: Block, out: Block, fz: Block, fy: Block, fx: Block, spare: Block, scale: Triple
) -> None:
    """``out = u + 2 Σ scale · ∂f``. A plane ignores ``fz``."""
    nz, ny, nx = out.shape
    across, along = row(spare, 0, 0), row(spare, 0, 1)
    for z in range(nz):
        front, back = scale[0] * _sign(z - 1, nz), scale[0] * _sign(z + 1, nz)
        for y in range(ny):
            up, down = scale[1] * _sign(y - 1, ny), scale[1] * _sign(y + 1, ny)
            for x in range(0, nx, LANES):
                dy = down * row(fy, z, y + 1)[x] - up * row(fy, z, y - 1)[x]
                flow = _smooth_rows(three_rows(fx, z, y), x)
                if nz > 1:
                    before = down * row(fy, z - 1, y + 1)[x] - up * row(fy, z - 1, y - 1)[x]
                    after = down * row(fy, z + 1, y + 1)[x] - up * row(fy, z + 1, y - 1)[x]
                    dz = back * _smooth_rows(three_rows(fz, z + 1, y), x)
                    dz -= front * _smooth_rows(three_rows(fz, z - 1, y), x)
                    dy = _smooth(before, dy, after) + dz
                    before = _smooth_rows(three_rows(fx, z - 1, y), x)
                    flow = _smooth(before, flow, _smooth_rows(three_rows(fx, z + 1, y), x))
                across[x], along[x] = dy, flow
            repeat_ends(across, nx, 1)
            set_pixel(along, -1, -pixel(along, 0))
            set_pixel(along, nx, -pixel(along, nx - 1))
            centre, result = row(u, z, y), row(out, z, y)
            for x in range(0, nx, LANES):
                result[x] = centre[x] + (_along_x(across, x)[0] + scale[2] * _along_x(along, x)[1])
