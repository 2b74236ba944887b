"""Liu's eight-neighbour diffusion and its gate."""

from __future__ import annotations

from .blocks import LANES, Block
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .diffusivity import diffusivity
from .lanes import Lanes, Row, absolute, any_lane, lanes, row, where


@inline
def _neighbours(up: Row, here: Row, down: Row, x: int) -> tuple[Lanes, ...]:
    return up[x - 1], up[x], up[x + 1], here[x - 1], here[x + 1], down[x - 1], down[x], down[x + 1]


@kernel
def liu(
    u: Block, out: Block, c: Block, k: float, rate: float, low: float, high: float, kind: int
) -> None:
    """One step in the plane, at the pixels with ``low <= G < high``. ``c`` is scratch.

    A run of sixteen pixels that are all outside the gate skips its update.
    """
    _, ny, nx = u.shape
    inverse_k = 1 / k
    repeat_edges(u, 1)
    for y in range(ny):
        up, here, down = row(u, 0, y - 1), row(u, 0, y), row(u, 0, y + 1)
        conductance, gradient = row(c, 0, y), row(out, 0, y)
        for x in range(0, nx, LANES):
            centre, total = here[x], lanes(0.0)
            for value in _neighbours(up, here, down, x):
                total += absolute(known(value - centre))
            s = total * (inverse_k / 8)
            conductance[x], gradient[x] = diffusivity(s * s, kind), total * 0.125
    repeat_edges(c, 1)
    for y in range(ny):
        up, here, down = row(u, 0, y - 1), row(u, 0, y), row(u, 0, y + 1)
        c_up, c_here, c_down = row(c, 0, y - 1), row(c, 0, y), row(c, 0, y + 1)
        result = row(out, 0, y)
        for x in range(0, nx, LANES):
            centre, is_open = here[x], (result[x] >= low) & (result[x] < high)
            if any_lane(is_open):
                values = _neighbours(up, here, down, x)
                others = _neighbours(c_up, c_here, c_down, x)
                total = lanes(0.0)
                for i in range(8):
                    total += (c_here[x] + others[i]) * known(values[i] - centre)
                centre = where(is_open, centre + (rate / 16) * total, centre)
            result[x] = centre
