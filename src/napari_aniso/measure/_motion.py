"""Speeds from the structure tensor of a movie."""

import math
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, optimize, signal

from napari_aniso.measure._arrays import Floats, as_floats, check_layout, mean, positive

_MIN_FRAMES = 5
_SLAB_VOXELS = 2**22
_CORNER_SHARE = 0.25  # of the strongest corners' second eigenvalue
_MAX_INCOHERENCE = 0.25  # the third eigenvalue over the second; more is noise or a change of shape
_BINS = 151
_SPEED_LIMITS = (3, 6, 9, 12, 15)  # px/frame; few, so that before and after usually share one
_PEAK_PROMINENCE = 0.15  # of the highest peak
_MIN_VOXELS = 30  # under a peak


class SpeedHistogram(NamedTuple):
    """`counts[i]` voxels move at `speed[i]`. `peaks` are the populations' speeds, slowest first."""

    speed: Floats
    counts: NDArray[np.intp]
    peaks: tuple[float, ...]


def speed_histogram(
    movie: ArrayLike,
    *,
    sigma: float = 1.0,
    rho: float = 2.0,
    max_speed: float | None = None,
    pixel_size: float = 1.0,
    frame_interval: float = 1.0,
) -> SpeedHistogram:
    """How fast things move in a TYX movie, without segmenting or tracking them.

    A moving point draws a line through the movie. The eigenvector (t, y, x) of the structure
    tensor's smallest eigenvalue runs along that line, so the speed is hypot(y, x) / t. A filament
    shows its motion only at its ends, so only voxels with two large eigenvalues and one small one
    count. Each peak is the centre of a Gaussian fitted to that part of the histogram.

    Where two gliding filaments cross, the crossing stands still: a crowded field has a peak near 0.

    Parameters
    ----------
    movie
        Five or more frames. The first two and the last two only support the others.
    sigma
        SD of the smoothing before the derivatives, in pixels and frames. Raise it for objects
        that move further than their own width in a frame.
    rho
        SD of the neighbourhood whose motion is taken as one, in pixels and frames.
    max_speed
        The histogram's upper end, always in px/frame. The default is the first of 3, 6, ... 15
        that holds 95% of the voxels.
    pixel_size, frame_interval
        Set the unit of `speed` and `peaks`, which is otherwise px/frame.

    References
    ----------
    Uttenweiler et al., J. Biomed. Opt. 8, 40 (2003), figure 3.
    """
    frames = np.asanyarray(movie)
    check_layout(frames, "movie", 1)
    if frames.ndim != 3 or len(frames) < _MIN_FRAMES:
        raise ValueError(
            f"movie must be TYX with {_MIN_FRAMES} or more frames; got shape {frames.shape}"
        )
    unit = positive(pixel_size, "pixel_size") / positive(frame_interval, "frame_interval")
    limits = _SPEED_LIMITS if max_speed is None else (positive(max_speed, "max_speed"),)
    speeds = _speeds(frames, positive(sigma, "sigma"), positive(rho, "rho"))
    limit = next((top for top in limits if (speeds > top).sum() <= 0.05 * speeds.size), limits[-1])
    # Bins are centred on multiples of their width, so that still objects read 0.
    centres, step = np.linspace(0, limit, _BINS, retstep=True, dtype=np.float64)
    counts, _ = np.histogram(speeds, _BINS, (-step / 2, limit + step / 2))
    peaks = tuple(unit * peak for peak in _peaks(centres, counts.astype(np.float64)))
    return SpeedHistogram(unit * centres, counts, peaks)


