"""A Wiener filter in overlapping squares, whose spectrum comes from a diffused copy.

Diffusion finds where the structure is, but takes some of its contrast. Here each cosine of a square
of the frame is kept by ``guide² / (guide² + noise)``, which gives that contrast back.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from .blocks import LANES, Block, Workspace
from .borders import mirror_ends, mirrored
from .compiling import inline, kernel
from .lane_moves import positions, total
from .lanes import Lanes, Row, lanes, pixel, row, where
from .pyramid import double, halve, halved_shape

SIDE = LANES
DOWN, ACROSS = 8, 8  # steps between squares; every other row of them is set off by half a step
_NEGLIGIBLE = 0.02  # a row of cosines whose gains add up to less is left out
_LIGHT_HALVINGS = 6
_COSINES, _WINDOWED, _WINDOW, _NOISE = range(4)  # planes of the tables


@inline
def _down_columns(u: Block, z: int, top: int, tables: Block, out: Block, plane: int) -> None:
    """The cosine transform of ``SIDE`` rows. Even cosines are symmetric, and odd ones opposed."""
    ny, nx = u.shape[1:]
    for i in range(SIDE // 2):
        upper = row(u, z, mirrored(top + i, ny))
        lower = row(u, z, mirrored(top + SIDE - 1 - i, ny))
        even, odd = row(out, 2, i), row(out, 2, i + SIDE // 2)
        for x in range(0, nx, LANES):
            even[x], odd[x] = upper[x] + lower[x], upper[x] - lower[x]
    for parity in range(2):
        for x in range(0, nx, LANES):
            values = _eight(out, 2, parity * (SIDE // 2), 1, x)
            for f in range(parity, SIDE, 2):
                row(out, plane, f)[x] = _dot(row(tables, _COSINES, f), 0, values)
    for f in range(SIDE):
        mirror_ends(row(out, plane, f), 0, nx, SIDE)


@inline
def _eight(block: Block, z: int, y: int, step: int, x: int) -> tuple[Lanes, ...]:
    return (
        row(block, z, y)[x],
        row(block, z, y + step)[x],
        row(block, z, y + 2 * step)[x],
        row(block, z, y + 3 * step)[x],
        row(block, z, y + 4 * step)[x],
        row(block, z, y + 5 * step)[x],
        row(block, z, y + 6 * step)[x],
        row(block, z, y + 7 * step)[x],
    )


@inline
def _dot(line: Row, x: int, v: tuple[Lanes, ...]) -> Lanes:
    """Eight pixels of a row, each times one of ``v``."""
    a = pixel(line, x) * v[0] + pixel(line, x + 1) * v[1] + pixel(line, x + 2) * v[2]
    b = pixel(line, x + 4) * v[4] + pixel(line, x + 5) * v[5] + pixel(line, x + 6) * v[6]
    return (a + pixel(line, x + 3) * v[3]) + (b + pixel(line, x + 7) * v[7])


@inline
def _mean_variance(variance: Block, z: int, top: int, left: int) -> float:
    """Of a square, from nine of its pixels: the variance is smooth."""
    level = 0.0
    for y in range(top + 3, top + SIDE, 5):
        for x in range(left + 3, left + SIDE, 5):
            level += pixel(row(variance, z, y), min(max(x, 0), variance.shape[2] - 1))
    return level / 9


@kernel
def _restore(
    u: Block,
    guide: Block,
    variance: Block,
    z: int,
    unit: float,
    tables: Block,
    transposed: Block,
    band: Block,
    square: Block,
    sums: Block,
) -> None:
    ny, nx = u.shape[1:]
    for top in range(DOWN - SIDE, ny, DOWN):
        _down_columns(u, z, top, tables, band, 0)
        _down_columns(guide, z, top, tables, band, 1)
        weights = row(band, 2, 0)
        for x in range(-LANES, nx + LANES, LANES):
            weights[x] = 0.0
            for f in range(SIDE):
                row(band, 3, f)[x] = 0.0
        for x in range(top // DOWN % 2 * ACROSS // 2 - SIDE + ACROSS // 2, nx, ACROSS):
            level = _mean_variance(variance, z, top, x)
            start, end = _eight(transposed, 0, 0, 1, 0), _eight(transposed, 0, 8, 1, 0)
            kept, used = lanes(0.0), 0
            for f in range(SIDE):
                line, power = row(band, 1, f), level * row(tables, _NOISE, f)[0]
                clean = (_dot(line, x, start) + _dot(line, x + 8, end)) * (1 / unit)
                gain = 1.0 - power / (clean * clean + power)
                row(square, 1, f)[0] = where(positions(f) < 0.5, 1.0, gain)
            for f in range(SIDE):
                gain = row(square, 1, f)[0]
                if total(gain) > _NEGLIGIBLE:
                    line = row(band, 0, f)
                    row(square, 0, f)[0] = gain * (_dot(line, x, start) + _dot(line, x + 8, end))
                    kept, used = kept + gain * gain, used | 1 << f
            weight = np.float32(1) / total(kept)
            start, end = _eight(tables, _WINDOWED, 0, 1, 0), _eight(tables, _WINDOWED, 8, 1, 0)
            for f in range(SIDE):
                if used >> f & 1:
                    line, result = row(square, 0, f), row(band, 3, f)
                    result[x] = result[x] + weight * (_dot(line, 0, start) + _dot(line, 8, end))
            weights[x] = weights[x] + weight * row(tables, _WINDOW, 0)[0]
        for x in range(0, nx, LANES):
            start, end = _eight(band, 3, 0, 1, x), _eight(band, 3, 8, 1, x)
            for y in range(max(top, 0), min(top + SIDE, ny)):
                line, values, counts = row(transposed, 1, y - top), row(sums, 0, y), row(sums, 1, y)
                values[x] = values[x] + (_dot(line, 0, start) + _dot(line, 8, end))
                counts[x] = counts[x] + pixel(row(tables, _WINDOW, 0), y - top) * weights[x]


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
def _tables(grain_y: tuple[float, ...], grain_x: tuple[float, ...]) -> tuple[Block, Block]:
    basis, window, lags = cosines(), np.kaiser(SIDE, 2), np.arange(SIDE)
    spectra = []
    for grain in (grain_y, grain_x):
        correlation = np.array([1, *grain, *[0] * SIDE])[np.abs(lags - lags[:, np.newaxis])]
        spectra.append(np.maximum(np.diag(basis @ correlation @ basis.T), 0.05))
    memory = Workspace()
    tables, transposed = (memory.block(name, (4, SIDE, SIDE)) for name in ("tables", "transposed"))
    tables[_COSINES], tables[_WINDOWED], tables[_WINDOW] = basis, basis * window, window
    tables[_NOISE] = np.outer(*spectra)
    transposed[:2] = tables[:2].swapaxes(1, 2)
    return tables, transposed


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
    band, square = work.block("band", (4, SIDE, nx)), work.block("square", (2, SIDE, SIDE))
    sums = work.block("restored sums", (2, ny, nx), dense=True)
    for z in range(nz):
        sums[...] = 0
        _restore(u, guide, variance, z, unit, *_tables(*grain), band, square, sums)
        _change(guide, z, sums, amount)
        # The squares' uneven weights move a little light, which the guide has kept.
        sizes = [sums[:1]]
        for i in range(_LIGHT_HALVINGS):
            smaller = work.block(f"moved light {i}", halved_shape(sizes[-1].shape), dense=True)
            sizes.append(halve(sizes[-1], smaller, work))
        sizes[0] = sums[1:]
        for smaller, larger in itertools.pairwise(reversed(sizes)):
            double(smaller, larger, work)
        guide[z] += np.subtract(sums[0], sums[1], out=sums[0])
