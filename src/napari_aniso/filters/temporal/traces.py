"""Smoothing the time courses of the active shapes, each by as much as its own activity allows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .partners import variance_of

LEVELS, FAITHFUL_LEVELS = 5, 3  # the slowest changes that are smoothed last 2**levels frames
CHANCE = 1.1  # noise variances that a level must exceed to hold any activity
STEADY, EVENT, ACTIVE = 0.4, 5.0, 0.3
FAITHFUL_GAIN = 6.0


def smoothed(
    traces: NDArray[np.float32], correlation: float, faithful: bool
) -> NDArray[np.float32]:
    """A Wiener filter on undecimated Haar differences. ``traces`` is indexed (t, trace).

    Their noise has variance 1, and this ``correlation`` between neighbouring frames. A difference
    is expected to be as strong as its level is throughout, and stronger where it stands out.
    """
    levels = FAITHFUL_LEVELS if faithful else LEVELS
    x, kept = np.pad(traces, ((2**levels, 2**levels), (0, 0)), "symmetric"), []
    for n in (2**level for level in range(levels)):
        x, d = (x[n:] + x[:-n]) / 2, (x[n:] - x[:-n]) / 2
        power = np.square(d) / np.float32(haar_noise(n, correlation))
        activity = np.maximum(power.mean(0) - CHANCE, 0)
        signal = np.square(np.minimum(power, 1e6, out=power), out=power)
        signal *= activity / (activity + ACTIVE) / EVENT**2
        signal += STEADY * activity
        d *= signal / (signal + (1 / FAITHFUL_GAIN if faithful else 1))
        kept.append((n, d))
    for n, d in reversed(kept):
        longer = np.zeros((len(x) + n, x.shape[1]), np.float32)
        longer[:-n] = x - d
        longer[n:] += x + d
        x = longer * np.float32(0.5)
    return x[2**levels : -(2**levels)]


def haar_noise(n: int, correlation: float) -> float:
    """The variance of half the difference between the means of two runs of ``n`` frames."""
    return variance_of(np.repeat([1.0, -1.0], n) / (2 * n), correlation)
