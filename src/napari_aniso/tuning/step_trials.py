"""Each artefact's step as a candidate: it is taken only if it removes more fault than specimen."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..artefacts import ARTEFACTS, Artefact, Sample
from ..artefacts.base import extremes
from ..engine import Channel, Job, Recipe
from ..engine.removal import Removal
from ..filters import FILTERS, Levels
from ..noise.estimate import Estimate, estimate
from ..noise.model import NoiseModel
from ..noise.outliers import remove_spikes
from ..noise.patches import SIZE, cut
from ..noise.spikes import Floats
from ..runtime.regions import Region
from ..runtime.threads import Progress, finish
from .judge import Lead

_AS_EMPTY = 0.3  # noise SDs; by as much, chance lifts an empty patch's median


@dataclasses.dataclass(frozen=True)
class Steps:
    """What was found, and the noise that is left with and without the steps that decide it."""

    taken: frozenset[str]
    doubts: Mapping[str, str]  # for those that were not
    estimates: Mapping[frozenset[str], Estimate]
    offered: frozenset[str] = frozenset()  # those that only a search with a filter can judge


@dataclasses.dataclass(frozen=True)
class Looks:
    """One channel's crops and where they lie, and how to see more of it."""

    stacks: Floats
    areas: Sequence[Region]
    letter: str
    planes: Callable[[], Floats]
    mean: Callable[[], tuple[Floats, int] | None]
    dark: Floats | None


def tried_steps(looks: Looks, steps: Sequence[Artefact]) -> Progress[Steps]:
    """Each step is looked for in what the steps before it have left."""
    sample, facts = _sample(looks, looks.stacks), dict[str, Any]()
    taken, offered, doubts, left_in = set[str](), set[str](), {}, {}
    for step in steps:
        yield 0.0
        finding = step.find(sample)
        facts |= finding.facts
        doubts[step.name] = finding.doubt
        if not (finding.is_likely or finding.is_certain):
            continue
        if step.gives_back:
            offered.add(step.name)
            continue
        noise = sample.estimate().model.knowing(facts)
        cleaned = _cleaned(step, sample.stacks, looks.areas, noise)
        if not finding.is_certain:
            # The same field twice is no second piece of evidence.
            fields = list({str(area): i for i, area in enumerate(looks.areas)}.values())
            lead = _gain(sample.stacks[fields, 0], cleaned[fields, 0], noise.sd)
            if not lead.wins():
                doubts[step.name] = _doubt(step) * (lead.value > -2 * lead.error)
                if step.passes_for_noise:
                    left_in[step.name] = estimate(cleaned, looks.letter), sample.estimate()
                continue
        taken.add(step.name)
        if step.reach:  # the estimate sees past these by itself
            continue
        before, sample = sample, _sample(looks, cleaned, Removal.asked(_on(taken), noise))
        if step.passes_for_noise:
            left_in[step.name] = sample.estimate(), before.estimate()
    estimates = {frozenset[str](): sample.estimate()}
    for name, (removed, kept) in left_in.items():
        estimates |= {frozenset(): kept, frozenset([name]): removed}
    return Steps(
        frozenset(taken),
        {name: doubt for name, doubt in doubts.items() if doubt},
        {key: found.knowing(facts) for key, found in estimates.items()},
        frozenset(offered),
    )


def _on(names: set[str]) -> dict[str, bool]:
    return {name: not ARTEFACTS[name].passes_for_noise for name in names}


def _doubt(step: Artefact) -> str:
    return (
        f"What looks like {step.words} may be specimen, so it was kept: if it is not, tick "
        f"{step.label} ({step.name}=True)."
    )


def _gain(raw: Floats, cleaned: Floats, sd: float) -> Lead:
    """The fault that a step removes, less the specimen.

    A detector's fault is as strong where the picture is empty as anywhere. So the emptier half
    shows its size, and whatever more is removed from the other half is specimen.
    """
    if min(raw.shape[1:]) < SIZE:
        return Lead(0.0, 0.0)
    removed = cut(np.nan_to_num(raw - cleaned) ** 2).mean((-2, -1))
    level = np.median(cut(cleaned), (-2, -1))
    known = np.isfinite(level) & (np.ptp(cut(raw), (-2, -1)) > 0)
    if known.sum() < 4:
        return Lead(0.0, 0.0)
    removed, level = removed[known], level[known]
    is_empty = level <= np.median(level) + _AS_EMPTY * sd
    fault, all_removed = removed * is_empty / is_empty.mean(), removed
    return Lead.of(2 * fault - all_removed)


def _cleaned(step: Artefact, stacks: Floats, areas: Sequence[Region], noise: NoiseModel) -> Floats:
    if step.reach:
        step.mend(cleaned := stacks.copy(), noise, 0.0)
        return cleaned
    removal = Removal((step,), noise)
    return np.array(
        [
            [removal.alone(plane, area) for plane in stack]
            for stack, area in zip(stacks, areas, strict=True)
        ]
    )


def _sample(looks: Looks, stacks: Floats, removal: Removal | None = None) -> Sample:
    low, high = extremes(stacks)
    span = float(high - low) if high > low else 1.0
    estimated = functools.cache(lambda: estimate(stacks, looks.letter))

    def calm() -> Floats:
        unit = ((stacks - low) / span).astype(np.float32)
        if estimated().model.spikes:
            remove_spikes(unit)
        return unit

    def mean() -> tuple[Floats, int] | None:
        found = looks.mean()
        return (removal.alone(found[0]), found[1]) if found and removal else found

    return Sample(
        stacks,
        looks.letter,
        len(set(map(str, looks.areas))),
        estimated,
        functools.cache(calm),
        span,
        looks.planes,
        mean,
        _smoothed,
        looks.dark,
    )


def _smoothed(plane: Floats, noise: NoiseModel) -> Floats:
    kind = next(iter(FILTERS.values()))
    settings = kind.build(Levels(noise.sd, 1.0), {"iterations": 10})
    return finish(Job(plane, Recipe((Channel(settings, noise),))).run())
