"""Auto's account of itself: what it found, what it did, and what it cannot vouch for."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

from ...artefacts import ARTEFACTS, Artefact
from ...engine import Channel, Recipe, Verdict
from ...noise.estimate import Estimate
from ...noise.model import NoiseModel, rounded

_COUPLING = {"T": " across frames", "Z": " across slices", "TZ": " across frames and slices"}
_MOST_LIGHT = 0.005


@dataclasses.dataclass(frozen=True)
class Account:
    """Of one channel."""

    estimate: Estimate
    kept: Sequence[str] = ()  # a sentence for each possible artefact that was left
    light: float = 0.0  # the change of the mean above black, as a share of it
    light_error: float = 0.0  # what noise alone does to that mean, in the crops
    spike_light: float = 0.0  # the same for removing hot pixels
    cost: str = ""  # to measurements, as the audit found it
    is_disputed: bool = False  # the held-back pixels contradict the noise model
    is_overruled: bool = False  # by so much that they decided
    is_vague: bool = False
    prefers: str = ""  # another filter than the one that all channels share


def verdict(recipe: Recipe, accounts: Sequence[Account], is_auto: bool) -> Verdict:
    texts, doubts = [], []
    for i, (channel, found) in enumerate(zip(recipe.channels, accounts, strict=True)):
        name = f"Channel {i + 1}: " if len(accounts) > 1 else ""
        noise, choice = _noise(channel.noise, found), _choice(channel, recipe.along, found)
        texts.append(
            name + " ".join(filter(None, (*_separate(channel), choice, found.cost, noise)))
        )
        doubts += [name + doubt for doubt in _doubts(channel, recipe.along, found) if is_auto]
    return Verdict(" ".join(texts), tuple(doubts))


def _noise(noise: NoiseModel, found: Account) -> str:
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


def _separate(channel: Channel) -> list[str]:
    settings, sentences = channel.filter, []
    if settings.interleave > 1:
        sentences.append(
            f"The frames take turns in {settings.interleave} series, which are filtered "
            "separately (interleave=1 forbids that)."
        )
    if settings.mosaic:
        sentences.append(
            "The pixels form a raw colour mosaic, whose four sites are filtered separately "
            "(mosaic=False forbids that)."
        )
    if spared := _steps(channel, lambda step: step.sets_aside):
        sentences.append(f"{spared.capitalize()} take no part, and come back unchanged.")
    if kept := _steps(channel, lambda step: step.gives_back):
        sentences.append(f"{kept.capitalize()} are kept.")
    return sentences


def _steps(channel: Channel, is_meant: Callable[[Artefact], bool]) -> str:
    taken = (step for name, step in ARTEFACTS.items() if channel.filter.params[name])
    return _listed([step.words for step in taken if is_meant(step)])


def _choice(channel: Channel, along: str, found: Account) -> str:
    settings, params = channel.filter, channel.filter.params
    done = []
    if removed := _steps(channel, lambda step: not (step.sets_aside or step.gives_back)):
        done.append(f"to remove {removed}")
    if params.get("iterations", params.get("sigma", 1)):
        coupling = _COUPLING.get(along.removesuffix("YX"), "")
        label = settings.label
        name = label.lower() if label[1:].islower() else label  # a second capital marks a name
        name = "a Gaussian blur" if settings.name == "gaussian" else name
        done.append(f"{name}{coupling}")
    if not done:
        return "Chose to leave the image unchanged."
    size = abs(found.light)
    change = "less than 0.1%" if size < 0.001 else f"{found.light:+.1%}"
    words = f"Chose {', and then '.join(done)}; the total light changes by {change}"
    if abs(found.spike_light) >= 0.001:
        words += f", besides the {abs(found.spike_light):.1%} that the hot pixels held"
    return f"{words}."


def _doubts(channel: Channel, along: str, found: Account) -> list[str]:
    doubts = [*found.kept]
    if found.is_disputed:
        followed = "it" if found.is_overruled else "the estimate, since they differ only a little"
        doubts.append(
            "Cross-validation favours another setting than the noise estimate does, "
            f"and Auto followed {followed}. Look at what was removed, and if the image was "
            "processed, denoise the raw data instead."
        )
    if found.is_vague:
        doubts.append(
            "So little stands out of the noise that Auto cannot be sure how far to smooth. Compare "
            "the result with a Gaussian blur, or give Auto a larger field or more frames."
        )
    if found.prefers:
        doubts.append(
            f"The filter {found.prefers} may suit this channel better: denoise it by itself."
        )
    if channel.filter.name == "gaussian" and "T" in along:
        doubts.append(
            "The blur mixes frames whether or not they agree, which smears brief events: couple "
            "only YX to keep them."
        )
    if abs(found.light) > _MOST_LIGHT + found.light_error:
        doubts.append(
            f"The filter changes the light by {found.light:+.1%}: measure intensities on the raw "
            "data, or use adaptive diffusion without stabilising, which keeps them."
        )
    return doubts


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
