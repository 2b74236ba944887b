"""Means over a window, weighted by distance and by likeness."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from .blocks import LANES, Block, Taps
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .diffusivity import LOG2_E, exp2
from .lanes import Lanes, absolute, is_known, lanes, row, where

Sums: TypeAlias = tuple[Lanes, Lanes]  # of weighted differences, and of weights


@inline
def _add(sums: Sums, weight: Lanes, d: Lanes, holes: bool) -> Sums:
    return sums[0] + weight * (known(d) if holes else d), sums[1] + weight


@kernel
def bilateral(u: Block, sums: Block, kept: Block, log_weights: Taps, k: float, holes: bool) -> None:
    """Tomasi and Manduchi's filter, in place, right except within a radius of the border.

    Two pixels give each other the same weight, so it is computed once, from the upper one, and
    ``kept`` for the lower one. ``log_weights`` is log₂ of the distance weights in the window's
    lower half, and ``sums`` is two planes of scratch.
    """
    _, ny, nx = u.shape
    window = kept.shape[1]
    radius, scale = window // 2, math.sqrt(0.5 * LOG2_E) / k
    for y in range(-radius, ny - radius):
        for x in range(0, nx, LANES):
            row(sums, 0, y + radius)[x], row(sums, 1, y + radius)[x] = 0.0, 1.0
        for dy in range(radius + 1 if y >= 0 else 0):
            upper, lower = row(u, 0, y), row(u, 0, y + dy)
            first = 0 if dy else radius + 1
            total, weights = row(sums, 0, y), row(sums, 1, y)
            for x in range(0, nx, LANES):
                centre, own = upper[x], (total[x], weights[x])
                for j in range(first, window):
                    d = lower[x + j - radius] - centre
                    s = d * scale
                    weight = exp2(log_weights[np.uintp(dy * window + j)] - s * s)
                    own, row(kept, 0, j)[x] = _add(own, weight, d, holes), weight
                total[x], weights[x] = own
            total, weights = row(sums, 0, y + dy), row(sums, 1, y + dy)
            for x in range(0, nx, LANES):
                centre, own = lower[x], (total[x], weights[x])
                for j in range(first, window):
                    at = x - j + radius
                    own = _add(own, row(kept, 0, j)[at], upper[at] - centre, holes)
                total[x], weights[x] = own
        for x in range(0, nx if y >= 0 else 0, LANES):
            row(u, 0, y)[x] = row(u, 0, y)[x] + row(sums, 0, y)[x] / row(sums, 1, y)[x]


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
