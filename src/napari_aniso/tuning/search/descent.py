"""From a filter's default to its best settings, one declared departure at a time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any, Protocol

from ...runtime.threads import Progress
from ..judge import Lead
from .candidates import Candidate

_WORTHWHILE = 0.004  # of the error, about 0.02 dB
_HARMFUL = 0.02
_MOST_TURNS = 6


class Witness(Protocol):
    """A way to estimate a candidate's error without the clean image."""

    def lead(self, candidate: Candidate, over: Candidate) -> Progress[Lead]:
        """As a share of the smaller of their errors."""


@dataclasses.dataclass
class Descent:
    """Holds the best candidate so far. Parameters in ``fixed`` never change."""

    witness: Witness
    best: Candidate
    fixed: Collection[str]
    least_k: float = 0.0

    def run(self) -> Progress[Candidate]:
        """The first dial sets the strength, which any other departure may have shifted."""
        search = self.best.settings.search
        first, *others = search.dials
        yield from self._turn(first)
        tuned = self.best
        for dial in others:
            yield from self._turn(dial)
        for change in search.variations:
            yield from self.attempt(change)
        for name, values in search.ladders.items():
            for value in values:
                if (yield from self.attempt({name: value})) < -_HARMFUL:
                    break
        if self.best != tuned:
            yield from self._turn(first, 0.5)
        return self.best

    def attempt(self, change: Mapping[str, Any], margin: float = _WORTHWHILE) -> Progress[float]:
        """Make this change if it wins. Returns its lead, or NaN if it cannot be made."""
        params = self.best.settings.params
        if any(name in self.fixed or name not in params for name in change):
            return math.nan
        try:
            candidate = self.best.changed(**change)
        except ValueError:  # beyond a limit, or at odds with a fixed parameter
            return math.nan
        if candidate == self.best:
            return math.nan
        lead = yield from self.witness.lead(candidate, self.best)
        if lead.wins(margin=margin):
            self.best = candidate
        return lead.value

    def _turn(self, dial: Mapping[str, float], step: float = 1.0) -> Progress[None]:
        """Step on while that wins, and then try the top of the parabola through the last three."""
        leads: dict[int, float] = {}
        for direction in (-1, 1):  # the gentler and quicker way first
            for _ in range(_MOST_TURNS * (direction not in leads)):
                before = self.best
                lead = yield from self.attempt(self._turned(dial, direction * step))
                if self.best == before:
                    leads[direction] = lead
                    break
                leads[-direction] = -lead
        down, up = leads.get(-1, math.nan), leads.get(1, math.nan)
        if down + up < 0 and (up - down) ** 2 / -(down + up) / 8 > _WORTHWHILE:
            top = min(max((down - up) / (down + up) / 2, -2), 2)
            yield from self.attempt(self._turned(dial, top * step))

    def _turned(self, dial: Mapping[str, float], turns: float) -> dict[str, Any]:
        settings, change = self.best.settings, {}
        for name in (dial.keys() & settings.params.keys()) - set(self.fixed):
            value = settings.params[name] * dial[name] ** turns
            if isinstance(settings.params[name], int):
                value = min(max(round(value), 1), settings.search.most_iterations)
            change[name] = max(value, self.least_k) if name == "k" else value
        return change
