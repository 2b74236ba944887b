"""A job as an array that filters what is sliced. Every lazy result is one."""

from __future__ import annotations

import functools
import itertools
import threading
import uuid
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..runtime.regions import (
    Region,
    chunks_meeting,
    contains,
    pieces,
    shape_of,
    shared,
    size_of,
    whole,
    within,
)
from ..runtime.threads import Progress, finish
from .indexing import indexed
from .reading import Excerpt

_MOST_PREPARED_BYTES = 384 << 20  # a view across frames touches the blocks of the whole movie


class Computation(Protocol):
    image: Any
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def run(self, region: Region) -> Progress[NDArray[Any]]: ...

    def domain_of(self, region: Region) -> Region: ...

    def on(self, image: Any) -> Computation: ...


class OnDemand:
    def __init__(self, job: Computation, block: Sequence[int]) -> None:
        self._job, self.chunks = job, tuple(block)
        self.shape, self.dtype, self.ndim = job.shape, job.dtype, len(job.shape)
        self._ready: tuple[tuple[Region, NDArray[Any]], ...] = ()
        self._coming: tuple[Region, threading.Event] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return OnDemand, (self._job, self.chunks)

    def as_dask(self, in_graph: bool = False) -> Any:
        """A dask array, of which a slice computes only that slice.

        With ``in_graph``, an image that is a dask array hands over its chunks within the graph
        instead. Blocks then share the work behind those chunks, but one frame takes longer to find.
        """
        import dask.array as da
        from dask.highlevelgraph import HighLevelGraph

        source: Any = self._job.image
        meta = np.empty((0,) * self.ndim, self.dtype)
        name = f"denoise-{uuid.uuid4().hex}"
        if not (in_graph and isinstance(self._job.image, da.Array)):
            return da.from_array(self, self.chunks, name=name, fancy=False, meta=meta)
        chunks = da.core.normalize_chunks(self.chunks, self.shape)
        borders = [[0, *itertools.accumulate(sizes)] for sizes in source.chunks]
        job = self._job.on(Excerpt(self.shape, np.empty(0, source.dtype)))  # cheap to send away
        tasks: dict[Any, Any] = {}
        blocks = pieces(whole(self.shape), self.chunks)
        for index, region in zip(np.ndindex(*map(len, chunks)), blocks, strict=True):
            met = chunks_meeting(job.domain_of(region), borders)
            work = functools.partial(_from_chunks, job, region, list(met.values()))
            tasks[name, *index] = work, [(source.name, *at) for at in met]
        return da.Array(
            HighLevelGraph.from_collections(name, tasks, [source]), name, chunks, meta=meta
        )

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


def _from_chunks(
    job: Computation, region: Region, boxes: Sequence[Region], chunks: Sequence[Any]
) -> NDArray[Any]:
    domain = job.domain_of(region)
    if len(chunks) == 1:
        raw = np.asarray(chunks[0])[within(domain, boxes[0])]
    else:
        raw = np.empty(shape_of(domain), job.image.dtype)
        for box, chunk in zip(boxes, chunks, strict=True):
            part = shared(box, domain)
            raw[within(part, domain)] = np.asarray(chunk)[within(part, box)]
    return finish(job.on(Excerpt(job.shape, raw, domain)).run(region))
