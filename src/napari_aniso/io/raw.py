"""Uncompressed pixels that follow each other in a file.

They are read and written, never memory-mapped: a mapped file that shrinks, fills its disk or
loses its drive kills the process, and on Windows it cannot be replaced.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from napari_aniso.atomic import wait_for_drive
from napari_aniso.io.errors import truncated
from napari_aniso.io.lazy import LazyArray, region_indices, region_shape
from napari_aniso.io.limits import check_claim
from napari_aniso.runtime.regions import Region

CHUNK_BYTES = 2**24


class RawArray(LazyArray):
    """An array that starts at ``offset``. With ``samples``, its last axis is not X but colour.

    ``plane_bytes`` is the distance from one plane to the next, if something lies between them.
    """

    def __init__(
        self,
        path: Path,
        offset: int,
        shape: Sequence[int],
        dtype: DTypeLike,
        samples: bool = False,
        plane_bytes: int = 0,
    ) -> None:
        check_claim(path, shape, dtype)
        self._offset, self._stored_dtype = offset, np.dtype(dtype)
        self._row_axis = max(len(shape) - 2 - samples, 0)
        rows, *row = map(int, shape[self._row_axis :])
        self._row_bytes = math.prod(row) * self._stored_dtype.itemsize
        self._plane_bytes = plane_bytes or rows * self._row_bytes
        self._planes = math.prod(shape[: self._row_axis])
        self._end = offset + (self._planes - 1) * self._plane_bytes + rows * self._row_bytes
        rows = min(rows, max(1, CHUNK_BYTES // max(1, self._row_bytes)))
        super().__init__(path, shape, dtype, [1] * self._row_axis + [rows, *row])
        if self._end > path.stat().st_size:
            raise truncated(path, f"it is too short for the shape {self.shape}")

    def plane_counts(self) -> tuple[int, int, int]:
        """The planes that are declared, that the file has room for, and that are read."""
        more = (self.path.stat().st_size - self._end) // self._plane_bytes
        return self._planes, self._planes + more, self._planes

    def _read(self, region: Region) -> NDArray[Any]:
        axis = self._row_axis
        rows = region[axis]
        block = np.empty(region_shape(region), self._stored_dtype)
        band = np.empty((rows.stop - rows.start, *self.shape[axis + 1 :]), self._stored_dtype)
        whole_rows = band.shape == block.shape[axis:]
        with self.path.open("rb") as file:
            for within, plane in region_indices(region[:axis]):
                number = int(np.ravel_multi_index(plane, self.shape[:axis])) if plane else 0
                file.seek(self._offset + number * self._plane_bytes + rows.start * self._row_bytes)
                if file.readinto((block[within] if whole_rows else band).data) != band.nbytes:
                    raise truncated(self.path, "it ends before its last plane")
                if not whole_rows:
                    block[within] = band[(slice(None, None, rows.step), *region[axis + 1 :])]
        return block


def write_raw(
    path: Path, offset: int, shape: Sequence[int], region: Region, block: NDArray[Any]
) -> None:
    """Store a block in an existing file, in which an array of ``shape`` starts at ``offset``."""
    # From this axis on, the block is one run of bytes in the file.
    run = max((axis for axis, length in enumerate(shape) if block.shape[axis] != length), default=0)
    corner = [part.start for part in region[run:]]
    with path.open("r+b") as file:
        for within, index in region_indices(region[:run]):
            start = int(np.ravel_multi_index((*index, *corner), tuple(shape)))
            file.seek(offset + start * block.itemsize)
            file.write(np.ascontiguousarray(block[within]).data)


def flush_to_disk(path: Path) -> None:
    """Wait until all that was written to a file is stored."""
    with path.open("r+b") as file:
        wait_for_drive(file)
