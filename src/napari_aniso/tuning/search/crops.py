"""The few crops that stand for a whole recording in a search."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Channel, Job, Recipe
from ...engine.axes import INDEPENDENT, grid_steps, series_letter
from ...engine.cleaning import Cleaning
from ...filters import Filter, Levels
from ...filters.base import FOUND, periods_of
from ...noise import spikes
from ...noise.estimate import Estimate
from ...noise.model import NoiseModel
from ...noise.patches import SIZE, cut
from ...runtime.cache import Cache
from ...runtime.regions import Region, shape_of, whole
from ...runtime.threads import Progress
from ..request import Request
from ..sampling import read_stack, spread
from ..turns import Separated
from .candidates import Candidate

Values = NDArray[np.float32]

_SCORED = 8 * 128 * 128  # pixels
# By the series' axis: the side of a crop, the most crops, and the most planes in each.
_SHAPES = {INDEPENDENT: (128, 12, 1), "T": (96, 3, 81), "Z": (64, 2, 16)}
# The same for the one crop that is audited. What a filter keeps depends on a long movie's length.
_AUDITED = {INDEPENDENT: (192, 1, 1), "T": (96, 1, 128), "Z": (64, 1, 16)}
_MOST_AUDITED = 600_000  # pixels
_SEAM = 3
_CANDIDATES = 6  # for each crop that is kept


class Crops:
    """Cleaned pixels of one channel, indexed (plane, y, x), and the weight of each in a score.

    They are in noise SDs above black, so the search cannot depend on the data's units. Only the
    planes ``scored`` have weight: the others are there for a filter to borrow from.
    """

    def __init__(
        self,
        values: NDArray[Any],
        axes: str,
        spacing: Sequence[float],
        found: Estimate,
        weights: NDArray[Any],
        despiked: bool,
        scored: slice = slice(None),
    ) -> None:
        model = found.model
        self.found, self.unit, self.noise = found, model.sd, model.rescaled(model.offset, model.sd)
        self.noise = self.noise.knowing(dict(model.marks))
        self.axes, self.spacing, self.scored = axes, tuple(spacing), scored
        with np.errstate(over="ignore"):
            self.values = ((values - model.offset) / model.sd).astype(np.float32)
        self.values[~np.isfinite(self.values)] = np.nan
        self.target = _without_spikes(self.values, self.noise) if despiked else self.values
        weight = np.where(np.isnan(self.values[scored]), 0, weights).astype(np.float32)
        self.weight = weight / np.float32(max(weight.sum(dtype=float), 1e-30))

    def candidate(self, kind: type[Filter], along: str, params: Mapping[str, Any]) -> Candidate:
        along = "".join(letter for letter in along if letter in self.axes)
        h = grid_steps(self.axes, along, self.spacing, params)
        levels = Levels(1.0, self.found.span / self.unit, self.noise.correlation, h)
        own = {n: v for n, v in params.items() if n not in FOUND or n in kind.converting}
        return Candidate(kind.build(levels, own), along)

    def run(
        self,
        candidate: Candidate,
        copies: Values,
        cache: Cache | None = None,
        noise: NoiseModel | None = None,
        frames: slice | None = None,
    ) -> Progress[Values]:
        """The scored planes of each of ``copies``, which are like the values, after a candidate."""
        channel = Channel(candidate.settings, noise or self.noise)
        recipe = Recipe((channel,), INDEPENDENT + self.axes, candidate.along, (1.0, *self.spacing))
        region = list(whole(copies.shape))
        region[1] = frames or self.scored
        return Job(copies, recipe, cache=cache).run(region)

    def halved(self) -> Crops:
        """The upper half of each."""
        half = copy.copy(self)
        half.values, half.target, weight = (
            a[:, : a.shape[1] // 2] for a in (self.values, self.target, self.weight)
        )
        half.weight = weight / np.float32(max(weight.sum(dtype=float), 1e-30))
        return half

    def recipe(self, candidate: Candidate) -> Recipe:
        channel = Channel(candidate.settings, self.noise)
        return Recipe((channel,), self.axes, candidate.along, self.spacing)

    def rescaled(
        self, kind: type[Filter], params: Mapping[str, Any], back: bool = False
    ) -> dict[str, Any]:
        """Parameters from the image's units to this scale, or back."""
        factor = self.unit if back else 1 / self.unit
        limits = {p.name: p.limits for p in kind.parameters() if p.unit == "intensity"}
        return {
            name: min(max(value * factor, limits[name][0]), limits[name][1])
            if name in limits
            else value
            for name, value in params.items()
        }


