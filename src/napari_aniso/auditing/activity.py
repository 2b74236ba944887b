"""How much of a region's changes in time a result keeps.

The raw trace is noisy but unbiased. Its covariance with the result's trace is therefore the share
kept times the true variance, plus what the filter lets through of the noise, which the probe tells.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .trial import Trial

FEWEST_FRAMES = 8
_LEAST_ACTIVITY = 0.5  # noise variances; with less, an error of the noise model would rule
_LEAST_IN_SQUARES = 0.15  # their median is steadier
_CHANCE = 0.002  # that noise alone passes for activity in a region
_FALSE_SQUARES = 0.01  # of those that seem active
_SQUARES = (4, 8)  # px
_MANY_SQUARES = 16


class _Shares(NamedTuple):
    """One value for each region."""

    kept: NDArray[np.float64]
    activity: NDArray[np.float64]  # the true trace's variance, over that of its noise
    chance: NDArray[np.float64]  # that noise alone varies as much


def pixel_noise(trial: Trial) -> NDArray[np.float64]:
    """Each pixel's noise variance over the movie. Its own jitter corrects the model."""
    lags = trial.correlation("T")
    after = np.append(lags[len(lags) // 2 + 1 :], (0, 0))
    gain = 6 - 8 * after[0] + 2 * after[1]

    def jitter(values: NDArray[Any]) -> NDArray[np.float64]:
        bends = np.diff(values, 2, axis=0)
        return np.asarray(np.einsum("t...,t...->...", bends, bends) / (len(bends) * gain), float)

    least = np.maximum(trial.variance.mean(0), jitter(trial.raw - trial.result))
    return np.asarray(np.minimum(least, jitter(trial.raw)))


def in_region(trial: Trial, noise: NDArray[np.float64], mask: NDArray[np.bool_]) -> float:
    """The share kept of the activity within a mask indexed (z, y, x), or NaN."""
    from scipy import ndimage

    if not mask.any():
        return math.nan
    (box,) = ndimage.find_objects(mask.astype(np.uint8))
    mask = mask[box]
    traces = (values[:, *box][:, mask].sum(1, dtype=float)[:, None] for values in _series(trial))
    shared = spread = np.sqrt(noise[box]) * mask
    for axis, letter in enumerate("ZYX"):
        shared = ndimage.correlate1d(shared, trial.correlation(letter), axis, mode="constant")
    kept, activity, chance = _shares(trial, np.array([np.sum(spread * shared)]), *traces)
    return float(kept[0]) if activity[0] > _LEAST_ACTIVITY and chance[0] < _CHANCE else math.nan


def in_squares(trial: Trial, noise: NDArray[np.float64]) -> list[float]:
    """The share kept in each small square that is active."""
    found: list[float] = []
    sums, size = [noise[np.newaxis], *_series(trial)], 1
    for side in (side for side in _SQUARES if side <= min(trial.raw.shape[2:])):
        sums, size = [square_sums(values, side // size) for values in sums], side
        variance, *traces = (values.reshape(len(values), -1).astype(float) for values in sums)
        # Bleaching and flicker, which any filter keeps, must not speak for the cells.
        common = np.median(traces[0] - traces[0].mean(0), axis=1)
        common -= common.mean()
        if variance.size >= _MANY_SQUARES and common.any():
            traces = [t - np.outer(common, common @ t / (common @ common)) for t in traces]
        sharing = math.prod(_shared_within(trial.correlation(letter), side) for letter in "YX")
        kept, activity, chance = _shares(trial, sharing * variance[0], *traces)
        # Benjamini and Hochberg's rule: the more squares are active, the less each must show.
        ranked = np.sort(chance)
        passing = ranked[ranked <= _FALSE_SQUARES * np.arange(1, len(ranked) + 1) / len(ranked)]
        found.extend(kept[(chance <= passing.max(initial=-1)) & (activity > _LEAST_IN_SQUARES)])
    return found


def square_sums(values: NDArray[Any], side: int) -> NDArray[Any]:
    """Sums over squares of the last two axes. What is left at the far edges is dropped."""
    ny, nx = (size // side * side for size in values.shape[-2:])
    rows: Any = sum(values[..., i:ny:side, :nx] for i in range(side))
    return np.asarray(sum(rows[..., i::side] for i in range(side)))


def _series(trial: Trial) -> tuple[NDArray[Any], ...]:
    return trial.raw, trial.result, trial.probe, trial.response


def _shared_within(correlation: NDArray[np.float64], side: int) -> float:
    lags = np.abs(np.arange(len(correlation)) - len(correlation) // 2)
    return max(float(correlation @ np.maximum(1 - lags / side, 0)), 0.05)


def _shares(trial: Trial, noise: NDArray[np.float64], *traces: NDArray[np.float64]) -> _Shares:
    """Traces are indexed (t, region), and each raw one has the noise variance ``noise``."""
    from scipy import fft, special

    raw, result, probe, response = (fft.dct(trace, axis=0, norm="ortho")[1:] for trace in traces)
    count, lags, noise = len(raw), trial.correlation("T"), np.maximum(noise, 1e-9)
    power = np.mean(raw**2, 0) / noise
    freedom = 0.8 * count / float(lags @ lags)  # the noise's variance is itself an estimate
    # Where the quicker half of the cosines holds only noise, it would add nothing but scatter.
    is_slow = np.mean(raw[count // 2 :] ** 2, 0) < noise * (1 + 3 * math.sqrt(4 / count))
    used = ~np.outer(np.arange(count) >= count // 2, is_slow & (len(lags) == 1))

    def mean(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.sum(a * b * used, 0) / used.sum(0))

    # The share of the noise that passes. As a ratio, it is free of this draw's own luck.
    passed = mean(probe, response) / (mean(probe, probe) + 1e-12)
    kept = (mean(raw, result) - passed * noise) / np.maximum(mean(raw, raw) - noise, 1e-9)
    return _Shares(kept, power - 1, special.chdtrc(freedom, freedom * power))
