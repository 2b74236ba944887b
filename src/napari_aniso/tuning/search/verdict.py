"""Auto's account of itself: what it found, what it did, and what it cannot vouch for."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ...engine import Channel, Verdict
from ...filters.noise_model import NoiseModel, rounded
from ..noise import Estimate

_STEPS = {
    "despike": "hot pixels",
    "row_offsets": "row offsets",
    "column_offsets": "column offsets",
    "ripple": "ripple",
    "fixed_pattern": "the camera's fixed pattern",
}
_COUPLING = {"T": " across frames", "Z": " across slices", "TZ": " across frames and slices"}
_MOST_LIGHT = 0.005
_FEW_PHOTONS = 0.5  # noise SDs a photon
_COARSE = 0.75  # a correlation along both axes


@dataclasses.dataclass(frozen=True)
class Findings:
    estimate: Estimate
    light: float = 0.0  # the change of the mean above black, as a share of it
    spike_light: float = 0.0  # the same for removing hot pixels
    is_overruled: bool = False
    is_vague: bool = False
    wants_blur: bool = False  # which the other channels' filter cannot give it


def verdict(
    channels: Sequence[Channel], along: str, findings: Sequence[Findings], is_auto: bool
) -> Verdict:
    texts, doubts = [], []
    for i, (channel, found) in enumerate(zip(channels, findings, strict=True)):
        name = f"Channel {i + 1}: " if len(channels) > 1 else ""
        texts.append(f"{name}{_noise(channel.noise, found)} {_action(channel, along, found)}")
        doubts += [name + doubt for doubt in _doubts(channel, along, found) if is_auto]
    return Verdict(" ".join(texts), tuple(doubts))


def _noise(noise: NoiseModel, found: Findings) -> str:
    if not noise.sd or found.estimate.is_nominal:
        return "Found no measurable noise."
    is_sparse = abs(noise.gain) > noise.sd
    kind = "single photons, with noise" if is_sparse else "photon noise" if noise.gain else "noise"
    traits = ["falls with brightness"] * (noise.gain < 0)
    if noise.unevenness > 1:
        traits.append(f"differs {noise.unevenness:.1f}-fold across the field")
    shared = {
        "pixels": noise.correlation,
        "frames": noise.frame_correlation,
        "slices": noise.slice_correlation,
    }
    if sharing := [name for name, correlation in shared.items() if abs(correlation) > 0.1]:
        traits.append(f"is shared by neighbouring {_listed(sharing)}")
    return f"Found {kind} of SD {rounded(noise.sd)}{' that ' * bool(traits)}{_listed(traits)}."


def _action(channel: Channel, along: str, found: Findings) -> str:
    settings, params = channel.filter, channel.filter.params
    done = []
    if removed := [words for name, words in _STEPS.items() if params[name]]:
        done.append(f"removed {_listed(removed)}")
    if params.get("iterations", params.get("sigma", 1)):
        coupling = _COUPLING.get(along.removesuffix("YX"), "")
        name = "a Gaussian blur" if settings.name == "gaussian" else settings.label.lower()
        done.append(f"applied {name}{coupling}")
    if not done:
        return "Left the image unchanged."
    size = abs(found.light)
    change = "less than 0.1%" if size < 0.001 else f"{found.light:+.1%}"
    words = f"{', then '.join(done)}; the light changed by {change}"
    if abs(found.spike_light) >= 0.001:
        words += f", besides the {abs(found.spike_light):.1%} that the hot pixels held"
    return f"{words[0].upper()}{words[1:]}."


def _doubts(channel: Channel, along: str, found: Findings) -> list[str]:
    estimate, noise, doubts = found.estimate, channel.noise, []
    if found.is_overruled:
        doubts.append(
            "Pixels that were held back do not bear the noise model out, so Auto took what "
            "predicted them best. Look at what was removed, and if the image was processed, "
            "denoise the raw data instead."
        )
    if found.is_vague:
        doubts.append(
            "So little stands out of the noise that Auto cannot be sure how far to smooth. Compare "
            "the result with a Gaussian blur, or give Auto a larger field or more frames."
        )
    if found.wants_blur:
        doubts.append("A blur may suit this channel better: denoise it by itself.")
    if channel.filter.name == "gaussian" and "T" in along:
        doubts.append(
            "The blur mixes frames whether or not they agree, which smears brief events: couple "
            "only YX to keep them."
        )
    if estimate.doubtful_grain:
        doubts.append(
            f"A grain about {max(2.4 * estimate.doubtful_grain, 2):.0f} px wide covers the field "
            "evenly. It may be noise or specimen, so it was kept: if it is noise, raise K, or "
            "denoise the data as they were before any smoothing or resampling."
        )
    elif min((*noise.grain_y, 0)[0], (*noise.grain_x, 0)[0]) > _COARSE:
        doubts.append(
            "The noise is as coarse as fine detail, as after enlarging or smoothing, so the two "
            "cannot be told apart for certain. Denoise the data as they were before that."
        )
    if estimate.doubtful_wave and not channel.filter.ripple:
        doubts.append(
            f"A wave with a period of {estimate.doubtful_wave:.1f} px crosses the whole field. It "
            "may be the specimen's, so it was kept: if it is not, turn on ripple removal."
        )
    if found.spike_light > _MOST_LIGHT and noise.gain > _FEW_PHOTONS * noise.sd:
        doubts.append(
            f"The hot pixels held {found.spike_light:.1%} of the light, and in light this dim some "
            "may have been photons. If the detector has no hot pixels, turn their removal off."
        )
    if abs(found.light) > _MOST_LIGHT:
        doubts.append(
            f"The filter changes the light by {found.light:+.1%}: measure intensities on the raw "
            "data, or use adaptive diffusion without stabilising, which keeps them."
        )
    return doubts


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