def sampled(
    request: Request,
    channel: int,
    usual: Channel,
    found: Estimate,
    along: str,
    to_audit: bool = False,
) -> Progress[Crops]:
    """Crops side by side, as a filter along these axes gets them after the steps of ``usual``."""
    periods = periods_of(usual.filter.params, series_letter(request.axes, request.image.shape))
    image = Separated(request.image, request.axes, periods)
    axes, shape = image.axes, image.shape
    letter = next((a for a in along if a in "TZ"), INDEPENDENT)
    side, most, length = (_AUDITED if to_audit else _SHAPES)[letter]
    depth = None if letter == INDEPENDENT else axes.index(letter)
    length = min(length, 1 if depth is None else shape[depth])
    side = min(side, math.isqrt(_MOST_AUDITED // length)) if to_audit else side
    plane = [axes.index(a) for a in "YX"]
    is_small = shape[plane[0]] * shape[plane[1]] <= 1.2 * min(_SCORED, most * side**2)
    size = {a: shape[a] if is_small or shape[a] < 1.5 * side else side for a in plane}
    pixels = math.prod(size.values())
    count = min(max(min(_SCORED, most * side**2) // pixels, 1), most)
    if depth is not None:
        size[depth] = length
    regions, shares = yield from _chosen_regions(
        image, channel, size, 3 if to_audit else count, depth
    )
    regions, shares = regions[:count], shares[:count]

    # Each plane by itself is near enough for the search, and spares it many reads.
    alone = dataclasses.replace(usual.noise, fresh_rows=0, fresh_columns=0)
    cleaning = Cleaning(Recipe((Channel(usual.filter, alone),), request.axes), request.image.shape)
    crops = []
    for region in regions:
        box, picked = image.covering(region)
        values = (yield from cleaning.read(request.image, box))[picked].reshape(shape_of(region))
        crops.append(read_stack(values, axes, whole(values.shape), depth))
    values, weights = _side_by_side(crops, shares)
    frames = min(-(-_SCORED // values[0].size), length) if letter == "T" else length
    scored = slice((length - frames) // 2, (length + frames) // 2)
    letters = letter + "YX"
    spacing = [1.0 if a == INDEPENDENT else request.spacing[request.axes.index(a)] for a in letters]
    return Crops(values, letters, spacing, found, weights, usual.filter.params["despike"], scored)


def _chosen_regions(
    image: Separated, channel: int, size: dict[int, int], count: int, depth: int | None
) -> Progress[tuple[list[Region], NDArray[Any]]]:
    """Up to ``count`` regions, the busiest first, and how much of the recording each stands for.

    Busy ones are kept more densely than empty ones, so that a sparse specimen is not missed, and
    weighted less to make up for it.
    """
    regions = spread(image.shape, image.axes, channel, size, _CANDIDATES * count)
    if len(regions) == 1:
        return regions, np.ones(1)
    count = min(count, len(regions))
    contents = []
    for i, region in enumerate(regions):
        yield i / len(regions)
        middle = [(part.start + part.stop) // 2 for part in region]
        one = tuple(slice(m, m + 1) if a == depth else region[a] for a, m in enumerate(middle))
        contents.append(_content(read_stack(image, image.axes, one, None)))
    ranked = np.argsort(-np.array(contents), kind="stable")
    spare = np.round((len(regions) - count) * np.linspace(0, 1, count + 1) ** 2.5).astype(int)
    edges = np.arange(count + 1) + spare
    return [regions[ranked[i]] for i in (edges[:-1] + edges[1:]) // 2], np.diff(edges)


def _side_by_side(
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


def _without_spikes(noisy: Values, noise: NoiseModel) -> Values:
    """What a result should resemble."""
    target = noisy.copy()
    spikes.despike(target, noise)
    for _ in range(2 if noise.spikes > spikes.DENSE else 0):
        median = spikes.Surroundings(target).median
        np.copyto(target, median, where=np.abs(target - median) > spikes.limit(noise, median))
    return target
