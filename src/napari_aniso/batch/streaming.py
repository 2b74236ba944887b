"""Denoise a recording of any size into a file, in bounded memory."""

import os
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.batch.cluster import connect, run_on_cluster
from napari_aniso.batch.local import CopyBlock, DenoiseBlock, run_locally
from napari_aniso.batch.staging import Staging, check_output
from napari_aniso.engine import Job, Recipe
from napari_aniso.engine.conversion import result_dtype
from napari_aniso.engine.regions import pieces, whole
from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.formats import OUTPUT_FORMATS, output_format
from napari_aniso.io.provenance import fingerprint, make_record, source_stamp
from napari_aniso.io.recording import Recording
from napari_aniso.io.writer import Step, Writer

# Small blocks spread well over a cluster and lose little at a kill. But each cut through a
# coupled axis repeats the work in its overlap, so there blocks are as large as memory allows.
BLOCK_BYTES = 128 * 2**20
OVERLAPPING_BLOCK_BYTES = 896 * 2**20
_PYRAMID_SHARE = 0.15  # of the progress bar


def denoise_to_file(
    recording: Recording,
    recipe: Recipe,
    output: str | os.PathLike[str],
    *,
    dtype: Any = None,
    overwrite: bool = False,
    scheduler: Any = None,
    ome_zarr_version: str = "0.5",
    keep_partial: bool = True,
    request: str | None = None,
) -> Generator[float, None, Path]:
    """Stream a recording through a recipe, yielding progress from 0 to 1.

    The result grows in the folder ``OUTPUT.partial`` and takes its name only when complete.
    The same call after a kill, an error or ``close()`` continues from the last finished block.

    Parameters
    ----------
    output
        Its suffix picks the format: ``.tif``, ``.ome.tif``, ``.ome.zarr`` or ``.png``.
    dtype
        As in `denoise`. PNG, which holds no floats, keeps the input's type by default.
    scheduler
        The address of a dask.distributed scheduler, or a client. By default, local threads.
    keep_partial
        Whether an unfinished result stays to be continued. One from a layer never does.
    request
        Stored in the result, so that a batch can tell later that this work is done.
    """
    output = Path(output).expanduser()
    check_output(output, recording.path, overwrite)
    staging = Staging(output)
    writer = make_writer(staging, recording, dtype, ome_zarr_version)
    job = Job(recording.data, recipe, dtype=writer.dtype)
    record = make_record(
        recipe=recipe.to_dict(),
        source=recording.path and recording.path.name,
        request=request,
    )
    identity = None
    if recording.path is not None:
        source = source_stamp(recording.path), recording.series, recording.describe()
        identity = fingerprint(source, record, writer.dtype, ome_zarr_version)

    with connect(scheduler) as client:
        earlier_block = staging.claim(identity)
        keep = keep_partial and identity is not None
        try:
            # The best block depends on the machine, and a cluster job may resume on another.
            block = earlier_block or _block_shape(job, writer.block_multiple(recording))
            writer.open(recording, record, block, resume=earlier_block is not None)
            staging.begin(identity, block)
            filtering: list[Step] = [
                DenoiseBlock(recording.data, recipe, writer.dtype, writer, region)
                for region in pieces(whole(job.shape), block)
            ]
            yield from _run_stages([filtering, *writer.later_stages()], staging, client)
            writer.finish(recording, record)
            check_output(output, recording.path, overwrite)  # it may have appeared meanwhile
            staging.publish()
            keep = False
        except UnreadableError:
            keep = False
            raise
        finally:
            staging.release(keep=keep and bool(staging.done))
    return output


def save_to_file(
    recording: Recording,
    output: str | os.PathLike[str],
    *,
    recipe: Recipe | None = None,
    overwrite: bool = False,
) -> Generator[float, None, Path]:
    """Write a recording as it is, with its calibration and the recipe that made it, if any."""
    output = Path(output).expanduser()
    check_output(output, recording.path, overwrite)
    staging = Staging(output)
    writer = make_writer(staging, recording, "input", "0.5")
    record = make_record(recipe=recipe and recipe.to_dict())
    staging.claim(None)
    try:
        shape = recording.data.shape
        block = tuple(n if a in "YX" else 1 for a, n in zip(recording.axes, shape, strict=True))
        writer.open(recording, record, block, resume=False)
        steps: list[Step] = [
            CopyBlock(recording.data, writer, r) for r in pieces(whole(shape), block)
        ]
        yield from _run_stages([steps, *writer.later_stages()], staging, None)
        writer.finish(recording, record)
        staging.publish()
    finally:
        staging.release(keep=False)
    return output


def make_writer(staging: Staging, recording: Recording, dtype: Any, zarr_version: str) -> Writer:
    """Choose a format's writer, and check that format and disk can hold the result."""
    kind = output_format(staging.output)
    if dtype is None and kind == "png":
        dtype = "input"
    dtype = result_dtype(dtype, np.dtype(recording.data.dtype))
    writer: Writer
    if kind == "ome.zarr":
        from napari_aniso.io.zarr.writer import ZarrWriter

        writer = ZarrWriter(staging.result, recording, dtype, zarr_version)
    elif kind == "png":
        from napari_aniso.io.png.writer import PngWriter

        writer = PngWriter(staging.result, recording, dtype)
    elif kind is not None:
        from napari_aniso.io.tiff.writer import TiffWriter

        writer = TiffWriter(staging.result, recording, dtype, ome=kind == "ome.tif")
    else:
        raise ValueError(
            f"{staging.output} names no known format. End it in .{', .'.join(OUTPUT_FORMATS)}."
        )
    staging.check_space(writer.space_needed())
    return writer


def _block_shape(job: Job, multiple_of: tuple[int, ...]) -> tuple[int, ...]:
    block = job.block_shape(BLOCK_BYTES, multiple_of)
    if any(o and b < n for o, b, n in zip(job.overlap, block, job.shape, strict=True)):
        return job.block_shape(OVERLAPPING_BLOCK_BYTES, multiple_of)
    return block


def _run_stages(
    stages: list[list[Step]], staging: Staging, client: Any
) -> Generator[float, None, None]:
    later = sum(map(len, stages[1:]))
    share = 1 - _PYRAMID_SHARE if later else 1
    progress, first = 0.0, 0
    for stage in stages:
        todo = {n: step for n, step in enumerate(stage, first) if n not in staging.done}
        first += len(stage)
        running = run_locally(todo) if client is None else run_on_cluster(client, todo)
        with closing(running):
            for written, under_way in running:
                for number in written:
                    staging.mark_done(number)
                steps = len(staging.done) + under_way
                filtered = min(steps, len(stages[0]))
                reached = share * filtered / len(stages[0])
                reached += (1 - share) * (steps - filtered) / max(later, 1)
                progress = min(1.0, max(progress, reached))
                yield progress
