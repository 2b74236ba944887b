"""Means over a window, weighted by distance and by likeness."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Taps
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .diffusivity import exp2
from .lanes import WIDE, Lanes, absolute, is_known, lanes, moved, row, where, wide

Sums: TypeAlias = tuple[Lanes, Lanes]  # of weighted differences, and of weights


@inline
def _add(sums: Sums, weight: Lanes, d: Lanes, holes: bool) -> Sums:
    return sums[0] + weight * (known(d) if holes else d), sums[1] + weight


@kernel
def bilateral(u: Block, sums: Block, kept: Block, log_weights: Taps, holes: bool) -> None:
    """Tomasi and Manduchi's filter: replaces ``u`` by its change, except near the border.

    ``u`` is scaled so that a difference d has the likeness weight 2^(-d²).

    Two pixels give each other the same weight, so it is computed once, from the upper one, and
    ``kept`` for the lower one. ``log_weights`` is log₂ of the distance weights in the window's
    lower half, and ``sums`` is two planes of scratch.
    """
    _, ny, nx = u.shape
    window = kept.shape[1]
    radius = window // 2
    for y in range(-radius, ny - radius):
        for x in range(0, nx, LANES):
            row(sums, 0, y + radius)[x], row(sums, 1, y + radius)[x] = 0.0, 1.0
        for dy in range(radius + 1 if y >= 0 else 0):
            upper, lower = wide(row(u, 0, y)), wide(row(u, 0, y + dy))
            shared, gap = wide(row(kept, 0, 0)), kept.strides[1]
            first = 0 if dy else radius + 1
            total, weights = wide(row(sums, 0, y)), wide(row(sums, 1, y))
            for x in range(0, nx, WIDE):
                centre, both = upper[x], (total[x], weights[x])
                for j in range(first, window):
                    d = lower[x + j - radius] - centre
                    weight = exp2(log_weights[np.uintp(dy * window + j)] - d * d)
                    both, moved(shared, j * gap)[x] = _add(both, weight, d, holes), weight
                total[x], weights[x] = both
            total, weights = wide(row(sums, 0, y + dy)), wide(row(sums, 1, y + dy))
            for x in range(0, nx, WIDE):
                centre, both = lower[x], (total[x], weights[x])
                for j in range(first, window):
                    at = x - j + radius
                    both = _add(both, moved(shared, j * gap)[at], upper[at] - centre, holes)
                total[x], weights[x] = both
        for x in range(0, nx if y >= 0 else 0, LANES):
            row(u, 0, y)[x] = row(sums, 0, y)[x] / row(sums, 1, y)[x]


@kernel
def add_scaled(u: Block, change: Block, scale: float) -> None:
    """A change that overflowed, for a K far below the data's precision, counts as none."""
    for y in range(u.shape[1]):
        for x in range(0, u.shape[2], LANES):
            d = row(change, 0, y)[x]
            row(u, 0, y)[x] = row(u, 0, y)[x] + scale * known(d + d * 0.0)


@kernel
def chen_wang(u: Block, guide: Block, out: Block, wy: Taps, wx: Taps, k: float) -> None:
    """Chen and Wang's filter: likeness to the smoothed centre ``guide``."""
    _, ny, nx = u.shape
    radius = wx.size // 2
    inverse_k = 1 / k
    repeat_edges(u, radius)
    for y in range(ny):
        here, smooth, result = row(u, 0, y), row(guide, 0, y), row(out, 0, y)
        for x in range(0, nx, LANES):
            centre, total, weights = here[x], lanes(0.0), lanes(0.0)
            for i in range(wy.size):
                line = row(u, 0, y + i - radius)
                for j in range(wx.size):
                    value = line[x + j - radius]
                    weight = wy[i] * wx[j] / (1.0 + absolute(value - smooth[x]) * inverse_k)
                    total += known(weight * (value - centre))
                    weights += where(is_known(value), weight, 0.0)
            result[x] = centre + total / weights
