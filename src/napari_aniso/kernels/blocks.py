"""The memory that kernels work on.

A block is a float32 view, indexed (z, y, x), whose rows are aligned and have spare room at both
ends. Kernels read and write that margin, so every block must come from a ``Workspace``.
NaN marks a hole.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

LANES = 16
MARGIN = 48
# Addresses a whole number of pages apart look alike to the processor, and a loop that reads one and
# writes the other can be five times slower. So planes and blocks start at staggered places.
_PAGE, _PLANE_STAGGER, _BLOCK_STAGGER = 1024, 11 * LANES, 25 * LANES  # pixels
_MOST_SHAPES = 16  # that one name is remembered in

Block: TypeAlias = NDArray[np.float32]
Taps: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int64]
Pairs: TypeAlias = NDArray[np.int32]
Triple: TypeAlias = tuple[float, float, float]


class Workspace:
    """Named blocks that one thread reuses from tile to tile."""

    def __init__(self) -> None:
        self._memory: dict[str, NDArray[np.float32]] = {}
        self._blocks: dict[str, dict[tuple[int, ...], Block]] = {}

    def block(self, name: str, shape: tuple[int, ...], dense: bool = False) -> Block:
        """The block called ``name``, in this shape. Its contents are arbitrary.

        The processor fetches margins along with the rows. In a ``dense`` block, neighbouring rows
        share a margin of ``LANES``, so only one row at a time can keep values there.
        """
        try:
            return self._blocks[name][shape]
        except KeyError:
            block = self._carve(name, shape, dense)
        known = self._blocks.setdefault(name, {})
        if len(known) >= _MOST_SHAPES:
            known.clear()
        known[shape] = block
        return block

    @property
    def nbytes(self) -> int:
        return sum(memory.nbytes for memory in self._memory.values())

    def other(self, u: Block) -> Block:
        """A block like ``u`` to write a step's result in; two of them take turns."""
        first = self.block("state", u.shape)
        return self.block("next state", u.shape) if first is u else first

    def lines(self, u: Block) -> Block:
        """A few spare rows as wide as ``u``."""
        return self.block("lines", (1, 6, u.shape[2]))

    def plane(self, u: Block) -> Block:
        """One spare plane of ``u``."""
        return self.block("plane", (1, *u.shape[1:]))

    def _carve(self, name: str, shape: tuple[int, ...], dense: bool) -> Block:
        nz, ny, nx = shape
        room = LANES if dense and nx > MARGIN else 2 * MARGIN
        # An odd number of cache lines a row keeps neighbouring rows out of each other's cache sets.
        pitch = (-(-(nx + room) // LANES) | 1) * LANES
        plane = ny * pitch
        if nz > 1 and plane > 4 * _PAGE:
            plane += (_PLANE_STAGGER - plane) % _PAGE
        needed = nz * plane + _PAGE + MARGIN
        memory = self._memory.get(name)
        if memory is None or memory.size < needed:
            memory = self._memory[name] = np.zeros(needed, np.float32)
            self._blocks.pop(name, None)
        place = list(self._memory).index(name) * _BLOCK_STAGGER
        start = (place - memory.ctypes.data // memory.itemsize) % _PAGE + MARGIN
        planes = memory[start : start + nz * plane].reshape(nz, plane)
        return planes[:, : ny * pitch].reshape(nz, ny, pitch)[:, :, :nx]
