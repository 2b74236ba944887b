"""What neighbouring frames or slices tell of the noise. Stacks are indexed (crop, plane, y, x)."""

from __future__ import annotations

import numpy as np

from .patches import FINE, FREQUENCY, SIZE, cut, spectra
from .spikes import Floats


def shared_noise(stacks: Floats) -> float:
    """The noise's correlation between neighbouring planes, or 0 if it is slight.

    Where they are independent, the finest grain differs as much between neighbours as two apart.
    """
    if stacks.shape[1] < 3:
        return 0.0
    grain = np.diff(np.diff(stacks, 2, axis=-1), 2, axis=-2)[..., ::2, ::2]
    changes = np.abs(grain - np.roll(grain, 1, axis=1))
    usable = (grain != 0).all(1, keepdims=True) & np.isfinite(changes).all(1, keepdims=True)
    totals = np.sort(np.where(usable, changes, 0).sum((-2, -1)), axis=1).sum(0)
    chance = 2 / max(usable.sum() / len(stacks), 1) ** 0.5  # the largest of three is picked
    if totals[:2].mean() >= (0.9 - chance) * totals[2]:
        return 0.0
    size = np.where(usable, np.abs(grain), 0).sum() / 3
    return float(np.clip(1 - 0.5 * (totals[:2].mean() / size) ** 2, 0.15, 1))


def shared_by_frequency(stacks: Floats) -> Floats:
    """The same for each of a patch's cosines. A reconstruction shares the coarse ones most."""
    first, second = (spectra(cut(stacks[:, i])).reshape(-1, SIZE**2) for i in (0, 1))
    size = (first**2 + second**2)[:, 1:].sum(1, dtype=float)
    calm = (size > 0) & (size <= np.quantile(np.nan_to_num(size, nan=np.inf), 0.8, method="lower"))
    first, second = first[calm].astype(float), second[calm].astype(float)
    shared = 2 * (first * second).sum(0) / np.maximum((first**2 + second**2).sum(0), 1e-60)
    shared[0] = shared[[1, SIZE]].max()  # the mean is the specimen's
    return np.asarray(shared.reshape(SIZE, SIZE))


def standing_share(stacks: Floats) -> float:
    """The share of the fine grain that two frames have in common. No fixed pattern is larger."""
    first, second = (spectra(cut(stacks[:, i]))[..., FINE].astype(float) for i in (0, 1))
    return float(np.nansum(first * second) / max(np.nansum(first**2 + second**2) / 2, 1e-300))


def grain_is_fresh(stacks: Floats) -> bool:
    """Whether most patches' coarse grain is new in each frame, as no specimen's would be."""
    middle = (FREQUENCY >= 3) & (FREQUENCY <= 5)
    first, second = (spectra(cut(stacks[:, i]))[..., middle].astype(float) for i in (0, 1))
    shared, total = (first * second).sum(-1), (first**2 + second**2).sum(-1) / 2
    known = total > 0
    return bool(known.any() and np.median(shared[known] / total[known]) < 0.15)
