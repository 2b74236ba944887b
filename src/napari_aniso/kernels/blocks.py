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
Pairs: TypeAlias = NDArray[np.int32]
Triple: TypeAlias = tuple[float, float, float]


class Workspace:
    """Named blocks that one thread reuses from tile to tile."""

    def __init__(self) -> None:
        self._memory: dict[str, NDArray[np.float32]] = {}
        self._blocks: dict[str, Block] = {}

    def block(self, name: str, shape: tuple[int, ...]) -> Block:
        """The block called ``name``, in this shape. Its contents are arbitrary."""
        block = self._blocks.get(name)
        if block is None or block.shape != shape:
            block = self._blocks[name] = self._carve(name, *shape)
        return block

    @property
    def nbytes(self) -> int:
        return sum(memory.nbytes for memory in self._memory.values())

    def other(self, u: Block) -> Block:
        """A block like ``u`` to write a step's result in; two of them take turns."""
        first = self.block("state", u.shape)
        return self.block("next state", u.shape) if first is u else first

    def lines(self, u: Block) -> Block:
        """Two spare rows as wide as ``u``."""
        return self.block("lines", (1, 2, u.shape[2]))

    def plane(self, u: Block) -> Block:
        """One spare plane of ``u``."""
        return self.block("plane", (1, *u.shape[1:]))

    def _carve(self, name: str, nz: int, ny: int, nx: int) -> Block:
        # An odd number of cache lines a row keeps neighbouring rows out of each other's cache sets.
        pitch = (-(-(nx + 2 * MARGIN) // LANES) | 1) * LANES
        size = nz * ny * pitch
        memory = self._memory.get(name)
        if memory is None or memory.size < size + LANES:
            memory = self._memory[name] = np.zeros(size + LANES, np.float32)
        start = -(memory.ctypes.data // memory.itemsize) % LANES
        return memory[start : start + size].reshape(nz, ny, pitch)[:, :, MARGIN : MARGIN + nx]
