"""Intensities along lines and over time. Lazy arrays are read only round the line or region."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from skimage.measure import points_in_poly

from napari_aniso.measure._arrays import (
    Floats,
    as_floats,
    check_layout,
    divide,
    last_axis_mean,
    positive,
)

_BLOCK_PIXELS = 2**22  # read at a time, so that a long movie needs no more memory than a short one
_MAX_SAMPLES = 10**7


class Profile(NamedTuple):
    """`values[..., i]` is the intensity at `distance[i]` from the start of a line."""

    distance: Floats
    values: Floats


def profile(
    image: Any, points: ArrayLike, *, width: float = 1, spacing: Sequence[float] | None = None
) -> Profile:
    """Intensities along a line or polyline, interpolated linearly about once a pixel.

    Parameters
    ----------
    image
        An array that ends with Y and X. Any axes before them are kept in `values`.
    points
        Two or more (y, x) vertices, in pixels. Beyond the image the profile is NaN.
    width
        The number of parallel lines, one pixel apart, that are averaged.
    spacing
        The pixel size as (y, x), or for every axis. It sets the unit of `distance`.

    Examples
    --------
    >>> profile(np.arange(12).reshape(3, 4), [(1, 0), (1, 3)], spacing=(0.5, 0.5))
    Profile(distance=array([0. , 0.5, 1. , 1.5]), values=array([4., 5., 6., 7.]))
    """
    image = _sliceable(image, "image", 2)
    pixel = _pixel_size(spacing, len(image.shape))
    distance, places = _sample_line(_vertices(points, "points", 2), width, pixel)
    rows, columns, weights = _bilinear(places, image.shape[-2:])

    def average(corners: Floats) -> Floats:
        present = ~np.isnan(corners)
        total = (weights * corners).sum(axis=-1, where=present)
        share = (weights * present).sum(axis=-1)
        # A place that lies mostly on holes stays a hole.
        return last_axis_mean(divide(total, np.where(share >= 0.5, share, 0), np.nan))

    return Profile(distance, _read(image, rows, columns, average))


def kymograph(
    movie: Any, points: ArrayLike, *, width: float = 1, spacing: Sequence[float] | None = None
) -> Profile:
    """The `profile` of each frame of a TYX movie: `values` has time down and distance across."""
    return profile(_sliceable(movie, "movie", 3), points, width=width, spacing=spacing)


def trace(movie: Any, region: ArrayLike, *, radius: float = 0) -> Floats:
    """The mean intensity of a region in each frame.

    Parameters
    ----------
    movie
        An array that ends with Y and X. The result has the axes before them.
    region
        A (y, x) point, three or more (y, x) vertices of a polygon, or a boolean mask of a frame.
    radius
        For a point: also average the pixels within this many pixels of it.
    """
    movie = _sliceable(movie, "movie", 3)
    if not 0 <= radius < math.inf:
        raise ValueError(f"radius must be a finite number, 0 or more; got {radius}")
    rows, columns = _region_pixels(np.asarray(region), radius, tuple(movie.shape[-2:])).T
    if not rows.size:
        raise ValueError(f"region covers no pixel of the {tuple(movie.shape[-2:])} frame")
    return _read(movie, rows, columns, last_axis_mean)


def _sliceable(array: Any, name: str, min_ndim: int) -> Any:
    if not hasattr(array, "shape"):
        array = np.asarray(array)
    check_layout(array, name, min_ndim)
    return array


def _pixel_size(spacing: Sequence[float] | None, ndim: int) -> Floats:
    if spacing is None:
        return np.ones(2)
    if np.shape(spacing) not in {(2,), (ndim,)}:
        raise ValueError(f"spacing must be (y, x) or one value for each axis; got {spacing!r}")
    return np.array([positive(abs(step), "spacing") for step in spacing[-2:]])


def _vertices(points: ArrayLike, name: str, fewest: int) -> Floats:
    vertices = as_floats(points, name)
    if vertices.shape[1:] != (2,) or len(vertices) < fewest:
        raise ValueError(
            f"{name} must be {fewest} or more (y, x) pairs; got shape {vertices.shape}"
        )
    if np.isnan(vertices).any():
        raise ValueError(f"{name} must be finite; got {vertices.tolist()}")
    return vertices


def _sample_line(vertices: Floats, width: float, pixel: Floats) -> tuple[Floats, Floats]:
    """Distances along the line, and pixel coordinates as (along, across, 2)."""
    lines = max(1, round(positive(width, "width")))
    corners = vertices * pixel
    corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
    if len(corners) == 1:  # as while a line is being drawn
        return np.zeros(1), vertices[:1, None]
    segments = np.diff(corners, axis=0)
    lengths = np.hypot(*segments.T)
    starts = np.r_[0, lengths.cumsum()]
    count = max(1, math.ceil(round(np.hypot(*(segments / pixel).T).sum(), 6))) + 1
    if count * lines > _MAX_SAMPLES:
        raise ValueError(
            f"the line is {count} pixels long and {lines} wide, over {_MAX_SAMPLES} samples; "
            "points and width are in pixels"
        )
    distance = np.linspace(0, starts[-1], count)
    index = np.searchsorted(starts[1:-1], distance, side="right")
    tangent = (segments / lengths[:, None])[index]
    centre = (corners[index] + tangent * (distance - starts[index])[:, None]) / pixel
    # At right angles in the specimen, which differs from the pixel grid if pixels are not square.
    normal = tangent[:, ::-1] * (1, -1) / pixel
    normal /= np.hypot(*normal.T)[:, None]
    offsets = np.arange(lines) - (lines - 1) / 2
    return distance, centre[:, None] + offsets[:, None] * normal[:, None]


def _bilinear(
    places: Floats, shape: tuple[int, int]
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Row, column and weight of the four pixels round each place, on a new last axis."""
    last = np.array(shape) - 1
    inside = ((places >= -0.5) & (places <= last + 0.5)).all(axis=-1)
    corner, fraction = np.divmod(np.clip(places, 0, last)[..., None, :], 1)
    offsets = np.array(list(np.ndindex(2, 2)))
    pixels = np.minimum(corner.astype(np.intp) + offsets, last)
    weights = np.where(offsets, fraction, 1 - fraction).prod(axis=-1) * inside[..., None]
    return pixels[..., 0], pixels[..., 1], weights


