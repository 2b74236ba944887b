"""The estimated error after each iteration, for the panel's plot and the comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Job, Recipe
from ...engine.axes import INDEPENDENT
from ...runtime.regions import bounded, within
from ...runtime.threads import Progress, share
from ..sampling import read_stack
from ..surveys import survey
from .crops import Crops
from .risk import Modelled


def risk_curve(
    image: Any, recipe: Recipe, region: Sequence[slice] | None
) -> Progress[NDArray[Any]]:
    """The estimated mean squared error in a region after 0, 1, ... iterations.

    Of several channels in the region, the first is taken. Without measurable noise it is NaN.
    A filter that mixes frames in one step gives two figures: before, and after.
    """
    job, axes = Job(image, recipe), recipe.axes
    wanted, channel = list(bounded(region, job.shape)), 0
    if "C" in axes:
        channel = wanted[axes.index("C")].start
        wanted[axes.index("C")] = slice(channel, channel + 1)
    settings = recipe.for_channel(channel).channels[0].filter
    counts: Sequence[int] = range(settings.params.get("iterations", 1) + 1)
    if settings.is_one_step and recipe.along != "YX":
        counts = counts[-1:]
    domain = job.held_for(tuple(wanted))
    raw = yield from share(job.cleaning.read(image, domain), 0, 0.05)
    found = survey(raw, axes).channels[0].estimate
    if not found.model.sd:
        return np.full(max(len(counts), 1 + bool(counts[0])), np.nan)

    # The crops have one axis before the plane, so of any further one, a single position is taken.
    series = next((a for a in recipe.along if a in "TZ"), INDEPENDENT)
    letters, inside = series + "YX", within(tuple(wanted), domain)
    kept = {a: axes.index(a) for a in letters if a != INDEPENDENT}
    box = [
        slice(None) if a in kept.values() else slice(p.start, p.start + 1)
        for a, p in enumerate(inside)
    ]
    values = read_stack(raw, axes, tuple(box), kept.get(series))
    weights = np.zeros(values.shape[1:], np.float32)
    weights[inside[kept["Y"]], inside[kept["X"]]] = 1
    spacing = [recipe.spacing[kept[a]] if a in kept else 1.0 for a in letters]
    scored = inside[kept[series]] if series in kept else slice(None)
    crops = Crops(values, letters, spacing, found, weights, settings.params["despike"], scored)
    kind, model = type(settings), Modelled(crops)
    candidate = crops.candidate(kind, recipe.along, crops.rescaled(kind, settings.params))
    scores = [model.scored()]
    for i, count in enumerate(counts := [count for count in counts if count]):
        each = candidate.changed(iterations=count) if "iterations" in settings.params else candidate
        scores.append((yield from share(model.score(each), i / len(counts), (i + 1) / len(counts))))
    return np.array([max(s.risk, 0.1 * s.noise_left) * crops.unit**2 for s in scores])
