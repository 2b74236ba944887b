"""Setting the model's choice beside a blur and doing nothing, on pixels that were held back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...engine import Progress
from ...filters.smoothing import Gaussian
from .descent import Descent, Trial
from .holding_out import HeldOut, Misses

_WIDTHS = (0.6, 0.9, 1.3, 1.8, 2.5, 3.5, 5.0, 7.0, 10.0)
_DEPTHS = (0.0, 0.7, 1.2, 2.0, 3.5, 6.0)
_RETUNED: tuple[dict[str, float], ...] = (
    {"k": 0.5, "iterations": 0.5},
    {"k": 2, "iterations": 2},
    {"k": 3, "iterations": 6},
    {"k": 2, "iterations": 2, "tolerance": 2},
    {"k": 4, "iterations": 4, "tolerance": 4},
)
_CUTOFF_PER_WIDTH = 1.7  # the two then leave about as much noise
_FEWEST = 100  # held-back pixels
_CERTAINTY = 2.5  # standard errors
_WORTHWHILE = 0.08  # of the error; the check picks a blur's width no better than that
# A little shared noise slips through any gap, and speaks for the candidate that smooths least.
_WORTHWHILE_FOR_LESS = 0.5


@dataclasses.dataclass(frozen=True)
class Overruling:
    """A candidate that clearly predicts better. Exactly one of ``blur`` and ``params`` is set."""

    blur: tuple[float, float] | None  # its width in the plane, and along the third axis
    params: dict[str, Any] | None
    is_doubtful: bool = True  # more than the filter's strength had to change


def check(descent: Descent, best: Trial, may_blur_in_depth: bool) -> Progress[Overruling | None]:
    held = HeldOut(descent.probed)
    if held.count < _FEWEST:
        return None
    chosen = yield from held.misses(descent.settings(best.params), descent.along)
    width, depth, blurred = yield from _best_blur(held, descent, may_blur_in_depth)
    lead, error = blurred.lead_over(chosen)
    kept = 1 / max(4 * math.pi * width**2, 1) / max(3.5 * depth, 1)  # of white noise, by that blur
    is_sharp = (width < 1 and not depth) or held.is_coarse
    least = (
        _WORTHWHILE_FOR_LESS
        if kept > 2 * best.score.noise_left or (width < 0.7 and not depth) or held.is_coarse
        else _WORTHWHILE
    )
    # Where the specimen is hard to guess, the guesses' errors set the scale, and not the filter's.
    scale = max(best.score.error, (blurred.mean - 1) * is_sharp)
    # Were the model right, a blur that differs this much from its choice would be this far behind.
    behind = max(blurred.distance_to(chosen) - 2 * scale**0.5, 0) ** 2
    is_far = behind > 4 * scale
    if lead < max(_CERTAINTY * error - behind, error * (not is_far), least * scale):
        # One of the two is far from the truth, and the check cannot tell which.
        return Overruling(None, best.params) if is_far and lead > -error else None
    ruling, usual = Overruling((width, depth), None), descent.settings(best.params).params
    # The blur's width was fitted to these very pixels, so the choice gets a little leeway too.
    for name in sorted({"k", "iterations"} & usual.keys()):
        nudged = best.params | {name: _scaled(usual[name], 1.5)}
        misses = yield from held.misses(descent.settings(nudged), descent.along)
        if blurred.lead_over(misses)[0] < least * scale and not is_far:
            return Overruling(None, nudged, False) if lead > 3 * least * scale else None
    for change in _retuned(usual, width):
        misses = yield from held.misses(descent.settings(best.params | change), descent.along)
        is_plain = "tolerance" not in change
        lead, error = blurred.lead_over(misses)
        if lead < 1.5 * error * (is_plain and ruling.is_doubtful):
            ruling, blurred = Overruling(None, best.params | change, not is_plain), misses
    return ruling


def _retuned(usual: dict[str, Any], width: float) -> Iterator[dict[str, Any]]:
    """Other strengths of the chosen filter, which would spare the user a plain blur."""
    # Restoring keeps the noise of each small square's mean.
    plain = {"restore": 0.0} if "restore" in usual else {}
    if plain and width > 1:  # the blur within each frame, and still no mixing across an event
        yield plain | {"iterations": 1, "rate": 0.01, "cutoff": _CUTOFF_PER_WIDTH * width}
    for factors in _RETUNED:
        if factors.keys() <= usual.keys():
            yield plain | {name: _scaled(usual[name], f) for name, f in factors.items()}


def _scaled(value: float, factor: float) -> float:
    return math.ceil(value * factor) if isinstance(value, int) else value * factor


def _best_blur(
    held: HeldOut, descent: Descent, in_depth: bool
) -> Progress[tuple[float, float, Misses]]:
    probed = descent.probed
    third = probed.axes[1] if in_depth and probed.axes[1] != "_" else ""
    tried = {(0.0, 0.0): held.of_nothing()}

    def descend(widths: list[tuple[float, float]]) -> Progress[None]:
        last = None
        for pair in widths:
            if pair not in tried:
                steps = dict(zip(probed.axes, probed.spacing, strict=True))
                settings, along = blur_of(*pair, third, steps)
                tried[pair] = yield from held.misses(settings, along)
            if last and tried[pair].mean > tried[last].mean:
                return
            last = pair

    width = depth = 0.0
    for _ in range(2 if third else 1):
        yield from descend([(w, depth) for w in _WIDTHS])
        width, depth = min(tried, key=lambda pair: tried[pair].mean)
        yield from descend([(max(width, _WIDTHS[0]), d) for d in _DEPTHS if third])
        width, depth = min(tried, key=lambda pair: tried[pair].mean)
    return width, depth, tried[width, depth]


def blur_of(
    width: float, depth: float, third: str, steps: Mapping[str, float]
) -> tuple[Gaussian, str]:
    """The Gaussian of these widths in pixels and in frames or slices, and the axes it couples."""
    if not depth:
        return Gaussian(sigma=width), "YX"
    if third == "T":
        return Gaussian(sigma=width, time_scale=max(width / depth, 0.1)), "TYX"
    thickness = steps["Z"] / min(steps["Y"], steps["X"])
    scale = min(max(width / depth / thickness, 1e-2), 1e3)
    return Gaussian(sigma=width).changed(z_scale=scale), "ZYX"
