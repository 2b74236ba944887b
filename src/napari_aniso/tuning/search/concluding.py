"""From each channel's best trial and its check to one recipe with a verdict."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from ...engine import Recipe
from ...filters import Filter
from ...filters.adaptive_diffusion import AdaptiveDiffusion
from ...filters.smoothing import Gaussian
from ..wishes import Wishes
from .checking import Overruling, blur_of
from .descent import Descent
from .options import Option
from .subject import Subject
from .verdict import Findings, verdict


def concluded(
    wishes: Wishes,
    channels: list[Subject],
    winner: Option,
    descents: dict[Subject, Descent],
    rulings: dict[Subject, Overruling | None],
    is_auto: bool,
) -> Recipe:
    """All channels share one filter, which is a blur only if that is best for them all."""
    kind, along, third = winner.kind, winner.along, winner.third[:1]
    blurs = {channel: r.blur for channel, r in rulings.items() if r and r.blur}
    if blurs and len(blurs) == len(descents):
        third *= any(depth for _, depth in blurs.values())
        kind, along = Gaussian, third + "YX"
    steps = dict(zip(wishes.axes, wishes.spacing, strict=True))
    settled, findings = [], []
    for channel in channels:
        ruling, params, found = rulings.get(channel), _idle(kind), Findings(channel.found)
        if descent := descents.get(channel):
            params, found = descent.best.params, _findings(channel, descent, ruling)
            if channel in blurs and kind is Gaussian:
                width, depth = blurs[channel]
                params = blur_of(width, depth or 0.01 * bool(third), third, steps)[0].params
            elif channel in blurs and kind is AdaptiveDiffusion:
                params = AdaptiveDiffusion.as_blur(blurs[channel][0])
            elif channel in blurs:
                found = dataclasses.replace(found, is_checked=False)
            elif ruling and ruling.params:
                params = ruling.params
            params = descent.probed.rescaled(kind, params, back=True)
        settled.append(channel.with_settings(kind, params))
        findings.append(found)
    account = verdict(settled, along, findings, is_auto)
    return Recipe(tuple(settled), wishes.axes, along, wishes.spacing, account)


def _findings(channel: Subject, descent: Descent, ruling: Overruling | None) -> Findings:
    probed, found = descent.probed, channel.found
    shift, spikes = 0.0 if ruling else descent.best.score.shift, probed.spike_light
    if channel.is_riddled:
        shift, spikes = 0.0, spikes - shift
        found = dataclasses.replace(found, doubtful_grain=0.0)
    brightness = abs(probed.brightness + probed.spike_light) or math.inf
    return Findings(
        found,
        shift / max(brightness, 0.2),
        spikes / brightness,
        bool(ruling and ruling.is_doubtful),
    )


def _idle(kind: type[Filter]) -> dict[str, Any]:
    """The parameters with which a filter does nothing, where it has such."""
    if kind is Gaussian:
        return {"sigma": 0.0}
    return {"iterations": 0} if "iterations" in kind.__dataclass_fields__ else {}
