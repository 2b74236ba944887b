"""Scalar diffusion between nearest neighbours."""

from __future__ import annotations

from .blocks import LANES, Block, Triple
from .borders import known, wall_in
from .compiling import inline, kernel
from .diffusivity import diffusivity
from .lanes import Lanes, Row, lanes, one_back, row


@inline
def _flux(d: Lanes, guide: Lanes, inverse_kh: float, weight: float, kind: int) -> Lanes:
    s = guide * inverse_kh
    return known(weight * d * diffusivity(s * s, kind))


@kernel
def diffuse(
    u: Block,
    guide: Block,
    lines: Block,
    plane: Block,
    inverse_kh: Triple,
    weight: Triple,
    kind: int,
    steps: int,
) -> None:
    """``u += Σ weight · c(|guide difference| / kh) · d``, in place. ``guide`` may be ``u``.

    Each flux is computed once, as it leaves a pixel, and kept for the neighbour that it enters.
    """
    nz, ny, nx = u.shape
    wall_in(u)
    north: Row = row(lines, 0, 0)
    for _ in range(steps):
        for z in range(nz):
            for x in range(0, nx, LANES):
                north[x] = 0.0
            for y in range(ny):
                u0, uy, uz = row(u, z, y), row(u, z, y + 1), row(u, z + 1, y)
                g0, gy, gz = row(guide, z, y), row(guide, z, y + 1), row(guide, z + 1, y)
                above = row(plane, 0, y)
                west = lanes(0.0)
                for x in range(0, nx, LANES):
                    centre, g = u0[x], g0[x]
                    east = _flux(u0[x + 1] - centre, g0[x + 1] - g, inverse_kh[2], weight[2], kind)
                    south = _flux(uy[x] - centre, gy[x] - g, inverse_kh[1], weight[1], kind)
                    change = (east - one_back(west, east)) + (south - north[x])
                    west, north[x] = east, south
                    if nz > 1:
                        below = _flux(uz[x] - centre, gz[x] - g, inverse_kh[0], weight[0], kind)
                        change += below - above[x] if z > 0 else below
                        above[x] = below
                    u0[x] = centre + change
