"""Separable smoothing with mirrored borders."""

from __future__ import annotations

import functools
from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Taps, Triple, Workspace
from .borders import mirror_ends, mirrored
from .compiling import inline, kernel
from .facts import gaussian_radius
from .lanes import Row, row

AxisTaps: TypeAlias = tuple[Taps, Taps, Taps]


@functools.lru_cache(maxsize=64)
def gaussian_taps(sigma: Triple, radii: tuple[int, int, int] | None = None) -> AxisTaps:
    """For each axis, the centre and one side of a normalised Gaussian."""

    def taps(axis: int) -> Taps:
        radius = radii[axis] if radii else gaussian_radius(sigma[axis])
        side = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma[axis], 1e-3)) ** 2)
        return np.asarray(side / (2 * side.sum() - 1), np.float32)

    return taps(0), taps(1), taps(2)


@inline
def _blur_across_rows(
    u: Block, z: int, y: int, axis: int, taps: Taps, out: Row, start: int
) -> None:
    nz, ny, nx = u.shape
    centre = row(u, z, y)
    for x in range(0, nx, LANES):
        out[start + x] = taps[0] * centre[x]
    for i in range(1, taps.size):
        if axis == 0:
            before, after = row(u, mirrored(z - i, nz), y), row(u, mirrored(z + i, nz), y)
        else:
            before, after = row(u, z, mirrored(y - i, ny)), row(u, z, mirrored(y + i, ny))
        weight = taps[i]
        for x in range(0, nx, LANES):
            out[start + x] = out[start + x] + weight * (before[x] + after[x])


@kernel
def _blur(u: Block, out: Block, plane: Block, wide: Block, tz: Taps, ty: Taps, tx: Taps) -> None:
    nz, ny, nx = u.shape
    line, start = row(wide, 0, 0), (wide.shape[2] - nx) // 2
    source = plane if nz > 1 else u
    for z in range(nz):
        for y in range(ny if nz > 1 else 0):
            _blur_across_rows(u, z, y, 0, tz, row(plane, 0, y), 0)
        for y in range(ny):
            _blur_across_rows(source, 0, y, 1, ty, line, start)
            mirror_ends(line, start, nx, tx.size - 1)
            result = row(out, z, y)
            for x in range(0, nx, 2 * LANES):  # two sums at once hide the adder's latency
                a, b = start + x, start + x + LANES
                first, second = tx[0] * line[a], tx[0] * line[b]
                for i in range(1, tx.size):
                    first += tx[i] * (line[a - i] + line[a + i])
                    second += tx[i] * (line[b - i] + line[b + i])
                result[x], result[x + LANES] = first, second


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
