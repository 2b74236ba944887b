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
_VALUES, _TOTAL, _WEIGHTS = range(3)


@inline
def _add(sums: Sums, weight: Lanes, d: Lanes, holes: bool) -> Sums:
    return sums[0] + weight * (known(d) if holes else d), sums[1] + weight


@inline
def _exchange(
    ring: Block, above: int, below: int, kept: Block, log_weights: Taps, dy: int, holes: bool
) -> None:
    """Add to the sums of two rows, ``dy`` apart, what each gives the other.

    Two pixels give each other the same weight, so it is computed from the upper one and ``kept``.
    """
    window, width = kept.shape[1:]
    radius = window // 2
    first = 0 if dy else radius + 1
    upper, lower = wide(row(ring, _VALUES, above)), wide(row(ring, _VALUES, below))
    shared, gap = wide(row(kept, 0, 0)), kept.strides[1]
    total, weights = wide(row(ring, _TOTAL, above)), wide(row(ring, _WEIGHTS, above))
    for x in range(0, width, WIDE):
        centre, sums = upper[x], (total[x], weights[x])
        for j in range(first, window):
            d = lower[x + j - radius] - centre
            weight = exp2(log_weights[np.uintp(dy * window + j)] - d * d)
            sums, moved(shared, j * gap)[x] = _add(sums, weight, d, holes), weight
        total[x], weights[x] = sums
    total, weights = wide(row(ring, _TOTAL, below)), wide(row(ring, _WEIGHTS, below))
    for x in range(0, width, WIDE):
        centre, sums = lower[x], (total[x], weights[x])
        for j in range(first, window):
            at = x - j + radius
            sums = _add(sums, moved(shared, j * gap)[at], upper[at] - centre, holes)
        total[x], weights[x] = sums


@kernel
def bilateral(
    u: Block, ring: Block, kept: Block, log_weights: Taps, scale: float, holes: bool
) -> None:
    """Tomasi and Manduchi's filter, in place. A difference d has the likeness 2^(-(scale · d)²).

    ``log_weights`` is log₂ of the distance weights in the window's lower half. ``ring`` holds that
    many rows in turn, scaled and with their borders, and their sums.
    """
    _, ny, nx = u.shape
    _, count, width = ring.shape
    radius = count - 1
    repeat_edges(u, radius)
    for newest in range(-radius, ny + radius):
        slot = (newest + radius) % count
        for x in range(0, width, LANES):
            row(ring, _VALUES, slot)[x] = scale * row(u, 0, newest)[x - radius]
            row(ring, _TOTAL, slot)[x], row(ring, _WEIGHTS, slot)[x] = 0.0, 1.0
        y, slot = newest - radius, (slot + 1) % count
        for dy in range(max(-y, 0), count):
            _exchange(ring, slot, (slot + dy) % count, kept, log_weights, dy, holes)
        for x in range(0, nx if y >= 0 else 0, LANES):
            change = row(ring, _TOTAL, slot)[x + radius] / row(ring, _WEIGHTS, slot)[x + radius]
            # One that overflowed, for a K far below the data's precision, counts as none.
            row(u, 0, y)[x] += (1 / scale) * known(change + change * 0.0)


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
