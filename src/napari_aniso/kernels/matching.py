"""Least squares between two frames: how far one has moved, and how much brighter it is."""

from __future__ import annotations

import math

import numpy as np

from .blocks import LANES, Block
from .compiling import inline, kernel
from .lane_moves import evens, largest, odds, positions
from .lanes import Lanes, Row, absolute, is_known, lanes, maximum, minimum, pixel, row, where

SUMS = 7  # in the plane; two more follow for Z
_SHARED_NOISE = 3.0  # neighbouring pixels of the smoothed frames that count as one
_DAMPING = 10.0  # residual variances, added to the squared slopes
_LIGHT_ROUNDS = 5
_OUTLIER = 4.0  # squared residual, in variances, at which a cell's weight is a quarter


@inline
def _pairs(line: Row, x: int) -> Lanes:
    a, b = line[x], line[x + LANES]
    return evens(a, b) + odds(a, b)


@kernel
def cell_sums(a: Block, b: Block, sums: Block, spare: Block, cell: int, rises: bool) -> None:
    """Σ gy², gy·gx, gx², gy·d, gx·d, d², 1, gz², gz·d over cells of 2 or 4 pixels and all slices.

    ``d`` is ``b - a`` and ``g`` the slope of their mean, whose noise is independent of d's.
    Without ``rises``, gy is zero.
    """
    nz, ny, nx = a.shape
    for top in range(0, ny, cell):
        for x in range(0, nx, LANES):
            yy = yx = xx = yd = xd = dd = count = zz = zd = lanes(0.0)
            is_inner = (positions(x) > 0.5) & (positions(x) < nx - 1.5)
            for z in range(nz):
                for y in range(top, min(top + cell, ny)):
                    p, q = row(a, z, y), row(b, z, y)
                    d, gx = q[x] - p[x], 0.25 * ((p[x + 1] + q[x + 1]) - (p[x - 1] + q[x - 1]))
                    gy = row(a, z, y + 1)[x] + row(b, z, y + 1)[x]
                    gy = 0.25 * rises * (gy - (row(a, z, y - 1)[x] + row(b, z, y - 1)[x]))
                    counts = is_inner & is_known(d + gx + gy)
                    d, gy, gx = (
                        where(counts, d, 0.0),
                        where(counts, gy, 0.0),
                        where(counts, gx, 0.0),
                    )
                    yy, yx, xx = yy + gy * gy, yx + gy * gx, xx + gx * gx
                    yd, xd, dd = yd + gy * d, xd + gx * d, dd + d * d
                    count += where(counts, 1.0, 0.0)
                    if 0 < z < nz - 1:
                        gz = row(a, z + 1, y)[x] + row(b, z + 1, y)[x]
                        gz = 0.25 * (gz - (row(a, z - 1, y)[x] + row(b, z - 1, y)[x]))
                        gz = where(counts & is_known(gz), gz, 0.0)
                        zz, zd = zz + gz * gz, zd + gz * d
            for i, value in enumerate((yy, yx, xx, yd, xd, dd, count, zz, zd)):
                row(spare, 0, i)[x] = value
        for i in range(SUMS + 2):
            line, result = row(spare, 0, i), row(sums, i, top // cell)
            for x in range(0, sums.shape[2], LANES):
                if cell == 2:
                    result[x] = _pairs(line, 2 * x)
                else:
                    left, right = _pairs(line, 4 * x), _pairs(line, 4 * x + 2 * LANES)
                    result[x] = evens(left, right) + odds(left, right)


@inline
def trust(explained: Lanes, variance: Lanes, threshold: float) -> Lanes:
    """From 0, where noise could have explained as much as the fit does, to 1."""
    doubt = minimum(threshold * variance / explained, 1.0)
    return where(explained > 0.0, 1.0 - doubt * doubt, 0.0)


@kernel
def follow(
    window: Block, sums: Block, flow: Block, cells: float, threshold: float, px: int
) -> float:
    """Add one Lucas-Kanade step to ``flow``, and take what it explains out of ``sums``.

    ``window`` holds means of ``sums`` over about ``cells`` cells. The step is at most one pixel of
    the matched frames, which is ``px`` pixels. Returns the longest step.
    """
    longest = lanes(0.0)
    for y in range(sums.shape[1]):
        for x in range(0, sums.shape[2], LANES):
            yy, yx, xx = row(window, 0, y)[x], row(window, 1, y)[x], row(window, 2, y)[x]
            yd, xd, dd = row(window, 3, y)[x], row(window, 4, y)[x], row(window, 5, y)[x]
            count = cells * row(window, 6, y)[x] + 1e-3
            damping = _DAMPING * dd / count + 1e-12
            inverse = 1.0 / (yy + damping)
            ratio = yx * inverse
            dx = (ratio * yd - xd) / maximum(xx + damping - ratio * yx, damping)
            dy = 0.0 - yd * inverse - ratio * dx
            explained = 0.0 - dy * yd - dx * xd
            rest = _SHARED_NOISE * maximum(dd - explained, 0.0) / count
            share = trust(explained, rest, threshold)
            counts = is_known(share * (dy + dx)) & (positions(x) < sums.shape[2])
            dy = where(counts, maximum(minimum(share * dy, 1.0), -1.0), 0.0)
            dx = where(counts, maximum(minimum(share * dx, 1.0), -1.0), 0.0)
            longest = maximum(longest, maximum(absolute(dy), absolute(dx)))
            row(flow, 0, y)[x] = row(flow, 0, y)[x] + px * dy
            row(flow, 1, y)[x] = row(flow, 1, y)[x] + px * dx

            yy, yx, xx = row(sums, 0, y)[x], row(sums, 1, y)[x], row(sums, 2, y)[x]
            yd, xd = row(sums, 3, y)[x], row(sums, 4, y)[x]
            new_yd, new_xd = yd + yy * dy + yx * dx, xd + yx * dy + xx * dx
            row(sums, 3, y)[x], row(sums, 4, y)[x] = new_yd, new_xd
            row(sums, 5, y)[x] = row(sums, 5, y)[x] + dy * (yd + new_yd) + dx * (xd + new_xd)
    return float(px * largest(longest))


@kernel
def fit_light(a: Block, b: Block, noise: Block, threshold: float) -> tuple[float, float]:
    """Offset and slope of ``b - a`` against their mean, discounting cells that do not follow.

    ``noise`` is the variance of ``b - a``. Both are zero unless they exceed what noise explains.
    """
    centre = level = slope = explained = 0.0
    scale = math.inf
    for _ in range(_LIGHT_ROUNDS):
        sw = sm = sd = smm = smd = sdd = count = 0.0
        for z in range(a.shape[0]):
            for y in range(a.shape[1]):
                own, other, variance = row(a, z, y), row(b, z, y), row(noise, z, y)
                for x in range(a.shape[2]):
                    d = np.float64(pixel(other, x)) - pixel(own, x)
                    m = pixel(own, x) + d / 2 - centre
                    if math.isfinite(d):
                        misfit = (d - level - slope * m) ** 2
                        inverse = 1 / (pixel(variance, x) + misfit * (1 / _OUTLIER / scale))
                        share = pixel(variance, x) * inverse
                        w = share * inverse
                        sw, sm, sd, count = sw + w, sm + w * m, sd + w * d, count + share * share
                        smm, smd, sdd = smm + w * m * m, smd + w * m * d, sdd + w * d * d
        if not count > 2:
            return 0.0, 0.0
        smm, smd, sdd = smm - sm * sm / sw, smd - sm * sd / sw, sdd - sd * sd / sw
        centre, level, slope = centre + sm / sw, sd / sw, smd / (smm + 1.0)
        scale = max((sdd - slope * smd) / count, 1.0)
        explained = (level * sd + slope * smd) / scale
    if not (explained > threshold and abs(slope) < 1):
        return 0.0, 0.0
    share = 1 - (threshold / explained) ** 2
    return share * (level - slope * centre), share * slope
