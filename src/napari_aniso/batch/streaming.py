"""Denoise or save a recording of any size into a file, in bounded memory."""

import logging
import math
import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.batch import first_release
from napari_aniso.batch.cluster import connect, run_on_cluster
from napari_aniso.batch.guarding import Inputs, check_output, paths_of
from napari_aniso.batch.local import CopyBlock, DenoiseBlock, Running, run_locally
from napari_aniso.batch.retrying import retried_call
from napari_aniso.batch.staging import Staging, folder_for
from napari_aniso.batch.stamps import stamp
from napari_aniso.engine import Job, Recipe, share
from napari_aniso.filters.conversion import result_dtype
from napari_aniso.io.errors import ChangedError
from napari_aniso.io.formats import output_format
from napari_aniso.io.lazy import LazyArray
from napari_aniso.io.paths import user_path
from napari_aniso.io.provenance import fingerprint, make_record
from napari_aniso.io.recording import Recording
from napari_aniso.io.writer import Step, Writer
from napari_aniso.io.writers import writer_for
from napari_aniso.runtime.allowance import available_memory
from napari_aniso.runtime.regions import Region, pieces, whole

# Small blocks spread well over a cluster and lose little at a kill. But each cut through a
# coupled axis repeats the work in its overlap, so there blocks are as large as memory allows.
BLOCK_BYTES = 128 * 2**20
OVERLAPPING_BLOCK_BYTES = 896 * 2**20
_LEAST_BLOCK_BYTES = 32 * 2**20
_PYRAMID_SHARE = 0.15  # of the progress bar
_LOG = logging.getLogger(__name__)
_STORED_AS = {"bool": "uint8", "float16": "float32"}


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
    first_request: str | None = None,
    input_stamp: str | None = None,
    warn: Callable[[str], object] = _LOG.warning,
) -> Generator[float, None, Path]:
    """Stream a recording through a recipe, yielding progress from 0 to 1.

    The result grows in the folder ``OUTPUT.partial`` and takes its name only when complete.
    The same call after a kill, an error or ``close()`` continues from the last finished block.

    Parameters
    ----------
    output
        Its suffix picks the format: ``.tif``, ``.ome.tif``, ``.ome.zarr``, ``.png`` or ``.mrc``.
    dtype
        As in `denoise`. PNG, which holds no floats, keeps the input's type by default.
    scheduler
        The address of a dask.distributed scheduler, or a client. By default, local threads.
    keep_partial
        Whether an unfinished result stays to be continued. One from a layer never does.
    request, first_request
        Stored in the result, so that a batch can tell later that this work is done; and what
        the first release stored for the same work.
    input_stamp
        The stamp of the recording's files when the recipe was made. By default, as they are now.
    warn
        Is told why a cluster makes no progress.
    """
    output = user_path(output)
    check_output(output, Inputs(paths_of(recording)), overwrite)
    writer = make_writer(output, recording, dtype, ome_zarr_version)
    job = Job(recording.data, recipe, dtype=writer.dtype)
    source = recording.path and recording.path.name
    record = make_record(recipe=recipe.to_dict(), source=source, request=request)
    if recording.series_count > 1:
        record["series"] = recording.series
    recording = _without_vanished_files(recording)
    input_stamp = input_stamp or stamp(recording.files)
    jobs = []
    if recording.files:
        layout = recording.series, recording.describe(), writer.layout.axes
        jobs.append(fingerprint(input_stamp, layout, record, writer.dtype, ome_zarr_version))
    if (folder_for(output) / "result").exists():
        earlier = first_release.job(
            recording, recipe, first_request, writer.dtype, ome_zarr_version
        )
        jobs += [earlier] if earlier else []

    with connect(scheduler) as client:
        yield from _stream(
            recording,
            writer,
            output,
            record,
            _block_shape(job, writer.block_multiple),
            lambda region: DenoiseBlock(job, writer, region),
            run=run_locally if client is None else lambda s: run_on_cluster(client, s, warn),
            input_stamp=input_stamp,
            overwrite=overwrite,
            jobs=jobs,
            keep_partial=keep_partial,
        )
    return output


def save_to_file(
    recording: Recording,
    output: str | os.PathLike[str],
    *,
    recipe: Recipe | None = None,
    record: Mapping[str, Any] | None = None,
    dtype: Any = None,
    overwrite: bool = False,
) -> Generator[float, None, Path]:
    """Write a recording as it is, with its calibration, yielding progress from 0 to 1.

    Parameters
    ----------
    recipe, record
        The recipe that made the pixels, and any further entries for the file's record.
    dtype
        By default the recording's own. Integers are rounded and clipped.
    """
    output = user_path(output)
    check_output(output, Inputs(paths_of(recording)), overwrite)
    recording, own = _without_vanished_files(recording), np.dtype(recording.data.dtype).name
    writer = make_writer(output, recording, _STORED_AS.get(own, own) if dtype is None else dtype)
    yield from _stream(
        recording,
        writer,
        output,
        make_record(**{"recipe": recipe and recipe.to_dict(), **(record or {})}),
        _plain_block_shape(recording, writer),
        lambda region: CopyBlock(recording.data, writer, region),
        run=run_locally,
        input_stamp=stamp(recording.files),
        overwrite=overwrite,
    )
    return output