def _region_pixels(region: NDArray[Any], radius: float, shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The (y, x) pairs of the region that lie in the frame."""

    def box(low: Floats, high: Floats) -> NDArray[np.intp]:
        start, stop = np.clip([np.floor(low), np.ceil(high) + 1], 0, shape).astype(np.intp)
        return np.asarray(np.argwhere(np.ones(stop - start, dtype=bool)) + start)

    if region.dtype == bool:
        if region.shape != shape:
            raise ValueError(f"a mask must have a frame's shape {shape}; got {region.shape}")
        return np.argwhere(region)
    if region.size == 2:
        centre = np.rint(_vertices(region.reshape(1, 2), "region", 1)[0])
        pixels = box(centre - radius, centre + radius)
        within = np.hypot(*(pixels - centre).T) <= radius
    else:
        polygon = _vertices(region, "region (unless it is a point or a boolean mask)", 3)
        pixels = box(polygon.min(axis=0), polygon.max(axis=0))
        within = points_in_poly(pixels, polygon)
    return np.compress(within, pixels, axis=0)


def _read(
    image: Any,
    rows: NDArray[np.intp],
    columns: NDArray[np.intp],
    reduce: Callable[[Floats], Floats],
) -> Floats:
    """`reduce(image[..., rows, columns])`, reading their bounding box a few frames at a time."""
    top, left = int(rows.min()), int(columns.min())
    box = slice(top, int(rows.max()) + 1), slice(left, int(columns.max()) + 1)

    def reduced(*leading: slice) -> Floats:
        block = np.asanyarray(image[(*leading, *box)])
        return reduce(as_floats(block[..., rows - top, columns - left], "image"))

    if len(image.shape) == 2:
        return reduced()
    frames, *middle = image.shape[:-2]
    in_box = (box[0].stop - top) * (box[1].stop - left)
    step = max(1, _BLOCK_PIXELS // (max(in_box, rows.size) * math.prod(middle)))
    rest = [slice(None)] * len(middle)
    return np.concatenate([reduced(slice(i, i + step), *rest) for i in range(0, frames, step)])
