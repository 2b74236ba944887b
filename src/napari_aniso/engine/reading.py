"""Reading from arrays that may be lazy: in pieces, and through a chunk cache."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.regions import Region, chunks_meeting, pieces, shape_of, shared, size_of, within
from ..runtime.threads import Progress
from .indexing import indexed

_PIECE_BYTES = 16 << 20
_CACHE_BYTES = 768 << 20
_LARGEST_CHUNK = 192 << 20


@dataclasses.dataclass(frozen=True)
class Excerpt:
    """An image of which only the pixels of ``box`` are at hand."""

    shape: tuple[int, ...]
    values: NDArray[Any]
    box: Region = ()

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    def __getitem__(self, region: Region) -> NDArray[Any]:
        return self.values[within(region, self.box)]


def check_image(image: Any) -> None:
    """Refuse what no filter can work on, without reading a pixel."""
    shape, dtype = tuple(image.shape), np.dtype(image.dtype)
    if dtype.kind == "c":
        raise TypeError(f"The image is complex ({dtype}): pass its magnitude or its real part")
    if dtype.kind not in "buif":
        raise TypeError(f"The image has dtype {dtype}: pass an array of integers or floats")
    if len(shape) < 2:
        raise ValueError(f"The image is {len(shape)}-D, shape {shape}: it needs at least two axes")
    if any(math.isnan(size) for size in shape):
        raise ValueError("The image's shape is unknown: call compute_chunk_sizes() on it first")
    if 0 in shape:
        raise ValueError(f"The image is empty, shape {shape}: every axis needs at least one pixel")


def chunk_shape(image: Any) -> tuple[int, ...]:
    """The largest chunk of a dask or zarr array; for other arrays, a piece of one plane."""
    chunks = getattr(image, "chunks", None)
    if not isinstance(chunks, tuple):
        return tuple(
            min(n, 512 if a >= len(image.shape) - 2 else 1) for a, n in enumerate(image.shape)
        )
    return tuple(max(sizes) if isinstance(sizes, tuple) else sizes for sizes in chunks)


def read(image: Any, region: Region) -> Progress[NDArray[Any]]:
    """A region as a NumPy array: a view where possible, else read in abandonable pieces."""
    if isinstance(image, np.ndarray):
        return np.asarray(image)[region]
    if isinstance(image, Excerpt):
        return image[region]
    shape, chunk = list(shape_of(region)), chunk_shape(image)
    most = _PIECE_BYTES // np.dtype(image.dtype).itemsize
    for axis in range(len(shape)):
        chunks_at_once = most * shape[axis] // (math.prod(shape) * chunk[axis])
        if math.prod(shape) > most:
            shape[axis] = max(chunks_at_once, 1) * chunk[axis]
    # Pieces start on chunk borders, so that no chunk is decoded twice.
    aligned = tuple(
        slice(part.start - (part.start % size if step != n else 0), part.stop)
        for part, size, step, n in zip(region, chunk, shape, shape_of(region), strict=True)
    )
    parts = [shared(piece, region) for piece in pieces(aligned, shape)]
    values = np.empty(shape_of(region), image.dtype)
    for i, part in enumerate(parts):
        yield i / len(parts)
        values[within(part, region)] = np.asarray(image[part])
    return values


class CachedArray:
    """A lazy array that keeps its most recently read chunks."""

    def __init__(self, image: Any) -> None:
        self._image = image
        self.shape, self.dtype, self.ndim = (
            tuple(image.shape),
            np.dtype(image.dtype),
            len(image.shape),
        )
        chunk = list(chunk_shape(image))
        while math.prod(chunk) * self.dtype.itemsize > _LARGEST_CHUNK:
            axis = next((a for a, n in enumerate(chunk[:-2]) if n > 1), int(np.argmax(chunk)))
            chunk[axis] = -(-chunk[axis] // 2)
        self.chunks = tuple(chunk)
        own = getattr(image, "chunks", None) or chunk
        self._borders = [
            [0, *itertools.accumulate(sizes)]
            if isinstance(sizes, tuple) and max(sizes) == step
            else [*range(0, n, step), n]
            for sizes, step, n in zip(own, chunk, self.shape, strict=True)
        ]
        self._kept: collections.OrderedDict[tuple[int, ...], NDArray[Any]] = (
            collections.OrderedDict()
        )
        self._bytes = 0
        self._lock = threading.Lock()

    def __getitem__(self, key: Any) -> NDArray[Any]:
        with self._lock:
            return np.asarray(indexed(self._assemble, key, self.shape))

    def _assemble(self, region: Region) -> NDArray[Any]:
        values = np.empty(shape_of(region), self.dtype)
        if not values.size:
            return values
        boxes = chunks_meeting(region, self._borders)
        indices = list(boxes)
        cover = tuple(
            slice(a.start, b.stop)
            for a, b in zip(boxes[indices[0]], boxes[indices[-1]], strict=True)
        )
        # Each read of a dask array has a fixed cost, so fetch all at once where that fits.
        is_new = not any(index in self._kept for index in indices)
        fits = size_of(cover) * self.dtype.itemsize <= _LARGEST_CHUNK
        fetched = np.asarray(self._image[cover]) if is_new and fits else None
        for index, box in boxes.items():
            if index not in self._kept:
                self._keep(
                    index, self._image[box] if fetched is None else fetched[within(box, cover)]
                )
            self._kept.move_to_end(index)
            part = shared(box, region)
            values[within(part, region)] = self._kept[index][within(part, box)]
        return values

    def _keep(self, index: tuple[int, ...], chunk: Any) -> None:
        self._kept[index] = np.asarray(chunk).copy()
        self._bytes += self._kept[index].nbytes
        while self._bytes > _CACHE_BYTES and len(self._kept) > 1:
            self._bytes -= self._kept.popitem(last=False)[1].nbytes
