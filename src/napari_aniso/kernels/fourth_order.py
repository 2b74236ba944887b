"""You and Kaveh's fourth-order step."""

from __future__ import annotations

from .blocks import LANES, Block, Triple
from .borders import known, repeat_edges
from .compiling import inline, kernel
from .diffusivity import diffusivity
from .lanes import Lanes, is_known, row, where


@inline
def _laplacian(u: Block, z: int, y: int, x: int, weight: Triple) -> Lanes:
    line = row(u, z, y)
    c = line[x]
    total = weight[2] * (known(line[x - 1] - c) + known(line[x + 1] - c))
    total += weight[1] * (known(row(u, z, y - 1)[x] - c) + known(row(u, z, y + 1)[x] - c))
    if u.shape[0] > 1:
        total += weight[0] * (known(row(u, z - 1, y)[x] - c) + known(row(u, z + 1, y)[x] - c))
    return total


@kernel
def you_kaveh(u: Block, g: Block, weight: Triple, k: float, tau: float, kind: int) -> None:
    """``u -= τ ∇²(c(|∇²u|) ∇²u)``, in place. ``weight`` is 1/h² and ``g`` is scratch."""
    nz, ny, nx = u.shape
    inverse_k = 1 / k
    repeat_edges(u, 1)
    for z in range(nz):
        for y in range(ny):
            centre, result = row(u, z, y), row(g, z, y)
            for x in range(0, nx, LANES):
                curvature = _laplacian(u, z, y, x, weight)
                s = curvature * inverse_k
                damped = diffusivity(s * s, kind) * curvature
                result[x] = where(is_known(centre[x]), damped, centre[x])
    repeat_edges(g, 1)
    for z in range(nz):
        for y in range(ny):
            centre = row(u, z, y)
            for x in range(0, nx, LANES):
                centre[x] = centre[x] - tau * _laplacian(g, z, y, x, weight)
