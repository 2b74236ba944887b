"""The χ term of tensor diffusion, which damps the grain that its derivatives cannot see.

On one axis I₂ = [-1, 4, 10, 4, -1] / 16 is I - L·L / 16, with L the second difference. Written
so, holes can stop its flux, and I - L·W·L / 16 can spare structure while keeping the mean.
"""

from __future__ import annotations

from .blocks import LANES, Block, Triple
from .borders import known, mirror_ends, mirrored, repeat_ends
from .compiling import inline, kernel
from .lanes import Lanes, row


@inline
def _near_identity(
    u: tuple[Lanes, ...], j: tuple[Lanes, ...], weight: float, protection: float
) -> Lanes:
    """I₂ at the middle of five values. W is 1 / (1 + protection · j) at the middle three."""
    a, b, c, d, e = u
    left, right = c - b, d - c
    before, here, after = left - known(b - a), known(right) - known(left), known(e - d) - right
    if protection > 0:
        before = before / (1.0 + protection * j[0])
        here = here / (1.0 + protection * j[1])
        after = after / (1.0 + protection * j[2])
    return c - (weight / 16) * (known(after - here) + known(before - here))


@kernel
def damp_ripple(
    u: Block,
    out: Block,
    zz: Block,
    yy: Block,
    xx: Block,
    plane: Block,
    lines: Block,
    weight: Triple,
    protection: float,
    amount: float,
) -> None:
    """``out = u + amount · (I₂u - u)``. ``zz``, ``yy``, ``xx`` are J's diagonal."""
    nz, ny, nx = u.shape
    line = row(lines, 0, 0)
    source = plane if nz > 1 else u
    for z in range(nz):
        z0, z1 = mirrored(z - 2, nz), mirrored(z + 2, nz)
        for y in range(ny if nz > 1 else 0):
            a, b, c = row(u, z0, y), row(u, z - 1, y), row(u, z, y)
            d, e, result = row(u, z + 1, y), row(u, z1, y), row(plane, 0, y)
            p, q, r = row(zz, z - 1, y), row(zz, z, y), row(zz, z + 1, y)
            for x in range(0, nx, LANES):
                values = a[x], b[x], c[x], d[x], e[x]
                result[x] = _near_identity(values, (p[x], q[x], r[x]), weight[0], protection)
        for y in range(ny):
            a, b, c = row(source, 0, mirrored(y - 2, ny)), row(source, 0, y - 1), row(source, 0, y)
            d, e = row(source, 0, y + 1), row(source, 0, mirrored(y + 2, ny))
            p, q, r = row(yy, z, y - 1), row(yy, z, y), row(yy, z, y + 1)
            for x in range(0, nx, LANES):
                values = a[x], b[x], c[x], d[x], e[x]
                line[x] = _near_identity(values, (p[x], q[x], r[x]), weight[1], protection)
            centre, result, q = row(u, z, y), row(out, z, y), row(xx, z, y)
            mirror_ends(line, 0, nx, 2)
            repeat_ends(q, nx, 1)
            for x in range(0, nx, LANES):
                values = line[x - 2], line[x - 1], line[x], line[x + 1], line[x + 2]
                damped = _near_identity(values, (q[x - 1], q[x], q[x + 1]), weight[2], protection)
                result[x] = centre[x] + amount * (damped - centre[x])
