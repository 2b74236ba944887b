"""Choosing the few crops that stand for a whole recording in the search."""

from __future__ import annotations

import collections
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Progress, Recipe, finish
from ...engine.cleaning import Cleaning
from ...engine.regions import Region, grown, pieces, shape_of, within
from ..noise.patches import SIZE, cut
from ..sampling import read_stack, spread

_PLANE_CROP, _PLANE_PIXELS = 128, 8 * 128 * 128
_STACK_CROP, _STACK_DEPTH, _STACK_PIXELS = 64, 12, 5 * 12 * 64 * 64
_SEAM = 3
_CANDIDATES = 6  # for each crop that is kept
_KEPT_BYTES = 128 << 20


class Cleaned:
    """An image as the filter will get it, after the recipe's steps. It takes plain slices."""

    def __init__(self, image: Any, recipe: Recipe) -> None:
        self.raw, self.shape, self._axes = image, image.shape, recipe.axes
        self._cleaning = Cleaning(recipe, image.shape)
        self._kept: collections.OrderedDict[str, NDArray[Any]] = collections.OrderedDict()

    def __getitem__(self, region: Region) -> NDArray[Any]:
        if not self._cleaning.is_needed:
            return np.asarray(self.raw[region])
        values = np.empty(shape_of(region))
        plane = [n if a in "YX" else 1 for a, n in zip(self._axes, values.shape, strict=True)]
        for part in pieces(region, plane):
            domain = grown(part, self._cleaning.margin, self.shape)
            if (name := str(domain)) not in self._kept:
                work = self._cleaning.run(np.asarray(self.raw[domain]), domain)
                self._kept[name] = finish(work)
            values[within(part, region)] = self._kept[name][within(part, domain)]
            while sum(kept.nbytes for kept in self._kept.values()) > _KEPT_BYTES:
                self._kept.popitem(last=False)
        return values


def representative(
    image: Cleaned, axes: str, channel: int, depth: int | None
) -> Progress[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Crops side by side in one (depth, y, x) mosaic, and a weight for each of its columns."""
    side, pixels = (_PLANE_CROP, _PLANE_PIXELS) if depth is None else (_STACK_CROP, _STACK_PIXELS)
    shape, plane = image.shape, (axes.index("Y"), axes.index("X"))
    is_small = depth is None and shape[plane[0]] * shape[plane[1]] <= 1.2 * pixels
    size = {a: shape[a] if is_small or shape[a] < 2 * side else side for a in plane}
    if depth is not None:
        size[depth] = min(_STACK_DEPTH, shape[depth])
    count = min(max(pixels // math.prod(size.values()), 1 if is_small else 2), 12)
    regions, shares = yield from chosen_regions(image.raw, axes, channel, size, count)
    crops = []
    for region in regions:
        yield 1.0
        crops.append(read_stack(image, axes, region, depth))
    return mosaic(crops, shares)


def chosen_regions(
    image: Any,
    axes: str,
    channel: int,
    size: dict[int, int],
    count: int,
    at: dict[int, int] | None = None,
) -> Progress[tuple[list[Region], NDArray[Any]]]:
    """Up to ``count`` regions, the busiest first, and how much of the recording each stands for.

    Busy ones are kept more densely than empty ones, so that a sparse specimen is not missed, and
    weighted less to make up for it. ``at`` fixes their position on some axes.
    """
    fixed = at or {}
    shape = [1 if axis in fixed else n for axis, n in enumerate(image.shape)]
    regions = [
        tuple(
            slice(fixed[a], fixed[a] + 1) if a in fixed else part for a, part in enumerate(region)
        )
        for region in spread(shape, axes, channel, size, _CANDIDATES * count)
    ]
    if len(regions) <= count:
        return regions, np.ones(len(regions))
    depth, contents = next((axis for axis in size if axes[axis] not in "YX"), None), []
    for i, region in enumerate(regions):
        yield i / len(regions)
        contents.append(_content(read_stack(image, axes, region, depth)))
    ranked = np.argsort(-np.array(contents), kind="stable")
    spare = np.round((len(regions) - count) * np.linspace(0, 1, count + 1) ** 2.5).astype(int)
    edges = np.arange(count + 1) + spare
    return [regions[ranked[i]] for i in (edges[:-1] + edges[1:]) // 2], np.diff(edges)


def mosaic(
    crops: list[NDArray[np.float64]], shares: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """One wide image runs much faster than many small ones.

    Its seams would be sharp edges that only some filters keep, so each crop gets a mirrored rim,
    which has no weight.
    """
    rim = _SEAM * (len(crops) > 1)
    padded = [np.pad(crop, [(0, 0), (0, 0), (rim, rim)], "symmetric") for crop in crops]
    weights = np.pad(np.outer(shares, np.ones(crops[0].shape[-1])), [(0, 0), (rim, rim)])
    return np.concatenate(padded, axis=-1), weights.ravel()


def _content(crop: NDArray[np.float64]) -> float:
    """The variance among patch means, in which little noise is left."""
    means = cut(crop).mean((-2, -1)) if min(crop.shape[1:]) >= SIZE else crop
    known = means[np.isfinite(means)]
    return float(known.var()) if known.size else 0.0
