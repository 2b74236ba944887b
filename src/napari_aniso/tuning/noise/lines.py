"""Finding offsets that whole rows share."""

from __future__ import annotations

import numpy as np

from ...engine.artefacts import SHORTEST, line_profile
from ...engine.spikes import Floats

_CERTAINTY = 4.0  # standard errors


def row_offsets(planes: Floats) -> tuple[float, bool]:
    """The SD of the rows' levels, and whether that is more than noise would give.

    An offset is the same in both halves of a row, and jumps at random from each row to the next.
    The specimen's stripes are smooth, or few, or regular.
    """
    ny, nx = planes.shape[1:]
    if ny < SHORTEST or nx < 2 * SHORTEST:
        return 0.0, False
    left, right = (
        np.array([line_profile(half) for half in halves])
        for halves in (planes[..., : nx // 2], planes[..., nx - nx // 2 :])
    )
    both, apart = _jumpiness(left + right), _jumpiness(left - right)
    independent = len(np.unique(left.round(9), axis=0)) * ny
    is_real = both > apart * np.exp(_CERTAINTY * 4.5 / independent**0.5)
    return both**0.5 / 2, bool(is_real and apart > 0)


def fresh_share(stacks: Floats, sd: float) -> float:
    """How much of the rows' variance is new in each plane of stacks (crop, plane, y, x)."""
    if stacks.shape[1] < 2 or not sd:
        return 0.0
    share = (row_offsets(stacks[:, 0] - stacks[:, 1])[0] / sd) ** 2 / 2
    return min(share / 0.7, 1.0)  # it falls that far short by chance


def _jumpiness(profiles: Floats) -> float:
    """The variance of their white part. Neither a few lines nor a few frequencies can raise it."""
    from scipy import fft

    steps, bends = (jumps[jumps != 0] for jumps in (np.diff(profiles, n, axis=1) for n in (1, 4)))
    if not bends.size:
        return 0.0
    finest = fft.dct(profiles, norm="ortho")[:, profiles.shape[1] // 2 :]
    return (
        float(min(np.median(steps**2) / 1.7, np.median(bends**2) / 70, np.median(finest**2)))
        / 0.455
    )
