"""Arrays that read from disk only what is sliced, and travel to cluster workers as a path."""

import itertools
import math
import os
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from napari_aniso.engine.indexing import split_index
from napari_aniso.io.errors import ChangedError, reading
from napari_aniso.io.limits import check_claim
from napari_aniso.runtime.regions import Region


class LazyArray(ABC):
    """A read-only array on disk, indexed like NumPy's. Slices come in native byte order."""

    library: str | None = None  # as in `errors.reading`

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
        self._opened_as = _version(self.path) if self.path.is_file() else None

    @abstractmethod
    def _read(self, region: Region) -> NDArray[Any]:
        """Read a region that is not empty: one ascending slice for each axis."""

    def __getitem__(self, key: Any) -> Any:
        region, within = split_index(key, self.shape)
        if 0 in region_shape(region):
            return np.empty(region_shape(region), self.dtype)[within]
        with reading(self.path, self.library):
            if self._opened_as and self._opened_as != _version(self.path):
                raise ChangedError(self.path)
            block = self._read(region)
        return np.asarray(block, self.dtype)[within]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape} in {self.path}>"

    def __getstate__(self) -> dict[str, Any]:
        # Another machine may see other dates on the same file.
        return {**self.__dict__, "_opened_as": None}


class HeldArray(LazyArray):
    """Read through a library's open file, which each process opens for itself on first use."""

    _held: "_Held | None" = None

    @abstractmethod
    def _open(self, closing: ExitStack) -> Any:
        """Open the file, and leave with ``closing`` what has to be closed."""

    @abstractmethod
    def _read_from(self, file: Any, region: Region) -> NDArray[Any]:
        """Read a region from what `_open` gave. One thread at a time is in here."""

    def _read(self, region: Region) -> NDArray[Any]:
        held = self._held
        # A forked child would share its parent's position in the file, and perhaps a held lock.
        if held is None or held.process != os.getpid():
            held = self._held = _Held()
        with held.lock:
            try:
                if held.file is None:
                    held.file = self._open(held.closing)
                return self._read_from(held.file, region)
            except Exception:
                held.file = None  # after a network's hiccup, only a new handle works
                held.closing.close()
                raise

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_held": None}


class _Held:
    def __init__(self) -> None:
        self.process, self.lock, self.closing = os.getpid(), threading.Lock(), ExitStack()
        self.file: Any = None
        weakref.finalize(self, self.closing.close)


class PlaneArray(HeldArray):
    """A file that its library reads piece by piece: one for each index of the leading axes."""

    def __init__(
        self,
        path: Path,
        leading: Sequence[int],
        piece: Sequence[int],
        dtype: DTypeLike,
        chunk: Sequence[int] = (),
    ) -> None:
        super().__init__(path, (*leading, *piece), dtype, (*[1] * len(leading), *(chunk or piece)))
        self._leading = len(leading)

    @abstractmethod
    def _piece(self, file: Any, index: tuple[int, ...], part: Region) -> NDArray[Any]:
        """Read a part of one piece."""

    def _read_from(self, file: Any, region: Region) -> NDArray[Any]:
        block = np.empty(region_shape(region), self.dtype)
        for within, index in region_indices(region[: self._leading]):
            block[within] = self._piece(file, index, region[self._leading :])
        return block


def region_shape(region: Region) -> tuple[int, ...]:
    """The shape of what slices with explicit bounds select."""
    return tuple(len(range(part.start, part.stop, part.step or 1)) for part in region)


def region_indices(region: Region) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Yield each position in a region, counted within it and within the whole array."""
    ranges = [range(part.start, part.stop, part.step or 1) for part in region]
    return zip(np.ndindex(region_shape(region)), itertools.product(*ranges), strict=True)


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
