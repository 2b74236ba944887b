"""One channel in a search."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine import Channel, Progress, Recipe, spikes
from ...filters import Filter
from ...filters.base import STEPS
from ...filters.smoothing import Gaussian
from ..noise import Estimate
from ..surveying import ChannelSurvey
from ..wishes import Wishes, with_k
from .blurs import least_risky
from .crops import Cleaned, representative
from .descent import Descent
from .options import Option
from .risk import Probed
from .series import averaged_sample

_MANY_PIXELS = 100_000  # half of them may do
_ENOUGH_VALUES = 4000


class Subject:
    """One channel's noise, what is fixed for it, and its crops."""

    def __init__(self, wishes: Wishes, index: int, seen: ChannelSurvey) -> None:
        self._wishes, self._index = wishes, index
        self.fixed = seen.steps | with_k(wishes.given[index], seen)
        self.seen = seen.after(self.fixed)
        self.found = _searchable(self.seen.estimate)
        steps = {name: self.fixed[name] for name in STEPS}
        # Each plane by itself is near enough for the search, and spares it many reads.
        alone = dataclasses.replace(self.found.model, fresh_rows=0, fresh_columns=0)
        cleaning = Recipe((Channel(Gaussian(**steps), alone),), wishes.axes)
        self._image = Cleaned(wishes.image, cleaning)
        self._probed: dict[str, Probed] = {}

    @property
    def is_riddled(self) -> bool:
        """Whether spikes are its main noise. Some then slip into any reference for a result."""
        return self.found.is_nominal or self.found.model.spikes >= spikes.DENSE

    def probed(self, third: str) -> Progress[Probed]:
        if third not in self._probed:
            axes = self._wishes.axes
            depth = axes.index(third) if third else None
            crops, weights = yield from representative(self._image, axes, self._index, depth)
            letters = (third or "_") + "YX"
            spacing = [self._wishes.spacing[axes.index(a)] if a != "_" else 1.0 for a in letters]
            details = letters, spacing, self.found, weights, self.fixed["despike"]
            probed = None
            if not third and crops.size > _MANY_PIXELS:
                probed = Probed(crops[:, : crops.shape[1] // 2], *details)
            self._probed[third] = (
                probed if probed and _suffices(probed) else Probed(crops, *details)
            )
        return self._probed[third]

    def descent(self, option: Option, third: str = "") -> Progress[Descent]:
        probed = yield from self.probed(third or option.third)
        return Descent(probed, option.kind, option.along, self.found.span, self.fixed)

    def begin(self, option: Option) -> Progress[Descent]:
        descent = yield from self.descent(option)
        yield from descent.start()
        return descent

    def averaged(self, option: Option) -> Progress[tuple[Descent, Iterator[Descent], float]]:
        """Begin on averaged frames. Also returns runs of raw ones, and how many were averaged."""
        wishes, found = self._wishes, self.found
        recipe = Recipe(
            (self.with_settings(option.kind, {}),), wishes.axes, option.along, wishes.spacing
        )
        sample = yield from averaged_sample(wishes.image, recipe, self._index)
        letters = option.along[0] + "YX"
        spacing = [wishes.spacing[wishes.axes.index(letter)] for letter in letters]
        probed = Probed(
            sample.values, "_YX", spacing, found, sample.weights, False, sample.variance
        )
        fixed = self.fixed | {"despike": False, "stabilize": False}
        smoothing = Descent(probed, option.kind, "YX", found.span, fixed)
        details = letters, spacing, found, np.ones(1), self.fixed["despike"]
        runs = (
            Descent(Probed(run, *details), option.kind, letters, found.span, self.fixed)
            for run in sample.runs(briefly=option.third == "T")
        )
        return smoothing, runs, sample.frames

    def with_settings(self, kind: type[Filter], params: dict[str, Any]) -> Channel:
        return Channel(kind.build(self.seen.levels, params | self.fixed), self.found.model)


def _suffices(probed: Probed) -> bool:
    """A score is as sure as the number of independent values that a result keeps."""
    blur = least_risky(probed, False)
    return 2 * blur.noise_left * probed.noise.power(blur.width) * probed.samples > _ENOUGH_VALUES


def _searchable(found: Estimate) -> Estimate:
    """Spikes on a noise-free image are worth a search too, which needs some scale of noise."""
    if found.model.sd or not found.model.spikes:
        return found
    sd = 0.02 * found.span
    model = dataclasses.replace(found.model, sd=sd, read_noise=sd)
    return dataclasses.replace(found, model=model, is_nominal=True)
