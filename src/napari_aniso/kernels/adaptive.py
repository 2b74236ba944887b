"""Tensor diffusion whose K follows the noise of each pixel."""

from __future__ import annotations

from .blocks import LANES, Block, Taps, Triple
from .borders import known
from .compiling import kernel
from .derivatives import gradient, start_gradient, three_rows
from .lanes import maximum, minimum, row
from .tensor import bounded


@kernel
def broken_line(u: Block, out: Block, knots: Taps, slopes: Taps, start: float, unit: float) -> None:
    """``start``, plus each slope times the part of ``u / unit`` between its two knots."""
    nz, ny, nx = u.shape
    for z in range(nz):
        for y in range(ny):
            line, result = row(u, z, y), row(out, z, y)
            for x in range(0, nx, LANES):
                level = line[x] * (1 / unit)
                total = level * 0.0 + start
                for i in range(slopes.size):
                    total += slopes[i] * (
                        minimum(maximum(level, knots[i]), knots[i + 1]) - knots[i]
                    )
                result[x] = total


@kernel
def outer_product(
    u: Block, variance: Block, yy: Block, xx: Block, yx: Block, spare: Block, inverse_kh: Triple
) -> None:
    """∇u ∇uᵀ / (k² · variance) in a plane."""
    lines = three_rows(spare, 0, 1)
    for y in range(u.shape[1]):
        start_gradient(u, 0, y, lines)
        for x in range(0, u.shape[2], LANES):
            g = gradient(lines, x, inverse_kh)
            weight = known(1.0 / maximum(1e-4, row(variance, 0, y)[x]))
            gy, gx = bounded(g[1]), bounded(g[2])
            row(yy, 0, y)[x], row(xx, 0, y)[x] = weight * gy * gy, weight * gx * gx
            row(yx, 0, y)[x] = weight * gy * gx


@kernel
def flux(
    u: Block, yy: Block, xx: Block, yx: Block, fy: Block, fx: Block, spare: Block, inverse_h: Triple
) -> None:
    """(I + J)⁻¹ ∇u. The tensor stays, so that it can serve several steps."""
    lines = three_rows(spare, 0, 1)
    for y in range(u.shape[1]):
        start_gradient(u, 0, y, lines)
        a, b, c = row(yy, 0, y), row(yx, 0, y), row(xx, 0, y)
        down, across = row(fy, 0, y), row(fx, 0, y)
        for x in range(0, u.shape[2], LANES):
            _, gy, gx = gradient(lines, x, inverse_h)
            inverse = 1.0 / (1.0 + a[x])
            ratio = b[x] * inverse
            # The exact pivot is never below this. Rounded to less, it would make the step unstable.
            pivot = maximum(1.0 + c[x] - ratio * b[x], 1.0 + ratio * ratio)
            fast = (gx - ratio * gy) / pivot
            down[x], across[x] = gy * inverse - ratio * fast, fast
