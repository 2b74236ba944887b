"""Arrays that read from disk only what is sliced, and travel to cluster workers as a path."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from napari_aniso.engine.indexing import split_index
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
        region, within = split_index(key, self.shape)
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
