"""Kymographs and speeds, before and after, over the frames round the one in view."""

import math
from collections.abc import Generator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_aniso.engine import Job, share
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.tabs.line_figures import pixel_size

if TYPE_CHECKING:
    from napari_aniso.measure import SpeedHistogram

_MAX_VOXELS = 2**25
_MAX_FRAMES, _MAX_LAZY_FRAMES = 2048, 128


class Kymograph(NamedTuple):
    """`before` and `after` are (colour, frame, distance)."""

    time: Array
    before: Array
    after: Array
    distance: Array


def time_axis(frame: Frame) -> int | None:
    """The axis of time, if the source is a movie whose frames are on screen."""
    source = frame.source
    if source.length("T") < 2 or source.axes.index("T") in frame.view.shown:
        return None
    return source.axes.index("T")


def around(frame: Frame, vertices: Array, margin: float) -> View | None:
    """The box that holds `vertices`, over as many frames as is reasonable. None if it is empty."""
    view, shape = frame.view, frame.source.shape
    for axis, positions in zip(view.shown, vertices.T, strict=True):
        start = max(0, math.floor(positions.min() - margin))
        stop = min(shape[axis], math.ceil(positions.max() + margin) + 1)
        if start >= stop:
            return None
        view = view.with_part(axis, start, stop)
    most = _MAX_LAZY_FRAMES if frame.source.lazy else _MAX_FRAMES
    return over_time(frame, view, min(most, max(2, _MAX_VOXELS // math.prod(view.size))))


def kymograph(
    frame: Frame, box: View, line: Array, width: int
) -> Generator[float, None, Kymograph]:
    from napari_aniso import measure

    time, *movies = yield from _movies(frame, box)
    spacing, _ = pixel_size(frame)
    (distance, before), (_, after) = (
        measure.profile(movie, line - box.origin, width=width, spacing=spacing) for movie in movies
    )
    return Kymograph(time, before, after, distance)


def speeds(frame: Frame, box: View) -> Generator[float, None, list["SpeedHistogram"]]:
    from napari_aniso import measure

    _, *movies = yield from _movies(frame, box)
    spacing, _ = pixel_size(frame)
    interval = frame.source.spacing[frame.source.axes.index("T")]
    histograms = []
    for movie in movies:
        yield 1.0
        histograms.append(
            measure.speed_histogram(
                movie[:3].mean(axis=0), pixel_size=spacing[1], frame_interval=interval
            )
        )
    return histograms


def over_time(frame: Frame, view: View, count: int) -> View:
    """A window of `count` frames. It moves in jumps, so that playing seldom recomputes it."""
    axis = frame.source.axes.index("T")
    length, jump = frame.source.shape[axis], max(1, count // 2)
    start = (frame.view.start[axis] - count // 4) // jump * jump
    start = max(0, min(start, length - count))
    return view.with_part(axis, start, min(length, start + count))


def _movies(frame: Frame, box: View) -> Generator[float, None, tuple[Array, Array, Array]]:
    """The times, and the box before and after as (colour, frame, row, column)."""
    source, axis = frame.source, frame.source.axes.index("T")
    job = Job(source.cached, frame.recipe, dtype=source.result_dtype)
    frames = range(box.region[axis].start, box.region[axis].stop)
    # In pieces, because reading cannot be abandoned half way, and each piece's chunks are
    # still in the cache when the original is read.
    piece = max(8 if source.lazy else 128, 2 * job.margin[axis])
    parts = len(frames[::piece])
    before: list[Array] = []
    after: list[Array] = []
    for first in frames[::piece]:
        part = box.with_part(axis, first, min(frames.stop, first + piece))
        done = len(after) / parts
        after.append((yield from share(job.run(part.region), done, done + 1 / parts)))
        before.append(np.asarray(source.cached[part.region]))

    def arranged(pieces: list[Array]) -> Array:
        moved = np.moveaxis(np.concatenate(pieces, axis), (axis, *box.shown), (-3, -2, -1))
        return moved.reshape(-1, *moved.shape[-3:])

    return np.array(frames) * source.spacing[axis], arranged(before), arranged(after)
