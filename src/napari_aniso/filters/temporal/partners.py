"""Which frames are mixed at each scale.

After ``scale`` steps a frame stands for the ``3**scale`` frames around it. The next step joins it
with two frames that stand for the spans before and after.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray


def usable_scales(scales: int, length: int) -> int:
    """A step is of use while a frame does not yet stand for the whole movie."""
    return sum(3**scale < length for scale in range(scales))


def partners(scale: int, t: int, length: int) -> tuple[int, ...]:
    """At an end of the movie both lie on one side, and a short movie may offer fewer than two."""
    span = 3**scale
    first, last = span // 2, length - 1 - span // 2  # the frames whose spans are whole
    centre, slack = min(max(t, first), last), span // 2
    before, after = centre - span, centre + span
    if before < first - slack and after + span <= last + slack:
        before = after + span
    elif after > last + slack and before - span >= first - slack:
        after = before - span
    found = (min(max(other, first), last) for other in (before, after))
    return tuple(dict.fromkeys(other for other in found if other != centre))


def frames_needed(scales: int, start: int, stop: int, length: int) -> slice:
    """The raw frames behind the results from ``start`` to ``stop``."""
    for scale in reversed(range(usable_scales(scales, length))):
        ends = {*range(start, stop)[: 3**scales], *range(start, stop)[-(3**scales) :]}
        ends |= {other for t in ends for other in partners(scale, t, length)}
        start, stop = min(ends), max(ends) + 1
    return slice(start, stop)


def shared_noise(scale: int, t: int, length: int, correlation: float) -> float:
    """The noise left by an even mix with the partners, over what independent frames would leave.

    They are not independent where their spans overlap, or where neighbouring raw frames share
    noise by this ``correlation``.
    """
    return _shared_noise(scale, *_near(scale + 1, t, length), max(correlation, 0.0))


def variance_of(weights: NDArray[np.float64], correlation: float) -> float:
    """Of a weighted sum of frames, whose noise is shared as a running average's is."""
    lags = max(correlation, 0.0) ** np.abs(np.arange(-12, 13)) ** 1.5
    return float(weights @ np.convolve(weights, lags)[12:-12])


def _near(scale: int, t: int, length: int) -> tuple[int, int]:
    """The same place in a movie cut to what can be seen from there, so that few cases remain."""
    before, after = min(t, 3**scale), min(length - 1 - t, 3**scale)
    return before, before + 1 + after


@functools.lru_cache(maxsize=4096)
def _shared_noise(scale: int, t: int, length: int, correlation: float) -> float:
    parts = [_weights(scale, other, length) for other in (t, *partners(scale, t, length))]
    together = variance_of(np.sum(parts, 0), correlation)
    return together / sum(variance_of(part, correlation) for part in parts)


def _weights(scale: int, t: int, length: int) -> NDArray[np.float64]:
    place, size = _near(scale, t, length)
    weights = np.zeros(length)
    weights[t - place : t - place + size] = _near_weights(scale, place, size)
    return weights


@functools.lru_cache(maxsize=4096)
def _near_weights(scale: int, t: int, length: int) -> NDArray[np.float64]:
    """Each raw frame's weight in frame ``t`` where nothing changes."""
    if not scale:
        return np.asarray(np.arange(length) == t, float)
    mixed = (t, *partners(scale - 1, t, length))
    return np.asarray(np.mean([_weights(scale - 1, other, length) for other in mixed], 0))
