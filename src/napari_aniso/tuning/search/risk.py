"""The error of a result, estimated without the clean image (Monte-Carlo SURE).

The error is the distance from the noisy data, less the noise, plus twice the noise that the
filter lets through. That last part is measured by adding a little known noise, the probe.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Channel, Job, NoiseModel, Recipe, artefacts, spikes
from ...engine.axes import INDEPENDENT
from ...filters import Context, Filter, local_noise
from ...filters.base import STEPS
from ...kernels.blocks import Workspace
from ...kernels.facts import LARGEST_VALUE
from ..noise import Estimate

_PROBE = 0.1  # of the noise

Values = NDArray[np.float32]


@dataclasses.dataclass(frozen=True)
class Score:
    """In units of the noise variance, so the unfiltered data has a risk of 1."""

    risk: float
    noise_left: float  # gives the error a scale where the risk, itself noisy, comes out near 0
    shift: float  # of the mean, in noise SDs
    noise_passed: float  # the result's covariance with the noise

    @property
    def error(self) -> float:
        """The size of the error, for margins.

        The risk carries the whole of the model's mistake in the noise's size, which can dwarf a
        small error. A well-tuned filter's error equals the noise that it passes, which does not.
        """
        return max(min(self.risk, 2 * self.noise_passed), 1.5 * self.noise_left, 1e-4)


class Probed:
    """Cleaned pixels of one channel, with and without the probe. Y and X are the last axes.

    They are on a scale of noise SDs above black, so the search cannot depend on the data's units.
    """

    def __init__(
        self,
        crops: NDArray[Any],
        axes: str,
        spacing: Sequence[float],
        found: Estimate,
        weights: NDArray[Any],
        despiked: bool,
        left: NDArray[Any] | None = None,
    ) -> None:
        """``left`` is the variance of crops that are already averaged, over the model's sd²."""
        model = found.model
        self.unit, self.noise = model.sd, model.rescaled(model.offset, model.sd)
        self.axes, self.spacing = INDEPENDENT + axes, (1.0, *spacing)
        self.steps = dict(zip(self.axes, self.spacing, strict=True))
        with np.errstate(over="ignore"):
            noisy = ((crops - model.offset) / model.sd).astype(np.float32)
        noisy[np.isinf(noisy) | (np.abs(crops) > LARGEST_VALUE)] = np.nan
        self.holes = bool(np.isnan(noisy).any())
        self.target = _without_spikes(noisy, self.noise) if despiked else noisy
        if left is None:
            self.variance = variance_map(self.target, self.noise)
            variance = _sampled_variance(self.target, self.variance, self.noise)
        else:
            self.variance = left.astype(np.float32)
            usual = variance_map(noisy, dataclasses.replace(self.noise, unevenness=1))
            own = np.nan_to_num(self.noise.variance(noisy)).astype(np.float32)
            variance = (
                self.variance * own / np.maximum(usual, 1e-6)
            )  # photon noise, as for raw frames
            variance = variance * np.float32(1 - found.pattern) + np.float32(found.pattern)
        variance[artefacts.is_blank(noisy) | found.is_nominal] = 0
        self.pixel_variance, self.found = variance, found
        probe = np.sqrt(variance) * _unit_noise(found, noisy.shape)
        self.pair = np.stack([noisy, noisy + np.float32(_PROBE) * probe])
        weight = np.where(np.isnan(noisy), 0, weights).astype(np.float32)
        self.weight = weight / np.float32(max(weight.sum(dtype=float), 1e-30))
        self._weighted_probe = self.weight * probe
        self._scratch = np.empty((3, *noisy.shape), np.float32)
        self._variance = _dot(self._weighted_probe, probe)
        self.brightness = _dot(self.weight, np.nan_to_num(self.target))
        self.spike_light = _dot(self.weight, np.nan_to_num(noisy - self.target))

    def noise_power(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """The noise's share of each cosine of a crop, with mean 1."""
        pattern, power = self.found.pattern, self.found.grain.cosine_power(shape)
        in_time = np.full(shape[0], 1 - pattern)
        in_time[0] += pattern * shape[0]
        return np.asarray(power * in_time[:, None, None])

    @property
    def samples(self) -> float:
        """How many independent values of coarse noise a score rests on."""
        shares = np.square(self.weight * self.pixel_variance, dtype=float).sum()
        mean = _dot(self.weight, self.pixel_variance)
        return float(mean**2 / shares / self.noise.power(3.0)) if mean and shares else math.inf

    def job(
        self,
        settings: Filter,
        along: str,
        data: Values | None = None,
        noise: NoiseModel | None = None,
    ) -> Job:
        cleaned = settings.changed(**{name: False for name in STEPS if name != "despike"})
        recipe = Recipe((Channel(cleaned, noise or self.noise),), self.axes, along, self.spacing)
        return Job(self.pair if data is None else data, recipe)

    def score(self, results: Sequence[Values] | Values) -> Score:
        change, response, weighted = self._scratch
        np.subtract(results[0], self.target, out=change)
        np.subtract(results[1], results[0], out=response)
        if self.holes:
            np.nan_to_num(self._scratch[:2], copy=False)
        passed = _dot(self._weighted_probe, response) / _PROBE
        left = _dot(np.multiply(self.weight, response, out=weighted), response) / _PROBE**2
        distance = _dot(np.multiply(self.weight, change, out=weighted), change)
        return Score(
            distance + 2 * passed - self._variance, left, _dot(self.weight, change), passed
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


def variance_map(values: Values, noise: NoiseModel) -> Values:
    """The variance that the filters give each pixel."""
    planes, work = values.reshape(-1, *values.shape[-2:]), Workspace()
    u, out = (work.block(name, planes.shape) for name in ("state", "variance"))
    u[...] = planes
    context = Context((math.inf, 1, 1), work, bool(np.isnan(planes).any()), noise=noise)
    return np.nan_to_num(local_noise.relative_variance(u, context, out).reshape(values.shape))


def _sampled_variance(noisy: Values, smooth: Values, noise: NoiseModel) -> Values:
    """Each pixel's variance as its own value shows it, which suits photon noise.

    Where photons come singly, a high pulse is not brighter light, but that much noise.
    """
    from scipy import ndimage

    if not noise.gain:
        return smooth.copy()
    filled = np.nan_to_num(noisy)
    variance = smooth
    if not noise.curve and noise.unevenness == 1:
        variance = np.maximum(noise.read_noise**2 + noise.gain * filled, 0)
    around = (9 * ndimage.uniform_filter(filled, 3, axes=(-2, -1)) - filled) / 8
    squares = np.minimum((filled - around) ** 2, 100 * noise.gain**2)
    expected, found = (ndimage.uniform_filter(a, 41, axes=(-2, -1)) for a in (smooth, squares))
    lone = noise.gain**4 / (noise.gain**4 + (3 * expected) ** 2)
    pulses = squares * expected / np.maximum(found, 1e-12)
    return np.asarray(np.maximum(variance + lone * (pulses - variance), 0), np.float32)


def _unit_noise(found: Estimate, shape: tuple[int, ...]) -> Values:
    """Noise of variance 1 that neighbouring pixels, slices and frames share as the real one."""
    rng = np.random.default_rng(0)
    field = found.grain.draw(shape, rng)
    if found.pattern:
        field *= (1 - found.pattern) ** 0.5
        field += found.pattern**0.5 * found.grain.draw(shape[-2:], rng)
    return field


def _without_spikes(noisy: Values, noise: NoiseModel) -> Values:
    """What a result should resemble."""
    target = noisy.copy()
    spikes.despike(target, noise)
    for _ in range(2 if noise.spikes > spikes.DENSE else 0):
        median = spikes.Surroundings(target).median
        np.copyto(target, median, where=np.abs(target - median) > spikes.limit(noise, median))
    return target


def _dot(a: Values, b: Values) -> float:
    # Not BLAS: its sums depend on its thread count, and the search must always agree with itself.
    return float(np.einsum("...x,...x", a, b).sum(dtype=float))
