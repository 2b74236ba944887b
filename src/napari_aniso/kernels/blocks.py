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

Block: TypeAlias = NDArray[np.float32]
Taps: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int64]
Pairs: TypeAlias = NDArray[np.int32]
Triple: TypeAlias = tuple[float, float, float]


class Workspace:
    """Named blocks that one thread reuses from tile to tile."""

    def __init__(self) -> None:
        self._memory: dict[str, NDArray[np.float32]] = {}
        self._blocks: dict[str, Block] = {}

    def block(self, name: str, shape: tuple[int, ...], dense: bool = False) -> Block:
        """The block called ``name``, in this shape. Its contents are arbitrary.

        The processor fetches margins along with the rows. In a ``dense`` block, neighbouring rows
        share a margin of ``LANES``, so only one row at a time can keep values there.
        """
        block = self._blocks.get(name)
        if block is None or block.shape != shape:
            block = self._blocks[name] = self._carve(name, shape, dense)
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
        size = nz * ny * pitch
        memory = self._memory.get(name)
        if memory is None or memory.size < size + LANES + MARGIN:
            memory = self._memory[name] = np.zeros(size + LANES + MARGIN, np.float32)
        start = -(memory.ctypes.data // memory.itemsize) % LANES + MARGIN
        return memory[start : start + size].reshape(nz, ny, pitch)[:, :, :nx]
