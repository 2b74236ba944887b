"""Setting the model's choice beside a blur and doing nothing, on pixels that were held back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from ...engine import Progress
from .blurs import Blur, least_risky
from .contest import Contest, contest, leftover_matters
from .descent import Descent, Trial
from .holding_out import HeldOut, Misses
from .risk import Score

_WIDTHS = (0.6, 0.9, 1.3, 1.8, 2.5, 3.5, 5.0, 7.0, 10.0)
_DEPTHS = (0.0, 0.7, 1.2, 2.0, 3.5, 6.0)
_RETUNED: tuple[dict[str, float], ...] = (
    {"k": 1.5},
    {"k": 0.5, "iterations": 0.5},
    {"k": 2, "iterations": 2},
    {"k": 3, "iterations": 6},
)
_FEWEST = 100  # held-back pixels
_CERTAINTY = 2.5  # standard errors
_MOST_NOISE = 3  # times the model's; a blur that misses blocks by more has missed whole spots
_FAR_SMOOTHER = 0.1  # of the noise that is left
_WORTHWHILE = 0.08  # of the error; the check picks a blur's width no better than that
# A little shared noise slips through any gap, and speaks for the candidate that smooths least.
_WORTHWHILE_FOR_LESS = 0.5


@dataclasses.dataclass(frozen=True)
class Ruling:
    """What takes the place of the best trial: a blur, other parameters, or nothing."""

    blur: Blur | None = None
    params: dict[str, Any] | None = None
    is_overruled: bool = False  # the held-back pixels contradict the model
    is_vague: bool = False


def check(descent: Descent, best: Trial, may_blur_in_depth: bool) -> Progress[Ruling]:
    probed = descent.probed
    third = probed.axes[1].strip("_") * may_blur_in_depth
    blur, held = least_risky(probed, bool(third)), HeldOut(probed)
    blurs = _Blurs(held, descent, third)
    chosen = yield from held.misses(descent.settings(best.params), descent.along)
    modelled = yield from blurs.misses(blur)
    lead, error = chosen.lead_over(modelled)
    found = Contest(False, best.score, False)
    is_open = lead <= (1 if third == "T" else _CERTAINTY) * error or held.count < _FEWEST
    if is_open or leftover_matters(descent, best.score):
        found = yield from contest(descent, best, blur, third, lead > 0)
    ruling = Ruling(blur if found.blur_wins else None, is_vague=found.is_vague)
    if held.count < _FEWEST:
        return ruling

    rival, blurred = yield from blurs.best(blur)
    chosen = modelled if found.blur_wins else chosen
    is_beaten = _is_beaten(chosen, found.score, blurred, rival, held.is_coarse)
    if not is_beaten:
        return dataclasses.replace(ruling, is_overruled=is_beaten is None)

    # The model's blur rests on all the pixels, so it is the better one unless it is refuted too.
    lead, error = blurred.lead_over(modelled)
    if lead < _CERTAINTY * error and not found.blur_wins:
        rival, blurred = blur, modelled
    ruling = Ruling(rival, is_overruled=True)
    for change in _retuned(descent.settings(best.params).params):
        misses = yield from held.misses(descent.settings(best.params | change), descent.along)
        if misses.mean < blurred.mean:  # another strength spares the user a plain blur
            ruling, blurred = Ruling(None, best.params | change, change.keys() != {"k"}), misses
    return ruling


def _is_beaten(
    chosen: Misses, score: Score, blurred: Misses, blur: Blur, is_coarse: bool
) -> bool | None:
    """Whether the blur clearly predicts better. None if one is far off, and it is unclear which."""
    lead, error = blurred.lead_over(chosen)
    is_sharp = (blur.width < 1 and not blur.depth) or is_coarse
    smooths_less = blur.noise_left > min(2 * score.noise_left, 0.16) or is_coarse
    least = _WORTHWHILE_FOR_LESS if smooths_less else _WORTHWHILE
    # Where the specimen is hard to guess, the guesses' errors set the scale, and not the filter's.
    scale = max(score.error, (blurred.mean - 1) * is_sharp)
    # Were the model right, a blur that differs this much from its choice would be this far behind.
    behind = max(blurred.distance_to(chosen) - 2 * scale**0.5, 0) ** 2
    is_far = behind > 4 * scale
    if lead > max(_CERTAINTY * error - behind, error * (not is_far), least * scale):
        return None if is_coarse and blurred.mean > _MOST_NOISE else True
    # Photons that the filter keeps make a lead that is large, and yet seldom certain.
    is_suspect = lead > 1.5 * error and blur.noise_left < _FAR_SMOOTHER * score.noise_left
    return None if is_suspect or (is_far and lead > -error) else False


def _retuned(usual: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for factors in _RETUNED:
        if factors.keys() <= usual.keys():
            yield {name: _scaled(usual[name], factor) for name, factor in factors.items()}


def _scaled(value: float, factor: float) -> float:
    return math.ceil(value * factor) if isinstance(value, int) else value * factor


class _Blurs:
    """How well each blur predicts the held-back pixels."""

    def __init__(self, held: HeldOut, descent: Descent, third: str) -> None:
        self._held, self._steps, self._third = held, descent.probed.steps, third
        self._tried = {Blur(0.0): held.of_nothing()}

    def misses(self, blur: Blur) -> Progress[Misses]:
        if blur not in self._tried:
            work = self._held.misses(*blur.settings(self._third, self._steps))
            self._tried[blur] = yield from work
        return self._tried[blur]

    def best(self, start: Blur) -> Progress[tuple[Blur, Misses]]:
        """Downhill from the model's blur, one width at a time."""
        yield from self.misses(start)
        best = start
        for name, steps in (("width", _WIDTHS), ("depth", _DEPTHS * bool(self._third))):
            now = getattr(best, name)
            for values in ([v for v in steps if v > now], [v for v in steps[::-1] if v < now]):
                for value in values:
                    blur = dataclasses.replace(best, **{name: value})
                    if (yield from self.misses(blur)).mean >= self._tried[best].mean:
                        break
                    best = blur
        return min(self._tried.items(), key=lambda entry: entry[1].mean)
