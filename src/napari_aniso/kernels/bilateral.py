"""Means over a window, weighted by distance and by likeness."""

from __future__ import annotations

import math

from .blocks import LANES, Block, Taps
from .borders import known, repeat_edges
from .compiling import kernel
from .diffusivity import LOG2_E, exp2
from .lanes import absolute, is_known, lanes, row, where


@kernel
def bilateral(u: Block, out: Block, log_wy: Taps, log_wx: Taps, k: float) -> None:
    """Tomasi and Manduchi's filter. The taps are log₂ of the distance weights on each axis."""
    _, ny, nx = u.shape
    radius = log_wx.size // 2
    scale = math.sqrt(0.5 * LOG2_E) / k
    repeat_edges(u, radius)
    for y in range(ny):
        here, result = row(u, 0, y), row(out, 0, y)
        for x in range(0, nx, LANES):
            centre, total, weights = here[x], lanes(0.0), lanes(0.0)
            for i in range(log_wy.size):
                line = row(u, 0, y + i - radius)
                for j in range(log_wx.size):
                    d = line[x + j - radius] - centre
                    s = d * scale
                    weight = exp2((log_wy[i] + log_wx[j]) - s * s)
                    total += weight * known(d)
                    weights += weight
            result[x] = centre + total / weights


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
