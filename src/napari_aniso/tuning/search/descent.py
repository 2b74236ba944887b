"""Tuning one filter on one channel's crops, a parameter at a time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...engine import Progress
from ...filters import Filter, Levels
from .risk import Probed, Score
from .runs import PlaneRun, run_of

_CUTOFFS = (0.0, 0.55, 0.7, 0.9, 1.2, 1.6, 2.2, 3.0, 4.0)
_WORTHWHILE = 0.004  # of the error, about 0.02 dB: less is not worth more smoothing
# Some fine detail always counts as noise, and smoothing too much harms a measurement more than
# smoothing too little. So the noise that gets through weighs a little less than the model says.
_CAUTION = 0.08
_FEW_PHOTONS = 1.3  # noise SDs a photon; beyond it, stabilising moves light
_DETAILED = 0.04  # of the noise
_WITHIN_REACH = 0.15
_TRIFLING = 0.02
_CONVINCING = 0.03  # between unlike settings the risk itself errs by a few percent
_LARGEST_SHIFT = 0.003  # of the mean above black
_PRICE_OF_A_STEP = 0.00015
_PRICE_OF_A_SLOW_STEP = 0.003  # of the error: a movie is not worth minutes more for a trifle
# In a series the error is a few percent of the noise, which is less than the noise model's own
# error: a camera's noisiest pixels, say, or what is left of a pattern that was measured in it. So
# there a result that lets less of the noise through is safer.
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
        self._levels = Levels(1.0, span / probed.unit, probed.noise.correlation)
        self.fixed = dict(fixed)
        self._at_cutoff: Trial | None = None  # the best, when its cut-off was last chosen
        self._is_slow = probed.pair.shape[1] > 1 and kind.couples_time
        self._stabilizes = probed.noise.gain > 0 and not kind.follows_noise
        self._free = {p.name: p for p in kind.parameters() if p.name not in fixed}

    def settings(self, params: Mapping[str, Any]) -> Filter:
        return self.kind.build(
            self._levels, {**params, **self.probed.rescaled(self.kind, self.fixed)}
        )

    def start(self) -> Progress[None]:
        """Try the usual settings."""
        params = {**self.kind.search.start, "stabilize": self._stabilizes}
        if self.kind.follows_noise:
            params.pop("k", None)  # its own estimate knows of correlated noise
        if len(self.along) == 3:
            params |= self.kind.search.start_in_depth
        if self.probed.noise.slice_correlation and "frame_gate" in params:
            params["frame_gate"] = 0.0  # shared noise would pass the gate as agreement
        if "k" in self._free:
            params["k"] = self.settings(params).params["k"]
        self.best = yield from self.trial(params)

    def scale(self) -> Progress[None]:
        """Find the strength: K where there is one, and the width of a one-pass filter."""
        yield from self._best_cutoff()
        yield from self._ladder("k", 1.6)
        if self.best.params.get("frame_gate"):
            yield from self._ladder("frame_gate", 1.4)
        if "iterations" not in self.kind.__dataclass_fields__:
            yield from self._ladder("sigma", 1.3)

    def scale_volume(self) -> Progress[None]:
        """Every trial is a whole run, so start from the defaults and try only a few."""
        usual = self.settings({}).params["iterations"]
        free, self._free = self._free, {name: p for name, p in self._free.items() if name == "k"}
        yield from self.start()
        yield from self._ladder("k", 1.6, _CONVINCING)
        if "iterations" in free:
            longer = yield from self.exactly(self.best.params | {"iterations": 3 * usual})
            if longer.beats(self.best, _CONVINCING):
                self.best = longer

    def refine(self) -> Progress[None]:
        """Try the filter's other options, and finer steps where one iteration is a lot."""
        variations = list(self.kind.search.variations)
        if self._stabilizes:
            variations.insert(0, {"stabilize": not self.best.params.get("stabilize")})
        if "Z" in self.along:
            variations.append({"frame_gate": 0.0})
        before = self.best
        if "restore" in self._free:
            yield from self._without_restoring()
        settled: set[str] = set()
        for change in variations:
            last = self.best
            if settled.isdisjoint(change) and (trial := (yield from self._tried(change))):
                self.best = trial if trial.beats(last, _CONVINCING) else last
                if self.kind.follows_noise and trial.beats(last, -_CONVINCING):
                    settled |= change.keys()  # the other way gains less than this one loses
        if self.best is not before:
            yield from self._ladder("k", 1.4)
        if self.best is not self._at_cutoff:
            yield from self._best_cutoff()
        if self.kind.follows_noise and not self.kind.couples_time:
            yield from self._polish()
        if self.best.params.get("iterations", math.inf) <= 3:
            yield from self.attempt({"rate": 0.3})

    def attempt(self, change: Mapping[str, Any], margin: float = _WORTHWHILE) -> Progress[bool]:
        trial = yield from self._tried(change)
        if trial is None or not trial.beats(self.best, margin):
            return False
        self.best = trial
        return True

    def _tried(self, change: Mapping[str, Any]) -> Progress[Trial | None]:
        if not change.keys() <= self._free.keys() or ("window" in change and "ranks" in self.fixed):
            return None
        return (yield from self.trial({**self.best.params, **change}))

    def _polish(self) -> Progress[None]:
        if self.best.params.get("cutoff", 1):
            yield from self.attempt({"cutoff": 0.0}, -_TRIFLING)  # it could cost a rare, sharp spot
        # K follows the noise already, so stabilising gains little. It needs an exact law, and an
        # error that is large beside the noise of its own correction.
        noise, plain = self.probed.noise, self.best
        is_exact = 0 < noise.gain < _FEW_PHOTONS and noise.unevenness == 1 and not noise.curve
        is_promising = is_exact and plain.score.error > _DETAILED
        if is_promising and (yield from self.attempt({"stabilize": True}, -_WORTHWHILE)):
            # The curved scale hides some noise from the probe, so that trial stops too early.
            counts = [self.settings(t.params).params["iterations"] for t in (plain, self.best)]
            params = self.best.params | {"iterations": round(math.sqrt(math.prod(counts)))}
            self.best = dataclasses.replace(self.best, params=params)

    def _without_restoring(self) -> Progress[None]:
        """Restoring lets some noise back in, which a smooth specimen does not repay."""
        restored = self.best
        self.best = yield from self.trial({**restored.params, "restore": 0.0})
        if self.best.beats(restored, -_WITHIN_REACH):
            yield from self._ladder("k", 1.6)
            yield from self._best_cutoff()
        if not self.best.beats(restored, _CONVINCING):
            self.best = restored

    def _best_cutoff(self) -> Progress[None]:
        """It acts on the finished diffusion, so one run serves every width."""
        if "cutoff" not in self._free:
            return
        settings = self.settings(self.best.params)
        if not isinstance(run := run_of(self.probed, settings, self.along), PlaneRun):
            return
        now = settings.params["cutoff"]
        self.best = self._judged(
            self.best.params, (yield from run.score_at(settings.params["iterations"]))
        )
        for widths in ([w for w in _CUTOFFS if w > now], [w for w in _CUTOFFS[::-1] if w < now]):
            before = self.best
            for width in widths:
                score = yield from run.score_at(settings.params["iterations"], width)
                trial = self._judged({**before.params, "cutoff": width}, score)
                if trial.beats(self.best, 0):
                    self.best = trial
                elif not trial.beats(self.best, -_WORTHWHILE):
                    break
            if self.best is not before:
                break
        self._at_cutoff = self.best

    def _ladder(self, name: str, factor: float, margin: float = _WORTHWHILE) -> Progress[None]:
        if name not in self._free:
            return
        low, high = self._free[name].limits
        if name == "k" and (share := self.kind.search.least_k):
            share *= 1.8 if abs(self.probed.noise.gain) > _FEW_PHOTONS else 1
            low = share * self.settings({}).params.get("k", 0)
        for step in (factor, 1 / factor):  # a higher K needs fewer iterations
            before, trial = self.best, None
            for _ in range(_LONGEST_LADDER):
                value = self.settings(self.best.params).params[name] * step
                trial = (yield from self._tried({name: value})) if low < value < high else None
                if trial is None or not trial.beats(self.best, margin):
                    break
                self.best = trial
            if self.best is not before or (trial and trial.beats(before, 0)):
                return

    def exactly(self, params: Mapping[str, Any]) -> Progress[Trial]:
        settings = self.settings(params)
        run = run_of(self.probed, settings, self.along)
        score = yield from run.score_at(settings.params.get("iterations", 1))
        return self._judged(dict(params), score)

    def trial(self, params: Mapping[str, Any]) -> Progress[Trial]:
        """Run these settings until more iterations stop paying."""
        if "iterations" not in self._free:
            return (yield from self.exactly(params))
        checkpoints = self.kind.search.checkpoints
        settings = self.settings({**params, "iterations": checkpoints[-1]})
        run = run_of(self.probed, settings, self.along)
        # The last optimum tells roughly where this one lies, which saves the early looks.
        first = params.get("iterations", 0) / 3
        trials: list[Trial] = []
        for iterations in (n for n in checkpoints if n >= first):
            score = yield from run.score_at(iterations)
            trials.append(self._judged({**params, "iterations": iterations}, score))
            if len(trials) > 1 and not trials[-1].beats(trials[-2]):
                return _between(*trials[-3:]) if len(trials) > 2 else trials[0]
        return trials[-1]

    def _judged(self, params: dict[str, Any], score: Score) -> Trial:
        allowed = max(_LARGEST_SHIFT * abs(self.probed.brightness), 0.001)
        # Medians drag skewed noise off its mean. A mild penalty keeps such trials comparable.
        excess = max(abs(score.shift) - allowed, 0) / allowed
        price = _PRICE_OF_A_SLOW_STEP if self._is_slow else _PRICE_OF_A_STEP
        slowness = price * self.kind.search.step_price * params.get("iterations", 0)
        is_doubted = "T" in self.probed.axes or self.probed.found.guessed_pattern
        doubt = _DOUBT * score.noise_left if is_doubted else -_CAUTION * score.noise_passed
        return Trial(params, score, score.risk + doubt + (excess + slowness) * score.error)


def _between(before: Trial, best: Trial, after: Trial) -> Trial:
    """The fewest iterations that are as good as the bottom of the parabola through these three."""
    counts = [trial.params["iterations"] for trial in (before, best, after)]
    curve = np.polyfit(np.log(counts), [before.cost, best.cost, after.cost], 2)
    if not curve[0] > 0 or counts[0] < 3:  # a few steps follow no smooth curve
        return best
    bottom = np.clip(-curve[1] / (2 * curve[0]), *np.log(counts[::2]))
    slack = (_WORTHWHILE * best.score.error / curve[0]) ** 0.5
    count, cost = max(round(math.exp(bottom - slack)), counts[0]), float(np.polyval(curve, bottom))
    return Trial(best.params | {"iterations": count}, best.score, cost)
