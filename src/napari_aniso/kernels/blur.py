"""Separable smoothing with mirrored borders."""

from __future__ import annotations

import functools
from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Indices, Taps, Triple, Workspace
from .borders import mirror_ends
from .compiling import REGISTER, inline, kernel
from .facts import gaussian_radius
from .lanes import Lanes, Row, moved, narrow, one_back, row

AxisTaps: TypeAlias = tuple[Taps, Taps, Taps]
Quad: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


@functools.lru_cache(maxsize=64)
def gaussian_taps(sigma: Triple, radii: tuple[int, int, int] | None = None) -> AxisTaps:
    """For each axis, the centre and one side of a normalised Gaussian."""

    def taps(axis: int) -> Taps:
        radius = radii[axis] if radii else gaussian_radius(sigma[axis])
        side = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma[axis], 1e-3)) ** 2)
        return np.asarray(side / (2 * side.sum() - 1), np.float32)

    return taps(0), taps(1), taps(2)


@inline
def _quad(line: Row, x: int) -> Quad:
    """Four runs of pixels. Summing them side by side hides the adder's latency."""
    return line[x], line[x + REGISTER], line[x + 2 * REGISTER], line[x + 3 * REGISTER]


@inline
def _set_quad(line: Row, x: int, values: Quad) -> None:
    line[x], line[x + REGISTER], line[x + 2 * REGISTER], line[x + 3 * REGISTER] = values


@inline
def _weighted(weight: float, v: Quad) -> Quad:
    return weight * v[0], weight * v[1], weight * v[2], weight * v[3]


@inline
def _add_pair(total: Quad, weight: float, a: Quad, b: Quad) -> Quad:
    return (
        total[0] + weight * (a[0] + b[0]),
        total[1] + weight * (a[1] + b[1]),
        total[2] + weight * (a[2] + b[2]),
        total[3] + weight * (a[3] + b[3]),
    )


@inline
def _nth(first: Row, stride: int, order: Indices, n: int) -> Row:
    return narrow(moved(first, stride * order[np.uintp(n)]))


@inline
def _across_rows(
    first: Row, stride: int, order: Indices, at: int, taps: Taps, nx: int, out: Row, gap: int
) -> None:
    """Blur rows ``at`` to ``at + 3`` of those ``stride`` bytes apart, into rows ``gap`` apart.

    Four results share each row that is read, and reading is what limits a blur.
    """
    radius = taps.size - 1
    middle = at + radius
    p, q = _nth(first, stride, order, middle), _nth(first, stride, order, middle + 1)
    r, s = _nth(first, stride, order, middle + 2), _nth(first, stride, order, middle + 3)
    o = narrow(out)
    for x in range(0, nx, REGISTER):
        a = b = p[x], q[x], r[x], s[x]
        total = _weighted(taps[0], a)
        for i in range(1, radius + 1):
            a = _nth(first, stride, order, middle - i)[x], a[0], a[1], a[2]
            b = b[1], b[2], b[3], _nth(first, stride, order, middle + 3 + i)[x]
            total = _add_pair(total, taps[i], a, b)
        o[x], moved(o, gap)[x], moved(o, 2 * gap)[x], moved(o, 3 * gap)[x] = total


@inline
def _along_row(line: Row, start: int, nx: int, taps: Taps, out: Row) -> None:
    line, out = narrow(line), narrow(out)
    last = max(-(-nx // REGISTER) - 4, 0) * REGISTER  # going back stays inside a dense block
    for planned in range(0, nx, 4 * REGISTER):
        x = start + min(planned, last)
        a = _quad(line, x)
        total = _weighted(taps[0], a)
        for i in range(1, taps.size):
            if REGISTER == LANES:  # every read would straddle two cache lines, so one side shifts
                a = line[x - i], one_back(a[0], a[1]), one_back(a[1], a[2]), one_back(a[2], a[3])
            else:
                a = _quad(line, x - i)
            total = _add_pair(total, taps[i], a, _quad(line, x + i))
        _set_quad(out, x - start, total)


@kernel
def _blur(
    u: Block,
    out: Block,
    planes: Block,
    spare: Block,
    tz: Taps,
    ty: Taps,
    tx: Taps,
    nz: int,
    z_order: Indices,
    y_order: Indices,
) -> None:
    count, ny, nx = u.shape
    start = (spare.shape[2] - nx) // 2
    lines, gap = moved(row(spare, 0, 0), start * spare.itemsize), spare.strides[1]
    for at in range(count):
        z = at % nz
        for y in range(ny if nz > 1 and z % 4 == 0 else 0):
            deep, layer = u.strides[0], planes.strides[0]
            _across_rows(row(u, at - z, y), deep, z_order, z, tz, nx, row(planes, 0, y), layer)
        plane = row(planes, z % 4 if nz > 1 else at, 0)
        for y in range(0, ny, 4):
            _across_rows(plane, planes.strides[1], y_order, y, ty, nx, lines, gap)
            for i in range(4):
                mirror_ends(row(spare, 0, i), start, nx, tx.size - 1)
            for i in range(min(4, ny - y)):
                _along_row(row(spare, 0, i), start, nx, tx, row(out, at, y + i))


@functools.lru_cache(maxsize=64)
def _mirrored_order(size: int, radius: int) -> Indices:
    return np.pad(np.arange(size, dtype=np.int64), (radius, radius + 3), "symmetric")


def blur(u: Block, out: Block, taps: AxisTaps, work: Workspace, volumes: int = 1) -> Block:
    """Write the blur of ``u``, which has no holes, to ``out``. It may be a stack of ``volumes``."""
    nz, ny, nx = len(u) // volumes, *u.shape[1:]
    rz, ry, rx = taps[0].size - 1, taps[1].size - 1, taps[2].size - 1
    room = -(-rx // LANES) * LANES
    spare = work.block(f"lines with room for {room}", (1, 4, nx + 2 * room))
    planes = work.block("four planes", (4, ny, nx), dense=True) if nz > 1 else u
    _blur(u, out, planes, spare, *taps, nz, _mirrored_order(nz, rz), _mirrored_order(ny, ry))
    return out


def smoothed(
    u: Block, taps: AxisTaps, work: Workspace, holes: bool, out: Block | None = None
) -> Block:
    """A blur of ``u`` that leaves holes out and keeps them. With no width, ``u`` itself."""
    if all(side.size == 1 for side in taps):
        return u
    out = work.block("smoothed", u.shape) if out is None else out
    if not holes:
        return blur(u, out, taps, work)
    missing = np.isnan(u)
    filled, lost = work.block("filled", u.shape), work.block("lost weight", u.shape)
    np.copyto(filled, np.where(missing, 0, u))
    blur(filled, out, taps, work)
    np.copyto(filled, missing)
    blur(filled, lost, taps, work)
    out /= np.where(missing, np.nan, 1 - lost)
    return out
