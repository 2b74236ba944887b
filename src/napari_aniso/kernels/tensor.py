"""Structure-tensor diffusion with rotation-optimised derivatives (Uttenweiler et al.).

The structure tensor is kept in units of k². Where a derivative's stencil touches a hole, the
gradient and the flux are zero, so nothing crosses the hole and the mean is kept.
"""

from __future__ import annotations

from .blocks import LANES, Block, Triple
from .borders import repeat_edges
from .compiling import inline, kernel
from .diffusivity import LORENTZIAN, tensor_diffusivity
from .eigen import Symmetric, Vector, dot, lone_eigenvector, perpendiculars, split2, times
from .lanes import Lanes, Row, is_known, maximum, minimum, pixel, row, set_pixel, where

_LARGEST_GRADIENT = 1e7  # in units of k: keeps the tensor's squared entries within float32


@inline
def _smooth(before: Lanes, centre: Lanes, after: Lanes) -> Lanes:
    return 0.625 * centre + 0.1875 * (before + after)


@inline
def _along_x(line: Row, x: int) -> tuple[Lanes, Lanes]:
    """A row's smoothed value, and twice its derivative."""
    before, after = line[x - 1], line[x + 1]
    return _smooth(before, line[x], after), after - before


@inline
def _in_plane(u: Block, z: int, y: int, x: int) -> Vector:
    """A plane's smoothed value, and twice its y and x derivatives."""
    up, here = _along_x(row(u, z, y - 1), x), _along_x(row(u, z, y), x)
    down = _along_x(row(u, z, y + 1), x)
    return _smooth(up[0], here[0], down[0]), down[0] - up[0], _smooth(up[1], here[1], down[1])


@inline
def _scaled(whole: Lanes, gz: Lanes, gy: Lanes, gx: Lanes, scale: Triple) -> Vector:
    """The gradient from doubled derivatives; zero where the stencil's sum ``whole`` is NaN."""
    usable = is_known(whole)
    return (
        where(usable, gz * (0.5 * scale[0]), 0.0),
        where(usable, gy * (0.5 * scale[1]), 0.0),
        where(usable, gx * (0.5 * scale[2]), 0.0),
    )


@inline
def _gradient2(u: Block, y: int, x: int, scale: Triple) -> Vector:
    whole, gy, gx = _in_plane(u, 0, y, x)
    return _scaled(whole, whole, gy, gx, scale)


@inline
def _gradient3(u: Block, z: int, y: int, x: int, scale: Triple) -> Vector:
    a, b, c = _in_plane(u, z - 1, y, x), _in_plane(u, z, y, x), _in_plane(u, z + 1, y, x)
    whole = a[0] + b[0] + c[0]
    gy, gx = _smooth(a[1], b[1], c[1]), _smooth(a[2], b[2], c[2])
    return _scaled(whole, c[0] - a[0], gy, gx, scale)


@inline
def _bounded(g: Lanes) -> Lanes:
    return maximum(minimum(g, _LARGEST_GRADIENT), -_LARGEST_GRADIENT)


@kernel
def outer_product2(u: Block, yy: Block, xx: Block, yx: Block, inverse_kh: Triple) -> None:
    """∇u ∇uᵀ / k² in a plane."""
    repeat_edges(u, 1)
    for y in range(u.shape[1]):
        for x in range(0, u.shape[2], LANES):
            g = _gradient2(u, y, x, inverse_kh)
            gy, gx = _bounded(g[1]), _bounded(g[2])
            row(yy, 0, y)[x], row(xx, 0, y)[x], row(yx, 0, y)[x] = gy * gy, gx * gx, gy * gx


@kernel
def outer_product3(
    u: Block, zz: Block, yy: Block, xx: Block, zy: Block, zx: Block, yx: Block, inverse_kh: Triple
) -> None:
    """∇u ∇uᵀ / k² in a volume."""
    repeat_edges(u, 1)
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            for x in range(0, u.shape[2], LANES):
                g = _gradient3(u, z, y, x, inverse_kh)
                gz, gy, gx = _bounded(g[0]), _bounded(g[1]), _bounded(g[2])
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
def _conduct3(j: Symmetric, g: Vector, kind: int, softness: float, floor: float) -> Vector:
    """D g: along one eigenvector, and as a 2×2 problem in the plane perpendicular to it."""
    n = lone_eigenvector(j)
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
    inverse_h: Triple,
    kind: int,
    softness: float,
    floor: float,
) -> None:
    """Replace the tensor's diagonal by the flux D∇u."""
    repeat_edges(u, 1)
    for y in range(u.shape[1]):
        fy, fx, mixed = row(yy, 0, y), row(xx, 0, y), row(yx, 0, y)
        for x in range(0, u.shape[2], LANES):
            _, gy, gx = _gradient2(u, y, x, inverse_h)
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
    inverse_h: Triple,
    kind: int,
    softness: float,
    floor: float,
) -> None:
    """Replace the tensor's diagonal by the flux D∇u."""
    repeat_edges(u, 1)
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            fz, fy, fx = row(zz, z, y), row(yy, z, y), row(xx, z, y)
            for x in range(0, u.shape[2], LANES):
                j = fz[x], fy[x], fx[x], row(zy, z, y)[x], row(zx, z, y)[x], row(yx, z, y)[x]
                g = _gradient3(u, z, y, x, inverse_h)
                f = _solve3(j, g) if kind == LORENTZIAN else _conduct3(j, g, kind, softness, floor)
                fz[x], fy[x], fx[x] = f


@inline
def _sign(index: int, size: int) -> float:
    """Beyond a border the flux across it is negated, which makes ∇· the adjoint of -∇."""
    return 1.0 if 0 <= index < size else -1.0


@inline
def _plane_divergence(fy: Block, fx: Block, z: int, y: int, x: int, scale: Triple) -> Lanes:
    ny = fy.shape[1]
    up, down = _along_x(row(fy, z, y - 1), x)[0], _along_x(row(fy, z, y + 1), x)[0]
    dy = _sign(y + 1, ny) * down - _sign(y - 1, ny) * up
    return scale[1] * dy + scale[2] * _in_plane(fx, z, y, x)[2]


@kernel
def add_divergence(u: Block, out: Block, fz: Block, fy: Block, fx: Block, scale: Triple) -> None:
    """``out = u + 2 Σ scale · ∂f``. A single plane ignores ``fz``."""
    nz, ny, nx = out.shape
    repeat_edges(fz, 1)
    repeat_edges(fy, 1)
    for z in range(nz):
        for y in range(ny):
            line = row(fx, z, y)
            set_pixel(line, -1, -pixel(line, 0))
            set_pixel(line, nx, -pixel(line, nx - 1))
    for z in range(nz):
        for y in range(ny):
            centre, result = row(u, z, y), row(out, z, y)
            for x in range(0, nx, LANES):
                total = _plane_divergence(fy, fx, z, y, x, scale)
                if nz > 1:
                    before = _plane_divergence(fy, fx, z - 1, y, x, scale)
                    after = _plane_divergence(fy, fx, z + 1, y, x, scale)
                    dz = _sign(z + 1, nz) * _in_plane(fz, z + 1, y, x)[0]
                    dz -= _sign(z - 1, nz) * _in_plane(fz, z - 1, y, x)[0]
                    total = _smooth(before, total, after) + scale[0] * dz
                result[x] = centre[x] + total
