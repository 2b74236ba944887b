"""The curve x = knee + sd · (slope · y + gain · max(y, 0)² / 4), where the block holds sd · y."""

from __future__ import annotations

from .blocks import LANES, Block
from .compiling import kernel
from .lanes import maximum, minimum, row, sqrt

# The removed variance is about 1. Edges and spikes give wild estimates, which must not spread.
_LEAST_VARIANCE, _MOST_VARIANCE = -1.0, 3.0


@kernel
def forward(u: Block, knee: float, sd: float, slope: float, gain: float) -> None:
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            line = row(u, z, y)
            for x in range(0, u.shape[2], LANES):
                t = line[x] - knee
                line[x] = 2.0 * t / (sqrt(slope * slope + gain / sd * maximum(t, 0.0)) + slope)


@kernel
def removed(after: Block, before: Block, squares: Block, sd: float) -> None:
    """Write the drop in max(y, 0)² to ``squares``, and the drop in y over ``before``."""
    for z in range(after.shape[0]):
        for y in range(after.shape[1]):
            new, old, result = row(after, z, y), row(before, z, y), row(squares, z, y)
            for x in range(0, after.shape[2], LANES):
                a, b = maximum(0.0, old[x]) * (1 / sd), maximum(0.0, new[x]) * (1 / sd)
                result[x], old[x] = (a - b) * (a + b), (old[x] - new[x]) * (1 / sd)


@kernel
def inverse(
    u: Block,
    squares: Block,
    change: Block,
    level: Block,
    knee: float,
    sd: float,
    slope: float,
    gain: float,
) -> None:
    """Map back, given the local means of the two drops and of ``u``."""
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            line = row(u, z, y)
            for x in range(0, u.shape[2], LANES):
                shift = (2 / sd) * maximum(row(level, z, y)[x], 0.0) * row(change, z, y)[x]
                variance = row(squares, z, y)[x] - shift
                variance = minimum(maximum(variance, _LEAST_VARIANCE), _MOST_VARIANCE)
                above = maximum(line[x], 0.0) * (1 / sd)
                line[x] = knee + slope * line[x] + (sd * gain / 4) * (above * above + variance)
