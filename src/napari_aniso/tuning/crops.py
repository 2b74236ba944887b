"""Choosing the few crops that stand for a whole recording in the search."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import Progress
from .patches import SIZE, cut
from .sampling import read_stack, spread

_PLANE_CROP, _PLANE_PIXELS = 128, 8 * 128 * 128
_STACK_CROP, _STACK_DEPTH, _STACK_PIXELS = 64, 12, 5 * 12 * 64 * 64
_SEAM = 3
_CANDIDATES = 6  # for each crop that is kept


def representative(
    image: Any, axes: str, channel: int, depth: int | None
) -> Progress[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Crops side by side in one (depth, y, x) mosaic, and a weight for each of its columns.

    Candidates are ranked by how much they show. Busy ones are kept more densely than empty ones,
    so that a sparse specimen is not missed, and weighted less to make up for it.
    """
    side, pixels = (_PLANE_CROP, _PLANE_PIXELS) if depth is None else (_STACK_CROP, _STACK_PIXELS)
    shape = image.shape
    size = {
        a: shape[a] if shape[a] < 2 * side else side for a in (axes.index("Y"), axes.index("X"))
    }
    if depth is not None:
        size[depth] = min(_STACK_DEPTH, shape[depth])
    count = min(max(pixels // math.prod(size.values()), 2), 12)
    regions = spread(shape, axes, channel, size, _CANDIDATES * count)
    candidates = []
    for i, region in enumerate(regions):
        yield i / len(regions)
        candidates.append(read_stack(image, axes, region, depth))
    if len(candidates) <= count:
        return _mosaic(candidates, np.ones(len(candidates)))

    ranked = sorted(candidates, key=_content, reverse=True)
    spare = len(ranked) - count
    edges = np.arange(count + 1) + np.round(spare * np.linspace(0, 1, count + 1) ** 2.5).astype(int)
    return _mosaic([ranked[i] for i in (edges[:-1] + edges[1:]) // 2], np.diff(edges))


def _mosaic(
    crops: list[NDArray[np.float64]], shares: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """One wide image runs much faster than many small ones. Its seams get no weight."""
    weights = np.outer(shares, np.ones(crops[0].shape[-1]))
    if weights.shape[1] > 4 * _SEAM:
        weights[1:, :_SEAM] = weights[:-1, -_SEAM:] = 0
    return np.concatenate(crops, axis=-1), weights.ravel()


def _content(crop: NDArray[np.float64]) -> float:
    """The variance among patch means, in which little noise is left."""
    means = cut(crop).mean((-2, -1)) if min(crop.shape[1:]) >= SIZE else crop
    known = means[np.isfinite(means)]
    return float(known.var()) if known.size else 0.0
