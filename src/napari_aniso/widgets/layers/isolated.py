"""Reading a dask array from a worker while napari reads it too."""

from typing import Any

import numpy as np
from dask.base import is_dask_collection
from numpy.typing import DTypeLike, NDArray


def isolated(data: Any) -> Any:
    """`data`, safe to slice in a worker. Only dask arrays, bare or in an xarray, need wrapping."""
    if not is_dask_collection(data):
        return data
    return _Isolated(data.data if hasattr(data, "dims") else data)


class _Isolated:
    """napari slices under a cache that dask registers for all threads, but that serves only one.

    A worker that starts meanwhile would pick it up, and either of the two would fail.
    """

    def __init__(self, data: Any) -> None:
        self._data = data
        self.shape, self.dtype, self.ndim = data.shape, data.dtype, data.ndim
        self.chunks = data.chunks

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return np.asarray(self._data[key].compute(callbacks=()))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype)
