"""Medians and other order statistics in the plane, by min/max networks."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numba.core import cgutils

from .blocks import LANES, Block, Pairs, Workspace
from .borders import repeat_edges, repeat_ends
from .compiling import inline, intrinsic, kernel
from .lanes import (
    Lanes,
    Row,
    any_lane,
    emit_extreme,
    is_known,
    lanes,
    maximum,
    minimum,
    row,
    where,
)
from .ordering import median_of_sorted, sorted_three


@functools.lru_cache(maxsize=8)
def median_network(count: int) -> Pairs:
    """The exchanges of Batcher's merge sort that decide the middle of ``count`` values."""
    exchanges = []
    run = 1
    while run < count:
        gap = run
        while gap:
            for start in range(gap % run, count - gap, 2 * gap):
                for i in range(start, min(start + gap, count - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        exchanges.append((i, i + gap))
            gap //= 2
        run *= 2
    needed, kept = {count // 2}, []
    for pair in reversed(exchanges):
        if needed.intersection(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.int32).reshape(-1, 2)


@intrinsic
def _median(_: Any, values: Any) -> Lanes:
    """The median of a tuple, with its network unrolled into registers."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        v = cgutils.unpack_tuple(builder, args[0])
        for i, j in median_network(len(v)):
            low, high = (emit_extreme(builder, symbol, v[i], v[j]) for symbol in "<>")
            v[i], v[j] = low, high
        return v[len(v) // 2]

    return values.dtype(values), lower


@inline
def _three(line: Row, x: int) -> tuple[Lanes, ...]:
    return line[x - 1], line[x], line[x + 1]


@inline
def _five(line: Row, x: int) -> tuple[Lanes, ...]:
    return line[x - 2], line[x - 1], line[x], line[x + 1], line[x + 2]


@kernel
def _median3(u: Block, out: Block) -> None:
    """With each row of three sorted, the median is among three candidates."""
    nz, ny, nx = u.shape
    repeat_edges(u, 1)
    for z in range(nz):
        for y in range(0, ny, 2):  # two rows of results share two sorted rows
            r0, r1, r2, r3 = row(u, z, y - 1), row(u, z, y), row(u, z, y + 1), row(u, z, y + 2)
            upper, lower = row(out, z, y), row(out, z, y + 1)
            for x in range(0, nx, LANES):
                a, b = sorted_three(*_three(r1, x)), sorted_three(*_three(r2, x))
                # On an odd last row both are the same row, and the upper result must win.
                lower[x] = median_of_sorted(a, b, sorted_three(*_three(r3, x)))
                upper[x] = median_of_sorted(a, b, sorted_three(*_three(r0, x)))


@kernel
def _median5(u: Block, out: Block) -> None:
    nz, ny, nx = u.shape
    repeat_edges(u, 2)
    for z in range(nz):
        for y in range(ny):
            a, b, c = row(u, z, y - 2), row(u, z, y - 1), row(u, z, y)
            d, e, result = row(u, z, y + 1), row(u, z, y + 2), row(out, z, y)
            for x in range(0, nx, LANES):
                result[x] = _median(
                    _five(a, x) + _five(b, x) + _five(c, x) + _five(d, x) + _five(e, x)
                )


@kernel
def _median_any(u: Block, out: Block, cells: Block, radius: int, network: Pairs) -> None:
    """Any window, with holes: they count as -inf and +inf in turn, and so cancel.

    An odd number of holes leaves two middle values. A second run finds the other one.
    """
    nz, ny, nx = u.shape
    repeat_edges(u, radius)
    cell = row(cells, 0, 0)
    for z in range(nz):
        for y in range(ny):
            centre, result = row(u, z, y), row(out, z, y)
            for x in range(0, nx, LANES):
                median = lanes(0.0)
                for first in (math.inf, -math.inf):
                    filler, count = lanes(first), 0
                    for dy in range(-radius, radius + 1):
                        line = row(u, z, y + dy)
                        for dx in range(-radius, radius + 1):
                            value = line[x + dx]
                            cell[count * LANES] = where(is_known(value), value, filler)
                            filler = where(is_known(value), filler, 0.0 - filler)
                            count += 1
                    for n in range(network.shape[0]):
                        i, j = network[n, 0] * LANES, network[n, 1] * LANES
                        cell[i], cell[j] = minimum(cell[i], cell[j]), maximum(cell[i], cell[j])
                    middle = cell[count // 2 * LANES]
                    median = middle if first > 0 else median + 0.5 * (middle - median)
                    if not any_lane(filler < 0.0):
                        break
                result[x] = where(is_known(centre[x]), median, centre[x])


def median(u: Block, out: Block, window: int, work: Workspace, holes: bool) -> None:
    """Write the median of each ``window`` × ``window`` neighbourhood to ``out``."""
    if window == 3 and not holes:
        _median3(u, out)
    elif window == 5 and not holes:
        _median5(u, out)
    else:
        cells = work.block("cells", (1, 1, window**2 * LANES))
        _median_any(u, out, cells, window // 2, median_network(window**2))


@inline
def _count(value: Lanes, centre: Lanes, below: Lanes, above: Lanes) -> tuple[Lanes, Lanes]:
    return where(value < centre, below + 1.0, below), where(value > centre, above + 1.0, above)


@kernel
def _relax3(u: Block, medians: Block, most_below: float, most_above: float) -> None:
    nz, ny, nx = u.shape
    for z in range(nz):
        for y in range(ny):
            a, b, c, result = row(u, z, y - 1), row(u, z, y), row(u, z, y + 1), row(medians, z, y)
            for x in range(0, nx, LANES):
                centre, below, above = b[x], lanes(0.0), lanes(0.0)
                for value in _three(a, x) + (b[x - 1], b[x + 1]) + _three(c, x):  # noqa: RUF005
                    below, above = _count(value, centre, below, above)
                result[x] = where((below <= most_below) & (above <= most_above), centre, result[x])


@kernel
def _relax_any(u: Block, medians: Block, radius: int, most_below: float, most_above: float) -> None:
    nz, ny, nx = u.shape
    for z in range(nz):
        for y in range(ny):
            result = row(medians, z, y)
            for x in range(0, nx, LANES):
                centre, below, above, holes = row(u, z, y)[x], lanes(0.0), lanes(0.0), lanes(0.0)
                for dy in range(-radius, radius + 1):
                    line = row(u, z, y + dy)
                    for dx in range(-radius, radius + 1):
                        below, above = _count(line[x + dx], centre, below, above)
                        holes += where(is_known(line[x + dx]), 0.0, 0.5)
                stays = (below + holes <= most_below) & (above + holes <= most_above)
                result[x] = where(stays, centre, result[x])


def relaxed_median(
    u: Block, out: Block, window: int, ranks: tuple[int, int], work: Workspace, holes: bool
) -> None:
    """As ``median``, but a pixel between the two order statistics stays.

    It lies there if few enough values are below it and few enough above, which needs no sorting.
    Half of the holes count as below and half as above.
    """
    median(u, out, window, work, holes)
    most_below, most_above = ranks[1] - 1.0, float(window**2 - ranks[0])
    if window == 3 and not holes:
        _relax3(u, out, most_below, most_above)
    else:
        _relax_any(u, out, window // 2, most_below, most_above)


@kernel
def extreme(u: Block, out: Block, lines: Block, radius: int, sign: float) -> None:
    """The window's minimum (``sign`` 1: erosion) or maximum (``sign`` -1: dilation)."""
    nz, ny, nx = u.shape
    columns = row(lines, 0, 0)
    for z in range(nz):
        for y in range(ny):
            for x in range(0, nx, LANES):
                least = lanes(math.inf)
                for dy in range(-radius, radius + 1):
                    least = minimum(sign * row(u, z, y + dy)[x], least)
                columns[x] = least
            repeat_ends(columns, nx, radius)
            centre, result = row(u, z, y), row(out, z, y)
            for x in range(0, nx, LANES):
                least = sign * centre[x]
                for dx in range(-radius, radius + 1):
                    least = minimum(columns[x + dx], least)
                result[x] = sign * least
