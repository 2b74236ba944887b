"""Resampling a frame along a motion: first down each column, then along each row.

A flow is (2, rows, columns): for each cell of ``CELL`` pixels, how far down and right its content
lies in the other frame. One cell stands for a motion that is the same everywhere.
"""

from __future__ import annotations

import math

import numpy as np

from .blocks import LANES, Block, Workspace
from .borders import repeat_ends
from .compiling import REGISTER, inline, kernel
from .lane_moves import largest, positions, smallest
from .lanes import (
    Lanes,
    absolute,
    lanes,
    maximum,
    minimum,
    moved,
    narrow,
    pixel,
    row,
    set_pixel,
    where,
)
from .pyramid import double_line, spare_rows

CELL = 8
_FAR = 4096.0  # px


@kernel
def invert(flow: Block, out: Block) -> None:
    """The flow that leads back, by two rounds of ``out(p) = -flow(p + out(p))``."""
    _, ny, nx = flow.shape
    for y in range(ny):
        back = row(out, 0, y), row(out, 1, y)
        for x in range(nx):
            for axis in range(2):
                set_pixel(back[axis], x, -pixel(row(flow, axis, y), x))
        for _ in range(2):
            for x in range(nx):
                p = min(max(y + pixel(back[0], x) / CELL, 0.0), ny - 1.0)
                q = min(max(x + pixel(back[1], x) / CELL, 0.0), nx - 1.0)
                top, left = int(p), int(q)
                right = min(left + 1, nx - 1)
                for axis in range(2):
                    upper, lower = row(flow, axis, top), row(flow, axis, top + 1)
                    a, b = pixel(upper, left), pixel(lower, left)
                    c = a + (q - left) * (pixel(upper, right) - a)
                    d = b + (q - left) * (pixel(lower, right) - b)
                    set_pixel(back[axis], x, -c - (p - top) * (d - c))


@kernel
def for_two_passes(flow: Block, out: Block) -> None:
    """The columns are moved before the rows, so they need the flow of where they will end up."""
    _, ny, nx = flow.shape
    for y in range(ny):
        down, across = row(flow, 0, y), row(flow, 1, y)
        for x in range(nx):
            place = min(max(x - pixel(across, x) / CELL, 0.0), nx - 1.0)
            left, right = pixel(down, int(place)), pixel(down, min(int(place) + 1, nx - 1))
            set_pixel(row(out, 0, y), x, left + (place - int(place)) * (right - left))
            set_pixel(row(out, 1, y), x, pixel(across, x))


