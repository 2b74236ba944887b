"""Edge-enhancing diffusion on the 3×3 stencil: D = I + (c - 1) n nᵀ, with n across the edge."""

from __future__ import annotations

import math

from .blocks import LANES, Block, Triple
from .borders import known, wall_in
from .compiling import inline, kernel
from .diffusivity import diffusivity
from .lanes import Lanes, Row, absolute, is_known, maximum, minimum, row, where


@inline
def _gradient(u: Block, z: int, y: int, x: int, scale: Triple) -> tuple[Lanes, Lanes, Lanes]:
    """Central differences times ``scale``, as the mean of the one-sided ones that exist."""
    line = row(u, z, y)
    c = line[x]
    return (
        (known(row(u, z + 1, y)[x] - c) + known(c - row(u, z - 1, y)[x])) * (0.5 * scale[0]),
        (known(row(u, z, y + 1)[x] - c) + known(c - row(u, z, y - 1)[x])) * (0.5 * scale[1]),
        (known(line[x + 1] - c) + known(c - line[x - 1])) * (0.5 * scale[2]),
    )


@inline
def _edge(
    guide: Block, z: int, y: int, x: int, inverse_h: Triple, k: float, kind: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The vector v and the factor f for which D = I + f v vᵀ."""
    scale = (inverse_h[0] / k, inverse_h[1] / k, inverse_h[2] / k)
    vz, vy, vx = _gradient(guide, z, y, x, scale)
    q = vz * vz + vy * vy + vx * vx
    return vz, vy, vx, (diffusivity(minimum(q, 1e30), kind) - 1.0) / maximum(q, 1e-30)


@kernel
def standard_terms(
    u: Block,
    guide: Block,
    az: Block,
    ay: Block,
    ax: Block,
    mz: Block,
    my: Block,
    mx: Block,
    inverse_h: Triple,
    k: float,
    kind: int,
) -> None:
    """For each axis, D's diagonal entry ``a`` and the mixed part ``m`` of the flux."""
    nz, ny, nx = u.shape
    wall_in(u)
    wall_in(guide)
    for z in range(nz):
        for y in range(ny):
            for x in range(0, nx, LANES):
                vz, vy, vx, f = _edge(guide, z, y, x, inverse_h, k, kind)
                uz, uy, ux = _gradient(u, z, y, x, inverse_h)
                row(ay, z, y)[x], row(my, z, y)[x] = 1.0 + f * vy * vy, f * vy * (vz * uz + vx * ux)
                row(ax, z, y)[x], row(mx, z, y)[x] = 1.0 + f * vx * vx, f * vx * (vz * uz + vy * uy)
                if nz > 1:
                    row(az, z, y)[x] = 1.0 + f * vz * vz
                    row(mz, z, y)[x] = f * vz * (vy * uy + vx * ux)


@inline
def _link(
    u: Block,
    a: Block,
    m: Block,
    z: int,
    y: int,
    x: int,
    step: tuple[int, int, int],
    inverse_h: float,
) -> Lanes:
    """What flows in from the neighbour at ``step``."""
    z2, y2, x2 = z + step[0], y + step[1], x + step[2]
    inside = 0 <= z2 < u.shape[0] and 0 <= y2 < u.shape[1]
    along = (row(a, z, y)[x] + row(a, z2, y2)[x2]) * (row(u, z2, y2)[x2] - row(u, z, y)[x])
    mixed = (row(m, z, y)[x] + row(m, z2, y2)[x2]) * (step[0] + step[1] + step[2])
    return known(along * inverse_h + mixed) * (0.5 * inverse_h if inside else 0.0)


@kernel
def standard_step(
    u: Block,
    out: Block,
    az: Block,
    ay: Block,
    ax: Block,
    mz: Block,
    my: Block,
    mx: Block,
    inverse_h: Triple,
    tau: float,
) -> None:
    nz, ny, nx = u.shape
    for z in range(nz):
        for y in range(ny):
            for x in range(0, nx, LANES):
                total = _link(u, ax, mx, z, y, x, (0, 0, -1), inverse_h[2])
                total += _link(u, ax, mx, z, y, x, (0, 0, 1), inverse_h[2])
                total += _link(u, ay, my, z, y, x, (0, -1, 0), inverse_h[1])
                total += _link(u, ay, my, z, y, x, (0, 1, 0), inverse_h[1])
                if nz > 1:
                    total += _link(u, az, mz, z, y, x, (-1, 0, 0), inverse_h[0])
                    total += _link(u, az, mz, z, y, x, (1, 0, 0), inverse_h[0])
                row(out, z, y)[x] = row(u, z, y)[x] + tau * total


@kernel
def nonnegative_weights(
    guide: Block, wy: Block, wx: Block, b: Block, inverse_h: Triple, k: float, kind: int
) -> None:
    """The axis weights of Weickert's stencil, and D's off-diagonal entry ``b``."""
    _, ny, nx = guide.shape
    wall_in(guide)
    for y in range(ny):
        for x in range(0, nx, LANES):
            _, vy, vx, f = _edge(guide, 0, y, x, inverse_h, k, kind)
            mixed = f * vy * vx * (inverse_h[1] * inverse_h[2])
            a, c = (1.0 + f * vy * vy) * inverse_h[1] ** 2, (1.0 + f * vx * vx) * inverse_h[2] ** 2
            if inverse_h[1] != inverse_h[2]:  # on oblong pixels, negative weights would diverge
                mixed = minimum(maximum(mixed, 0.0 - minimum(a, c)), minimum(a, c))
            row(wy, 0, y)[x], row(wx, 0, y)[x] = a - absolute(mixed), c - absolute(mixed)
            row(b, 0, y)[x] = mixed


@inline
def _diagonals(u: Row, b: Row, x: int, centre: Lanes, own_b: Lanes, dy: int) -> Lanes:
    """Twice what flows in from the two diagonal neighbours in the row ``dy`` away."""
    falling = (maximum(own_b, 0.0) + maximum(b[x + dy], 0.0)) * (u[x + dy] - centre)
    rising = (minimum(own_b, 0.0) + minimum(b[x - dy], 0.0)) * (u[x - dy] - centre)
    return known(falling) - known(rising)


@inline
def _axis(weight: Lanes, d: Lanes, detours: Lanes) -> Lanes:
    """A negative weight is stable only while the diagonal detours round it are open."""
    return known(where(is_known(detours), weight, maximum(weight, 0.0)) * d)


@kernel
def nonnegative_step(u: Block, out: Block, wy: Block, wx: Block, b: Block, tau: float) -> None:
    _, ny, nx = u.shape
    wall_in(u)
    for y in range(ny):
        up, here, down = row(u, 0, y - 1), row(u, 0, y), row(u, 0, y + 1)
        across, along = row(wx, 0, y), row(wy, 0, y)
        for x in range(0, nx, LANES):
            centre, own_b = here[x], row(b, 0, y)[x]
            total = centre * 0.0
            both_rows = 0.0 if 0 < y < ny - 1 else math.nan
            for side in (-1, 1):
                beside = x + side
                detours = up[x] + down[x] + up[beside] + down[beside] + both_rows
                total += _axis(across[x] + across[beside], here[beside] - centre, detours)
                if 0 <= y + side < ny:
                    line = row(u, 0, y + side)
                    detours = here[x - 1] + here[x + 1] + line[x - 1] + line[x + 1]
                    total += _axis(along[x] + row(wy, 0, y + side)[x], line[x] - centre, detours)
                    total += _diagonals(line, row(b, 0, y + side), x, centre, own_b, side)
            row(out, 0, y)[x] = centre + (0.5 * tau) * total
