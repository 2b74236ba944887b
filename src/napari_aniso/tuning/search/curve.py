"""The estimated error after each iteration, for the panel's plot and the comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Job, Progress, Recipe, share
from ...engine.reading import read
from ...engine.regions import bounded, grown, within
from ..surveying import survey
from .risk import Probed
from .runs import run_of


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
    domain = grown(tuple(wanted), job.overlap, job.shape)
    raw = yield from share(read(image, domain), 0, 0.04)
    raw = yield from share(job.cleaning.run(raw, domain), 0.04, 0.05)
    found = survey(raw, axes).channels[0].estimate
    if not found.model.sd:
        return np.full(max(len(counts), 1 + bool(counts[0])), np.nan)

    weights = np.zeros(raw.shape, np.float32)
    weights[within(tuple(wanted), domain)] = 1
    order = sorted(range(len(axes)), key=lambda axis: "_CTZYX".index(axes[axis]))
    crop, weights = (a.transpose(order) for a in (raw.astype(float), weights))
    letters, spacing = "".join(axes[a] for a in order), [recipe.spacing[a] for a in order]
    probed = Probed(crop, letters, spacing, found, weights, settings.despike)
    scaled = settings.changed(**probed.rescaled(type(settings), settings.params))
    run = run_of(probed, scaled, recipe.along)
    scores = [probed.score(probed.pair)] if counts[0] else []
    for i, count in enumerate(counts):
        scores.append(
            (yield from share(run.score_at(count), i / len(counts), (i + 1) / len(counts)))
        )
    return np.array([max(s.risk, 0.1 * s.noise_left) * probed.unit**2 for s in scores])
