"""Fitting a smoothed frame's positions and contrast to the raw frame.

Four pictures say how the frame would change: its slopes along y and x for a shift, and its fine and
coarse detail for a change of contrast. Each pair is fitted by least squares, from sums over
cells of 4×4 pixels, or of one.
"""

from __future__ import annotations

import math

from .blocks import LANES, Block
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .lane_moves import evens, odds, positions, total
from .lanes import Lanes, Row, absolute, is_known, lanes, maximum, minimum, row, where

SUMS, FITS = 11, 6  # pictures: five for each pair and the doubt; three for each pair
_LARGEST = 1e5  # noise SDs
_SHRUNK, _RIDGE = 0.005, 1.0  # they steady the direction in which an edge says nothing
_CHANCE = 2.6  # what noise explains of a pair
_CONTRAST_ONSET = 3.0  # times that
# The squared evidence and the doubt at which half of a fit is taken, and the most doubt.
_CLEAR, _CLEAR_IF_FAITHFUL, _DOUBT, _MOST_DOUBT = 30.0, 20.0, 0.026, 0.045


@inline
def _changes(u: Block, fine: Block, coarse: Block, z: int, y: int, x: int) -> tuple[Lanes, ...]:
    line, blurred = row(u, z, y), row(fine, z, y)[x]
    down, across = row(u, z, y + 1)[x] - row(u, z, y - 1)[x], line[x + 1] - line[x - 1]
    return 0.5 * down, 0.5 * across, line[x] - blurred, blurred - row(coarse, z, y)[x]


@inline
def _fours(line: Row, x: int) -> Lanes:
    a, b, c, d = line[x], line[x + LANES], line[x + 2 * LANES], line[x + 3 * LANES]
    left, right = evens(a, b) + odds(a, b), evens(c, d) + odds(c, d)
    return evens(left, right) + odds(left, right)


@kernel
def cell_sums(
    u: Block,
    fine: Block,
    coarse: Block,
    raw: Block,
    cells: Block,
    sums: Block,
    spare: Block,
    cell: int,
    unit: float,
) -> None:
    """For each pair (g, h), Σ g², gh, h², g·d and h·d over the noise's variance; d is ``raw - u``.

    ``cells`` holds that variance in ``unit²``, and then the doubt. Only ``raw`` may have holes.
    """
    nz, ny, nx = u.shape
    repeat_edges(u, 1)
    for z in range(nz):
        for top in range(0, ny, cell):
            for x in range(0, nx, LANES):
                aa = ab = bb = ad = bd = cc = ce = ee = cd = ed = lanes(0.0)
                for y in range(top, min(top + cell, ny)):
                    a, b, c, e = _changes(u, fine, coarse, z, y, x)
                    d = (row(raw, z, y)[x] - row(u, z, y)[x]) * (1 / unit)
                    a, b, c, e = a * (1 / unit), b * (1 / unit), c * (1 / unit), e * (1 / unit)
                    size = absolute(a) + absolute(b) + absolute(c) + absolute(e) + absolute(d)
                    counts = (size < _LARGEST) & (positions(x) < nx)
                    a, b, c = where(counts, a, 0.0), where(counts, b, 0.0), where(counts, c, 0.0)
                    e, d = where(counts, e, 0.0), where(counts, d, 0.0)
                    aa, ab, bb, ad, bd = aa + a * a, ab + a * b, bb + b * b, ad + a * d, bd + b * d
                    cc, ce, ee, cd, ed = cc + c * c, ce + c * e, ee + e * e, cd + c * d, ed + e * d
                for i, value in enumerate((aa, ab, bb, ad, bd, cc, ce, ee, cd, ed)):
                    row(spare, 0, i)[x] = value
            y = top // cell
            for x in range(0, sums.shape[2], LANES):
                inverse = 1.0 / row(cells, z, y)[x]
                for i in range(SUMS - 1):
                    line = row(spare, 0, i)
                    value = _fours(line, 4 * x) if cell == 4 else line[x]
                    row(sums, i * nz + z, y)[x] = inverse * value
                slopes = row(sums, z, y)[x] + row(sums, 2 * nz + z, y)[x]
                row(sums, (SUMS - 1) * nz + z, y)[x] = slopes * row(cells, nz + z, y)[x]


