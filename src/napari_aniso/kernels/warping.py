"""Resampling a frame along a motion: first down each column, then along each row.

A flow is (2, rows, columns): for each cell of ``CELL`` pixels, how far down and right its content
lies in the other frame. One cell stands for a motion that is the same everywhere.
"""

from __future__ import annotations

import math

from .blocks import LANES, Block, Workspace
from .borders import repeat_ends
from .compiling import inline, kernel
from .lane_moves import floor, largest, positions, smallest
from .lanes import Lanes, Mask, absolute, lanes, maximum, minimum, row, where
from .pyramid import spare_rows

CELL = 8
_FARTHEST = 4096.0  # px


@inline
def _sample(flow: Block, axis: int, y: float, x: float) -> float:
    """Bilinear, at a position in cells."""
    y, x = min(max(y, 0.0), flow.shape[1] - 1), min(max(x, 0.0), flow.shape[2] - 1)
    top, left = int(y), int(x)
    below, right = min(top + 1, flow.shape[1] - 1), min(left + 1, flow.shape[2] - 1)
    a, b = flow[axis, top, left], flow[axis, below, left]
    a, b = (
        a + (x - left) * (flow[axis, top, right] - a),
        b + (x - left) * (flow[axis, below, right] - b),
    )
    value: float = a + (y - top) * (b - a)
    return value


@kernel
def invert(flow: Block, out: Block) -> None:
    """The flow that leads back, by two rounds of ``out(p) = -flow(p + out(p))``."""
    for y in range(flow.shape[1]):
        for x in range(flow.shape[2]):
            dy, dx = -float(flow[0, y, x]), -float(flow[1, y, x])
            for _ in range(2):
                p, q = y + dy / CELL, x + dx / CELL
                dy, dx = -_sample(flow, 0, p, q), -_sample(flow, 1, p, q)
            out[0, y, x], out[1, y, x] = dy, dx