def make_writer(
    output: Path, recording: Recording, dtype: Any, zarr_version: str = "0.5"
) -> Writer:
    """Choose a format's writer, and check that format and disk can hold the result."""
    kind, own = output_format(output), np.dtype(recording.data.dtype)
    if dtype is None and kind == "png":
        dtype = "input"
    writer = writer_for(output, recording, result_dtype(dtype, own), zarr_version)
    Staging(output).check_space(writer.space_needed())
    return writer


def _without_vanished_files(recording: Recording) -> Recording:
    """A layer in memory outlives the file that it came from."""
    if isinstance(recording.data, LazyArray) or all(file.exists() for file in recording.files):
        return recording
    return replace(recording, path=None, files=())


def _stream(
    recording: Recording,
    writer: Writer,
    output: Path,
    record: dict[str, Any],
    block: tuple[int, ...],
    step_for: Callable[[Region], Step],
    *,
    run: Callable[[Mapping[int, Step]], Running],
    input_stamp: str,
    overwrite: bool,
    jobs: Sequence[str] = (),
    keep_partial: bool = False,
) -> Generator[float, None, None]:
    """Write every block, and publish the result. ``jobs`` names this work, newest name first."""
    staging = Staging(output)
    earlier_block = staging.claim(jobs)
    keep = keep_partial and bool(jobs)
    try:
        # The best block depends on the machine, and a cluster job may resume on another.
        block = earlier_block or block
        writer.open(staging.result, record, block, resume=earlier_block is not None)
        staging.begin(jobs[0] if jobs else None, block)
        blocks = list(map(step_for, pieces(whole(recording.data.shape), block)))
        yield from _run_stages([blocks, *writer.later_stages()], staging, run)
        if input_stamp != (yield from share(retried_call(lambda: stamp(recording.files)), 1, 1)):
            raise ChangedError(recording.path or recording.files[0])
        writer.finish(record)
        check_output(output, Inputs(paths_of(recording)), overwrite)  # it may be there by now
        staging.publish()
        keep = False
    except ChangedError:
        keep = False
        raise
    except OSError as error:
        if staging.was_taken_over():
            raise FileExistsError(f"Another run has taken over {output}.") from error
        raise
    finally:
        staging.release(keep=keep and bool(staging.done))


def _block_shape(job: Job, multiple_of: tuple[int, ...]) -> tuple[int, ...]:
    room = max(available_memory() // 2, _LEAST_BLOCK_BYTES)
    block = job.block_shape(min(BLOCK_BYTES, room), multiple_of)
    if any(o and b < n for o, b, n in zip(job.overlap, block, job.shape, strict=True)):
        return job.block_shape(min(OVERLAPPING_BLOCK_BYTES, room), multiple_of)
    return block


def _plain_block_shape(recording: Recording, writer: Writer) -> tuple[int, ...]:
    """Whole planes where they fit, and as many of them as do."""
    block, axes = list(recording.data.shape), recording.axes
    most = max(BLOCK_BYTES // 4 // writer.dtype.itemsize, 1)
    for axis in sorted(range(len(block)), key=lambda axis: "YX".find(axes[axis])):
        unit = writer.block_multiple[axis]
        fitting = most * block[axis] // math.prod(block)
        if fitting < block[axis]:
            block[axis] = min(block[axis], max(fitting // unit, 1) * unit)
    return tuple(block)


def _run_stages(
    stages: list[list[Step]], staging: Staging, run: Callable[[Mapping[int, Step]], Running]
) -> Generator[float, None, None]:
    later = sum(map(len, stages[1:]))
    first_share = 1 - _PYRAMID_SHARE if later else 1
    progress, first = 0.0, 0
    for stage in stages:
        todo = {n: step for n, step in enumerate(stage, first) if n not in staging.done}
        first += len(stage)
        with closing(run(todo)) as running:
            for written, under_way in running:
                for number in written:
                    staging.mark_done(number)
                steps = len(staging.done) + under_way
                filtered = min(steps, len(stages[0]))
                reached = first_share * filtered / len(stages[0])
                reached += (1 - first_share) * (steps - filtered) / max(later, 1)
                progress = min(1.0, max(progress, reached))
                yield progress
