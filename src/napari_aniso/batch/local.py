"""Run the steps of a streamed job on this machine's threads."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_aniso.batch.retrying import retried
from napari_aniso.engine import Job, finish
from napari_aniso.engine.reading import read
from napari_aniso.io.writer import Step, Writer
from napari_aniso.runtime.regions import Region
from napari_aniso.runtime.threads import relayed

POLL_SECONDS = 0.1

# A runner yields the steps just written, and the fraction done of a step still under way.
Running = Generator[tuple[list[int], float], None, None]


class Block(ABC):
    """A step that makes the pixels of a region, and writes them."""

    writer: Writer
    region: Region

    @abstractmethod
    def compute(self) -> Generator[float, None, Any]:
        """Make the pixels, yielding progress."""

    def __call__(self) -> None:
        self.writer.write(self.region, finish(retried(self.compute)))


@dataclass(frozen=True)
class DenoiseBlock(Block):
    """Read one block with its overlap, and filter it.

    All blocks share one job, which keeps what it has measured on whole planes.
    """

    job: Job
    writer: Writer
    region: Region

    def compute(self) -> Generator[float, None, Any]:
        return self.job.run(self.region)


@dataclass(frozen=True)
class CopyBlock(Block):
    """Read one block, and give it the writer's type."""

    data: Any
    writer: Writer
    region: Region

    def compute(self) -> Generator[float, None, Any]:
        pixels, dtype = (yield from read(self.data, self.region)), self.writer.dtype
        if dtype.kind in "iu" and not np.can_cast(pixels.dtype, dtype):
            limits = np.iinfo(dtype)
            pixels = np.nan_to_num(pixels.astype(float).round().clip(limits.min, limits.max))
        return pixels.astype(dtype, copy=False)


def run_locally(steps: Mapping[int, Step]) -> Running:
    """Filter one block at a time on all cores, while a thread writes the one before it."""
    with ThreadPoolExecutor(2, thread_name_prefix="napari-aniso-writer") as pool:
        writing: dict[Future[object], int] = {}
        for number, step in steps.items():
            if isinstance(step, Block):
                block = yield from _compute(step, writing)
                yield from _wait(writing, leave=0)
                writing[pool.submit(step.writer.write, step.region, block)] = number
                del block  # or it would stay in memory beside the next two
            else:
                yield from _wait(writing, leave=1)
                writing[pool.submit(step)] = number
        yield from _wait(writing, leave=0)


def _compute(
    step: Block, writing: dict[Future[object], int]
) -> Generator[tuple[list[int], float], None, Any]:
    return relayed(
        retried(step.compute), lambda fraction: (_collect(writing), len(writing) + fraction)
    )


def _wait(writing: dict[Future[object], int], leave: int) -> Running:
    while len(writing) > leave:
        wait(writing, POLL_SECONDS, "FIRST_COMPLETED")
        yield _collect(writing), 0.0


def _collect(writing: dict[Future[object], int]) -> list[int]:
    """Remove the finished writes, raising the error of any that failed."""
    finished = [future for future in writing if future.done()]
    for future in finished:
        future.result()
    return [writing.pop(future) for future in finished]
