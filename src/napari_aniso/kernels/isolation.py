"""How far each pixel stands out of its neighbours, as a hot pixel does."""

from __future__ import annotations

from .blocks import LANES, Block
from .compiling import kernel
from .lanes import absolute, maximum, minimum, row
from .ordering import median_of_sorted, sorted_three


@kernel
def isolation(padded: Block, median: Block, excess: Block) -> None:
    """The 3×3 median, and the distance from it less three times its lift above the ring around it.

    ``padded`` has two more pixels on each side. All rows need ``LANES`` spare pixels at their ends.
    A hole among the pixels that count gives a hole.
    """
    nz, ny, nx = median.shape
    for z in range(nz):
        for y in range(ny):
            a, b, c = row(padded, z, y + 1), row(padded, z, y + 2), row(padded, z, y + 3)
            for x in range(0, nx, LANES):
                upper, level = (a[x + 1], a[x + 2], a[x + 3]), (b[x + 1], b[x + 2], b[x + 3])
                lower = c[x + 1], c[x + 2], c[x + 3]
                middle = median_of_sorted(
                    sorted_three(*upper), sorted_three(*level), sorted_three(*lower)
                )
                for value in upper + level + lower:
                    middle += 0.0 * value
                up, down = row(padded, z, y)[x + 2], row(padded, z, y + 4)[x + 2]
                left, right = b[x], b[x + 4]
                ring = maximum(minimum(up, down), minimum(left, right))
                ring += minimum(maximum(up, down), maximum(left, right))
                lift = absolute(middle - 0.5 * ring) + 0.0 * (up + down + left + right)
                row(median, z, y)[x] = middle
                row(excess, z, y)[x] = absolute(level[1] - middle) - 3.0 * lift
