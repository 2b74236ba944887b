"""The structure tensor and its flux (Uttenweiler et al.).

The tensor is kept in units of k². Beside a hole the gradient and so the flux are zero: nothing
crosses the hole, and the mean is kept. ``spare`` is six rows of scratch.
"""

from __future__ import annotations

from .blocks import LANES, Block, Triple
from .compiling import inline, kernel
from .derivatives import gradient, start_gradient, three_rows
from .diffusivity import LORENTZIAN, tensor_diffusivity
from .eigen import Symmetric, Vector, dot, lone_eigenvector, perpendiculars, split2, times
from .lanes import Lanes, maximum, minimum, row

_LARGEST_GRADIENT = 1e7  # in units of k: keeps the tensor's squared entries within float32


@inline
def bounded(g: Lanes) -> Lanes:
    return maximum(minimum(g, _LARGEST_GRADIENT), -_LARGEST_GRADIENT)


@kernel
def outer_product2(
    u: Block, yy: Block, xx: Block, yx: Block, spare: Block, inverse_kh: Triple
) -> None:
    """∇u ∇uᵀ / k² in a plane."""
    lines = three_rows(spare, 0, 1)
    for y in range(u.shape[1]):
        start_gradient(u, 0, y, lines)
        for x in range(0, u.shape[2], LANES):
            g = gradient(lines, x, inverse_kh)
            gy, gx = bounded(g[1]), bounded(g[2])
            row(yy, 0, y)[x], row(xx, 0, y)[x], row(yx, 0, y)[x] = gy * gy, gx * gx, gy * gx


@kernel
def outer_product3(
    u: Block,
    zz: Block,
    yy: Block,
    xx: Block,
    zy: Block,
    zx: Block,
    yx: Block,
    spare: Block,
    inverse_kh: Triple,
) -> None:
    """∇u ∇uᵀ / k² in a volume."""
    lines = three_rows(spare, 0, 1)
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            start_gradient(u, z, y, lines)
            for x in range(0, u.shape[2], LANES):
                g = gradient(lines, x, inverse_kh)
                gz, gy, gx = bounded(g[0]), bounded(g[1]), bounded(g[2])
                row(zz, z, y)[x], row(yy, z, y)[x], row(xx, z, y)[x] = gz * gz, gy * gy, gx * gx
                row(zy, z, y)[x], row(zx, z, y)[x], row(yx, z, y)[x] = gz * gy, gz * gx, gy * gx


@inline
def _conduct2(
    a: Lanes, b: Lanes, c: Lanes, p: Lanes, q: Lanes, kind: int, softness: float, floor: float
) -> tuple[Lanes, Lanes]:
    """D (p, q), for the structure tensor [[a, b], [b, c]]."""
    large, small, cos, sin = split2(a, b, c)
    across = tensor_diffusivity(large, kind, softness, floor)
    along = tensor_diffusivity(small, kind, softness, floor)
    mean, half = 0.5 * (across + along), 0.5 * (across - along)
    return mean * p + half * (cos * p + sin * q), mean * q + half * (sin * p - cos * q)


@inline
def _conduct3(
    j: Symmetric, n: Vector, g: Vector, kind: int, softness: float, floor: float
) -> Vector:
    """D g: along the eigenvector ``n``, and as a 2×2 problem in the plane perpendicular to it."""
    v, w = perpendiculars(n)
    jv = times(j, v)
    fn = tensor_diffusivity(dot(n, times(j, n)), kind, softness, floor) * dot(n, g)
    fv, fw = _conduct2(
        dot(v, jv), dot(w, jv), dot(w, times(j, w)), dot(v, g), dot(w, g), kind, softness, floor
    )
    return (
        fn * n[0] + fv * v[0] + fw * w[0],
        fn * n[1] + fv * v[1] + fw * w[1],
        fn * n[2] + fv * v[2] + fw * w[2],
    )


@inline
def _solve3(j: Symmetric, g: Vector) -> Vector:
    """(I + J)⁻¹ g by an LDLᵀ factorisation: the Lorentzian needs no eigenvectors.

    The pivots are at least 1 in exact arithmetic; holding them there survives rounding.
    """
    zz, yy, xx, zy, zx, yx = j
    d0 = 1.0 / (1.0 + zz)
    l1, l2 = zy * d0, zx * d0
    d1 = 1.0 / maximum(1.0 + yy - l1 * zy, 1.0)
    rest = yx - l1 * zx
    l3 = rest * d1
    d2 = 1.0 / maximum(1.0 + xx - l2 * zx - l3 * rest, 1.0)
    gy = g[1] - l1 * g[0]
    fx = (g[2] - l2 * g[0] - l3 * gy) * d2
    fy = gy * d1 - l3 * fx
    return g[0] * d0 - l1 * fy - l2 * fx, fy, fx


@inline
def _solve2(a: Lanes, b: Lanes, c: Lanes, p: Lanes, q: Lanes) -> tuple[Lanes, Lanes]:
    """The same in a plane, for the structure tensor [[a, b], [b, c]]."""
    d0 = 1.0 / (1.0 + a)
    ratio = b * d0
    second = (q - ratio * p) / maximum(1.0 + c - ratio * b, 1.0)
    return p * d0 - ratio * second, second


@kernel
def flux2(
    u: Block,
    yy: Block,
    xx: Block,
    yx: Block,
    spare: Block,
    inverse_h: Triple,
    kind: int,
    softness: float,
    floor: float,
) -> None:
    """Replace the tensor's diagonal by the flux D∇u."""
    lines = three_rows(spare, 0, 1)
    for y in range(u.shape[1]):
        start_gradient(u, 0, y, lines)
        fy, fx, mixed = row(yy, 0, y), row(xx, 0, y), row(yx, 0, y)
        for x in range(0, u.shape[2], LANES):
            _, gy, gx = gradient(lines, x, inverse_h)
            if kind == LORENTZIAN:
                fy[x], fx[x] = _solve2(fy[x], mixed[x], fx[x], gy, gx)
            else:
                fy[x], fx[x] = _conduct2(fy[x], mixed[x], fx[x], gy, gx, kind, softness, floor)


@kernel
def flux3(
    u: Block,
    zz: Block,
    yy: Block,
    xx: Block,
    zy: Block,
    zx: Block,
    yx: Block,
    spare: Block,
    inverse_h: Triple,
    kind: int,
    softness: float,
    floor: float,
) -> None:
    """Replace the tensor's diagonal by the flux D∇u."""
    lines, n = three_rows(spare, 0, 1), three_rows(spare, 0, 4)
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            start_gradient(u, z, y, lines)
            fz, fy, fx = row(zz, z, y), row(yy, z, y), row(xx, z, y)
            a, b, c = row(zy, z, y), row(zx, z, y), row(yx, z, y)
            # A loop of its own: the processor overlaps the turns only of a short one.
            for x in range(0, u.shape[2] if kind != LORENTZIAN else 0, LANES):
                n[0][x], n[1][x], n[2][x] = lone_eigenvector(
                    (fz[x], fy[x], fx[x], a[x], b[x], c[x])
                )
            for x in range(0, u.shape[2], LANES):
                j, g = (fz[x], fy[x], fx[x], a[x], b[x], c[x]), gradient(lines, x, inverse_h)
                if kind == LORENTZIAN:
                    fz[x], fy[x], fx[x] = _solve3(j, g)
                else:
                    lone = n[0][x], n[1][x], n[2][x]
                    fz[x], fy[x], fx[x] = _conduct3(j, lone, g, kind, softness, floor)
