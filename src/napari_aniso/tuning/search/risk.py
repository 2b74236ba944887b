"""The error of a result, estimated without the clean image (Monte-Carlo SURE).

The error is the distance from the noisy data, less the noise, plus twice the noise that the
filter lets through. That last part is measured by adding a little known noise, the probe.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from ...artefacts.base import extremes, is_blank
from ...filters import Context, local_noise
from ...kernels.blocks import Workspace
from ...noise.estimate import Estimate
from ...noise.model import NoiseModel
from ...runtime.cache import Cache
from ...runtime.threads import Progress
from ..judge import Lead, block_sums
from .candidates import Candidate
from .crops import Crops, Values

_PROBE = 0.1  # of the noise
_LARGEST_SHIFT = 0.003  # of the mean above black

_LASTING = 0.01  # of the variance; a grain this faint could be in every frame unnoticed
# Some fine detail always counts as noise, and smoothing too much harms a measurement more than
# smoothing too little. So the noise that gets through weighs a little less than the model says.
_CAUTION = 0.04


@dataclasses.dataclass(frozen=True)
class Score:
    """In units of the noise variance, so the unfiltered data has a risk of 1."""

    losses: NDArray[np.float64]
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


class Modelled:
    """The witness that trusts the noise model, and scores every pixel."""

    def __init__(self, crops: Crops) -> None:
        self._crops, self._cache = crops, Cache()
        self._scores: dict[Candidate, Score] = {}
        values, target, scored = crops.values, crops.target[crops.scored], crops.scored
        self.variance = _pixel_variance(crops)
        probe = np.sqrt(self.variance) * _unit_noise(crops.found, values.shape)
        self._pair = np.stack([values, values + np.float32(_PROBE) * probe])
        self._weighted_probe = crops.weight * probe[scored]
        self._variance = _dot(self._weighted_probe, probe[scored])
        self._doubts = _doubts(crops)
        self.weights = block_sums(crops.weight.sum(0))
        self.brightness = _dot(crops.weight, np.nan_to_num(target))
        self.spike_light = _dot(crops.weight, np.nan_to_num(values[scored] - target))

    def score(self, candidate: Candidate) -> Progress[Score]:
        if candidate not in self._scores:
            results = yield from self._crops.run(candidate, self._pair, self._cache)
            self._scores[candidate] = self.scored(results)
        return self._scores[candidate]

    def scored(self, results: Values | None = None) -> Score:
        """By default, of doing nothing."""
        crops = self._crops
        plain, probed = self._pair[:, crops.scored] if results is None else results
        change, response = plain - crops.target[crops.scored], (probed - plain) / np.float32(_PROBE)
        if math.isnan(change.max()):
            change, response = np.nan_to_num(change), np.nan_to_num(response)
        weighted = crops.weight * change
        distance, passed = (
            block_sums(np.einsum("tyx,tyx->yx", *pair))
            for pair in ((weighted, change), (self._weighted_probe, response))
        )
        risk = float(distance.sum() + 2 * passed.sum()) - self._variance
        left, shift = _dot(crops.weight * response, response), float(weighted.sum(dtype=float))
        return Score(distance + (2 - _CAUTION) * passed, risk, left, shift, float(passed.sum()))

    def lead(self, candidate: Candidate, over: Candidate) -> Progress[Lead]:
        ours, theirs = (yield from self.score(candidate)), (yield from self.score(over))
        scale = min(ours.error, theirs.error)
        gains = (theirs.losses - ours.losses) / scale
        lead = Lead.of(
            gains + (self._drag(over, theirs) - self._drag(candidate, ours)) * self.weights,
            self.weights,
        )
        more = ours.noise_passed - theirs.noise_passed
        doubt = 2 * self._doubts[more > 0] * more / scale
        return Lead(lead.value, lead.error, abs(doubt))

    def _drag(self, candidate: Candidate, score: Score) -> float:
        """Medians drag skewed noise off its mean. A mild penalty keeps such trials comparable."""
        if "T" in candidate.along:  # the light may only have gone to frames that are not scored
            return 0.0
        return max(abs(score.shift) / max(_LARGEST_SHIFT * abs(self.brightness), 0.001) - 1, 0)


def _doubts(crops: Crops) -> tuple[float, float]:
    """By what share the model may overstate the noise that gets through, and understate it.

    A grain that lasts is not averaged away, so in a movie a faint one outweighs all other noise.
    The stronger it is, the likelier it is to be specimen after all.
    """
    frames, found = len(crops.values) * (crops.axes[0] == "T"), crops.found
    weight = frames / (1 + found.pattern * frames)
    return 1.5 * found.pattern**2 * weight, _LASTING * weight


def _pixel_variance(crops: Crops) -> Values:
    # Each end by itself, or a photon among zeros would be blank where none brings two.
    low, high = (is_blank(crops.values, (end, end)) for end in extremes(crops.values))
    is_noisy = ~(low | high | crops.found.is_nominal)
    smooth = _variance_map(crops.target, crops.noise)
    return _sampled_variance(crops.target, smooth, crops.noise, is_noisy) * is_noisy


def _variance_map(values: Values, noise: NoiseModel) -> Values:
    """The variance that the filters give each pixel."""
    planes, work = values.reshape(-1, *values.shape[-2:]), Workspace()
    u, out = (work.block(name, planes.shape) for name in ("state", "variance"))
    u[...] = planes
    context = Context((math.inf, 1, 1), work, bool(np.isnan(planes).any()), noise=noise)
    return np.nan_to_num(local_noise.relative_variance(u, context, out).reshape(values.shape))


def _sampled_variance(
    noisy: Values, smooth: Values, noise: NoiseModel, is_noisy: NDArray[np.bool_]
) -> Values:
    """Each pixel's variance as its own value shows it, which suits photon noise.

    Where photons come singly, a high pulse is not brighter light, but that much noise.
    """
    from scipy import ndimage

    if not noise.gain:
        return smooth
    filled = np.nan_to_num(noisy)
    if not noise.curve and noise.unevenness == 1:
        # Not the filters' variance, whose floor would be a large part of very sparse light's.
        smooth = noise.read_noise**2 + noise.gain * filled
    variance = np.maximum(smooth, 0)
    around = (9 * ndimage.uniform_filter(filled, 3, axes=(-2, -1)) - filled) / 8
    squares = np.minimum((filled - around) ** 2, 100 * noise.gain**2) * is_noisy
    expected, found = (ndimage.uniform_filter(a, 41, axes=(-2, -1)) for a in (smooth, squares))
    expected = np.maximum(expected, 0)
    lone = noise.gain**4 / (noise.gain**4 + (3 * expected) ** 2)
    pulses = squares * expected / np.maximum(found, 1e-12)
    return np.asarray(np.maximum(variance + lone * (pulses - variance), 0), np.float32)


def _unit_noise(found: Estimate, shape: tuple[int, ...]) -> Values:
    """Noise in the model's units, shared by pixels and planes as the real one is."""
    rng = np.random.default_rng(0)
    field = found.grain.draw(shape, rng)
    if found.pattern:
        field += found.pattern**0.5 * found.grain.draw(shape[-2:], rng)
    return field


def _dot(a: Values, b: Values) -> float:
    # Not BLAS: its sums depend on its thread count, and the search must always agree with itself.
    return float(np.einsum("...x,...x", a, b).sum(dtype=float))
