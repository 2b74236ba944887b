"""The Gaussian blur that the noise model favours. A blur's risk follows from the spectrum alone."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...engine.axes import grid_steps
from ...filters.smoothing import Gaussian
from ...noise.spikes import Floats
from .candidates import Candidate
from .crops import Crops

_WIDTHS = np.r_[0.3, np.geomspace(0.45, 12, 28)]  # px; the first blurs next to nothing
_WIDEST = 50.0  # that the filter accepts
_DEPTHS = np.r_[0, np.geomspace(0.45, 24, 18)]  # frames or slices


def least_risky(crops: Crops, variance: Floats, may_couple: bool) -> Candidate:
    """``variance`` is that of each pixel's noise."""
    from scipy import fft

    _, *steps = grid_steps(crops.axes, "YX", crops.spacing, {})
    depths = _DEPTHS if may_couple and crops.axes[0] in "TZ" else _DEPTHS[:1]
    risks = np.zeros((len(depths), len(_WIDTHS)))
    widths = (depths, *(_WIDTHS / step for step in steps))
    gains_of = functools.cache(lambda axis, length: _gains(widths[axis], length))
    for part, weight in _columns(crops):
        values = _filled(crops.target[part] - np.nanmean(crops.target[part]))
        power = np.square(fft.dctn(values, norm="ortho"), dtype=float)
        noise = variance[part].mean(dtype=float) * _noise_power(crops, values.shape)
        gains = [gains_of(*pair) for pair in enumerate(values.shape)]
        squares = [gain**2 for gain in gains]
        risks += weight * (_passed(power, squares) - 2 * _passed(power - noise, gains))
    depth, width = np.unravel_index(np.argmin(risks), risks.shape)
    return _blur(crops, float(_WIDTHS[width]), float(depths[depth]))


def _blur(crops: Crops, width: float, depth: float) -> Candidate:
    """In pixels, and in frames or slices."""
    if not depth:
        return Candidate(Gaussian(sigma=width), "YX")
    if crops.axes[0] == "T":
        return Candidate(Gaussian(sigma=width, time_scale=width / depth), "TYX")
    slices, pixel = crops.spacing[0], min(crops.spacing[1:])
    finer = max(pixel / slices, 1)  # the width is counted in the smallest step
    width = min(width * finer, _WIDEST)
    scale = min(max(width / finer / depth * pixel / slices, 1e-2), 1e3)
    return Candidate(Gaussian(sigma=width, z_scale=scale), "ZYX")


def _noise_power(crops: Crops, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The noise's share of each cosine of a crop."""
    pattern, power = crops.found.pattern, crops.found.grain.cosine_power(shape)
    in_time = np.ones(shape[0])
    in_time[0] += pattern * shape[0]
    return np.asarray(power * in_time[:, None, None])


def _columns(crops: Crops) -> Iterator[tuple[tuple[slice, ...], float]]:
    """Where each crop lies, and the weight of one of its pixels."""
    weights = crops.weight.max((0, 1))
    edges = np.flatnonzero(np.diff(weights, prepend=0, append=0))
    for start, stop in itertools.pairwise(edges):
        if weights[start]:
            yield np.s_[:, :, start:stop], float(weights[start])


def _filled(values: Floats) -> Floats:
    """Holes take the level around them, so that their rims do not pass for detail."""
    from scipy import ndimage

    holes = np.isnan(values)
    if not holes.any():
        return values
    known = np.where(holes, 0, values)
    total, count = (ndimage.gaussian_filter(a, (0, 3, 3)) for a in (known, 1.0 - holes))
    return np.where(holes, total / (count + 1e-6), values)


def _gains(widths: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """What a blur of each width lets through of each cosine."""
    offsets = np.arange(int(4 * widths.max()) + 1)
    taps = np.exp(-0.5 * (offsets / np.maximum(widths[:, None], 1e-3)) ** 2) * (1 + (offsets > 0))
    waves = np.cos(np.outer(offsets, np.pi * np.arange(length) / length))
    return np.asarray(taps @ waves / taps.sum(1, keepdims=True))


def _passed(power: Floats, gains: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The sum of the power that gets through, for each depth and width."""
    z, y, x = gains
    return np.asarray(z @ np.einsum("zyw,wy->zw", power @ x.T, y))
