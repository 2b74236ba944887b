"""The pixels of a TIFF file, as lazy arrays."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from napari_aniso.io import raw
from napari_aniso.io.errors import unsupported
from napari_aniso.io.lazy import HeldArray, LazyArray, PlaneArray
from napari_aniso.runtime.regions import Region

Address = tuple[int, int] | None  # a series and its level, or else all pages of the file


def lazy_series(path: Path, series: Any, address: Address, options: dict[str, Any]) -> LazyArray:
    """The quickest way to read a series."""
    page = series.keyframe
    if page.compression != 1 and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unsupported(path, f"the compression {getattr(page.compression, 'name', '')}".strip())
    if series.dataoffset is not None and not series.is_multifile and series.transform is None:
        home = Path(page.parent.filehandle.path)  # in a set, not always the file that was opened
        dtype = series.dtype.newbyteorder(page.parent.byteorder)
        home = path if home == path.resolve() else home
        return raw.RawArray(home, series.dataoffset, series.shape, dtype, page.shaped[-1] > 1)
    leading = len(series.shape) - len(page.shape)
    is_small = page.nbytes <= raw.CHUNK_BYTES and not page.is_tiled
    if is_small and series.transform is None and series.shape[leading:] == page.shape:
        return TiffPages(path, series.shape[:leading], page, address, options)
    return TiffSegments(path, series, address, options)


class TiffPages(PlaneArray):
    """Compressed or scattered planes. Strips are often a few rows, so planes are read whole."""

    def __init__(
        self,
        path: Path,
        leading: Sequence[int],
        page: Any,
        address: Address,
        options: dict[str, Any],
    ) -> None:
        super().__init__(path, leading, page.shape, page.dtype)
        self._address, self._options = address, options

    def _open(self, closing: ExitStack) -> Any:
        tiff = closing.enter_context(tifffile.TiffFile(self.path, **self._options))
        if self._address is None:
            tiff.pages.useframes = True
            return tiff.pages
        return tiff.series[self._address[0]].levels[self._address[1]]

    def _piece(self, file: Any, index: tuple[int, ...], part: Region) -> NDArray[Any]:
        page = file[int(np.ravel_multi_index(index, self.shape[: len(index)])) if index else 0]
        if not is_stored(page):
            return np.zeros((), self.dtype)
        with ExitStack() as closing:
            if (handle := page.parent.filehandle).closed:  # another file of a set
                handle.open()
                closing.callback(handle.close)
            return np.asarray(page.asarray()[part])


class TiffSegments(HeldArray):
    """Tiled or very large planes, read through tifffile's zarr store."""

    def __init__(self, path: Path, series: Any, address: Any, options: dict[str, Any]) -> None:
        ndim = len(series.shape)
        chunks = ((1,) * ndim + series.keyframe.chunks)[-ndim:]
        super().__init__(path, series.shape, series.dtype, chunks)
        self._address, self._options = address, options

    def _open(self, closing: ExitStack) -> Any:
        import zarr

        tiff = closing.enter_context(tifffile.TiffFile(self.path, **self._options))
        store = tiff.series[self._address[0]].aszarr(level=self._address[1])
        closing.callback(store.close)
        return zarr.open_array(store, mode="r")

    def _read_from(self, file: Any, region: Region) -> NDArray[Any]:
        return np.asarray(file[region])


def is_stored(page: Any) -> bool:
    """Whether a plane of a series exists. tifffile fills in the others."""
    return page is not None and any(page.databytecounts)


def stored_planes(series: Any) -> NDArray[np.bool_]:
    """A flag for each plane of a series, in the shape of its leading axes."""
    leading = series.shape[: len(series.shape) - len(series.keyframe.shape)]
    return np.fromiter(map(is_stored, series), bool, math.prod(leading)).reshape(leading)