@kernel
def _widen(flow: Block, out: Block, ranges: Block, spare: Block, shrink: int) -> None:
    """Each row of cells at every pixel of a picture ``shrink`` times smaller, in its pixels.

    Row i of ``ranges`` is for the pixels between rows i - 1 and i of cells. For each axis and each
    run of pixels it gets the least and the greatest shift, and the next run in which they differ.
    """
    _, ny, given = flow.shape
    nx, runs, cells = out.shape[2], ranges.shape[2], -(-out.shape[2] * shrink // CELL)
    for axis in range(2):
        for y in range(ny):
            source, line, width, turn = row(flow, axis, y), row(spare, 0, 0), cells, 0
            first, changes = pixel(source, 0), 0
            for x in range(given):
                changes += pixel(source, x) != first
            for x in range(cells if changes else 0):
                set_pixel(line, x, pixel(source, min(x, given - 1)))
            while changes and width < cells * CELL // shrink:
                turn = 1 - turn
                double_line(line, width, 2 * width, row(spare, 0, turn))
                line, width = row(spare, 0, turn), 2 * width
            repeat_ends(line, nx, 1)
            low, high = row(ranges, 3 * axis, y + 1), row(ranges, 3 * axis + 1, y + 1)
            for run in range(runs):
                shift = (line[run * LANES] if changes else lanes(first)) * (1 / shrink)
                row(out, axis, y)[run * LANES] = shift = maximum(minimum(shift, _FAR), -_FAR)
                set_pixel(low, run, smallest(shift))
                set_pixel(high, run, largest(shift))
        for y in range(ny + 1):
            low, high = row(ranges, 3 * axis, y), row(ranges, 3 * axis + 1, y)
            above, below = max(y, 1), min(y + 1, ny)
            for run in range(0, runs, LANES):
                a, b = row(ranges, 3 * axis, above), row(ranges, 3 * axis + 1, above)
                low[run] = minimum(a[run], row(ranges, 3 * axis, below)[run])
                high[run] = maximum(b[run], row(ranges, 3 * axis + 1, below)[run])
            end = runs
            for run in range(runs - 1, -1, -1):
                if pixel(low, run) != pixel(low, end - 1) or pixel(high, run) != pixel(
                    high, end - 1
                ):
                    end = run + 1
                set_pixel(row(ranges, 3 * axis + 2, y), run, end)


@inline
def _weights(t: Lanes, linear: bool) -> tuple[Lanes, ...]:
    """For six pixels around the fraction ``t``: Keys's fourth-order cubic, or a straight line."""
    s = 1.0 - t
    if linear:
        zero = 0.0 * t
        return zero, zero, s, t, zero, zero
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


@kernel
def _warp(
    u: Block, out: Block, flow: Block, ranges: Block, spare: Block, shrink: int, linear: bool
) -> None:
    nz, ny, nx = u.shape
    line = row(spare, 0, 0)
    for turn in range(2 * nz * ny):
        z, y, axis = (turn >> 1) // ny, (turn >> 1) % ny, turn & 1
        place = (y + 0.5) * shrink / CELL - 0.5
        cell, result, size = math.floor(place), row(out, z, y) if axis else line, nx if axis else ny
        above, below = row(flow, axis, cell), row(flow, axis, cell + 1)
        repeat_ends(line, nx, axis)
        start = 0
        while start < nx:
            # In float32 a floor would be a call, which spills every vector register.
            least = np.float64(pixel(row(ranges, 3 * axis, cell + 1), start // LANES))
            most = np.float64(pixel(row(ranges, 3 * axis + 1, cell + 1), start // LANES))
            stop = LANES * int(pixel(row(ranges, 3 * axis + 2, cell + 1), start // LANES))
            for n in range(math.floor(least), math.floor(most) + 1):
                if axis:
                    a, b, c = moved(line, -8), moved(line, -4), line
                    d, e, f = moved(line, 4), moved(line, 8), moved(line, 12)
                else:
                    a, b, c = row(u, z, y + n - 2), row(u, z, y + n - 1), row(u, z, y + n)
                    d, e, f = row(u, z, y + n + 1), row(u, z, y + n + 2), row(u, z, y + n + 3)
                if least == most:  # most of a frame moves as one, and shares its weights
                    low, high = math.ceil(-0.5 - least), math.floor(size + 0.5 - least)
                    if not axis:
                        low, high = 0, stop * (low <= y < high)
                    low, high = min(max(low, start), stop), min(max(high, start), stop)
                    for x in range(start, low, LANES):
                        result[x] = math.nan
                    w = _weights(least - n, linear)
                    for x in range(low, high, REGISTER):
                        i = x + n * axis
                        even = w[0] * narrow(a)[i] + w[1] * narrow(b)[i] + w[2] * narrow(c)[i]
                        even += w[3] * narrow(d)[i] + w[4] * narrow(e)[i] + w[5] * narrow(f)[i]
                        narrow(result)[x] = even
                    for x in range(high, stop, LANES):
                        result[x] = math.nan
                    continue
                centred = positions(0) * axis + (y * (1 - axis) - (size - 1) / 2)
                for x in range(start, stop, LANES):
                    shift = above[x] + (place - cell) * (below[x] - above[x])
                    shift, i = (
                        maximum(minimum(shift, most), least),
                        min(max(x + n * axis, -LANES), nx),
                    )
                    value = _weighted(
                        _weights(shift - n, linear), (a[i], b[i], c[i], d[i], e[i], f[i])
                    )
                    value = where(absolute(centred + x * axis + shift) <= size / 2, value, math.nan)
                    result[x] = where(shift >= n, value, result[x])
            start = stop


@kernel
def _shift_slices(u: Block, out: Block, nz: int, shift: float, linear: bool) -> None:
    whole = math.floor(shift)
    w = _weights(shift - whole, linear)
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
    cells, nx = flow.shape[1], u.shape[2]
    wide = work.block("flow rows", (2, cells, nx), dense=True)
    ranges = work.block("flow ranges", (6, cells + 1, -(-nx // LANES)))
    spare = spare_rows(work, nx)
    _widen(flow, wide, ranges, spare, shrink)
    _warp(u, out, wide, ranges, spare, shrink, linear)
    return out


def shift_slices(u: Block, out: Block, nz: int, shift: float, linear: bool = False) -> Block:
    """The same along Z, for a stack of volumes of ``nz`` slices."""
    _shift_slices(u, out, nz, shift, linear)
    return out
