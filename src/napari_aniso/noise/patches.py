"""Cutting planes into small patches, and telling which of them can show the noise."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from .spikes import Floats

SIZE = 8
FREQUENCY = np.add.outer(np.arange(SIZE), np.arange(SIZE)).ravel()
COARSE = (FREQUENCY > 0) & (FREQUENCY <= 3)
FINE = FREQUENCY >= 6
FINEST = np.minimum.outer(np.arange(SIZE), np.arange(SIZE)).ravel() >= SIZE // 2


@functools.cache
def cosines() -> NDArray[np.float64]:
    """The orthonormal DCT-II basis, one frequency a row."""
    n = np.arange(SIZE)
    basis = np.cos(np.pi * np.outer(n, n + 0.5) / SIZE)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True))


def cut(planes: Floats, size: int = SIZE) -> Floats:
    """Patches indexed (plane, row, column, y, x), on a grid that is the same from either end."""

    def pixels(length: int) -> NDArray[np.intp]:
        count = length // size
        count += count % 2 and length % 2
        starts = np.floor(np.linspace(0, length - size, count) + 1e-9).astype(np.intp)
        starts[(count + 1) // 2 :] = length - size - starts[: count // 2][::-1]
        if count % 2:
            starts[count // 2] = (length - size) // 2
        return np.add.outer(starts, np.arange(size)).ravel()

    for axis in (1, 2):
        if planes.shape[axis] % size:
            planes = planes.take(pixels(planes.shape[axis]), axis)
    count, ny, nx = planes.shape
    grid = planes.reshape(count, ny // size, size, nx // size, size)
    return np.ascontiguousarray(grid.swapaxes(2, 3))


def mean_over(power: Floats, frequencies: NDArray[np.bool_]) -> Floats:
    return np.asarray(power @ (frequencies / frequencies.sum()))


def spectra(grid: Floats) -> Floats:
    """Each patch's cosine transform, indexed (plane, row, column, frequency)."""
    flat = grid.reshape(-1, SIZE**2) @ np.kron(cosines(), cosines()).T.astype(grid.dtype)
    return np.asarray(flat.reshape(*grid.shape[:3], -1))


@dataclasses.dataclass(frozen=True)
class Patches:
    """The cosine spectra of the patches that show noise."""

    places: NDArray[np.bool_]  # (plane, row, column); the rest have one entry for each
    level: Floats  # mean intensity
    power: Floats  # (patch, frequency)
    surroundings: Floats  # coarse power over fine power in the neighbouring patches
    unclipped: NDArray[np.bool_]  # at black
    is_sparse: bool  # most of their pixels are black

    @classmethod
    def of(cls, signal: Floats, sources: list[Floats]) -> Patches | None:
        """Patches of ``signal``, which is one of ``sources`` or their difference.

        Holes, blank and padded areas, and saturation (at 1) are left out.
        """
        grid = cut(signal)
        frames = [grid if source is signal else cut(source) for source in sources]
        level = sum(frame.mean((-2, -1), dtype=float) for frame in frames) / len(frames)
        power = np.square(spectra(grid), dtype=float)

        def share(mask: NDArray[np.bool_]) -> Floats:
            return np.asarray(np.count_nonzero(mask, axis=(-2, -1)) / SIZE**2)

        varies = np.logical_and.reduce([share(f != f[..., :1, :1]) > 0 for f in frames])
        varies &= np.isfinite(level)
        noisy = varies & _zigzags(grid)
        if noisy.sum() <= 0.1 * varies.sum():
            return None
        usable = noisy
        for extreme in (1, 0):
            lit = usable
            free = np.logical_and.reduce([share(f == extreme) < 0.04 for f in frames])
            if (usable & free).sum() >= max(0.15 * usable.sum(), 4):  # photon counts are mostly 0
                usable = usable & free
        if usable is not lit:  # whole lines of black are padding, not a dark specimen
            black = frames[0] == 0
            lines = np.maximum(black.all(-1).mean(-1), black.all(-2).mean(-1))
            lit = lit & ((lines == 0) | (share(black) > lines + 0.04))
        lit = lit | usable
        is_sparse = bool(np.median(share(frames[0] == 0)[lit]) > 0.85)
        busy = mean_over(power, COARSE) / np.maximum(mean_over(power, FINE), 1e-30)
        return cls(
            lit, np.asarray(level)[lit], power[lit], _around(busy, lit)[lit], usable[lit], is_sparse
        )

    def on_grid(self, values: Floats) -> Floats:
        """One value for each patch, in its place. The other places hold zero."""
        grid = np.zeros(self.places.shape)
        grid[self.places] = values
        return grid


def _zigzags(grid: Floats) -> NDArray[np.bool_]:
    """Noise turns up and down from pixel to pixel; clean edges and slopes do not."""
    turns = changes = 0
    for steps in (np.diff(grid, axis=-1), np.diff(grid, axis=-2).swapaxes(-1, -2)):
        turns += np.count_nonzero(steps[..., 1:] * steps[..., :-1] < 0, axis=(-2, -1))
        changes += np.count_nonzero(steps, axis=(-2, -1))
    return np.asarray(turns > 0.15 * changes)


def neighbours(grid: Floats) -> Floats:
    """The sum over each patch's eight neighbours, which its own noise cannot sway."""
    padded = np.pad(grid, [(0, 0), (1, 1), (1, 1)])
    rows = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    return rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:] - grid


def _around(values: Floats, usable: NDArray[np.bool_]) -> Floats:
    """The geometric mean over each patch's neighbours."""
    logs = np.log(np.where(usable, np.maximum(values, 1e-3), 1))
    total = neighbours(logs) + 0.01 * logs[usable].mean()
    return np.asarray(np.exp(total / (neighbours(usable.astype(float)) + 0.01)))
