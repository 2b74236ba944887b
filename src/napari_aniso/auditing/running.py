"""Running an audit: each piece of each channel is tried, and the figures are pooled."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..artefacts import ARTEFACTS
from ..engine import Channel, Job, Progress, Recipe, share
from ..engine.reading import read
from ..filters import filter_named
from . import activity, motion, pieces, residual
from .report import Audit, Finding, sentence
from .trial import Trial, tried

_MOST_OF_A_KIND = 3


def auditing(image: Any, recipe: Recipe, regions: Any = None) -> Progress[Audit]:
    """Audit ``recipe`` on a bounded sample of ``image``, yielding the fraction done.

    The recipe must have the image's axes, and a noise model. Close the generator to abandon it.
    """
    shape, axes = Job(image, recipe).shape, recipe.axes
    sizes = {letter: shape[axes.index(letter)] if letter in axes else 1 for letter in "TZYX"}
    channels = shape[axes.index("C")] if "C" in axes else 1
    labels, numbered, chosen = np.zeros(0, int), np.zeros((1, 1, 1), int), pieces.spread(sizes)
    if regions is not None:
        given = pieces.checked_regions(regions, axes, shape)
        labels = np.unique(given[given > 0])
        numbered = np.where(given > 0, np.searchsorted(labels, given) + 1, 0).astype(np.int32)
        numbered = np.broadcast_to(numbered, [sizes[letter] for letter in "ZYX"])
        if len(chosen) == 1:  # it is the whole recording
            chosen = [chosen[0]._replace(labels=tuple(range(1, len(labels) + 1)))]
        elif len(labels):
            chosen = pieces.around(numbered, sizes)
    tally, kept = _Tally(recipe, shape), np.full((len(labels), channels), math.nan)
    work = list(itertools.product(range(channels), chosen))
    for i, (channel, piece) in enumerate(work):
        if not recipe.for_channel(channel).channels[0].noise.sd:
            continue
        region = tuple(
            piece.box.get(letter) or slice(at := channel if letter == "C" else n // 2, at + 1)
            for letter, n in zip(axes, shape, strict=True)
        )
        trying = _tried_piece(image, recipe, region, channel)
        trial = yield from share(trying, i / len(work), (i + 0.9) / len(work))
        noise = tally.add(trial, region, channel)
        for label in piece.labels if noise is not None else ():
            mask = numbered[*(piece.box[letter] for letter in "ZYX")] == label
            kept[label - 1, channel] = activity.in_region(trial, noise, mask)
            yield (i + 0.9) / len(work)
    return tally.audit(kept if channels > 1 else kept[:, 0], tuple(map(int, labels)))


def main_finding(
    sample: NDArray[Any], recipe: Recipe, result: NDArray[Any] | None = None
) -> Progress[str]:
    """The main finding on a small ``sample`` of one channel, or what could not be checked.

    It costs one run on the sample, and another if its ``result`` is not given. No place is named,
    since the sample may come from anywhere.
    """
    tally = _Tally(recipe, sample.shape, names_places=False)
    if recipe.channels[0].noise.sd:
        trial = yield from tried(sample, recipe, result)
        tally.add(trial, tuple(slice(0, size) for size in sample.shape), 0)
    return tally.audit(np.zeros(0), ()).summary


def _tried_piece(
    image: Any, recipe: Recipe, region: tuple[slice, ...], channel: int
) -> Progress[Trial]:
    """The artefacts are removed where the piece lies, and the filter then sees it by itself."""
    recipe = recipe.for_channel(channel)
    raw = yield from share(read(image, region), 0, 0.1)
    steps = _artefact_steps(recipe)
    if not steps:
        return (yield from share(tried(raw, recipe), 0.1, 1))
    nothing = filter_named("gaussian").build(None, {"sigma": 0.0, **steps})
    alone = Channel(nothing, recipe.channels[0].noise)
    cleaning = Job(image, dataclasses.replace(recipe, channels=(alone,), along="YX"))
    cleaned = yield from share(cleaning.run(region), 0.1, 0.2)
    rest = recipe.with_params(**dict.fromkeys(steps, False))
    return (yield from share(tried(cleaned, rest, raw=raw), 0.2, 1))


def _artefact_steps(recipe: Recipe) -> dict[str, bool]:
    return {
        name: True
        for name, step in ARTEFACTS.items()
        if recipe.params[name] and not step.gives_back
    }


class _Tally:
    """The figures of the trials so far."""

    def __init__(self, recipe: Recipe, shape: tuple[int, ...], names_places: bool = True) -> None:
        self._recipe, self._shape, self._names_places = recipe, shape, names_places
        self._shares: dict[int, list[float]] = collections.defaultdict(list)
        self._steps: dict[int, list[motion.Steps]] = collections.defaultdict(list)
        self._findings: list[Finding] = []
        self._pixels = 0

    def add(self, trial: Trial, region: tuple[slice, ...], channel: int) -> Any:
        """Returns each pixel's noise, if there are frames enough to measure activity."""
        self._pixels += trial.raw.size
        self._steps[channel].append(motion.steps(trial))
        for suspect in residual.suspects(trial):
            self._findings.append(self._finding(suspect, region, channel))
        if len(trial.raw) < activity.FEWEST_FRAMES:
            return None
        noise = activity.pixel_noise(trial)
        self._shares[channel] += activity.in_squares(trial, noise)
        return noise

    def audit(self, kept: NDArray[np.float64], labels: tuple[int, ...]) -> Audit:
        changes = [np.median(shares) for shares in self._shares.values() if shares]
        steps = [motion.Steps(*np.sum(each, 0)).kept for each in self._steps.values()]
        findings: list[Finding] = []
        for found in sorted(self._findings, key=lambda found: -found.weight):
            alike = [other.text for other in findings if other.kind == found.kind]
            if len(alike) < _MOST_OF_A_KIND and found.text not in alike:
                findings.append(found)
        axes, coverage = self._recipe.axes, min(self._pixels / math.prod(self._shape), 1.0)
        frames = self._shape[axes.index("T")] if "T" in axes else 1
        lowest = [float(np.fmin.reduce([math.nan, *shares])) for shares in (changes, steps)]
        return Audit(
            kept, labels, lowest[0], lowest[1], tuple(findings), coverage, self._recipe, frames
        )

    def _finding(
        self, suspect: residual.Suspect, piece: tuple[slice, ...], channel: int
    ) -> Finding:
        axes, inner = self._recipe.axes, dict(zip("TZYX", suspect.box, strict=True))
        region = tuple(
            slice(part.start + inner[a].start, part.start + inner[a].stop) if a in inner else part
            for a, part in zip(axes, piece, strict=True)
        )
        box, place = dict(zip(axes, region, strict=True)), ""
        if suspect.kind in ("place", "mean"):
            place = f" at y {_middle(box['Y'])}, x {_middle(box['X'])}"
        for letter, noun in (("Z", "slice"), ("T", "frame"), ("C", "channel")):
            if letter in box and box[letter] != slice(0, self._shape[axes.index(letter)]):
                first, last = box[letter].start, box[letter].stop - 1
                place += (
                    f" in {noun} {first}" if first == last else f" in {noun}s {first} to {last}"
                )
        text = sentence(suspect.kind, suspect.size, place * self._names_places)
        if _artefact_steps(self._recipe.for_channel(channel)):
            text += " That may be an artefact which the recipe is set to remove."
        frames = range(box["T"].start, box["T"].stop) if "T" in box else None
        return Finding(text, region, frames, suspect.kind, suspect.weight)


def _middle(part: slice) -> int:
    return int(part.start + part.stop - 1) // 2
