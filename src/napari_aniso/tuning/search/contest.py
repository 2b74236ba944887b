"""Setting the tuned filter beside the best blur, by the noise model and with its margin of error.

Both are scored on every pixel and with the same probe, so most of their errors cancel.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...engine import Progress
from .blurs import Blur
from .descent import Descent, Trial
from .risk import Score

# Leads and their errors are shares of the blur's error, of which 0.05 is 0.2 dB.
_CAUTION = 1.2  # standard errors
_NEGLIGIBLE = 0.07
_VAGUE = 0.25
_ERRATIC = 4
_LEFT_BY_STEPS = 0.04  # of the variance of offsets and patterns: their slowest part stays


@dataclasses.dataclass(frozen=True)
class Contest:
    blur_wins: bool
    score: Score  # the winner's
    is_vague: bool  # too little stands out of the noise to be sure of either


def contest(
    descent: Descent, best: Trial, blur: Blur, third: str, is_borne_out: bool
) -> Progress[Contest]:
    """``third`` is the axis that a blur may couple beyond the plane, if any.

    The filter ``is_borne_out`` if it predicted the held-back pixels better than this blur.
    """
    probed = descent.probed
    settings, along = blur.settings(third, probed.steps)
    blurred = yield from probed.job(settings.changed(despike=descent.fixed["despike"]), along).run()
    filtered = yield from probed.job(descent.settings(best.params), descent.along).run()
    theirs, ours = probed.score(blurred), probed.score(filtered)

    scale, samples = max(theirs.noise_passed, theirs.noise_left, 1e-6), probed.samples
    lead = (theirs.risk - ours.risk) / scale
    apart = float(np.nansum(probed.weight * (filtered[0] - blurred[0]) ** 2))
    erratic = max(ours.noise_left - ours.noise_passed, 0)  # the probe tipped some decisions over
    error = math.sqrt((8 * apart + 4 * erratic) / samples) / scale
    may_be_behind = lead - _CAUTION * error < -_NEGLIGIBLE
    # A blur in time smears any event outside the crops, so it gets no benefit of the doubt.
    blur_wins = lead < -_NEGLIGIBLE if "T" in along else may_be_behind
    # A result varies no more than it errs, and a tuned blur errs by about the noise that it passes.
    blur_wins |= ours.noise_left > _ERRATIC * scale and not is_borne_out

    vagueness = math.hypot(2 / math.sqrt(scale * samples), _leftover(descent) / scale)
    is_vague = vagueness > _VAGUE and (blur_wins or lead < 2 * vagueness)
    is_vague |= may_be_behind and not blur_wins
    return Contest(blur_wins, theirs if blur_wins else ours, is_vague)


def leftover_matters(descent: Descent, score: Score) -> bool:
    return _leftover(descent) > _VAGUE * score.error


def _leftover(descent: Descent) -> float:
    """What the steps leave, in noise variances. Model and check alike take it for specimen."""
    noise, fixed = descent.probed.noise, descent.fixed
    variance = noise.row_sd**2 * fixed["row_offsets"] + noise.column_sd**2 * fixed["column_offsets"]
    variance += descent.probed.found.guessed_pattern
    return float(_LEFT_BY_STEPS * variance)
