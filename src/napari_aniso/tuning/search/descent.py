"""From a filter's default to its best settings, one declared departure at a time."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...runtime.threads import Progress
from ..judge import Lead
from .candidates import Candidate

_WORTHWHILE = 0.004  # of the error, about 0.02 dB
_MOST_TURNS = 6


class Witness(Protocol):
    """A way to estimate a candidate's error without the clean image."""

    certainty: float  # by how many standard errors a candidate must lead
    weights: NDArray[np.float64]  # of the blocks

    def losses(self, candidate: Candidate) -> Progress[NDArray[np.float64]]:
        """What each block adds to the error, in noise variances, but for a common part."""

    def scale(self, candidate: Candidate) -> Progress[float]:
        """About the size of its error."""


def lead_of(witness: Witness, candidate: Candidate, over: Candidate) -> Progress[Lead]:
    """As a share of the other's error."""
    gains = (yield from witness.losses(over)) - (yield from witness.losses(candidate))
    return Lead.of(gains / (yield from witness.scale(over)), witness.weights)


@dataclasses.dataclass
class Descent:
    """Holds the best candidate so far. Parameters in ``fixed`` never change."""

    witness: Witness
    best: Candidate
    fixed: Collection[str]
    least_k: float = 0.0

    def run(self) -> Progress[Candidate]:
        search = self.best.settings.search
        for _ in range(2):
            before = self.best
            for dial in search.dials:
                yield from self._turn(dial)
            for change in search.variations:
                yield from self.attempt(change)
            if self.best == before:
                break
        return self.best

    def attempt(self, change: Mapping[str, Any]) -> Progress[bool]:
        params = self.best.settings.params
        if not change or any(name in self.fixed or name not in params for name in change):
            return False
        try:
            candidate = self.best.changed(**change)
        except ValueError:  # beyond a limit, or at odds with a fixed parameter
            return False
        if candidate == self.best:
            return False
        lead = yield from lead_of(self.witness, candidate, self.best)
        if wins := lead.wins(self.witness.certainty, _WORTHWHILE):
            self.best = candidate
        return wins

    def _turn(self, dial: Mapping[str, float]) -> Progress[None]:
        for direction in (-1, 1):  # the gentler and quicker way first
            before = self.best
            for _ in range(_MOST_TURNS):
                if not (yield from self.attempt(self._turned(dial, direction))):
                    break
            if self.best != before:
                return

    def _turned(self, dial: Mapping[str, float], direction: int) -> dict[str, Any]:
        settings, change = self.best.settings, {}
        for name in dial.keys() & settings.params.keys():
            value = settings.params[name] * dial[name] ** direction
            if isinstance(settings.params[name], int):
                value = min(max(round(value), 1), settings.search.most_iterations)
            change[name] = max(value, self.least_k) if name == "k" else value
        return change
