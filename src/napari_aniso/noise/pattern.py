"""A camera's fixed pattern, in a form that a recipe can hold."""

from __future__ import annotations

import base64
import dataclasses
import functools
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_PIXELS = 1 << 25
_DEFECT = -32768


@dataclasses.dataclass(frozen=True)
class Pattern:
    """An offset for each pixel, as whole multiples of ``step``. A defective pixel has NaN."""

    shape: tuple[int, int]  # along Y and X
    step: float
    packed: str = dataclasses.field(repr=False)  # 16-bit integers, low bytes first, zlib, base64

    def __post_init__(self) -> None:
        shape = tuple(self.shape)
        if len(shape) != 2 or any(type(n) is not int or n < 1 for n in shape):
            raise ValueError(f"The fixed pattern's shape={self.shape!r:.60} is not two lengths")
        if math.prod(shape) > MOST_PIXELS:
            raise ValueError(f"A fixed pattern has at most {MOST_PIXELS:,} pixels, not {shape}")
        if not isinstance(self.step, int | float) or not 0 < self.step < 1e300:
            raise ValueError(f"The fixed pattern's step={self.step!r:.60} is not a positive number")
        object.__setattr__(self, "shape", shape)
        _unpacked(self.packed, self.shape)

    @classmethod
    def of(cls, offsets: NDArray[Any], step: float) -> Pattern:
        """An offset too large to hold marks its pixel as defective."""
        counts = np.rint(offsets / step)
        counts = np.where(np.abs(counts) < -_DEFECT, counts, _DEFECT).astype("<i2")
        planes = counts.ravel().view(np.uint8).reshape(-1, 2).T.tobytes()
        ny, nx = offsets.shape
        return cls((ny, nx), float(step), base64.b64encode(zlib.compress(planes, 1)).decode())

    def offsets(self, y: slice = slice(None), x: slice = slice(None)) -> NDArray[np.float32]:
        counts = _unpacked(self.packed, self.shape)[y, x]
        return np.where(counts == _DEFECT, np.float32("nan"), counts * np.float32(self.step))


@functools.lru_cache(maxsize=8)
def _unpacked(packed: str, shape: tuple[int, int]) -> NDArray[np.int16]:
    size = 2 * math.prod(shape)
    try:
        planes = zlib.decompressobj().decompress(base64.b64decode(packed, validate=True), size + 1)
    except (zlib.error, ValueError, TypeError):
        planes = b""
    if len(planes) != size:
        raise ValueError("The fixed pattern's pixels cannot be read")
    return np.frombuffer(planes, np.uint8).reshape(2, -1).T.copy().view("<i2").reshape(shape)
