"""The test that a filter must pass before it may mix frames: a planted one-frame flash."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...runtime.threads import Progress
from .candidates import Candidate
from .crops import Crops

_HEIGHT = 3.0  # noise SDs
_WIDTH = 2.0  # px
_PITCH = 26
_LARGEST_LEAK = 0.15
_MOST_LOOSENINGS = 15


def sparing(crops: Crops, candidate: Candidate, fixed: Collection[str]) -> Progress[Candidate]:
    """Loosen the coupling in time until a flash stays in its frame, whatever that costs."""
    name, factor = candidate.settings.search.sparing
    if "T" not in candidate.along or name in fixed or not candidate.settings.params.get(name):
        return candidate
    for _ in range(_MOST_LOOSENINGS):
        if (yield from _leak(crops, candidate)) <= _LARGEST_LEAK:
            break
        candidate = candidate.changed(**{name: candidate.settings.params[name] * factor})
    return candidate


def _leak(crops: Crops, candidate: Candidate) -> Progress[float]:
    """The share of a dim, small flash's light that the filter moves into other frames."""
    values = np.nan_to_num(crops.values)
    frame, (ny, nx) = len(values) // 2, values.shape[1:]
    y, x = ((np.arange(n) % _PITCH - min(n, _PITCH) // 2) / _WIDTH for n in (ny, nx))
    sd = np.sqrt(max(crops.noise.variance(values[frame].mean()), 1))
    flashes = _HEIGHT * sd * np.exp(-0.5 * np.add.outer(y**2, x**2))
    both = np.stack([values, values])
    both[1, frame] += flashes
    without, flashing = yield from crops.run(candidate, both, frames=slice(frame, frame + 1))
    return float(1 - (flashing - without).sum(dtype=float) / flashes.sum())
