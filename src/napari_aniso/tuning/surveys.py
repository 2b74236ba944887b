"""One bounded look at a recording, from which all quick estimates follow."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..artefacts import ARTEFACTS
from ..engine.axes import series_letter
from ..filters import Levels
from ..filters.base import STEPS, periods_of
from ..noise.estimate import Estimate, estimate
from ..noise.model import NoiseModel
from ..noise.patches import SIZE
from ..noise.pattern import MOST_PIXELS
from ..runtime.regions import Region
from ..runtime.threads import Progress, finish, share
from . import turns
from .sampling import channel_count, dark_frames, read_stack, spread
from .step_trials import Looks, Steps, tried_steps

_PIXELS = 512 * 512
_CROP, _QUICK_CROP = 256, 64
_MOST_CROPS, _MOST_LOOKS = 16, 100
_RUN_CROP = 96
_MOST_PLANES, _PLANES_PIXELS = 48, 1 << 22
_FEWEST_FRAMES, _MOST_FRAMES, _MOST_READ = 8, 64, 1 << 26  # for a mean

Stacks: TypeAlias = NDArray[np.float64]


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelSurvey:
    found: Steps
    planes: NDArray[np.float64]
    turns: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # interleave and mosaic
    params: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def after(self, params: Mapping[str, Any]) -> ChannelSurvey:
        """What a filter with these parameters is left with."""
        return replace(self, params=params)

    @property
    def estimate(self) -> Estimate:
        known = [key for key in self.found.estimates if all(map(self.params.get, key))]
        found = self.found.estimates[max(known, key=len)]
        return (found.bolder or found) if self.params.get("coarse_noise") else found

    @property
    def steps(self) -> dict[str, bool]:
        """The switches of the steps that were taken."""
        return {name: name in self.found.taken for name in STEPS}

    @property
    def settings(self) -> dict[str, Any]:
        """All that follows from what was found."""
        return {**self.steps, "interleave": 1, "mosaic": False, **self.turns}

    def doubts(self, settled: Collection[str]) -> list[str]:
        """What was kept since it may be specimen, but for the switches that are ``settled``."""
        doubts, found = dict(self.found.doubts), self.estimate
        if found.bolder:
            lasts = found.bolder.model.frame_correlation or found.bolder.model.slice_correlation
            trait = "lasts from plane to plane" if lasts else "is as coarse as fine detail"
            doubts["coarse_noise"] = (
                f"A grain that {trait} may be noise or specimen, so it was kept. If it is noise, "
                "as after smoothing, averaging or reconstruction, tick Remove coarse noise "
                "(coarse_noise=True)."
            )
        elif found.doubtful_grain:
            doubts["coarse_noise"] = (
                f"A grain about {max(2.4 * found.doubtful_grain, 2):.0f} px wide covers the field "
                "evenly. It may be noise or specimen, so it was kept: if it is noise, raise K, or "
                "denoise the data as they were before any smoothing or resampling."
            )
        return [words for name, words in doubts.items() if name not in settled]

    @property
    def levels(self) -> Levels:
        """Noise-free and constant data still get a positive K, which then changes little."""
        span, model = self.estimate.span or 1.0, self.estimate.model
        return Levels(model.sd or 1e-4 * span, span, model.correlation)

    @functools.cached_property
    def gradients(self) -> NDArray[np.float64]:
        """Differences between neighbouring pixels, along y and along x."""
        steps = np.concatenate([np.diff(self.planes, axis=axis).ravel() for axis in (1, 2)])
        return np.asarray(steps[np.isfinite(steps)])


@dataclasses.dataclass(frozen=True)
class Survey:
    channels: tuple[ChannelSurvey, ...]

    @property
    def noise(self) -> tuple[NoiseModel, ...]:
        return tuple(channel.estimate.model for channel in self.channels)


def survey(image: Any, axes: str, dark: Any = None) -> Survey:
    """Read a few crops of each channel and estimate their noise."""
    return finish(surveying(image, axes, dark=dark))


def surveying(image: Any, axes: str, quick: bool = False, dark: Any = None) -> Progress[Survey]:
    """``quick`` is enough for a default K. On one plane, a full look outlasts a fast filter."""
    count = channel_count(image.shape, axes)
    channels = []
    for c in range(count):
        frames = None if dark is None else dark_frames(dark, image.shape, axes, c)
        work = _channel(image, axes, c, quick and dark is None, frames)
        channels.append((yield from share(work, c / count, (c + 1) / count)))
    return Survey(tuple(channels))


def _channel(
    image: Any, axes: str, channel: int, quick: bool, dark: Stacks | None
) -> Progress[ChannelSurvey]:
    shape = image.shape
    depth = _depth(axes, shape)
    thin = min("YX", key=lambda letter: shape[axes.index(letter)])
    if depth is not None and shape[axes.index(thin)] < SIZE <= shape[depth] and dark is None:
        return (yield from _line_scan(image, axes, channel, depth, thin))

    letter = "_" if depth is None else axes[depth]
    stacks, regions = yield from _informative_crops(image, axes, channel, depth, quick)
    if quick:
        return _plain(estimate(stacks, letter), stacks)
    found: dict[str, Any] = {
        "mosaic": dark is None and turns.is_mosaic(_fields(stacks, regions, axes))
    }
    if series := series_letter(axes, shape):
        found["interleave"] = turns.period_of(_busiest_run(image, axes, stacks, regions))
    periods = periods_of(found, series)
    if max(periods.values()) > 1:
        apart = turns.Separated(image, axes, periods)
        deeper = None if depth is None else depth + 1
        stacks, regions = yield from _informative_crops(apart, apart.axes, channel, deeper, quick)
        regions = [region[1:] for region in regions]
    planes = functools.cache(lambda: _whole_planes(image, axes, channel))
    areas = [tuple(region[axes.index(a)] for a in "YX") for region in regions]
    looks = Looks(stacks, areas, letter, planes, lambda: _mean(image, axes, channel), dark)
    # The other steps work on the whole mosaic, of which these crops show only single sites.
    steps = [s for s in ARTEFACTS.values() if not found["mosaic"] or s.reach or s.sets_aside]
    tried = yield from tried_steps(looks, steps)
    return ChannelSurvey(tried, stacks[:, 0].copy(), found)


def _depth(axes: str, shape: tuple[int, ...]) -> int | None:
    series = (a for letter in "TZ_" for a, n in enumerate(shape) if axes[a] == letter and n > 1)
    return next(series, None)


def _plain(found: Estimate, stacks: Stacks) -> ChannelSurvey:
    return ChannelSurvey(Steps(frozenset(), {}, {frozenset(): found}), stacks[:, 0].copy())


def _fields(stacks: Stacks, regions: list[Region], axes: str) -> Stacks:
    """One plane for each place that the crops show, from an even row and column on."""
    corners = {tuple(r[axes.index(a)].start for a in "YX"): i for i, r in enumerate(regions)}
    ny, nx = (n - any(corner[a] % 2 for corner in corners) for a, n in enumerate(stacks.shape[2:]))
    return np.array([stacks[i, 0, y % 2 :, x % 2 :][:ny, :nx] for (y, x), i in corners.items()])


def _busiest_run(image: Any, axes: str, stacks: Stacks, regions: list[Region]) -> Stacks:
    """Some consecutive frames, around the patch that changes most from one to the next."""
    depth = axes.index(series_letter(axes, image.shape))
    changes = np.nan_to_num(np.abs(stacks[:, 0] - stacks[:, 1]))
    crop = int(np.argmax(changes.sum((1, 2))))
    box = list(regions[crop])
    for letter, profile in zip("YX", (changes[crop].sum(1), changes[crop].sum(0)), strict=True):
        side = min(_RUN_CROP, len(profile))
        start = int(np.convolve(profile, np.ones(side), "valid").argmax())
        start = box[axes.index(letter)].start + start // 2 * 2
        box[axes.index(letter)] = slice(start, start + side)
    start = max(min(box[depth].start, image.shape[depth] - turns.RUN), 0)
    box[depth] = slice(start, min(start + turns.RUN, image.shape[depth]))
    return read_stack(image, axes, tuple(box), depth)


def _plane_regions(image: Any, axes: str, channel: int, count: int) -> list[Region]:
    size = {axes.index(letter): image.shape[axes.index(letter)] for letter in "YX"}
    return spread(image.shape, axes, channel, size, count)


def _plane_size(image: Any, axes: str) -> int:
    return int(image.shape[axes.index("Y")] * image.shape[axes.index("X")])


def _whole_planes(image: Any, axes: str, channel: int) -> Stacks:
    if (pixels := _plane_size(image, axes)) > 1.5 * _PLANES_PIXELS:
        return np.empty((0, 0, 0))
    count = min(max(_PLANES_PIXELS // pixels, 6), _MOST_PLANES)
    regions = _plane_regions(image, axes, channel, count)
    return np.concatenate([read_stack(image, axes, region, None) for region in regions])


def _mean(image: Any, axes: str, channel: int) -> tuple[Stacks, int] | None:
    pixels = _plane_size(image, axes)
    count = min(_MOST_FRAMES, max(_MOST_READ // pixels, _FEWEST_FRAMES))
    regions = _plane_regions(image, axes, channel, count)
    if len(regions) < _FEWEST_FRAMES or pixels > MOST_PIXELS:
        return None
    total, frames = 0.0, 0
    for region in regions:
        plane = read_stack(image, axes, region, None)[0]
        total, frames = total + np.nan_to_num(plane), frames + ~np.isnan(plane)
    return total / np.where(frames, frames, np.nan), len(regions)


def _line_scan(
    image: Any, axes: str, channel: int, depth: int, thin: str
) -> Progress[ChannelSurvey]:
    """A few lines have no room for patches, but their kymographs do."""
    letters = list(axes.replace(thin, "_"))
    letters[depth] = thin
    stacks, _ = yield from _informative_crops(image, "".join(letters), channel, None, False)
    # Every third line makes a plane, so that the lines' differences cancel the specimen.
    lines = np.moveaxis(stacks[:, 0], 1 + (thin == "X"), 0)
    thirds = np.stack([lines[i : len(lines) // 3 * 3 : 3] for i in (1, 0, 2)], axis=2)
    if len(thirds) >= SIZE:
        stacks = np.moveaxis(thirds, 0, 2 + (thin == "X"))
    found = estimate(stacks, axes[depth])
    changes: dict[str, Any] = {"grain_" + thin.lower(): ()}
    model = replace(found.model, **changes)
    found = replace(found, model=model, grain=found.grain.only_along(int(thin == "Y")))
    return _plain(replace(found, bolder=None), stacks)


def _informative_crops(
    image: Any, axes: str, channel: int, depth: int | None, quick: bool
) -> Progress[tuple[Stacks, list[Region]]]:
    """A few crops. If most are blank, it looks on, and last at the start of an aborted run."""
    shape, y, x = image.shape, axes.index("Y"), axes.index("X")
    is_small = shape[y] * shape[x] <= (1.6 * _PIXELS if depth is None else _PIXELS // 3)
    size = {axis: shape[axis] if is_small else min(_CROP, shape[axis]) for axis in (y, x)}
    count = min(max(_PIXELS // (size[y] * size[x]), 1), _MOST_CROPS)
    first_plane = [n if letter in "CYX" else 1 for n, letter in zip(shape, axes, strict=True)]
    looks = [(shape, size, count), (shape, size, 6 * count), (first_plane, size, _MOST_LOOKS)]
    if quick and depth is None and min(shape[y], shape[x]) >= 2 * _CROP:
        looks.insert(0, (shape, {y: _QUICK_CROP, x: _QUICK_CROP}, _MOST_CROPS))

    best: list[tuple[Stacks, Region]] = []
    for extent, lengths, number in looks:
        regions = spread(extent, axes, channel, lengths, number)
        wanted, kept = min(count if lengths is size else number, len(regions)), []
        for region in regions:
            yield 0.0
            stack = _with_neighbours(image, axes, region, depth)
            if np.fmax.reduce(stack[0], None) > np.fmin.reduce(stack[0], None):
                kept.append((stack, region))
        if 2 * len(kept) >= wanted:
            best = kept[:: max(len(kept) // wanted, 1)]
            break
        if lengths is size:
            best = max(best, kept, key=len)
    stacks, places = zip(*(best or [(stack, region)]), strict=True)
    return np.stack(stacks), list(places)


def _with_neighbours(
    image: Any, axes: str, region: Region, depth: int | None
) -> NDArray[np.float64]:
    """A plane first, then the two nearest planes of its series, or as many as there are."""
    if depth is None:
        return read_stack(image, axes, region, depth)
    at, length = region[depth].start, image.shape[depth]
    start = max(min(at - 1, length - 3), 0)
    run = (*region[:depth], slice(start, min(start + 3, length)), *region[depth + 1 :])
    stack = read_stack(image, axes, run, depth)
    return stack[np.argsort(np.abs(np.arange(len(stack)) - (at - start)), kind="stable")]
