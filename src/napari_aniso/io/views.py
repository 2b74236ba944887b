"""Lazy arrays that present another one's pixels in a different arrangement."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.lazy import LazyArray, region_shape
from napari_aniso.runtime.regions import Region


class Regrouped(LazyArray):
    """One axis replaced by those of a table of indices into it. A single index drops the axis."""

    def __init__(self, source: LazyArray, axis: int, table: Any) -> None:
        self._source, self._axis, self._table = source, axis, np.asarray(table)
        shape, chunks = list(source.shape), list(source.chunks)
        shape[axis : axis + 1], chunks[axis : axis + 1] = self._table.shape, [1] * self._table.ndim
        super().__init__(source.path, shape, source.dtype, chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        start, stop = self._axis, self._axis + self._table.ndim
        block = np.empty(region_shape(region), self.dtype)
        for within, index in np.ndenumerate(self._table[region[start:stop]]):
            block[(*[slice(None)] * start, *within)] = self._source[
                (*region[:start], int(index), *region[stop:])
            ]
        return block


class SamplesAsChannels(LazyArray):
    """Several channels in colour, as one axis: each channel's red, green and blue in turn."""

    def __init__(self, source: LazyArray, channels: int, samples: int) -> None:
        self._source, self._channels, self._samples = source, channels, samples
        shape, chunks = list(source.shape), list(source.chunks)
        shape[channels] *= shape[samples]
        chunks[channels] = shape[samples]
        del shape[samples], chunks[samples]
        self._axis = channels - (samples < channels)
        super().__init__(source.path, shape, source.dtype, chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        count, wanted = self._source.shape[self._samples], region[self._axis]
        first = wanted.start // count
        index = list(region)
        index[self._axis] = slice(first, (wanted.stop - 1) // count + 1)
        index.insert(self._samples, slice(None))
        block = np.moveaxis(self._source[tuple(index)], self._samples, self._axis + 1)
        block = block.reshape(*block.shape[: self._axis], -1, *block.shape[self._axis + 2 :])
        kept = np.arange(wanted.start, wanted.stop, wanted.step) - first * count
        return np.asarray(block.take(kept, self._axis))


class PaletteColours(LazyArray):
    """The red, green and blue that each pixel's index stands for."""

    def __init__(self, source: LazyArray, palette: NDArray[Any]) -> None:
        self._source, self._palette = source, palette
        super().__init__(source.path, (*source.shape, 3), palette.dtype, (*source.chunks, 3))

    def _read(self, region: Region) -> NDArray[Any]:
        return np.asarray(self._palette[:, region[-1]].take(self._source[region[:-1]], axis=0))


class Transposed(LazyArray):
    """The axes in another order, by default reversed."""

    def __init__(self, source: LazyArray, order: Sequence[int] = ()) -> None:
        self._source, self._order = source, tuple(order or range(source.ndim)[::-1])
        shape, chunks = ([sizes[a] for a in self._order] for sizes in (source.shape, source.chunks))
        super().__init__(source.path, shape, source.dtype, chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        stored = tuple(region[self._order.index(axis)] for axis in range(self.ndim))
        return np.asarray(self._source[stored].transpose(self._order))


class Joined(LazyArray):
    """Arrays one after the other along their first axis."""

    def __init__(self, path: Path, parts: Sequence[LazyArray]) -> None:
        self._parts, self._starts = parts, np.cumsum([0, *map(len, parts)])
        first = parts[0]
        super().__init__(path, (self._starts[-1], *first.shape[1:]), first.dtype, first.chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        block = np.empty(region_shape(region), self.dtype)
        for within, number in enumerate(range(len(self))[region[0]]):
            part = int(np.searchsorted(self._starts, number, "right")) - 1
            block[within] = self._parts[part][(number - int(self._starts[part]), *region[1:])]
        return block


class Flipped(LazyArray):
    """One axis from its end to its start."""

    def __init__(self, source: LazyArray, axis: int) -> None:
        self._source, self._axis = source, axis
        super().__init__(source.path, source.shape, source.dtype, source.chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        axis = self._axis
        wanted = range(self.shape[axis])[::-1][region[axis]][::-1]
        stored = slice(wanted[0], wanted[-1] + 1, wanted.step)
        block = self._source[(*region[:axis], stored, *region[axis + 1 :])]
        return np.ascontiguousarray(np.flip(block, axis))


class Rescaled(LazyArray):
    """``offset + gain * value``. Signed pixels that are stored with an offset stay integers."""

    def __init__(self, source: LazyArray, offset: float, gain: float) -> None:
        self._source, self._offset, self._gain = source, offset, gain
        is_signed = (offset, gain) == (-32768, 1) and source.dtype == np.uint16
        super().__init__(source.path, source.shape, "i2" if is_signed else "f4", source.chunks)

    def _read(self, region: Region) -> NDArray[Any]:
        return np.asarray(
            self._offset + self._gain * self._source[region].astype(float), self.dtype
        )
