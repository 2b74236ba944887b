"""Stream movies larger than memory from file to file: peak memory, scaling and speed.

    python -m benchmarks.streaming [--size 0.1] [--case perona_malik:tif] [--folder SCRATCH]
    python -m benchmarks.streaming --steps 2048 [--size 0.1] [--case temporal_diffusion:tif]

At full size it needs about 30 GiB of free disk. Every measurement runs in a process of its own.
With ``--steps``, frames of that side have line offsets and a ripple removed as well.
"""

import argparse
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from .against import specimen
from .timing import head, line

GIB = 2**30
SIDE = 512
FRAMES_AT_ONCE = 64
MOVIE_GIB = {"perona_malik": 8, "tensor_diffusion": 2, "temporal_diffusion": 8}
PARAMS = {"perona_malik": {"iterations": 20}, "tensor_diffusion": {}, "temporal_diffusion": {}}
STEPS = {"row_offsets": True, "column_offsets": True, "ripple": True}
CASES = [f"{method}:{suffix}" for method in MOVIE_GIB for suffix in ("tif", "ome.zarr")]


def scene(frames: int) -> Iterator[np.ndarray]:
    """Drifting stripes under photon noise, in pieces. They repeat, which no filter can exploit."""
    t, y, x = np.ogrid[:FRAMES_AT_ONCE, :SIDE, :SIDE]
    clean = 100 + 200 * (np.sin(2 * np.pi * (x + y / 3 - t) / FRAMES_AT_ONCE) > 0.5)
    piece = np.random.default_rng(0).poisson(clean).astype(np.uint16)
    for start in range(0, frames, FRAMES_AT_ONCE):
        yield piece[: frames - start]


def marked_scene(frames: int, side: int) -> Iterator[np.ndarray]:
    """A still specimen, so that every stage runs, with fresh offsets of lines and a ripple."""
    rng, (y, x) = np.random.default_rng(0), np.ogrid[:side, :side]
    still = specimen(side, side)
    for t in range(frames):
        clean = 100 + np.float32(3 + np.sin(t / 9)) * still
        marks = rng.normal(0, 5, (side, 1)) + rng.normal(0, 5, side) + 5 * np.sin(x + 2 * y + t)
        noise = np.sqrt(clean) * rng.standard_normal((side, side), np.float32)
        yield (clean + marks + noise)[np.newaxis].astype(np.uint16)


def make_movie(path: Path, frames: int, side: int | None = None) -> None:
    import tifffile
    import zarr

    shape = frames, side or SIDE, side or SIDE
    pieces = marked_scene(frames, side) if side else scene(frames)
    if path.suffix == ".tif":
        planes = (plane for piece in pieces for plane in piece)
        options = {"bigtiff": True, "ome": True, "metadata": {"axes": "TYX"}}
        tifffile.imwrite(path, planes, shape=shape, dtype="uint16", **options)
    else:
        group = zarr.create_group(path)
        array = zarr_array(group, "0", shape, "uint16")
        start = 0
        for piece in pieces:
            array[start : start + len(piece)] = piece
            start += len(piece)
        axes = [{"name": n, "type": "time" if n == "t" else "space"} for n in "tyx"]
        scale = [{"type": "scale", "scale": [1, 1, 1]}]
        image = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": scale}]}
        group.attrs["ome"] = {"version": "0.5", "multiscales": [image]}


def zarr_array(group: Any, name: str, shape: tuple[int, ...], dtype: str) -> Any:
    from zarr.codecs import BloscCodec

    codec = BloscCodec(cname="lz4", clevel=5, shuffle="shuffle")
    return group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=(1, *shape[1:]),
        compressors=codec,
        dimension_names=list("tyx"),
    )


def warmed(method: str) -> np.ndarray:
    """Load the kernels, which every way of running needs once, and return a denoised piece."""
    from napari_aniso import denoise

    return denoise(next(scene(8)), method, axes="TYX", **PARAMS[method])


def streamed(source: Path, output: Path, method: str, steps: bool = False) -> tuple[float, float]:
    """Seconds and peak GiB of what `napari-aniso denoise` does with a file."""
    from napari_aniso.batch.running import Settings, Task, run_batch
    from napari_aniso.engine import finish

    warmed(method)
    started = time.perf_counter()
    settings = Settings(method, PARAMS[method] | (STEPS if steps else {}))
    (outcome,) = finish(run_batch([Task(source, output)], settings))
    if outcome.status != "done":
        raise RuntimeError(outcome.message)
    if steps and not outcome.recipe.channels[0].noise.ripples:
        raise RuntimeError("The ripple was not found, so its removal was not measured.")
    return time.perf_counter() - started, peak_memory() / GIB


