"""A Wiener filter in overlapping squares, whose spectrum comes from a diffused copy.

Diffusion finds where the structure is, but takes some of its contrast. Here each cosine of a square
of the frame is kept by ``guide² / (guide² + noise)``, which gives that contrast back.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from .blocks import LANES, Block, Workspace
from .blur import Quad
from .borders import mirror_ends, mirrored
from .compiling import inline, kernel
from .lane_moves import positions, total
from .lanes import Lanes, Row, lanes, moved, pixel, row, where
from .pointwise import add
from .pyramid import double, halve, halved_shape

SIDE, _HALF = LANES, LANES // 2
DOWN, ACROSS = 8, 8  # steps between squares; every other row of them is set off by half a step
_NEGLIGIBLE = 0.02  # a row of cosines whose gains add up to less is left out
_LIGHT_HALVINGS = 6
# The planes of the tables.
_COSINES, _WINDOWED, _TRANSPOSED, _WINDOWED_TRANSPOSED, _WINDOW, _NOISE = range(6)


@inline
def _four(a: Row, a_step: int, at: int, b: Row, b_step: int, x: int, terms: int) -> Quad:
    """Four rows of a matrix product. The rows of each factor lie a step of bytes apart.

    They are read from ``at`` and from ``x`` on. Four sums fit the registers, and share each read.
    """
    p = q = r = s = lanes(0.0)
    for i in range(terms):
        v = moved(b, i * b_step)[x]
        p, q = p + pixel(a, at + i) * v, q + pixel(moved(a, a_step), at + i) * v
        r += pixel(moved(a, 2 * a_step), at + i) * v
        s += pixel(moved(a, 3 * a_step), at + i) * v
    return p, q, r, s


@inline
def _get(line: Row, step: int, x: int) -> Quad:
    return line[x], moved(line, step)[x], moved(line, 2 * step)[x], moved(line, 3 * step)[x]


@inline
def _put(line: Row, step: int, x: int, v: Quad) -> None:
    line[x], moved(line, step)[x], moved(line, 2 * step)[x], moved(line, 3 * step)[x] = v


@inline
def _add(line: Row, step: int, x: int, weight: Lanes, v: Quad) -> None:
    p, q, r, s = _get(line, step, x)
    _put(
        line, step, x, (p + weight * v[0], q + weight * v[1], r + weight * v[2], s + weight * v[3])
    )


@kernel
def _restore(
    u: Block,
    guide: Block,
    variance: Block,
    z: int,
    unit: float,
    tables: Block,
    band: Block,
    square: Block,
    sums: Block,
) -> None:
    _, ny, nx = u.shape
    wide, small, weights = band.strides[1], tables.strides[1], row(band, 2, 0)
    for top in range(DOWN - SIDE, ny, DOWN):
        # Down the columns, even cosines are symmetric and odd ones opposed.
        for plane in range(2):
            for i in range(_HALF):
                above, below = mirrored(top + i, ny), mirrored(top + SIDE - 1 - i, ny)
                upper = row(guide, z, above) if plane else row(u, z, above)
                lower = row(guide, z, below) if plane else row(u, z, below)
                even, odd = row(band, 2, i), row(band, 2, i + _HALF)
                for x in range(0, nx, LANES):
                    even[x], odd[x] = upper[x] + lower[x], upper[x] - lower[x]
            for f in (0, 1, _HALF, _HALF + 1):
                cosine, folded = row(tables, _COSINES, f), row(band, 2, f % 2 * _HALF)
                for x in range(0, nx, LANES):
                    found = _four(cosine, 2 * small, 0, folded, wide, x, _HALF)
                    _put(row(band, plane, f), 2 * wide, x, found)
            for f in range(SIDE):
                mirror_ends(row(band, plane, f), 0, nx, SIDE)
        for f in range(SIDE + 1):
            line = row(band, 3, f) if f < SIDE else weights
            for x in range(-LANES, nx + LANES, LANES):
                line[x] = 0.0

        transposed, used_in_band = row(tables, _TRANSPOSED, 0), 0
        for x in range(top // DOWN % 2 * ACROSS // 2 - SIDE + ACROSS // 2, nx, ACROSS):
            level = 0.0  # from nine pixels: the variance is smooth
            for y in range(top + 3, top + SIDE, 5):
                for i in range(x + 3, x + SIDE, 5):
                    level += pixel(row(variance, z, y), min(max(i, 0), nx - 1))
            for f in range(0, SIDE, 4):
                found = _four(row(band, 1, f), wide, x, transposed, small, 0, SIDE)
                _put(row(square, 0, f), small, 0, found)
            kept, used = lanes(0.0), 0
            for f in range(SIDE):
                clean, power = (
                    row(square, 0, f)[0] * (1 / unit),
                    level / 9 * row(tables, _NOISE, f)[0],
                )
                gain = where(positions(f) < 0.5, 1.0, 1.0 - power / (clean * clean + power))
                counts = total(gain) > _NEGLIGIBLE
                row(square, 0, f)[0] = gain = gain if counts else lanes(0.0)
                kept, used = kept + gain * gain, max(used, (f + 1) * counts)
            weight, used_in_band = np.float32(1) / total(kept), max(used_in_band, used)
            for f in range(0, used, 4):
                line, result = row(square, 0, f), row(band, 3, f)
                found = _four(row(band, 0, f), wide, x, transposed, small, 0, SIDE)
                p, q, r, s = _get(line, small, 0)
                _put(line, small, 0, (p * found[0], q * found[1], r * found[2], s * found[3]))
                found = _four(line, small, 0, row(tables, _WINDOWED, 0), small, 0, SIDE)
                _add(result, wide, x, weight, found)
            weights[x] = weights[x] + weight * row(tables, _WINDOW, 0)[0]

        for y in range(max(top, 0), min(top + SIDE, ny), 4):
            cosine = row(tables, _WINDOWED_TRANSPOSED, y - top)
            for x in range(0, nx, LANES):
                found = _four(cosine, small, 0, row(band, 3, 0), wide, x, used_in_band)
                _add(row(sums, 0, y), sums.strides[1], x, np.float32(1), found)
        for y in range(max(top, 0), min(top + SIDE, ny)):
            line, weight = row(sums, 1, y), pixel(row(tables, _WINDOW, 0), y - top)
            for x in range(0, nx, LANES):
                line[x] = line[x] + weight * weights[x]


@kernel
def _change(guide: Block, z: int, sums: Block, amount: float) -> None:
    """Replace the sums by what is to be added to the guide."""
    for y in range(guide.shape[1]):
        line, values, counts = row(guide, z, y), row(sums, 0, y), row(sums, 1, y)
        for x in range(0, guide.shape[2], LANES):
            values[x] = amount * (values[x] / counts[x] - line[x])


def cosines() -> np.ndarray:
    """Row f is the orthonormal cosine of frequency f."""
    table = np.cos(np.pi / SIDE * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5))
    return np.asarray(table / np.linalg.norm(table, axis=1, keepdims=True))


@functools.lru_cache(maxsize=8)
def _tables(grain_y: tuple[float, ...], grain_x: tuple[float, ...]) -> Block:
    basis, window, lags = cosines(), np.kaiser(SIDE, 2), np.arange(SIDE)
    spectra = []
    for grain in (grain_y, grain_x):
        correlation = np.array([1, *grain, *[0] * SIDE])[np.abs(lags - lags[:, np.newaxis])]
        spectra.append(np.maximum(np.diag(basis @ correlation @ basis.T), 0.05))
    tables = Workspace().block("tables", (6, SIDE, SIDE))
    tables[_COSINES], tables[_WINDOWED], tables[_WINDOW] = basis, basis * window, window
    tables[_NOISE] = np.outer(*spectra)
    tables[_TRANSPOSED], tables[_WINDOWED_TRANSPOSED] = basis.T, (basis * window).T
    return tables


def restore(
    u: Block,
    guide: Block,
    variance: Block,
    unit: float,
    amount: float,
    grain: tuple[tuple[float, ...], tuple[float, ...]],
    work: Workspace,
) -> None:
    """Move ``guide`` by ``amount`` towards the filtered ``u``. None of the blocks has holes.

    ``variance`` is in ``unit²``. ``grain`` is the noise's correlation at distances 1, 2, ...
    along Y and along X.
    """
    nz, ny, nx = u.shape
    band, square = work.block("band", (4, SIDE, nx)), work.block("square", (1, SIDE, SIDE))
    # Rows are summed four at a time, and the last of them may lie beyond the plane.
    sums = work.block("restored sums", (2, ny + 3, nx), dense=True)[:, :ny]
    for z in range(nz):
        sums[...] = 0
        _restore(u, guide, variance, z, unit, _tables(*grain), band, square, sums)
        _change(guide, z, sums, amount)
        # The squares' uneven weights move a little light, which the guide has kept.
        sizes = [sums[:1]]
        for i in range(_LIGHT_HALVINGS):
            smaller = work.block(f"moved light {i}", halved_shape(sizes[-1].shape), dense=True)
            sizes.append(halve(sizes[-1], smaller, work))
        sizes[0] = sums[1:]
        for smaller, larger in itertools.pairwise(reversed(sizes)):
            double(smaller, larger, work)
        add(sums[:1], sums[1:], sums[:1], -1.0)
        add(guide[z : z + 1], sums[:1], guide[z : z + 1], 1.0)
