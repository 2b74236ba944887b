"""Tensor diffusion in a plane, whose K follows the noise of each pixel.

One tensor serves several steps, so all that depends on it alone is worked out beforehand.
"""

from __future__ import annotations

from .blocks import LANES, Block, Taps, Triple
from .borders import known, repeat_ends
from .compiling import REGISTER, kernel
from .lane_moves import fetch
from .lanes import maximum, minimum, narrow, pixel, row, set_pixel

LINES = 14  # spare rows that these kernels need
# The derivatives are those of ``derivatives``. [3, 10, 3] / 16 is _SIDE · [1, _MIDDLE, 1].
_SIDE, _MIDDLE = 3 / 16, 10 / 3
_LARGEST_GRADIENT = 1e7  # in units of k: keeps the tensor's squared entries within float32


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
def outer_product(u: Block, variance: Block, out: Block, spare: Block, inverse_kh: Triple) -> None:
    """The entries yy, xx and yx of ∇u ∇uᵀ / (k² · variance). They are zero beside a hole."""
    _, ny, nx = u.shape
    smooth, rise = narrow(row(spare, 0, 0)), narrow(row(spare, 0, 1))
    down, across = 0.5 * _SIDE * inverse_kh[1], 0.5 * _SIDE * inverse_kh[2]
    for y in range(ny):
        a, b, c = narrow(row(u, 0, y - 1)), narrow(row(u, 0, y)), narrow(row(u, 0, y + 1))
        for x in range(0, nx, REGISTER):
            smooth[x], rise[x] = a[x] + c[x] + _MIDDLE * b[x], c[x] - a[x]
        set_pixel(smooth, -1, pixel(smooth, 0))
        set_pixel(rise, -1, pixel(rise, 0))
        set_pixel(smooth, nx, pixel(smooth, nx - 1))
        set_pixel(rise, nx, pixel(rise, nx - 1))
        yy, xx, yx = narrow(row(out, 0, y)), narrow(row(out, 1, y)), narrow(row(out, 2, y))
        noise = narrow(row(variance, 0, y))
        for x in range(0, nx, REGISTER):
            gy = down * (rise[x - 1] + rise[x + 1] + _MIDDLE * rise[x])
            gx = smooth[x + 1] - smooth[x - 1]
            weight = known((1.0 + 0.0 * smooth[x] + 0.0 * gx) / maximum(1e-4, noise[x]))
            gy = maximum(minimum(gy, _LARGEST_GRADIENT), -_LARGEST_GRADIENT)
            gx = maximum(minimum(across * gx, _LARGEST_GRADIENT), -_LARGEST_GRADIENT)
            yy[x], xx[x], yx[x] = weight * gy * gy, weight * gx * gx, weight * gy * gx


@kernel
def conductances(u: Block, stack: Block, scale: Triple, ripple: Triple, protection: float) -> None:
    """Replace J's entries yy, xx and yx by those of (I + J)⁻¹, and add the ripple's two weights.

    The first three are multiplied by ``scale`` along both of their axes, and the weights by
    ``ripple``. All are NaN at holes.
    """
    down, across = _SIDE * scale[1], _SIDE * scale[2]
    for y in range(u.shape[1]):
        yy, xx, yx = narrow(row(stack, 0, y)), narrow(row(stack, 1, y)), narrow(row(stack, 2, y))
        wy, wx, line = narrow(row(stack, 3, y)), narrow(row(stack, 4, y)), narrow(row(u, 0, y))
        for x in range(0, u.shape[2], REGISTER):
            a, c, b = yy[x] + 0.0 * line[x], xx[x] + 0.0 * line[x], yx[x]
            inverse = 1.0 / (1.0 + a)
            ratio = b * inverse
            # The exact pivot is never below this. Rounded to less, it would make the step unstable.
            fast = 1.0 / maximum(1.0 + c - ratio * b, 1.0 + ratio * ratio)
            yy[x] = (down * down) * (inverse + ratio * (ratio * fast))
            xx[x], yx[x] = (across * across) * fast, (-down * across) * (ratio * fast)
            wy[x] = (ripple[1] / 16) / (1.0 + protection * a)
            wx[x] = (ripple[2] / 16) / (1.0 + protection * c)


@kernel
def diffuse(u: Block, stack: Block, spare: Block, amount: float, steps: int) -> None:
    """Steps in place, given the ``conductances``: the flux, and ``amount`` of ``ripple``'s damping.

    A step takes one sweep, and keeps what neighbouring rows share in ``spare``. Each sweep lags
    behind the one before by a few rows, so that all find the conductances in the cache.
    """
    _, ny, nx = u.shape
    smooth, rise, level = row(spare, 0, 0), row(spare, 0, 1), row(spare, 0, 2)
    for turn in range(-1, ny + 4 * steps - 2):
        for step in range(steps):
            y = turn - 4 * step
            if y < -1 or y > ny + 1:
                continue
            at, now, last = min(max(y, 0), ny - 1), 8 + (y & 1), 9 - (y & 1)
            a, b, c = row(u, 0, at - 1), row(u, 0, at), row(u, 0, at + 1)
            older, old = row(spare, step, now), row(spare, step, last)
            yy, xx, yx = row(stack, 0, y), row(stack, 1, y), row(stack, 2, y)
            wy, wx, centre = row(stack, 3, y), row(stack, 4, y - 1), row(u, 0, y - 1)
            for x in range(0, nx, LANES):
                fetch(yy, x)
                p, q, r = a[x], b[x], c[x]
                smooth[x], rise[x] = p + r + _MIDDLE * q, r - p
                bend = wy[x] * (known(p - q) + known(r - q))
                level[x] = centre[x] - (known(bend - old[x]) + known(older[x] - old[x]))
                older[x] = bend
            for line in (smooth, rise, level):
                repeat_ends(line, nx, 1)

            across, along = row(spare, step, 3), row(spare, step, 4)
            bends, base, result = row(spare, step, 5), row(spare, step, 6), row(u, 0, y - 2)
            for x in range(0, nx if y > 1 else 0, LANES):
                fetch(xx, x)
                fetch(yx, x)
                fetch(wx, x)
                flow = across[x - 1] + across[x + 1] + _MIDDLE * across[x]
                grain = known(bends[x - 1] - bends[x]) + known(bends[x + 1] - bends[x])
                result[x] = base[x] + (flow + (along[x + 1] - along[x - 1]) - amount * grain)

            # Beyond a border the flux across it is negated, which makes ∇· the adjoint of -∇.
            sign = 1.0 if y == at else -1.0
            down = row(spare, step, now + 2)
            older, old = row(spare, step, now + 4), row(spare, step, last + 4)
            for x in range(0, nx, LANES):
                fetch(row(stack, 3, y + 1), x)
                fetch(row(u, 0, y + 2), x)
                gy = rise[x - 1] + rise[x + 1] + _MIDDLE * rise[x]
                gx = smooth[x + 1] - smooth[x - 1]
                fy, fx = sign * known(yy[x] * gy + yx[x] * gx), known(yx[x] * gy + xx[x] * gx)
                across[x], along[x] = fy - down[x], fx + older[x] + _MIDDLE * old[x]
                down[x], older[x], q = fy, fx, level[x]
                bends[x] = wx[x] * (known(level[x - 1] - q) + known(level[x + 1] - q))
                base[x] = centre[x] + amount * (q - centre[x])
            for line in (across, along, bends):
                repeat_ends(line, nx, 1)
            set_pixel(along, -1, -pixel(along, 0))
            set_pixel(along, nx, -pixel(along, nx - 1))
