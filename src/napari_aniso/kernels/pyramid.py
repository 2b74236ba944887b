"""Halving and doubling planes. A coarse pixel lies between two fine ones on each axis.

Every plane of a block is treated by itself, so several pictures can be stacked in one.
"""

from __future__ import annotations

from .blocks import LANES, Block, Workspace
from .borders import repeat_ends
from .compiling import inline, kernel
from .lane_moves import evens, odds, woven_end, woven_start
from .lanes import Lanes, Row, row


@inline
def binomial(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return 0.125 * (a + d) + 0.375 * (b + c)


@inline
def halve_row(line: Row, nx: int, out: Row) -> None:
    """[1, 3, 3, 1] / 8 at every other pixel of a spare row."""
    repeat_ends(line, nx, 2)
    for x in range(0, nx, 2 * LANES):
        a, b, c, d = line[x - 1], line[x + LANES - 1], line[x + 1], line[x + LANES + 1]
        out[x // 2] = binomial(evens(a, b), odds(a, b), evens(c, d), odds(c, d))


@kernel
def _halve(u: Block, out: Block, spare: Block) -> None:
    line, nx = row(spare, 0, 0), u.shape[2]
    for z in range(out.shape[0]):
        for y in range(out.shape[1]):
            a, b = row(u, z, 2 * y - 1), row(u, z, 2 * y)
            c, d = row(u, z, 2 * y + 1), row(u, z, 2 * y + 2)
            for x in range(0, nx, LANES):
                line[x] = binomial(a[x], b[x], c[x], d[x])
            halve_row(line, nx, row(out, z, y))


@inline
def double_line(line: Row, width: int, nx: int, out: Row) -> None:
    """A spare row of ``width`` pixels at twice its size, which is cut to ``nx``."""
    repeat_ends(line, width, 1)
    for x in range(0, width, LANES):
        centre = line[x]
        left, right = centre + 0.25 * (line[x - 1] - centre), centre + 0.25 * (line[x + 1] - centre)
        out[2 * x] = woven_start(left, right)
        if 2 * x + LANES < nx:
            out[2 * x + LANES] = woven_end(left, right)


@inline
def widen_row(u: Block, z: int, y: int, nx: int, line: Row, out: Row) -> None:
    """Row ``y`` of a plane at twice its width, cut to ``nx``. ``line`` is a spare row."""
    source = row(u, z, y)
    for x in range(0, u.shape[2], LANES):
        line[x] = source[x]
    double_line(line, u.shape[2], nx, out)


@kernel
def _double(u: Block, out: Block, spare: Block) -> None:
    nz, ny, nx = out.shape
    for z in range(nz):
        for i in range(ny // 2 + 1):  # rows 2i - 1 and 2i lie between rows i - 1 and i of u
            below = row(spare, 0, 1 + i % 2)
            widen_row(u, z, i, nx, row(spare, 0, 0), below)
            above = row(spare, 0, 2 - i % 2) if i else below
            upper, lower = row(out, z, 2 * i - 1), row(out, z, 2 * i)
            for x in range(0, nx, LANES):
                a, b = above[x], below[x]
                lower[x] = b + 0.25 * (a - b)
                upper[x] = a + 0.25 * (b - a)


def halved_shape(shape: tuple[int, ...], pictures: int = 1) -> tuple[int, int, int]:
    return pictures * shape[0], -(-shape[1] // 2), -(-shape[2] // 2)


def spare_rows(work: Workspace, nx: int) -> Block:
    """Ten rows with full margins, at least ``nx`` wide. One block serves every size."""
    return work.block("pyramid rows", (1, 10, max(nx, 1024) + 4 * LANES))


def halve(u: Block, out: Block, work: Workspace) -> Block:
    _halve(u, out, spare_rows(work, u.shape[2]))
    return out


def double(u: Block, out: Block, work: Workspace) -> Block:
    _double(u, out, spare_rows(work, out.shape[2]))
    return out
