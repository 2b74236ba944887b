"""From a filter's name and some parameters to a complete recipe, without a search."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..artefacts import ARTEFACTS
from ..engine import Channel, Recipe, finish
from ..engine.axes import default_along, grid_steps, long_axes
from ..filters import Filter, filter_named
from ..filters.conversion import exceeds_float32
from .request import Request, with_k
from .surveys import ChannelSurvey, Survey, surveying


def resolve(
    image: Any,
    method: str | Recipe,
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Any = None,
    dark: Any = None,
    survey: Survey | None = None,
    **params: Any,
) -> Recipe:
    """A recipe with the given parameters, and quick estimates for those left out.

    A parameter may be a sequence with one value for each channel, and ``k`` the name of a rule.
    With a ``survey`` and no ``dark`` frame, no pixel is read.
    """
    return resolved(image, method, axes, along, spacing, dark, params, survey, always_survey=True)


def resolved(
    image: Any,
    method: str | Recipe,
    axes: str | None,
    along: str | None,
    spacing: Any,
    dark: Any,
    params: Mapping[str, Any],
    survey: Survey | None = None,
    always_survey: bool = False,
) -> Recipe:
    """As ``resolve``; by default it looks at the data only if the result depends on that."""
    stored = method if isinstance(method, Recipe) else None
    kind = filter_named(stored.method if stored else method)
    if axes is None and stored and len(stored.axes) == len(image.shape):
        axes = stored.axes
    along = stored.along if stored and along is None else along
    as_movie = "T" in stored.along if stored else kind.couples_time
    request = Request.checked(image, kind, axes, along, spacing, dark, params, as_movie)
    axes, given = request.axes, request.given
    along = request.along or default_along(long_axes(axes, image.shape), kind, given[0])
    steps = request.spacing
    if spacing is None and stored:
        steps = dataclasses.replace(stored, along="YX").for_data(axes).spacing

    wants_noise = any(kind.needs_noise(values) for values in given)
    needs_survey = any(isinstance(values.get("k"), str) for values in given)
    if stored:
        needs_survey |= any(_newly_on(stored, values) for values in given)
    else:
        needs_survey |= always_survey or wants_noise or exceeds_float32(np.dtype(image.dtype))
        needs_survey |= any(kind.needs_levels(values) for values in given)
    if dark is not None or (survey is None and needs_survey):
        survey = finish(surveying(image, axes, not wants_noise, dark))
    if survey and len(survey.channels) not in (1, len(given)):
        raise ValueError(f"The survey is of {len(survey.channels)} channels, not {len(given)}")

    channels = []
    for i, values in enumerate(given):
        seen = survey.channels[i % len(survey.channels)].after(values) if survey else None
        values = with_k(values, seen) if seen else values
        if stored:
            old = stored.channels[i % len(stored.channels)]
            is_new = dark is not None or _newly_on(stored, values)
            noise = seen.estimate.model if seen and is_new else old.noise
            channels.append(Channel(old.filter.changed(**values), noise))
        elif seen:
            channels.append(channel_for(kind, values, seen, grid_steps(axes, along, steps, values)))
        else:
            channels.append(Channel(kind.build(None, values)))
    if stored and len(stored.channels) not in (1, len(given)):
        channels = list(stored.channels)  # the job refuses these, naming both counts
    is_unchanged = stored and not any(given) and along == stored.along
    return Recipe(
        tuple(channels), axes, along, steps, stored.verdict if stored and is_unchanged else None
    )


def channel_for(
    kind: type[Filter],
    values: Mapping[str, Any],
    seen: ChannelSurvey,
    h: tuple[float, float, float],
) -> Channel:
    return Channel(kind.build(dataclasses.replace(seen.levels, h=h), values), seen.estimate.model)


def _newly_on(stored: Recipe, values: Mapping[str, Any]) -> bool:
    """Whether a step is asked for whose artefact the stored recipe has never measured."""
    if values.get("coarse_noise", was := stored.params["coarse_noise"]) != was:
        return True
    noise = stored.channels[0].noise
    return any(values.get(name) and not step.is_known(noise) for name, step in ARTEFACTS.items())
