"""A long stretch of a recording, raw and denoised, a few frames at a time."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from napari_aniso.engine import Job, share
from napari_aniso.runtime.regions import Region, pieces, shape_of, size_of, within
from napari_aniso.widgets.layers.view import Array

_WORKING_BYTES = 512 << 20
_HELD_VOXELS = 2**25


def stretches(job: Job, region: Region, axis: int) -> Iterator[Region]:
    """`region` cut along `axis` into parts that are worth their overlap and fit in memory."""
    start, stop = region[axis].start, region[axis].stop
    most = max(1, _HELD_VOXELS * (stop - start) // size_of(region))
    count = math.ceil((stop - start) / min(most, max(32, 8 * job.margin[axis])))
    ends = np.linspace(start, stop, count + 1).round().astype(int).tolist()
    for part in map(slice, ends, ends[1:]):
        yield (*region[:axis], part, *region[axis + 1 :])


def denoised(job: Job, region: Region) -> Generator[float, None, Array]:
    """As `job.run`, in blocks where its overlap would not fit in memory."""
    if job.memory_needed(shape_of(region)) <= _WORKING_BYTES:
        return (yield from job.run(region))
    out = np.empty(shape_of(region), job.dtype)
    blocks = list(pieces(region, job.block_shape(_WORKING_BYTES)))
    for done, block in enumerate(blocks):
        work = share(job.run(block), done / len(blocks), (done + 1) / len(blocks))
        out[within(block, region)] = yield from work
    return out
