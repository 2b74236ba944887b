"""Arrays that read from disk only what is sliced, and travel to cluster workers as a path."""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from napari_aniso.engine.regions import Region
from napari_aniso.io.errors import UnreadableError, truncated
from napari_aniso.io.limits import check_claim


class LazyArray(ABC):
    """A read-only array on disk, indexed like NumPy's. Slices come in native byte order."""

    def __init__(
        self, path: Path, shape: Sequence[int], dtype: DTypeLike, chunks: Sequence[int]
    ) -> None:
        check_claim(path, shape, dtype, chunks)
        self.path = path.absolute()
        self.shape = tuple(int(length) for length in shape)
        self.dtype = np.dtype(dtype).newbyteorder("=")
        self.chunks = tuple(int(length) for length in chunks)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize

    @abstractmethod
    def _read(self, region: Region) -> NDArray[Any]:
        """Read a region that is not empty: one ascending slice for each axis."""

    def __getitem__(self, key: Any) -> Any:
        region, within = _split_index(key, self.shape)
        if 0 in region_shape(region):
            return np.empty(region_shape(region), self.dtype)[within]
        try:
            block = self._read(region)
        except (UnreadableError, MemoryError, FileNotFoundError, PermissionError):
            raise
        except Exception as error:  # every codec has its own kind of error
            raise truncated(self.path, f"its pixels cannot be read ({error})") from error
        return np.asarray(block, self.dtype)[within]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape} in {self.path}>"


def region_shape(region: Region) -> tuple[int, ...]:
    """The shape of what slices with explicit bounds select."""
    return tuple(len(range(part.start, part.stop, part.step or 1)) for part in region)


def region_indices(region: Region) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Yield each position in a region, counted within it and within the whole array."""
    ranges = [range(part.start, part.stop, part.step or 1) for part in region]
    return zip(np.ndindex(region_shape(region)), itertools.product(*ranges), strict=True)


def _split_index(key: Any, shape: tuple[int, ...]) -> tuple[Region, tuple[Any, ...]]:
    """Split a NumPy index into the region to read, and the index to apply to that."""
    items = list(key) if isinstance(key, tuple) else [key]
    missing = len(shape) - sum(item is not None and item is not Ellipsis for item in items)
    if missing < 0:
        raise IndexError(f"Too many indices for an array of shape {shape}.")
    gap = next((at for at, item in enumerate(items) if item is Ellipsis), len(items))
    items[gap : gap + 1] = [slice(None)] * missing

    region: list[slice] = []
    within: list[Any] = []
    for item in items:
        if item is None:
            within.append(None)
            continue
        positions = range(shape[len(region)])
        if isinstance(item, slice):
            chosen = positions[item]
            direction = 1 if chosen.step > 0 else -1
            chosen = chosen[::direction]
            region.append(slice(chosen[0], chosen[-1] + 1, chosen.step) if chosen else slice(0, 0))
            within.append(slice(None, None, direction))
        elif np.ndim(item) == 0:
            position = positions[operator.index(item)]
            region.append(slice(position, position + 1, 1))
            within.append(0)
        else:
            listed = np.arange(len(positions))[item]
            low, high = (int(listed.min()), int(listed.max()) + 1) if listed.size else (0, 0)
            region.append(slice(low, high, 1))
            within.append(listed - low)
    return tuple(region), tuple(within)