def _speeds(movie: NDArray[Any], sigma: float, rho: float) -> Floats:
    """The speed of each voxel that shows one."""
    reach = _radius(sigma) + 1 + _radius(rho)
    step = max(2 * reach, _SLAB_VOXELS // movie[0].size)
    found = []
    for start in range(2, len(movie) - 2, step):
        stop, first = min(start + step, len(movie) - 2), max(0, start - reach)
        slab = as_floats(movie[first : stop + reach], "movie")
        ends = first == 0, stop + reach >= len(movie)
        found.append(_corner_speeds(slab, slice(start - first, stop - first), ends, sigma, rho))
    strength, speed = np.concatenate(found, axis=1)
    if not strength.size:
        return np.empty(0)
    return np.compress(strength > _CORNER_SHARE * np.percentile(strength, 95), speed)


def _corner_speeds(
    slab: Floats, wanted: slice, ends: tuple[bool, bool], sigma: float, rho: float
) -> Floats:
    """Two rows, the second eigenvalue and the speed, for the slab's coherent corners."""
    slab = slab - mean(slab)
    scale = float(np.nan_to_num(abs(slab)).max()) or 1.0  # keeps float32 products in range
    smooth = _blur((slab / scale).astype(np.float32), sigma)
    gradient = np.stack([_derivative(smooth, axis) for axis in range(3)])
    # Near a hole, or the movie's ends where the repeated frame stands still, a gradient is
    # unknown. A zero adds nothing to the tensor, so it does not turn the eigenvectors.
    gradient[:, np.isnan(gradient).any(axis=0)] = 0
    if ends[0]:
        gradient[:, :2] = 0
    if ends[1]:
        gradient[:, -2:] = 0
    pairs = list(combinations_with_replacement(range(3), 2))
    tensor = {(a, b): _blur(gradient[a] * gradient[b], rho)[wanted] for a, b in pairs}

    # The smaller eigenvalue within the plane is cheap, and spares most voxels the eigen-solver.
    yy, xx, yx = tensor[1, 1], tensor[2, 2], tensor[1, 2]
    corner = (yy + xx) / 2 - np.hypot((yy - xx) / 2, yx)
    candidates = corner > np.maximum(0.05 * np.percentile(corner, 99.9), 0.1 * (yy + xx))
    matrices = np.zeros((np.count_nonzero(candidates), 3, 3))
    for a, b in pairs:
        matrices[:, a, b] = tensor[a, b][candidates]
    values, vectors = np.linalg.eigh(matrices, UPLO="U")
    t, y, x = vectors[:, :, 0].T
    kept = (values[:, 0] < _MAX_INCOHERENCE * values[:, 1]) & (t != 0)
    return np.stack([scale**2 * values[kept, 1], np.hypot(y, x)[kept] / abs(t[kept])])


def _radius(sd: float) -> int:
    return math.ceil(3 * sd)


def _blur(values: NDArray[np.float32], sd: float) -> Any:
    return ndimage.gaussian_filter(values, sd, mode="nearest", radius=_radius(sd))


def _derivative(values: NDArray[np.float32], axis: int) -> NDArray[np.float32]:
    """Scharr's derivative, whose direction is far truer than a plain difference's."""
    for other in range(3):
        weights = [-1 / 2, 0, 1 / 2] if other == axis else [3 / 16, 10 / 16, 3 / 16]
        values = ndimage.correlate1d(values, weights, other, mode="nearest")
    return values


def _peaks(speed: Floats, counts: Floats) -> list[float]:
    smooth = ndimage.gaussian_filter1d(counts, 2.0, mode="nearest")
    padded = np.r_[0, smooth]  # the first bin, of still objects, may be a peak; the last may not
    tops, _ = signal.find_peaks(padded, prominence=_PEAK_PROMINENCE * smooth.max())
    peaks = []
    for top, width in zip(tops - 1, signal.peak_widths(padded, tops)[0], strict=True):
        near = slice(max(0, top - math.ceil(width)), top + math.ceil(width) + 1)
        if counts[near].sum() < _MIN_VOXELS:
            continue
        peaks.append(float(np.interp(near.start + _centre(counts[near]), range(len(speed)), speed)))
    return peaks


def _centre(counts: Floats) -> float:
    """Of one Gaussian on a constant, in bins. A population is one hump, however ragged."""
    x, y = np.arange(len(counts)), counts / counts.max()

    def misfit(guess: Floats) -> Floats:
        centre, sd, height, level = guess
        return np.asarray(level + height * np.exp(-(((x - centre) / sd) ** 2) / 2) - y)

    bounds = [0, 0.2, 0, -np.inf], [x[-1], np.inf, np.inf, np.inf]
    return float(optimize.least_squares(misfit, [y.argmax(), len(x) / 5, 1, 0], bounds=bounds).x[0])
