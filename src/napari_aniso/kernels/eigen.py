"""Closed-form eigen-decompositions of small symmetric matrices, without branches.

A symmetric 3×3 matrix is the tuple (zz, yy, xx, zy, zx, yx).
"""

from __future__ import annotations

from typing import TypeAlias

from .compiling import inline
from .lanes import Lanes, absolute, maximum, minimum, sqrt, where

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]
Symmetric: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@inline
def dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def times(m: Symmetric, v: Vector) -> Vector:
    zz, yy, xx, zy, zx, yx = m
    return dot((zz, zy, zx), v), dot((zy, yy, yx), v), dot((zx, yx, xx), v)


@inline
def split2(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Eigenvalues (larger first) of [[a, b], [b, c]], and cos 2θ, sin 2θ of the first vector.

    Equal eigenvalues give zero for both, which is harmless: every direction is then alike.
    """
    mean, half = 0.5 * (a + c), 0.5 * (a - c)
    radius = sqrt(half * half + b * b)
    inverse = 1.0 / maximum(radius, 1e-18)
    return mean + radius, mean - radius, half * inverse, b * inverse


@inline
def lone_eigenvector(m: Symmetric) -> Vector:
    """The unit eigenvector whose eigenvalue lies farthest from the other two.

    That one is always well conditioned. If all three are equal, any unit vector will do.
    """
    zz, yy, xx, zy, zx, yx = m
    mean = (zz + yy + xx) * (1 / 3)
    zz, yy, xx = zz - mean, yy - mean, xx - mean
    spread = sqrt((zz * zz + yy * yy + xx * xx + 2.0 * (zy * zy + zx * zx + yx * yx)) * (1 / 6))
    s = 1.0 / maximum(spread, 1e-18)
    zz, yy, xx, zy, zx, yx = zz * s, yy * s, xx * s, zy * s, zx * s, yx * s

    # The eigenvalues now solve t³ - 3t = det. The outermost is ±2 cos(acos(|det|/2) / 3).
    det = zz * (yy * xx - yx * yx) - zy * (zy * xx - yx * zx) + zx * (zy * yx - yy * zx)
    r = minimum(absolute(det), 2.0)
    t = 1.7320508 + r * (0.1617 - r * 0.01386)
    t -= (t * (t * t - 3.0) - r) / (3.0 * (t * t - 1.0))
    t = where(det < 0.0, 0.0 - t, t)

    # Each column of the adjugate of (m - t) is a multiple of the vector: take the longest.
    zz, yy, xx = zz - t, yy - t, xx - t
    a, b, c = yy * xx - yx * yx, zz * xx - zx * zx, zz * yy - zy * zy
    ab, ac, bc = zx * yx - zy * xx, zy * yx - zx * yy, zy * zx - zz * yx
    first, second = a >= maximum(b, c), b >= c
    v = (
        where(first, a, where(second, ab, ac)),
        where(first, ab, where(second, b, bc)),
        where(first, ac, where(second, bc, c)),
    )
    inverse = 1.0 / sqrt(dot(v, v))
    return v[0] * inverse, v[1] * inverse, v[2] * inverse


@inline
def perpendiculars(n: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors that complete ``n`` to an orthonormal basis (a Householder reflection)."""
    sign = where(n[2] < 0.0, -1.0, 1.0)
    f = -1.0 / (sign + n[2])
    shared = n[0] * n[1] * f
    return (sign + n[0] * n[0] * f, shared, 0.0 - n[0]), (
        shared,
        sign + n[1] * n[1] * f,
        0.0 - n[1],
    )
