"""Separable smoothing with mirrored borders."""

from __future__ import annotations

import functools
from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Taps, Triple, Workspace
from .borders import mirror_ends, mirrored
from .compiling import inline, kernel
from .facts import gaussian_radius
from .lanes import Lanes, Row, moved, row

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
    return line[x], line[x + LANES], line[x + 2 * LANES], line[x + 3 * LANES]


@inline
def _set_quad(line: Row, x: int, values: Quad) -> None:
    line[x], line[x + LANES], line[x + 2 * LANES], line[x + 3 * LANES] = values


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
def _across_rows(u: Block, z: int, y: int, axis: int, taps: Taps, out: Row, start: int) -> None:
    nz, ny, nx = u.shape
    centre, radius, stride = row(u, z, y), taps.size - 1, u.strides[axis]
    is_inside = radius <= (y if axis else z) < u.shape[axis] - radius
    for x in range(0, nx, 4 * LANES):
        total = _weighted(taps[0], _quad(centre, x))
        for i in range(1, taps.size):
            if is_inside:
                before, after = moved(centre, -i * stride), moved(centre, i * stride)
            elif axis == 0:
                before, after = row(u, mirrored(z - i, nz), y), row(u, mirrored(z + i, nz), y)
            else:
                before, after = row(u, z, mirrored(y - i, ny)), row(u, z, mirrored(y + i, ny))
            total = _add_pair(total, taps[i], _quad(before, x), _quad(after, x))
        _set_quad(out, start + x, total)


@inline
def _along_row(line: Row, start: int, nx: int, taps: Taps, out: Row) -> None:
    for x in range(start, start + nx, 4 * LANES):
        total = _weighted(taps[0], _quad(line, x))
        for i in range(1, taps.size):
            total = _add_pair(total, taps[i], _quad(line, x - i), _quad(line, x + i))
        _set_quad(out, x - start, total)


@kernel
def _blur(u: Block, out: Block, plane: Block, wide: Block, tz: Taps, ty: Taps, tx: Taps) -> None:
    nz, ny, nx = u.shape
    line, start = row(wide, 0, 0), (wide.shape[2] - nx) // 2
    source = plane if nz > 1 else u
    for z in range(nz):
        for y in range(ny if nz > 1 else 0):
            _across_rows(u, z, y, 0, tz, row(plane, 0, y), 0)
        for y in range(ny):
            _across_rows(source, 0, y, 1, ty, line, start)
            mirror_ends(line, start, nx, tx.size - 1)
            _along_row(line, start, nx, tx, row(out, z, y))


def blur(u: Block, out: Block, taps: AxisTaps, work: Workspace) -> Block:
    """Write the blur of ``u``, which has no holes, to ``out``."""
    room = -(-(taps[2].size - 1) // LANES) * LANES
    wide = work.block(f"line with room for {room}", (1, 1, u.shape[2] + 2 * room))
    _blur(u, out, work.plane(u), wide, *taps)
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