@kernel
def _widen(flow: Block, out: Block, shrink: int) -> None:
    """Each row of cells at every pixel of a picture ``shrink`` times smaller, in its pixels."""
    last, width, step = flow.shape[2] - 1, CELL // shrink, shrink / CELL
    for y in range(flow.shape[1]):
        # The columns are moved before the rows, so they need the flow of where they will end up.
        dy, dx = _sample(flow, 0, y, -flow[1, y, 0] / CELL), float(flow[1, y, 0])
        start = 0
        for cell in range(last + 2):
            ahead = min(cell, last)
            next_dx = float(flow[1, y, ahead])
            next_dy = _sample(flow, 0, y, ahead - next_dx / CELL)
            stop = out.shape[2] if cell > last else min(cell * width + width // 2, out.shape[2])
            for x in range(start, stop):
                part = (x + 0.5) * step + 0.5 - cell
                out[0, y, x] = (dy + part * (next_dy - dy)) / shrink
                out[1, y, x] = (dx + part * (next_dx - dx)) / shrink
            start, dy, dx = stop, next_dy, next_dx


@inline
def _weights(t: Lanes, linear: bool) -> tuple[Lanes, ...]:
    """For six pixels around the fraction ``t``: Keys's fourth-order cubic, or a straight line."""
    s = 1.0 - t
    if linear:
        return lanes(0.0), lanes(0.0), s, t, lanes(0.0), lanes(0.0)
    ts = t * s * (1 / 12)
    return (
        ts * s,
        ts * (7.0 * t - 8.0),
        1.0 + t * t * ((4 / 3) * t - 7 / 3),
        1.0 + s * s * ((4 / 3) * s - 7 / 3),
        ts * (7.0 * s - 8.0),
        ts * t,
    )


@inline
def _weighted(w: tuple[Lanes, ...], v: tuple[Lanes, ...]) -> Lanes:
    return (w[0] * v[0] + w[1] * v[1] + w[2] * v[2]) + (w[3] * v[3] + w[4] * v[4] + w[5] * v[5])


@inline
def _is_inside(place: Lanes, size: int) -> Mask:
    return (place >= -0.5) & (place <= size - 0.5)


@inline
def _shift(above: Lanes, below: Lanes, part: float, x: int, nx: int) -> Lanes:
    """The flow between two rows of cells. Lanes beyond the row must not widen its range."""
    shift = maximum(minimum(above + part * (below - above), _FARTHEST), -_FARTHEST)
    if x + LANES > nx:
        is_in_row = positions(x) < nx
        return where(is_in_row, shift, smallest(where(is_in_row, shift, _FARTHEST)))
    return shift


@kernel
def _warp(u: Block, out: Block, flow: Block, spare: Block, shrink: int, linear: bool) -> None:
    nz, ny, nx = u.shape
    line = row(spare, 0, 0)
    for z in range(nz):
        for y in range(ny):
            place = (y + 0.5) * shrink / CELL - 0.5
            cell = math.floor(place)
            above, below = row(flow, 0, cell), row(flow, 0, cell + 1)
            for x in range(0, nx, LANES):
                shift = _shift(above[x], below[x], place - cell, x, nx)
                whole, value = floor(shift), lanes(math.nan)
                w = _weights(shift - whole, linear)
                for n in range(int(smallest(whole)), int(largest(whole)) + 1):
                    i = y + n
                    a, b, c = row(u, z, i - 2)[x], row(u, z, i - 1)[x], row(u, z, i)[x]
                    d, e, f = row(u, z, i + 1)[x], row(u, z, i + 2)[x], row(u, z, i + 3)[x]
                    value = where(
                        absolute(whole - n) < 0.5, _weighted(w, (a, b, c, d, e, f)), value
                    )
                line[x] = where(_is_inside(shift + y, ny), value, math.nan)
            repeat_ends(line, nx, 1)
            above, below, result = row(flow, 1, cell), row(flow, 1, cell + 1), row(out, z, y)
            for x in range(0, nx, LANES):
                shift = _shift(above[x], below[x], place - cell, x, nx)
                whole, value = floor(shift), lanes(math.nan)
                w = _weights(shift - whole, linear)
                first, last = int(smallest(whole)), int(largest(whole))
                for n in range(max(first, -LANES - x), min(last, nx - 1 - x) + 1):
                    i = x + n
                    v = line[i - 2], line[i - 1], line[i], line[i + 1], line[i + 2], line[i + 3]
                    value = where(absolute(whole - n) < 0.5, _weighted(w, v), value)
                result[x] = where(_is_inside(shift + positions(x), nx), value, math.nan)


@kernel
def _shift_slices(u: Block, out: Block, nz: int, shift: float, linear: bool) -> None:
    whole = math.floor(shift)
    w = _weights(lanes(shift - whole), linear)
    for at in range(u.shape[0]):
        z = at % nz
        low, high, i = at - z, at - z + nz - 1, at + whole
        for y in range(u.shape[1]):
            a, b = row(u, min(max(i - 2, low), high), y), row(u, min(max(i - 1, low), high), y)
            c, d = row(u, min(max(i, low), high), y), row(u, min(max(i + 1, low), high), y)
            e, f = row(u, min(max(i + 2, low), high), y), row(u, min(max(i + 3, low), high), y)
            for x in range(0, u.shape[2], LANES):
                value = _weighted(w, (a[x], b[x], c[x], d[x], e[x], f[x]))
                row(out, at, y)[x] = value if -0.5 <= z + shift <= nz - 0.5 else lanes(math.nan)


def warp(
    u: Block, out: Block, flow: Block, work: Workspace, shrink: int = 1, linear: bool = False
) -> Block:
    """``out(p) = u(p + flow(p))``, with holes where that lies outside.

    ``u`` is ``shrink`` times smaller than the frame that the flow was measured on.
    """
    wide = work.block(f"flow rows {shrink}", (2, -(-u.shape[1] * shrink // CELL), u.shape[2]))
    wide = wide[:, : flow.shape[1]]
    _widen(flow, wide, shrink)
    _warp(u, out, wide, spare_rows(work, u.shape[2]), shrink, linear)
    return out


def shift_slices(u: Block, out: Block, nz: int, shift: float, linear: bool = False) -> Block:
    """The same along Z, for a stack of volumes of ``nz`` slices."""
    _shift_slices(u, out, nz, shift, linear)
    return out
