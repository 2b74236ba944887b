"""Tuning one filter on one channel's crops, a parameter at a time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from ..engine import Progress
from ..filters import Filter, Levels
from .risk import Probed, Run, Score

_CHECKPOINTS = (1, 2, 3, 5, 7, 10, 14, 19, 26, 36, 50)
_WORTHWHILE = 0.004  # of the error, about 0.02 dB: less is not worth more smoothing
_CONVINCING = 0.04  # between unlike settings the risk itself errs by a few percent
_LARGEST_SHIFT = 0.005  # of the mean above black
_PRICE_OF_A_SLOW_STEP = 0.003  # of the error: a movie is not worth minutes more for a trifle
# In a series the error is a few percent of the noise, which is less than the noise model's own
# error: a camera's noisiest pixels, say. So a result that lets less of the noise through is safer.
_DOUBT = 0.3
_LONGEST_LADDER = 5


@dataclasses.dataclass(frozen=True)
class Trial:
    params: dict[str, Any]  # on the scale of the probed crops
    score: Score
    cost: float  # the risk, raised if the result shifts the mean or is slow to compute

    def beats(self, other: Trial, margin: float = _WORTHWHILE) -> bool:
        return self.cost < other.cost - margin * other.score.error


class Descent:
    """Holds the best trial so far. Parameters in ``fixed`` never change."""

    best: Trial

    def __init__(
        self, probed: Probed, kind: type[Filter], along: str, span: float, fixed: Mapping[str, Any]
    ) -> None:
        self.probed, self.kind, self.along = probed, kind, along
        self._levels = Levels(1.0, span / probed.unit)
        self.fixed = dict(fixed)
        self._is_slow = probed.pair.shape[1] > 1 and kind.couples_time
        self._free = {p.name: p for p in kind.parameters() if p.name not in fixed}

    def settings(self, params: Mapping[str, Any]) -> Filter:
        return self.kind.build(
            self._levels, {**params, **self.probed.rescaled(self.kind, self.fixed)}
        )

    def start(self, **options: Any) -> Progress[None]:
        """Try the usual settings."""
        params = {**self.kind.search.start, **options}
        if len(self.along) == 3:
            params |= self.kind.search.start_in_depth
        if "k" in self._free:
            params["k"] = self.settings(params).params["k"]
        self.best = yield from self.trial(params)

    def scale(self) -> Progress[None]:
        """Find the strength: K where there is one, and the width of a one-pass filter."""
        yield from self._ladder("k", 1.6)
        if self.best.params.get("frame_gate"):
            yield from self._ladder("frame_gate", 1.4)
        if "iterations" not in self.kind.__dataclass_fields__:
            yield from self._ladder("sigma", 1.3)

    def refine(self) -> Progress[None]:
        """Try the filter's other options, and finer steps where one iteration is a lot."""
        variations = list(self.kind.search.variations)
        if self.probed.noise.gain:
            variations.insert(0, {"stabilize": not self.best.params.get("stabilize")})
        if "Z" in self.along:
            variations.append({"frame_gate": 0.0})
        before = self.best
        for change in variations:
            yield from self.attempt(change, _CONVINCING)
        if self.best is not before:
            yield from self._ladder("k", 1.4)
        if self.best.params.get("iterations", math.inf) <= 3:
            yield from self.attempt({"rate": 0.3})

    def attempt(self, change: Mapping[str, Any], margin: float = _WORTHWHILE) -> Progress[bool]:
        if not change.keys() <= self._free.keys() or ("window" in change and "ranks" in self.fixed):
            return False
        trial = yield from self.trial({**self.best.params, **change})
        is_better = trial.beats(self.best, margin)
        if is_better:
            self.best = trial
        return is_better

    def _ladder(self, name: str, factor: float) -> Progress[None]:
        if name not in self._free:
            return
        low, high = self._free[name].limits
        for step in (1 / factor, factor):
            before = self.best
            for _ in range(_LONGEST_LADDER):
                value = self.settings(self.best.params).params[name] * step
                if not (low < value < high and (yield from self.attempt({name: value}))):
                    break
            if self.best is not before:
                return

    def trial(self, params: Mapping[str, Any]) -> Progress[Trial]:
        """Run these settings until more iterations stop paying."""
        if "iterations" not in self._free:
            settings = self.settings(params)
            score = yield from Run(self.probed, settings, self.along).score_at(settings.steps)
            return self._judged(dict(params), score)
        run = Run(
            self.probed, self.settings({**params, "iterations": _CHECKPOINTS[-1]}), self.along
        )
        # The last optimum tells roughly where this one lies, which saves the early looks.
        first = params.get("iterations", 0) / 3
        best = None
        for iterations in (n for n in _CHECKPOINTS if n >= first):
            score = yield from run.score_at(iterations)
            trial = self._judged({**params, "iterations": iterations}, score)
            if best and not trial.beats(best):
                break
            best = trial
        assert best is not None
        return best

    def _judged(self, params: dict[str, Any], score: Score) -> Trial:
        allowed = max(_LARGEST_SHIFT * abs(self.probed.brightness), 0.003)
        # Medians drag skewed noise off its mean. A mild penalty keeps such trials comparable.
        excess = max(abs(score.shift) - allowed, 0) / allowed
        slowness = _PRICE_OF_A_SLOW_STEP * params.get("iterations", 0) * self._is_slow
        doubt = _DOUBT * score.noise_left if self.probed.pair.shape[1] > 1 else 0
        return Trial(params, score, score.risk + doubt + (excess + slowness) * score.error)
