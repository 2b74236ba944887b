"""The traces of many regions, raw and denoised, and their table."""

import dataclasses
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from napari_aniso.measure._arrays import Floats, as_floats, check_layout, divide, positive
from napari_aniso.tables import write_csv

_BLOCK_PIXELS = 2**22
_BASELINE_FRAMES, _BASELINE_PERCENTILE = 15, 20


@dataclasses.dataclass(frozen=True, eq=False)
class Traces:
    """The mean intensity of each region in each frame.

    Attributes
    ----------
    labels
        The regions' labels, in rising order.
    time
        Of each frame, in `time_unit`.
    raw, denoised
        A row for each region and a column for each frame.
    kept
        For each region, the share of its activity that the denoising keeps, or NaN.
    """

    labels: tuple[int, ...]
    time: Floats
    time_unit: str
    raw: Floats
    denoised: Floats
    kept: Floats

    def dff(self, offset: float = 0) -> tuple[Floats, Floats]:
        """ΔF/F of the raw and of the denoised traces, after subtracting the camera's `offset`.

        Both share one baseline F, so that they can be compared: the 20th percentile of the raw
        trace's running mean over 15 frames. A region whose baseline is not above 0 gives NaN.
        """
        known = ~np.isnan(self.raw)
        total, count = (
            ndimage.convolve1d(values, np.ones(_BASELINE_FRAMES), mode="constant")
            for values in (np.where(known, self.raw, 0), known.astype(float))
        )
        levels = [
            np.percentile(row[on], _BASELINE_PERCENTILE) if on.any() else math.nan
            for row, on in zip(divide(total, count, np.nan), known, strict=True)
        ]
        baseline = np.array(levels)[:, None] - offset
        baseline[~(baseline > 0)] = np.nan
        return (self.raw - offset) / baseline - 1, (self.denoised - offset) / baseline - 1

    def rows(self, offset: float = 0) -> Iterator[list[Any]]:
        """A header, then a row for each region and frame. What is not known is left empty."""
        yield [
            "region",
            "frame",
            f"time ({self.time_unit})",
            *("raw", "denoised", "raw dF/F", "denoised dF/F", "activity kept"),
        ]
        columns = np.stack([self.raw, self.denoised, *self.dff(offset)], axis=-1)
        for label, kept, frames in zip(self.labels, self.kept.tolist(), columns, strict=True):
            for frame, values in enumerate(frames.tolist()):
                cells = ("" if math.isnan(value) else f"{value:.9g}" for value in (*values, kept))
                yield [label, frame, f"{self.time[frame]:.9g}", *cells]

    def save(self, path: str | os.PathLike[str], *, offset: float = 0) -> None:
        """Write `rows` as a CSV file."""
        write_csv(Path(path), self.rows(offset))


def traces(
    movie: Any,
    regions: ArrayLike,
    denoised: Any = None,
    *,
    interval: float = 1,
    time_unit: str = "frame",
    kept: ArrayLike | None = None,
) -> Traces:
    """The trace of every region. Lazy movies are read a few frames at a time, round the regions.

    Parameters
    ----------
    movie
        The raw movie, with time first: TYX or TZYX.
    regions
        Labels in the shape of one frame, with 0 for the background.
    denoised
        The denoised movie. `denoise` of a dask array gives a lazy one, which is never held whole.
    interval, time_unit
        The time from one frame to the next.
    kept
        `audit(movie, recipe, regions).kept`, for the table.

    Examples
    --------
    >>> movie = np.arange(12).reshape(3, 2, 2)
    >>> traces(movie, [[1, 1], [0, 7]]).raw
    array([[ 0.5,  4.5,  8.5],
           [ 3. ,  7. , 11. ]])
    """
    movie = movie if hasattr(movie, "shape") else np.asarray(movie)
    check_layout(movie, "movie", 3)
    shape, regions = tuple(movie.shape), np.asarray(regions)
    if regions.dtype.kind not in "biu":
        raise TypeError(f"regions must hold whole numbers, as labels do; got {regions.dtype}")
    if regions.shape != shape[1:]:
        raise ValueError(f"regions must have a frame's shape {shape[1:]}; got {regions.shape}")
    if denoised is not None and tuple(np.shape(denoised)) != shape:
        raise ValueError(f"denoised must have the movie's shape {shape}; got {np.shape(denoised)}")
    if not regions.any():
        raise ValueError("regions is 0 everywhere: label at least one pixel")
    labels, members = zip(
        *sorted(ndimage.value_indices(regions.astype(np.int64), ignore_value=0).items()),
        strict=True,
    )
    shares = np.full(len(labels), np.nan) if kept is None else np.asarray(kept, float)
    if shares.shape != (len(labels),):
        raise ValueError(f"kept must have {len(labels)} values; got shape {shares.shape}")
    time = positive(interval, "interval") * np.arange(shape[0], dtype=float)
    means = RegionMeans([np.transpose(pixels) for pixels in members])
    raw = means.of_movie(movie)
    after = np.full_like(raw, np.nan) if denoised is None else means.of_movie(denoised)
    return Traces(tuple(map(int, labels)), time, time_unit, raw, after, shares)


class RegionMeans:
    """Averages regions that may overlap. Each is one row of indices for each of its pixels."""

    def __init__(self, regions: Sequence[NDArray[np.intp]]) -> None:
        pixels = np.concatenate(regions)
        low, high = pixels.min(axis=0), pixels.max(axis=0) + 1
        self.box = tuple(map(slice, low.tolist(), high.tolist()))
        self._box_size = int(np.prod(high - low))
        self._index = (slice(None), *(pixels - low).T)
        self._starts = np.cumsum([0, *map(len, regions[:-1])])

    def of_frames(self, block: Any) -> Floats:
        """(region, frame), from frames that are cut to `box`. Holes are left out."""
        values = as_floats(np.asanyarray(block)[self._index], "movie")
        known = ~np.isnan(values)
        total = np.add.reduceat(np.where(known, values, 0), self._starts, axis=1)
        return divide(total, np.add.reduceat(known, self._starts, axis=1, dtype=int), np.nan).T

    def of_movie(self, movie: Any) -> Floats:
        # Whole chunks, or a lazy result would compute each of them several times.
        chunk = int(np.max((getattr(movie, "chunks", None) or [1])[0]))
        step = chunk * max(1, _BLOCK_PIXELS // (chunk * self._box_size))
        starts = range(0, movie.shape[0], step)
        return np.hstack([self.of_frames(movie[(slice(i, i + step), *self.box)]) for i in starts])
