"""The pixels of a TIFF file, as lazy arrays."""

import math
import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from napari_aniso.engine.regions import Region
from napari_aniso.io.errors import truncated
from napari_aniso.io.lazy import LazyArray, region_indices, region_shape

_CHUNK_BYTES = 2**24


class ContiguousTiff(LazyArray):
    """Uncompressed planes that follow each other in the file.

    They are read, not memory-mapped: a mapped file that shrinks or whose drive disappears
    kills the process, and on Windows it cannot be replaced.
    """

    def __init__(self, path: Path, series: Any) -> None:
        self._offset = series.dataoffset
        self._stored_dtype = series.dtype.newbyteorder(series.parent.byteorder)
        self._row_axis = len(series.shape) - (3 if series.keyframe.shaped[-1] > 1 else 2)
        rows, *row = series.shape[self._row_axis :]
        self._row_bytes = math.prod(row) * series.dtype.itemsize
        rows = min(rows, max(1, _CHUNK_BYTES // max(1, self._row_bytes)))
        super().__init__(path, series.shape, series.dtype, [1] * self._row_axis + [rows, *row])

    def _read(self, region: Region) -> NDArray[Any]:
        axis = self._row_axis
        rows = region[axis]
        block = np.empty(region_shape(region), self.dtype)
        band = np.empty((rows.stop - rows.start, *self.shape[axis + 1 :]), self._stored_dtype)
        with self.path.open("rb") as file:
            for within, plane in region_indices(region[:axis]):
                row = int(np.ravel_multi_index((*plane, rows.start), self.shape[: axis + 1]))
                file.seek(self._offset + row * self._row_bytes)
                if file.readinto(band.data) != band.nbytes:
                    raise truncated(self.path, "it ends before its last plane")
                block[within] = band[(slice(None, None, rows.step), *region[axis + 1 :])]
        return block


class SegmentedTiff(LazyArray):
    """Compressed, tiled or scattered planes, read through tifffile's zarr store."""

    def __init__(
        self, path: Path, series: Any, *, index: int, level: int, options: dict[str, Any]
    ) -> None:
        self._index, self._level, self._options = index, level, options
        page = series.keyframe
        # Strips are often a few rows each, and fetching them one by one is slow.
        self._by_page = page.nbytes <= _CHUNK_BYTES and not page.is_tiled
        piece = page.shape if self._by_page else page.chunks
        ndim = len(series.shape)
        super().__init__(path, series.shape, series.dtype, ((1,) * ndim + piece)[-ndim:])
        self._array: Any = None

    def _read(self, region: Region) -> NDArray[Any]:
        with _OPENING:
            if self._array is None:
                self._array = self._open()
        return np.asarray(self._array[region])

    def _open(self) -> Any:
        import zarr

        tiff = tifffile.TiffFile(self.path, **self._options)
        weakref.finalize(self, tiff.close)
        store = tiff.series[self._index].aszarr(
            level=self._level, chunkmode="page" if self._by_page else None
        )
        weakref.finalize(self, store.close)
        return zarr.open_array(store, mode="r")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_array": None}


_OPENING = threading.Lock()
