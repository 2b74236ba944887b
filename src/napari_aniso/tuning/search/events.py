"""The test that a filter must pass before it may mix frames: a planted one-frame flash."""

from __future__ import annotations

import numpy as np

from ...engine import Progress, share
from ...filters import Filter
from .descent import Descent
from .risk import Probed

_HEIGHT = 3.0  # noise SDs
_WIDTH = 2.0  # px
_PITCH = 26
_LARGEST_LEAK = 0.15
_MOST_LOOSENINGS = 15


def spare(descent: Descent) -> Progress[None]:
    """Loosen the coupling in time until a flash stays in its frame, whatever that costs."""
    params = descent.best.params
    name, factor = ("frame_gate", 1 / 1.2) if params.get("frame_gate") else ("time_scale", 1.5)
    if "T" not in descent.along or name in descent.fixed:
        return
    for _ in range(_MOST_LOOSENINGS if name in descent.kind.__dataclass_fields__ else 0):
        settings = descent.settings(descent.best.params)
        if (yield from leak(descent.probed, settings, descent.along)) <= _LARGEST_LEAK:
            return
        descent.best = yield from descent.trial(params | {name: settings.params[name] * factor})


def leak(probed: Probed, settings: Filter, along: str) -> Progress[float]:
    """The share of a dim, small flash's light that the filter moves into other frames."""
    crops = np.nan_to_num(probed.pair[0])
    frame, (ny, nx) = len(crops) // 2, crops.shape[1:]
    y, x = ((np.arange(n) % _PITCH - min(n, _PITCH) // 2) / _WIDTH for n in (ny, nx))
    sd = np.sqrt(max(probed.noise.variance(crops[frame].mean()), 1))
    flashes = _HEIGHT * sd * np.exp(-0.5 * np.add.outer(y**2, x**2))
    both = np.stack([crops, crops])
    both[1, frame] += flashes
    results = yield from share(probed.job(settings, along, both).run(), 0, 1)
    return float(1 - (results[1, frame] - results[0, frame]).sum(dtype=float) / flashes.sum())
