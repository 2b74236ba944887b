"""Recognising an image that was enlarged by interpolation.

Its pixels lie now on and now between the original ones, so the size of the differences between
them rises and falls with the period of the enlargement. No detector or specimen does that.
"""

from __future__ import annotations

import numpy as np

from .spikes import Floats

_SHORTEST = 48  # px
LARGEST = 5.3  # factor
_BLOCK = 8  # px; JPEG's blocks make such a wave too
_DISTINCT = 30.0  # times the usual power; chance gives about 7
_SMOOTHER = 1.6
_EVEN = 0.7
_DEEP = 0.07  # of the root of the differences' size


def factor(planes: Floats) -> float:
    """By how much both axes were enlarged, or 1. A fraction may come out as its multiple.

    More than ``LARGEST`` is the width of a compression's blocks.
    """
    if min(planes.shape[1:]) < _SHORTEST:
        return 1.0
    rows = _period(planes)
    columns = _period(planes.swapaxes(1, 2)) if rows > 1 else 1.0
    return rows if abs(rows - columns) < 0.1 * rows else 1.0


def is_oversampled(planes: Floats) -> bool:
    """Whether every other pixel shows much more grain than every pixel does."""
    near, far = (np.abs(np.diff(planes[:, ::step, ::4], 2, axis=1)) for step in (1, 2))
    return bool(np.nansum(far) / far.size > _SMOOTHER * np.nansum(near) / near.size)


def _period(planes: Floats) -> float:
    periods = []
    some = planes[..., :: max(planes.size >> 16, 1)]
    for order in (1, 2, 4):
        sizes = np.nan_to_num(np.abs(np.diff(some, order, axis=1)) ** 0.5).mean(2, dtype=float)
        sizes /= np.maximum(sizes.mean(1, keepdims=True), 1e-300)
        n = sizes.shape[1]
        waves = np.abs(np.fft.rfft((sizes - 1) * np.hanning(n), 4 * n)) * 4 / n
        first = 4 * n // _BLOCK - 4
        power = np.square(waves[:, first:]).mean(0)
        least = max(_DISTINCT * np.median(power), _DEEP**2, 0.3 * power.max())
        if (peaks := np.flatnonzero(power > least)).size:
            period = 4 * n / (first + peaks[0] + np.argmax(power[peaks[0] : peaks[0] + 8]))
            is_possible = period < LARGEST or abs(period - _BLOCK) < 0.15
            periods += [period] * bool(is_possible and _is_everywhere(sizes, period))
    return float(max(periods, default=1.0))


def _is_everywhere(sizes: Floats, period: float) -> bool:
    """A grid's sharp edges make such a wave too, but in a few of its periods only."""
    from scipy import ndimage

    swings = sizes - ndimage.uniform_filter1d(sizes, 2 * round(period) + 1)
    carrier = np.exp(2j * np.pi * np.arange(sizes.shape[1]) / period)
    wave = (np.mean(swings * carrier, 1, keepdims=True) / carrier).real
    local = ndimage.uniform_filter1d(swings * wave, round(period))
    return bool(np.median(local) > _EVEN * local.mean())
