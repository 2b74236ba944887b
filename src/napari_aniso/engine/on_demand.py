"""A job as an array that filters what is sliced, for looking at one frame of a long movie.

``Job.lazy`` is for computing all of a result: its graph shares reads between blocks and runs on a
cluster, but dask takes long to find one frame in it.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .indexing import indexed
from .job import Job
from .regions import Region, contains, size_of, within
from .threads import Progress, finish

_MOST_PREPARED_BYTES = 384 << 20  # a view across frames touches the blocks of the whole movie


class OnDemand:
    def __init__(self, job: Job, block: Sequence[int]) -> None:
        self._job, self.chunks = job, tuple(block)
        self.shape, self.dtype, self.ndim = job.shape, job.dtype, len(job.shape)
        self._ready: tuple[tuple[Region, NDArray[Any]], ...] = ()
        self._coming: tuple[Region, threading.Event] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return OnDemand, (self._job, self.chunks)

    def as_dask(self) -> Any:
        import dask.array as da

        meta = np.empty((0,) * self.ndim, self.dtype)
        return da.from_array(self, self.chunks, name=False, fancy=False, meta=meta)

    def blocks_of(self, region: Region) -> Region:
        return tuple(
            slice(part.start // size * size, min(-(-part.stop // size) * size, length))
            for part, size, length in zip(region, self.chunks, self.shape, strict=True)
        )

    def prepare(self, region: Region) -> Progress[None]:
        """Compute the blocks of ``region`` for another thread to read. The last two are kept."""
        blocks = self.blocks_of(region)
        fits = size_of(blocks) * self.dtype.itemsize <= _MOST_PREPARED_BYTES
        if fits and self._prepared(blocks) is None:
            ended = threading.Event()
            self._coming = blocks, ended
            try:
                values = yield from self._job.run(blocks)
                values.flags.writeable = False
                self._ready = (*self._ready[-1:], (blocks, values))
            finally:
                ended.set()

    def __getitem__(self, key: Any) -> Any:
        return indexed(self._read, key, self.shape)

    def _read(self, region: Region) -> NDArray[Any]:
        if (coming := self._coming) is not None and contains(coming[0], region):
            coming[1].wait()
        ready = self._prepared(region)
        return finish(self._job.run(region)) if ready is None else ready

    def _prepared(self, region: Region) -> NDArray[Any] | None:
        for blocks, values in self._ready:
            if contains(blocks, region):
                return values[within(region, blocks)]
        return None
