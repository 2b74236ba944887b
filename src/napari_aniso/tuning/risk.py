"""The error of a result, estimated without the clean image (Monte-Carlo SURE).

The error is the distance from the noisy data, less the noise, plus twice the noise that the
filter lets through. That last part is measured by adding a little known noise, the probe.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import Channel, Job, NoiseModel, Progress, Recipe, share, spikes
from ..engine.axes import INDEPENDENT
from ..engine.reading import read
from ..engine.regions import bounded, grown, whole, within
from ..filters import Filter
from ..kernels.facts import LARGEST_VALUE
from .noise import Estimate
from .surveying import survey

_PROBE = 0.1  # of the noise
_DENSE_SPIKES = 0.005


@dataclasses.dataclass(frozen=True)
class Score:
    """In units of the noise variance, so the unfiltered data has a risk of 1."""

    risk: float
    noise_left: float  # gives the error a scale where the risk, itself noisy, comes out near 0
    shift: float  # of the mean, in noise SDs

    @property
    def error(self) -> float:
        return max(self.risk, 1.5 * self.noise_left, 1e-3)


class Probed:
    """Pixels of one channel, with and without the probe. Y and X are the last axes."""

    def __init__(
        self,
        crops: NDArray[Any],
        axes: str,
        spacing: Sequence[float],
        found: Estimate,
        weights: NDArray[Any],
        despiked: bool,
    ) -> None:
        # On a scale of noise SDs above black, the search cannot depend on the data's units.
        model = found.model
        self.unit = model.sd
        self.noise = dataclasses.replace(
            model,
            sd=1,
            read_noise=model.read_noise / model.sd,
            gain=model.gain / model.sd,
            offset=0,
        )
        self._axes, self._spacing = INDEPENDENT + axes, (1.0, *spacing)
        with np.errstate(over="ignore"):
            noisy = ((crops - model.offset) / model.sd).astype(np.float32)
        noisy[np.isinf(noisy) | (np.abs(crops) > LARGEST_VALUE)] = np.nan
        self._target = noisy
        if despiked:
            self._target = _without_spikes(noisy, self.noise)

        # The variance at the noisy value is the unbiased choice for photon noise.
        variance = np.fmax(self.noise.read_noise**2 + self.noise.gain * self._target, 0)
        variance[_is_flat(noisy) | found.is_nominal] = 0
        rng = np.random.default_rng(0)
        field = (1 - found.pattern) ** 0.5 * found.grain.draw(noisy.shape, rng)
        field += found.pattern**0.5 * found.grain.draw(noisy.shape[-2:], rng)
        probe = np.sqrt(variance) * field
        self.pair = np.stack([noisy, noisy + np.float32(_PROBE) * probe])
        weight = np.where(np.isnan(noisy), 0, weights).astype(np.float32)
        self._holes = bool(np.isnan(noisy).any())
        self._weight = weight / np.float32(max(weight.sum(dtype=float), 1e-30))
        self._weighted_probe = self._weight * probe
        self._variance = _dot(self._weighted_probe, probe)
        self.brightness = _dot(self._weight, np.nan_to_num(self._target))

    def job(self, settings: Filter, along: str, data: NDArray[np.float32] | None = None) -> Job:
        recipe = Recipe((Channel(settings, self.noise),), self._axes, along, self._spacing)
        return Job(self.pair if data is None else data, recipe)

    def score(self, results: NDArray[np.float32]) -> Score:
        change, response = results[0] - self._target, results[1] - results[0]
        if self._holes:
            change, response = np.nan_to_num(change), np.nan_to_num(response)
        weighted = self._weight * change
        passed = _dot(self._weighted_probe, response) / _PROBE
        left = _dot(self._weight * response, response) / _PROBE**2
        return Score(
            _dot(weighted, change) + 2 * passed - self._variance, left, float(weighted.sum())
        )

    def rescaled(
        self, kind: type[Filter], params: dict[str, Any], back: bool = False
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


class Run:
    """One filter on probed crops, advanced a few iterations at a time."""

    def __init__(self, probed: Probed, settings: Filter, along: str) -> None:
        self._probed, self._job = probed, probed.job(settings, along)
        self._state: NDArray[np.float32] | None = None
        self._done = 0

    def score_at(self, iterations: int) -> Progress[Score]:
        pair, job, region = self._probed.pair, self._job, whole(self._probed.pair.shape)
        if job.recipe.channels[0].filter.is_one_step:
            changes = {"iterations": iterations} if "iterations" in job.recipe.params else {}
            return self._probed.score(
                (yield from Job(pair, job.recipe.with_params(**changes)).run())
            )
        if iterations > self._done:
            work = job.filter(pair, region, region, self._state, self._done, iterations, False)
            self._state, self._done = (yield from work), iterations
        results = self._state
        if results is None or job.recipe.params["stabilize"]:
            results = yield from job.filter(pair, region, region, results, iterations, iterations)
        return self._probed.score(results)


def risk_curve(
    image: Any, recipe: Recipe, region: Sequence[slice] | None
) -> Progress[NDArray[Any]]:
    """The estimated mean squared error in a region after 0, 1, ... iterations.

    Of several channels in the region, the first is taken. Without measurable noise it is NaN.
    """
    job, axes = Job(image, recipe), recipe.axes
    wanted, channel = list(bounded(region, job.shape)), 0
    if "C" in axes:
        channel = wanted[axes.index("C")].start
        wanted[axes.index("C")] = slice(channel, channel + 1)
    settings = recipe.for_channel(channel).channels[0].filter
    domain = grown(tuple(wanted), job.overlap, job.shape)
    raw = yield from share(read(image, domain), 0, 0.05)
    found = survey(raw, axes).channels[0].estimate
    if not found.model.sd:
        return np.full(settings.steps + 1, np.nan)

    weights = np.zeros(raw.shape, np.float32)
    weights[within(tuple(wanted), domain)] = 1
    order = sorted(range(len(axes)), key=lambda axis: "_CTZYX".index(axes[axis]))
    crop, weights = (a.transpose(order) for a in (raw.astype(float), weights))
    letters, spacing = "".join(axes[a] for a in order), [recipe.spacing[a] for a in order]
    probed = Probed(crop, letters, spacing, found, weights, settings.despike)
    run = Run(
        probed, settings.changed(**probed.rescaled(type(settings), settings.params)), recipe.along
    )
    risks = np.empty(settings.steps + 1)
    for i in range(len(risks)):
        score = yield from share(run.score_at(i), i / len(risks), (i + 1) / len(risks))
        risks[i] = max(score.risk, 0.1 * score.noise_left) * probed.unit**2
    return risks


def _without_spikes(noisy: NDArray[np.float32], noise: NoiseModel) -> NDArray[np.float32]:
    """What a result should resemble. Dense spikes touch, and so escape the careful test."""
    target = noisy.copy()
    spikes.despike(target, noise)
    for _ in range(2 if noise.spikes > _DENSE_SPIKES else 0):
        median, _ = spikes.isolation(target)
        np.copyto(target, median, where=np.abs(target - median) > spikes.limit(noise, median))
    return target


def _dot(a: NDArray[np.float32], b: NDArray[np.float32]) -> float:
    # Not BLAS: its sums depend on its thread count, and the search must always agree with itself.
    return float((a * b).sum())


def _is_flat(values: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Padding, saturation and blank frames, which hold no noise: equal over a 3×3 cross."""
    flat = np.ones(values.shape, bool)
    for axis in (-2, -1):
        same = np.moveaxis(np.diff(values, axis=axis) == 0, axis, 0)
        view = np.moveaxis(flat, axis, 0)
        view[1:] &= same
        view[:-1] &= same
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    return np.asarray(flat & ((values == low) | (values == high)))
