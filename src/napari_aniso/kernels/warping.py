"""Resampling a frame along a motion: first down each column, then along each row.

A flow is (2, rows, columns): for each cell of ``CELL`` pixels, how far down and right its content
lies in the other frame. One cell stands for a motion that is the same everywhere.
"""

from __future__ import annotations

import math

import numpy as np

from .blocks import LANES, Block, Workspace
from .borders import repeat_ends
from .compiling import inline, kernel
from .lane_moves import floor, largest, positions, smallest
from .lanes import Lanes, Mask, Row, absolute, lanes, maximum, minimum, row, set_pixel, where
from .pyramid import double_line, spare_rows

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
def for_two_passes(flow: Block, out: Block) -> None:
    """The columns are moved before the rows, so they need the flow of where they will end up."""
    for y in range(flow.shape[1]):
        for x in range(flow.shape[2]):
            place = min(max(x - flow[1, y, x] / CELL, 0.0), flow.shape[2] - 1)
            left = flow[0, y, int(place)]
            right = flow[0, y, min(int(place) + 1, flow.shape[2] - 1)]
            out[0, y, x], out[1, y, x] = left + (place - int(place)) * (right - left), flow[1, y, x]


@kernel
def _widen(flow: Block, out: Block, ranges: Block, spare: Block, shrink: int) -> None:
    """Each row of cells at every pixel of a picture ``shrink`` times smaller, in its pixels.

    ``ranges`` gets the least and the greatest shift of each run of pixels.
    """
    nx, cells = out.shape[2], -(-out.shape[2] * shrink // CELL)
    for axis in range(2):
        for y in range(flow.shape[1]):
            line, width, turn = row(spare, 0, 0), cells, 0
            for x in range(cells):
                set_pixel(line, x, flow[axis, y, min(x, flow.shape[2] - 1)] / shrink)
            while width < cells * CELL // shrink:
                turn = 1 - turn
                double_line(line, width, 2 * width, row(spare, 0, turn))
                line, width = row(spare, 0, turn), 2 * width
            repeat_ends(line, nx, 1)
            for x in range(0, nx, LANES):
                shift = maximum(minimum(line[x], _FARTHEST), -_FARTHEST)
                row(out, axis, y)[x] = shift
                ranges[2 * axis, y, x // LANES] = smallest(shift)
                ranges[2 * axis + 1, y, x // LANES] = largest(shift)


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
def _floor(value: float) -> int:
    """In float32 it would be a call, which spills every vector register."""
    return math.floor(np.float64(value))


@inline
def _six(u: Block, z: int, y: int, line: Row, x: int, n: int, axis: int) -> tuple[Lanes, ...]:
    """The pixels around a shift by ``n``: down the columns of ``u``, or along ``line``."""
    if axis == 0:
        i = y + n
        a, b, c = row(u, z, i - 2)[x], row(u, z, i - 1)[x], row(u, z, i)[x]
        return a, b, c, row(u, z, i + 1)[x], row(u, z, i + 2)[x], row(u, z, i + 3)[x]
    i = min(max(x + n, -LANES), u.shape[2])  # further out, the result is a hole anyway
    return line[i - 2], line[i - 1], line[i], line[i + 1], line[i + 2], line[i + 3]


@inline
def _move_row(
    u: Block,
    z: int,
    y: int,
    line: Row,
    out: Row,
    flow: Block,
    ranges: Block,
    place: float,
    axis: int,
    linear: bool,
) -> None:
    """One pass for one row, which lies at ``place`` among the rows of cells."""
    cell, last, size = math.floor(place), flow.shape[1] - 1, u.shape[1 + axis]
    upper, lower = min(max(cell, 0), last), min(cell + 1, last)
    above, below = row(flow, axis, upper), row(flow, axis, lower)
    even, even_whole, even_weights = np.float32(0), 0, _weights(lanes(0.0), linear)
    for x in range(0, u.shape[2], LANES):
        run, here = x // LANES, positions(x) if axis else lanes(y)
        least = min(ranges[2 * axis, upper, run], ranges[2 * axis, lower, run])
        most = max(ranges[2 * axis + 1, upper, run], ranges[2 * axis + 1, lower, run])
        if least == most:  # most of a frame moves as one, and shares its weights
            if least != even:
                even, even_whole = least, _floor(least)
                even_weights = _weights(lanes(even - even_whole), linear)
            shift = lanes(even)
            value = _weighted(even_weights, _six(u, z, y, line, x, even_whole, axis))
        else:
            shift = maximum(minimum(above[x] + (place - cell) * (below[x] - above[x]), most), least)
            whole, value = floor(shift), lanes(math.nan)
            weights = _weights(shift - whole, linear)
            for n in range(_floor(least), _floor(most) + 1):
                found = _weighted(weights, _six(u, z, y, line, x, n, axis))
                value = where(absolute(whole - n) < 0.5, found, value)
        out[x] = where(_is_inside(here + shift, size), value, math.nan)


@kernel
def _warp(
    u: Block, out: Block, flow: Block, ranges: Block, spare: Block, shrink: int, linear: bool
) -> None:
    line = row(spare, 0, 0)
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            place = (y + 0.5) * shrink / CELL - 0.5
            _move_row(u, z, y, line, line, flow, ranges, place, 0, linear)
            repeat_ends(line, u.shape[2], 1)
            _move_row(u, z, y, line, row(out, z, y), flow, ranges, place, 1, linear)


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

    ``flow`` has been through ``for_two_passes``, and ``u`` is ``shrink`` times smaller than the
    frame that it was measured on.
    """
    cells, nx = -(-u.shape[1] * shrink // CELL), u.shape[2]
    wide = work.block(f"flow rows {shrink}", (2, cells, nx))[:, : flow.shape[1]]
    ranges = work.block(f"flow ranges {shrink}", (4, cells, -(-nx // LANES)))
    spare = spare_rows(work, nx)
    _widen(flow, wide, ranges, spare, shrink)
    _warp(u, out, wide, ranges, spare, shrink, linear)
    return out


def shift_slices(u: Block, out: Block, nz: int, shift: float, linear: bool = False) -> Block:
    """The same along Z, for a stack of volumes of ``nz`` slices."""
    _shift_slices(u, out, nz, shift, linear)
    return out
