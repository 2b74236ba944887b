"""Where a result goes: into memory, into a lazy array, or into a file."""

from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from napari_aniso.engine import Job, Recipe
from napari_aniso.engine.on_demand import OnDemand
from napari_aniso.runtime.allowance import available_memory
from napari_aniso.runtime.regions import Region
from napari_aniso.widgets.layers.isolated import isolated
from napari_aniso.widgets.layers.source import Source

if TYPE_CHECKING:
    from napari_aniso.io import Recording

MEMORY, LAZY, DISK = "memory", "lazy", "disk"

_USABLE_SHARE = 0.75  # of the free memory; napari needs some to show the result
_SMALL_BYTES = 512 * 2**20
_BEARABLE_SECONDS = 0.25
_LARGEST_TEXTURE = 8192


class Output(NamedTuple):
    levels: list[Any]  # a pyramid, or a single array
    on_demand: OnDemand | None = None  # what computes a lazy result


Producing = Generator[float, None, Output]


def job_for(source: Source, recipe: Recipe) -> Job:
    return Job(
        source.cached if source.small_file else source.data, recipe, dtype=source.result_dtype
    )


def usable_memory() -> int:
    return int(_USABLE_SHARE * available_memory())


def outputs(source: Source, recipe: Recipe) -> list[str]:
    """The outputs worth offering, best first."""
    job = job_for(source, recipe)
    needed = job.memory_needed()
    fits = needed <= usable_memory()
    if fits and not source.lazy:
        return [MEMORY]
    # napari computes a lazy frame on its GUI thread, unless asynchronous rendering is on.
    large = [LAZY, DISK] if _seconds_a_frame(source, job) < _BEARABLE_SECONDS else [DISK, LAZY]
    if not fits:
        return large
    return [MEMORY, *large] if needed < _SMALL_BYTES else [*large, MEMORY]


def in_memory(source: Source, recipe: Recipe) -> Producing:
    job = job_for(source, recipe)
    if (needed := job.memory_needed()) > (usable := usable_memory()):
        raise MemoryError(
            f"The result needs {needed / 1e9:.1f} GB and {usable / 1e9:.1f} GB can be used. "
            "Choose a lazy result, or write it to disk."
        )
    levels = [(yield from job.run())]
    halve = tuple(slice(None, None, 1 + (letter in "YX")) for letter in source.axes)
    if len(source.levels) > 1 and max(source.length("Y"), source.length("X")) > _LARGEST_TEXTURE:
        while len(levels) < len(source.levels):
            levels.append(levels[-1][halve])
    return Output(levels)


def lazily(source: Source, recipe: Recipe, first_view: Region | None) -> Producing:
    """A multiscale source lends its coarse levels: to make new ones would compute everything."""
    import dask.array as da

    yield 0.0
    job = job_for(source, recipe)
    pixels = OnDemand(job, _viewing_block(source, job))
    if first_view is not None:
        yield from pixels.prepare(first_view)
    # dask's first run imports much, which must not fall to the GUI thread.
    isolated(da.zeros(1))[...]
    coarse = [da.asarray(level, name=False).astype(job.dtype) for level in source.levels[1:]]
    return Output([pixels.as_dask(), *coarse], pixels)


def on_disk(
    source: Source, recording: "Recording", recipe: Recipe, path: Path, *, overwrite: bool
) -> Producing:
    """Write the file, and open it with its axes in the source's order."""
    import dask.array as da

    from napari_aniso.batch.streaming import denoise_to_file
    from napari_aniso.io import open_recording

    yield from denoise_to_file(
        recording, recipe, path, dtype=source.result_dtype, overwrite=overwrite, keep_partial=False
    )
    written = open_recording(path)
    levels = (da.from_array(level, level.chunks, name=False) for level in written.levels)
    return Output([_in_order(level, written.axes, source) for level in levels])


def _in_order(level: Any, axes: str, source: Source) -> Any:
    """Formats prescribe an order of axes, and some drop those of length 1."""
    stored = [axis for axis, letter in enumerate(axes) if letter in "YX" or level.shape[axis] > 1]
    level = level[tuple(slice(None) if axis in stored else 0 for axis in range(level.ndim))]
    letters = [axes[axis] for axis in stored]
    unnamed = [
        axis for axis, letter in enumerate(letters) if letter not in source.axes.replace("_", "")
    ]
    kept = [letter in "YX" or n > 1 for letter, n in zip(source.axes, source.shape, strict=True)]
    order = [
        unnamed.pop(0) if letter == "_" else letters.index(letter)
        for letter, keep in zip(source.axes, kept, strict=True)
        if keep
    ]
    return level.transpose(order)[tuple(slice(None) if keep else None for keep in kept)]


def _seconds_a_frame(source: Source, job: Job) -> float:
    """Roughly how long a lazy result takes to show one plane."""
    block = _viewing_block(source, job)
    side = 2048 if len(source.levels) > 1 else max(job.shape)
    lengths = zip(source.axes, job.shape, block, strict=True)
    return job.seconds_for([slice(0, min(n, side) if a in "YX" else b) for a, n, b in lengths])


def _viewing_block(source: Source, job: Job) -> tuple[int, ...]:
    """Small enough to come quickly when viewed, and large enough to be worth its overlap."""
    side = 512 if len(source.levels) > 1 else 4096
    return tuple(
        min(length, max(side if letter in "YX" or (letter == "C" and source.rgb) else 1, overlap))
        for letter, length, overlap in zip(source.axes, job.shape, job.margin, strict=True)
    )