def in_memory(frames: int, method: str) -> float:
    from napari_aniso import denoise

    movie = np.concatenate(list(scene(frames)))
    warmed(method)
    started = time.perf_counter()
    denoise(movie, method, axes="TYX", **PARAMS[method])
    return time.perf_counter() - started


def input_and_output(source: Path, output: Path, method: str) -> float:
    """Seconds to read the movie and write a result of its size, with tifffile or zarr alone."""
    import tifffile
    import zarr

    result = np.resize(warmed(method), (FRAMES_AT_ONCE, SIDE, SIDE))
    started = time.perf_counter()
    if source.suffix == ".tif":
        with tifffile.TiffFile(source) as reading, output.open("wb") as writing:
            planes = (page.asarray().astype(np.float32) for page in reading.series[0])
            shape = reading.series[0].shape
            tifffile.imwrite(writing, planes, shape=shape, dtype="float32", bigtiff=True)
            writing.flush()
            os.fsync(writing.fileno())  # as a result must be on the disk before it takes its name
    else:
        movie, group = zarr.open_array(source / "0", mode="r"), zarr.create_group(output)
        for step in (1, 2):  # the two levels of the pyramid
            level = zarr_array(group, str(step), (movie.shape[0], *[SIDE // step] * 2), "float32")
            for start in range(0, movie.shape[0], FRAMES_AT_ONCE):
                frames = slice(start, min(start + FRAMES_AT_ONCE, movie.shape[0]))
                if step == 1:
                    movie[frames]
                level[frames] = result[: frames.stop - start, ::step, ::step]
    return time.perf_counter() - started


def peak_memory() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a new process, after the disk has caught up with the measurement before."""
    if hasattr(os, "sync"):
        os.sync()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def measure(case: str, size: float, folder: Path, run: Callable[..., Any] = apart) -> None:
    """Print one row of the table."""
    method, suffix = case.split(":")
    tenth = max(round(size * MOVIE_GIB[method] * GIB / (2 * SIDE**2) / 10), 1)
    source, output = folder / f"movie.{suffix}", folder / f"result.{suffix}"
    seconds, memory = [], []
    for frames in (tenth, 10 * tenth):
        run(make_movie, source, frames)
        taken, peak = run(streamed, source, output, method)
        seconds.append(taken)
        memory.append(peak)
        remove(output)
        if frames > tenth:
            moving = run(input_and_output, source, output, method)
            remove(output)
        remove(source)
    # The whole movie and its result need not fit in memory, so a tenth is timed.
    computing = 10 * run(in_memory, tenth, method)

    scaling, ratio = seconds[1] / seconds[0], seconds[1] / max(computing, moving)
    print(
        f"| `{method}` | {10 * tenth * 2 * SIDE**2 / GIB:.1f} GiB .{suffix} "
        f"| {memory[1]:.2f} ({memory[0]:.2f}) GiB | {seconds[1]:.1f} s | {scaling:.1f}× "
        f"| {computing:.1f} s | {moving:.1f} s | {ratio:.2f}× |",
        flush=True,
    )


def measure_with_steps(case: str, size: float, side: int, folder: Path) -> None:
    method, suffix = case.split(":")
    frames = max(round(size * MOVIE_GIB[method] * GIB / (2 * side**2)), 1)
    source, output = folder / f"movie.{suffix}", folder / f"result.{suffix}"
    apart(make_movie, source, frames, side)
    seconds, peak = apart(streamed, source, output, method, True)
    remove(output)
    remove(source)
    line(f"`{method}`", f"{frames}×{side}×{side} .{suffix}", f"{peak:.2f} GiB", f"{seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=float, default=1, help="fraction of the full size")
    parser.add_argument("--case", choices=CASES, action="append", help="default: all")
    parser.add_argument("--folder", type=Path, help="where the movies go; not a RAM disk")
    parser.add_argument("--steps", type=int, metavar="SIDE", help="also remove offsets and ripple")
    arguments = parser.parse_args()
    if arguments.steps:
        head("Filter", "Movie", "Peak memory", "File to file")
    else:
        times = "File to file", "Over a tenth", "In memory", "Copying", "Over the slower of the two"
        head("Filter", "Movie", "Peak memory (a tenth)", *times)
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        for case in arguments.case or CASES:
            if arguments.steps:
                measure_with_steps(case, arguments.size, arguments.steps, Path(folder))
            else:
                measure(case, arguments.size, Path(folder))


if __name__ == "__main__":
    main()
