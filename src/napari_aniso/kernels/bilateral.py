"""Means over a window, weighted by distance and by likeness."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Taps
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .diffusivity import exp2
from .lanes import Lanes, absolute, is_known, lanes, moved, row, where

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
            upper, lower = row(u, 0, y), row(u, 0, y + dy)
            first = 0 if dy else radius + 1
            total, weights = row(sums, 0, y), row(sums, 1, y)
            for x in range(0, nx, 2 * LANES):  # two runs at once hide the exponential's latency
                x2 = x + LANES
                a, b, left, right = (
                    upper[x],
                    upper[x2],
                    (total[x], weights[x]),
                    (total[x2], weights[x2]),
                )
                for j in range(first, window):
                    distance, at = log_weights[np.uintp(dy * window + j)], x + j - radius
                    da, db = lower[at] - a, lower[at + LANES] - b
                    wa, wb = exp2(distance - da * da), exp2(distance - db * db)
                    left, right = _add(left, wa, da, holes), _add(right, wb, db, holes)
                    shared = moved(row(kept, 0, 0), j * kept.strides[1])
                    shared[x], shared[x2] = wa, wb
                (total[x], weights[x]), (total[x2], weights[x2]) = left, right
            total, weights = row(sums, 0, y + dy), row(sums, 1, y + dy)
            for x in range(0, nx, 2 * LANES):
                x2 = x + LANES
                a, b, left, right = (
                    lower[x],
                    lower[x2],
                    (total[x], weights[x]),
                    (total[x2], weights[x2]),
                )
                for j in range(first, window):
                    at, shared = x - j + radius, moved(row(kept, 0, 0), j * kept.strides[1])
                    left = _add(left, shared[at], upper[at] - a, holes)
                    right = _add(right, shared[at + LANES], upper[at + LANES] - b, holes)
                (total[x], weights[x]), (total[x2], weights[x2]) = left, right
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
