"""The Gaussian blur that the noise model favours. A blur's risk follows from the spectrum alone."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ...engine.axes import grid_steps
from ...engine.spikes import Floats
from ...filters.smoothing import Gaussian
from .risk import Probed

_WIDTHS = np.r_[0.3, np.geomspace(0.45, 12, 28)]  # px; the first blurs next to nothing
_WIDEST = 50.0  # that the filter accepts
_DEPTHS = np.r_[0, np.geomspace(0.45, 24, 18)]  # frames or slices


@dataclasses.dataclass(frozen=True)
class Blur:
    width: float  # px
    depth: float = 0.0  # frames or slices

    @property
    def noise_left(self) -> float:
        """Of white noise, roughly."""
        return 1 / max(4 * np.pi * self.width**2, 1) / max(3.5 * self.depth, 1)

    def settings(self, third: str, steps: Mapping[str, float]) -> tuple[Gaussian, str]:
        """The filter, and the axes that it couples."""
        if not self.depth:
            return Gaussian(sigma=self.width), "YX"
        if third == "T":
            return Gaussian(sigma=self.width, time_scale=self.width / self.depth), "TYX"
        pixel = min(steps["Y"], steps["X"])
        finer = max(pixel / steps["Z"], 1)  # the width is counted in the smallest step
        width = min(self.width * finer, _WIDEST)
        scale = min(max(width / finer / self.depth * pixel / steps["Z"], 1e-2), 1e3)
        return Gaussian(sigma=width, z_scale=scale), "ZYX"


def least_risky(probed: Probed, in_depth: bool) -> Blur:
    from scipy import fft

    _, *steps = grid_steps(probed.axes, "YX", probed.spacing, {})
    depths = _DEPTHS if in_depth else _DEPTHS[:1]
    risks = np.zeros((len(depths), len(_WIDTHS)))
    widths = (depths, *(_WIDTHS / step for step in steps))
    gains_of = functools.cache(lambda axis, length: _gains(widths[axis], length))
    for values, variance, weight in _crops(probed):
        power = np.square(fft.dctn(values, norm="ortho"), dtype=float)
        noise = variance * probed.noise_power(values.shape)
        gains = [gains_of(*pair) for pair in enumerate(values.shape)]
        squares = [gain**2 for gain in gains]
        risks += weight * (_passed(power, squares) - 2 * _passed(power - noise, gains))
    depth, width = np.unravel_index(np.argmin(risks), risks.shape)
    return Blur(float(_WIDTHS[width]), float(depths[depth]))


def _crops(probed: Probed) -> Iterator[tuple[Floats, float, float]]:
    """Each crop about its mean, its noise variance, and the weight of one of its pixels."""
    weights = probed.weight.max((0, 1))
    edges = np.flatnonzero(np.diff(weights, prepend=0, append=0))
    for start, stop in itertools.pairwise(edges):
        if weights[start]:
            values = probed.target[..., start:stop]
            variance = float(probed.pixel_variance[..., start:stop].mean(dtype=float))
            yield _filled(values - np.nanmean(values)), variance, float(weights[start])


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
