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
from .checking import Ruling
from .descent import Descent
from .options import Option
from .subject import Subject
from .verdict import Findings, verdict


def concluded(
    wishes: Wishes,
    channels: list[Subject],
    winner: Option,
    descents: dict[Subject, Descent],
    rulings: dict[Subject, Ruling],
    is_auto: bool,
) -> Recipe:
    """All channels share one filter, which is a blur only if that is best for them all."""
    kind, along, third = winner.kind, winner.along, winner.third[:1]
    blurs = {channel: r.blur for channel, r in rulings.items() if r.blur}
    if blurs and len(blurs) == len(descents):
        third *= any(blur.depth for blur in blurs.values())
        kind, along = Gaussian, third + "YX"
    steps = dict(zip(wishes.axes, wishes.spacing, strict=True))
    settled, findings = [], []
    for channel in channels:
        ruling, params, found = rulings.get(channel, Ruling()), _idle(kind), Findings(channel.found)
        if descent := descents.get(channel):
            params, found = descent.best.params, _findings(channel, descent, ruling)
            if channel in blurs and kind is Gaussian:
                depth = blurs[channel].depth or 0.01 * bool(third)
                blur = dataclasses.replace(blurs[channel], depth=depth)
                params = blur.settings(third, steps)[0].params
            elif channel in blurs and kind is AdaptiveDiffusion:
                params = AdaptiveDiffusion.as_blur(blurs[channel].width)
            elif channel in blurs:
                found = dataclasses.replace(found, wants_blur=True)
            elif ruling.params:
                params = ruling.params
            params = descent.probed.rescaled(kind, params, back=True)
        settled.append(channel.with_settings(kind, params))
        findings.append(found)
    account = verdict(settled, along, findings, is_auto)
    return Recipe(tuple(settled), wishes.axes, along, wishes.spacing, account)


def _findings(channel: Subject, descent: Descent, ruling: Ruling) -> Findings:
    probed, found = descent.probed, channel.found
    shift = 0.0 if ruling.blur or ruling.params else descent.best.score.shift
    spikes = probed.spike_light
    if channel.is_riddled:
        shift, spikes = 0.0, spikes - shift
        found = dataclasses.replace(found, doubtful_grain=0.0)
    brightness = abs(probed.brightness + probed.spike_light) or math.inf
    return Findings(
        found,
        shift / max(brightness, 0.2),
        spikes / brightness,
        ruling.is_overruled,
        ruling.is_vague,
    )


def _idle(kind: type[Filter]) -> dict[str, Any]:
    """The parameters with which a filter does nothing, where it has such."""
    if kind is Gaussian:
        return {"sigma": 0.0}
    return {"iterations": 0} if "iterations" in kind.__dataclass_fields__ else {}
