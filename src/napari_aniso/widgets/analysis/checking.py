"""What a filter removed and what it kept, on the previewed plane."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_aniso.widgets.model.view import Array, Frame

_SURFACE_ROWS, _SURFACE_COLUMNS = 40, 96
_SLANT, _DEPTH, _HEIGHT = 0.25, 0.55, 0.6  # of the oblique view, as shares of its width


class Surfaces(NamedTuple):
    """Wire frames in which NaN lifts the pen, and the (row, column) heights that they show."""

    x: Array
    before: Array
    after: Array
    heights: tuple[Array, Array]


def grey(frame: Frame, block: Array) -> Array:
    """The plane as floats with NaN for holes; the mean of red, green and blue if it has colour."""
    planes = frame.view.planes(block)[:3].astype(np.float32)
    planes[~np.isfinite(planes)] = np.nan
    return np.asarray(planes.mean(axis=0))


def residual(frame: Frame) -> Array:
    return np.asarray(grey(frame, frame.before) - grey(frame, frame.after))


def edge_map(frame: Frame) -> Array:
    """The size of the denoised plane's Sobel gradient, in intensity per pixel."""
    plane = grey(frame, frame.after)
    return np.asarray(np.hypot(ndimage.sobel(plane, 0), ndimage.sobel(plane, 1)) / 8)


def residual_verdict(frame: Frame) -> Generator[None, None, str]:
    from napari_aniso import measure

    yield
    return measure.residual_structure(residual(frame)).describe()


def surfaces(frame: Frame, line: Array | None) -> Generator[None, None, Surfaces]:
    """Liu's view of intensity as height, for a patch round the middle of the line."""
    yield
    size = np.array(frame.view.size)
    patch = np.minimum(size, (_SURFACE_ROWS, _SURFACE_COLUMNS))
    middle = size / 2 if line is None else line.mean(axis=0) - frame.view.origin
    top, left = np.clip(middle - patch / 2, 0, size - patch).astype(int)
    before, after = (
        grey(frame, block)[top : top + patch[0], left : left + patch[1]]
        for block in (frame.before, frame.after)
    )
    known = before[np.isfinite(before)]
    low, span = (known.min(), np.ptp(known) or 1) if known.size else (0, 1)
    (x, noisy), (_, smooth) = (_wire_frame((plane - low) / span) for plane in (before, after))
    return Surfaces(x, noisy, smooth, (before, after))


def _wire_frame(heights: Array) -> tuple[Array, Array]:
    """Draw rows from the front, each only where it rises above all the rows before it."""
    rows, columns = heights.shape
    x = np.linspace(0, 1 + _SLANT, 3 * columns)
    horizon = np.full(x.size, -np.inf)
    lines = []
    for depth, values in zip(np.linspace(0, 1, rows), heights[::-1], strict=True):
        along = np.linspace(0, 1, columns) + _SLANT * depth
        y = np.interp(x, along, _HEIGHT * values + _DEPTH * depth, left=np.nan, right=np.nan)
        lines.append(np.append(np.where(y > horizon, y, np.nan), np.nan))
        horizon = np.fmax(horizon, y)
    return np.tile(np.append(x, x[-1]), rows), np.concatenate(lines)