@kernel
def solve(window: Block, fits: Block, count: float, amount: float, faithful: bool) -> None:
    """Each pair's two factors times its evidence, and that evidence.

    ``window`` holds means of the sums over about ``count`` cells. A faithful fit is taken wherever
    one frame can tell it. Else only as far as it exceeds noise, and the time filter was in doubt.
    """
    nz = fits.shape[0] // FITS
    for z in range(nz):
        for y in range(fits.shape[1]):
            for x in range(0, fits.shape[2], LANES):
                slopes = row(window, z, y)[x] + row(window, 2 * nz + z, y)[x] + 1e-9
                doubt = row(window, (SUMS - 1) * nz + z, y)[x] / slopes
                doubt = minimum(doubt, _MOST_DOUBT) * (1 / _DOUBT)
                for pair in range(2):
                    at = 5 * pair * nz + z
                    gg, gh = count * row(window, at, y)[x], count * row(window, at + nz, y)[x]
                    hh = count * row(window, at + 2 * nz, y)[x]
                    gd = count * row(window, at + 3 * nz, y)[x]
                    hd = count * row(window, at + 4 * nz, y)[x]
                    evidence = gg + hh
                    ridge = _SHRUNK * evidence + _RIDGE
                    ratio = gh / (gg + ridge)
                    q = (hd - ratio * gd) / (hh + ridge - ratio * gh)
                    p = gd / (gg + ridge) - ratio * q
                    square = evidence * evidence
                    if faithful:
                        weight = square / (square + _CLEAR_IF_FAITHFUL)
                    else:
                        shown = (p * gd + q * hd) * (1 / _CHANCE)
                        if pair:
                            odds_ = maximum(shown - _CONTRAST_ONSET, 0.0)
                        else:  # the same doubt about a place counts for more at a sharper spot
                            odds_ = minimum(shown * shown * evidence * (1 / _CLEAR), 1e6)
                        odds_ *= doubt * doubt
                        weight = amount * odds_ / (odds_ + 1.0) * (square / (square + _CLEAR))
                    at = 3 * pair * nz + z
                    row(fits, at, y)[x] = known(weight * evidence * p)
                    row(fits, at + nz, y)[x] = known(weight * evidence * q)
                    row(fits, at + 2 * nz, y)[x] = evidence


@kernel
def divide(fits: Block, factors: Block) -> None:
    """The four factors, from blurred fits."""
    nz = fits.shape[0] // FITS
    for i in range(4):
        for z in range(nz):
            for y in range(fits.shape[1]):
                at = 3 * (i // 2) * nz + z
                value, evidence = row(fits, at + i % 2 * nz, y), row(fits, at + 2 * nz, y)
                for x in range(0, fits.shape[2], LANES):
                    row(factors, i * nz + z, y)[x] = value[x] / (evidence[x] + 1e-6)


@kernel
def change(
    u: Block, fine: Block, coarse: Block, factors: Block, raw: Block, out: Block, even: bool
) -> None:
    """The four pictures times their full-sized factors; with ``even``, less each plane's mean.

    It follows ``cell_sums``. Where ``raw`` has holes, nothing changes.
    """
    nz, ny, nx = u.shape
    for z in range(nz):
        gained = pixels = 0.0
        for y in range(ny):
            added = count = lanes(0.0)
            for x in range(0, nx, LANES):
                a, b, c, e = _changes(u, fine, coarse, z, y, x)
                value = a * row(factors, z, y)[x] + b * row(factors, nz + z, y)[x]
                value += c * row(factors, 2 * nz + z, y)[x] + e * row(factors, 3 * nz + z, y)[x]
                counts = is_known(value + row(raw, z, y)[x]) & (positions(x) < nx)
                row(out, z, y)[x] = where(counts, value, math.nan)
                added, count = added + where(counts, value, 0.0), count + where(counts, 1.0, 0.0)
            gained, pixels = gained + total(added), pixels + total(count)
        for y in range(ny):
            for x in range(0, nx, LANES):
                row(out, z, y)[x] = known(row(out, z, y)[x] - even * gained / max(pixels, 1.0))
