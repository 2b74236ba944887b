"""Correlated noise at the scales that a small patch cannot see.

A strong filter leaves only coarse noise, so Auto's choice hangs on it. A specimen shows most at the
coarsest scale. Where large patches have next to nothing there, all their finer power is noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .patches import cut
from .spectrum import ANGLES, Grain
from .spikes import Floats

_SIDE = 32  # px
_EDGES = 0.2 * 2 ** (np.arange(8) / 2)  # of the bands, in radians a pixel
_EMPTY = 2.3  # the coarsest band's power, over the fitted noise's
_UNEVEN = 1.3
_CORRELATED = 0.1


def followed(planes: Floats, grain: Grain) -> tuple[Grain, float]:
    """The corrected grain, and by what factor that changes the noise's variance."""
    from scipy import fft

    both = min((*grain.along(0), 0)[0], (*grain.along(1), 0)[0])
    if both < _CORRELATED or min(planes.shape[1:]) < _SIDE:
        return grain, 1.0
    patches = cut(planes, _SIDE).reshape(-1, _SIDE, _SIDE)
    patches = patches[np.ptp(patches, axis=(1, 2)) > 0]
    angles = np.pi * np.arange(_SIDE) / _SIDE
    band = np.digitize(np.hypot(angles[:, None], angles), _EDGES).ravel()
    members = (band == np.arange(len(_EDGES))[:, None]) & (np.arange(_SIDE**2) > 0)
    power = fft.dctn(patches, axes=(1, 2), norm="ortho").reshape(-1, _SIDE**2).astype(float) ** 2
    power, fitted = power @ members.T, members @ grain.power(angles, angles).ravel()
    if len(power) < 4:
        return grain, 1.0

    # The fit is surest where most of the noise is, and the coarsest band tells the calm patches.
    anchor = int(np.searchsorted(np.cumsum(fitted), 0.6 * fitted.sum()).clip(2, len(fitted) - 1))
    busy = power[:, 0] / np.maximum(power[:, anchor], 1e-300)
    calm = 1 / (1 + np.minimum(busy / (3 * np.quantile(busy, 0.2) + 1e-300), 1e9) ** 4)
    surplus = calm @ power / fitted
    surplus /= surplus[anchor]
    emptiness = 1 / (1 + min(surplus[0] / _EMPTY, 1e9) ** 10)
    # Regular stripes make a peak, which the coarser bands give away.
    most = _UNEVEN * np.minimum.accumulate(np.maximum(surplus[1:-1], 1))
    factors = np.minimum(surplus, np.r_[np.inf, np.inf, most])
    factors[anchor:] = 1
    factors = factors.clip(0.3, 3) ** np.where(factors > 1, emptiness, 1)
    middles = np.sqrt(_EDGES[1:] * _EDGES[:-1])
    spectrum = grain.power(ANGLES, ANGLES)
    corrected = spectrum * np.interp(np.hypot(ANGLES[:, None], ANGLES), middles, factors[1:])
    return replace(grain, lags=Grain.of(corrected).lags), float(corrected.mean() / spectrum.mean())
