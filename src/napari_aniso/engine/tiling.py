"""How a volume is cut into tiles, and how many iterations a tile gets while it is in cache."""

from __future__ import annotations

import dataclasses
import functools
import math

from ..filters.base import Reach

SECOND_STATE_BYTES = 32 << 20
_PLANE_BYTES = 6 << 20  # a thread's scratch for planes: within the last-level cache
_VOLUME_BYTES = 96 << 20  # volumes need thick margins, which only large tiles repay
_LEAST_PIXELS = 290_000  # on smaller tiles, threads spend too long waiting for the GIL
_LONGEST_STEP = 2e8  # ns; an abandoned tile stops after its current step
_COPY_COST = 1.0  # ns a pixel, into a tile and out again
_TASK_COST = 2e5  # ns
_ROW_COST = 24  # what starting a row costs, in pixels


@dataclasses.dataclass(frozen=True)
class Plan:
    tile: tuple[int, ...]  # without its margins
    steps: int  # iterations in one pass over the volume


def scratch_bytes(deep: bool) -> int:
    """About what one thread's workspace grows to."""
    return int(1.4 * (_VOLUME_BYTES if deep else 2 * _PLANE_BYTES))


@functools.lru_cache(maxsize=256)
def plan(
    shape: tuple[int, ...],
    domain: tuple[int, ...],
    volumes: int,
    reach: Reach,
    steps: int,
    cost: float,
    blocks: int,
    threads: int,
) -> Plan:
    """The tiling that should finish ``volumes`` volumes soonest. Any tiling gives equal results.

    ``shape`` is the wanted part of each, and ``domain`` all that there is of it.
    More iterations in a pass save memory traffic but need wider margins, which are computed twice.
    """
    budget = (_VOLUME_BYTES if domain[0] > 1 else _PLANE_BYTES) / (4 * blocks)
    budget = min(max(budget, _LEAST_PIXELS), _LONGEST_STEP / cost)
    options = []
    passes = 1
    while True:
        fused = -(-steps // passes)
        margin = [r * fused for r in reach]
        # Early passes cover more than the wanted part, as far as later ones will look.
        area = tuple(
            min(n + 2 * r * (steps - fused), d)
            for n, r, d in zip(shape, reach, domain, strict=True)
        )
        for tile, padded in _tilings(area, domain, margin, budget, threads):
            count = volumes * math.prod(-(-n // t) for n, t in zip(area, tile, strict=True))
            pixels = padded[0] * padded[1] * (padded[2] + _ROW_COST)
            each = pixels * (steps * cost + passes * _COPY_COST) + passes * _TASK_COST
            excess = max(math.prod(padded) / budget, 1)
            options.append((excess, -(-count // threads) * each, tile, max(fused, 1)))
        if fused <= 1:
            return Plan(*min(options)[2:])
        passes = min(steps, max(passes + 1, passes * 3 // 2))


def _tilings(
    shape: tuple[int, ...], domain: tuple[int, ...], margin: list[int], budget: float, threads: int
) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """A few tile shapes, bare and with margins, from the largest that fits the budget down."""
    counts, found = [1, 1, 1], []
    while True:
        tile = tuple(-(-n // count) for n, count in zip(shape, counts, strict=True))
        padded = tuple(
            min(t + 2 * m, whole, t + m + whole - n if count == 2 else whole)
            for t, m, n, whole, count in zip(tile, margin, shape, domain, counts, strict=True)
        )
        # A tile is never thinner than its margin, so it reads only from its direct neighbours.
        cuttable = [a for a in range(3) if shape[a] // (counts[a] + 1) >= max(margin[a], 4)]
        if math.prod(padded) <= budget or not cuttable:
            found.append((tile, padded))
        if not cuttable or (len(found) > 2 and math.prod(counts) >= 2 * threads):
            return found
        axis = max(cuttable, key=lambda a: tile[a] / (margin[a] + 1 + (_ROW_COST if a == 2 else 0)))
        counts[axis] += 1
