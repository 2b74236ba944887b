"""The one judge: by how much a candidate is ahead, and how sure that is.

It is given the losses in small blocks of the picture, and knows nothing else of a candidate. The
error is their scatter from block to block. A lead that comes from n blocks is then never more than
√n errors, however large it is, so a few pixels cannot make a candidate win.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK = 16  # px


@dataclasses.dataclass(frozen=True)
class Lead:
    value: float
    error: float  # by chance
    flattery: float = 0.0  # how much of it may come from a known fault of the witness

    @classmethod
    def of(cls, gains: NDArray[Any], weights: NDArray[Any] | None = None) -> Lead:
        """From what each block adds to the lead. ``weights`` are their shares of the picture."""
        total = float(gains.sum())
        expected = total * (1 / max(gains.size, 1) if weights is None else weights)
        return cls(total, float(np.sum((gains - expected) ** 2)) ** 0.5)

    def wins(self, certainty: float = 1.0, margin: float = 0.0) -> bool:
        """Whether it is ahead by more than so many errors, and by more than ``margin``."""
        return self.value > max(certainty * math.hypot(self.error, self.flattery), margin)


def block_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    """Over blocks of the last two axes."""
    for axis in (-2, -1):
        starts = np.arange(0, values.shape[axis], BLOCK)
        values = np.add.reduceat(values, starts, axis)
    return values.astype(float)
