"""From a filter's name and some parameters to a complete recipe, without a search."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine import Channel, Recipe, finish
from ..engine.axes import (
    checked_along,
    checked_axes,
    checked_spacing,
    default_along,
    default_axes,
    grid_steps,
    long_axes,
)
from ..engine.conversion import exceeds_float32
from ..engine.reading import check_image
from ..filters import Filter, filter_named
from . import surveying
from .rules import K_RULES
from .sampling import channel_count
from .surveying import ChannelSurvey, Survey


def resolve(
    image: Any,
    method: str | Recipe,
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Any = None,
    survey: Survey | None = None,
    **params: Any,
) -> Recipe:
    """A recipe with the given parameters, and quick estimates for those left out.

    A parameter may be a sequence with one value for each channel, and ``k`` the name of a rule.
    With a ``survey``, no pixel is read.
    """
    return resolved(image, method, axes, along, spacing, params, survey, always_survey=True)


def resolved(
    image: Any,
    method: str | Recipe,
    axes: str | None,
    along: str | None,
    spacing: Any,
    params: Mapping[str, Any],
    survey: Survey | None = None,
    always_survey: bool = False,
) -> Recipe:
    """As ``resolve``; by default it looks at the data only if the result depends on that."""
    check_image(image)
    stored = method if isinstance(method, Recipe) else None
    kind = filter_named(stored.method if stored else method)
    if axes is None and stored and len(stored.axes) == len(image.shape):
        axes = stored.axes
    elif axes is None:
        axes = default_axes(image.shape, "T" in stored.along if stored else kind.couples_time)
    axes = checked_axes(axes, len(image.shape))
    given = per_channel(kind, params, channel_count(image.shape, axes))
    if along is None:
        along = (
            stored.along if stored else default_along(long_axes(axes, image.shape), kind, given[0])
        )
    along = checked_along(along, axes, kind, given[0])
    if spacing is None and stored:
        spacing = dataclasses.replace(stored, along="YX").for_data(axes).spacing
    spacing = checked_spacing(spacing, axes)

    needs_survey = any(isinstance(values.get("k"), str) for values in given)
    if not stored:
        needs_survey |= always_survey or exceeds_float32(np.dtype(image.dtype))
        needs_survey |= any(kind.needs_levels(v) or kind.needs_noise(v) for v in given)
    if survey is None and needs_survey:
        quick = not any(kind.needs_noise(values) for values in given)
        survey = finish(surveying.surveying(image, axes, quick))
    if survey and len(survey.channels) not in (1, len(given)):
        raise ValueError(f"The survey is of {len(survey.channels)} channels, not {len(given)}")

    channels = []
    for i, values in enumerate(given):
        seen = survey.channels[i % len(survey.channels)] if survey else None
        if seen and isinstance(values.get("k"), str):
            values["k"] = k_by_rule(values["k"], seen)
        if stored:
            old = stored.channels[i % len(stored.channels)]
            channels.append(Channel(old.filter.changed(**values), old.noise))
        elif seen:
            levels = dataclasses.replace(seen.levels, h=grid_steps(axes, along, spacing, values))
            channels.append(Channel(kind.build(levels, values), seen.estimate.model))
        else:
            channels.append(Channel(kind.build(None, values)))
    if stored and len(stored.channels) not in (1, len(given)):
        channels = list(stored.channels)  # the job refuses these, naming both counts
    return Recipe(tuple(channels), axes, along, spacing)


def per_channel(kind: type[Filter], params: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    """Each channel's checked parameters. None stands for a parameter left out."""
    channels: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, value in params.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        is_many = isinstance(value, list | tuple)
        if is_many and name == "ranks":
            is_many = bool(value) and isinstance(value[0], list | tuple)
        if is_many and len(value) not in (1, count):
            raise ValueError(
                f"{name}={value!r:.60} has {len(value)} values but the image has {count} "
                "channel(s): give one value, or one for each position of the axis C"
            )
        for i, values in enumerate(channels):
            one = value[i % len(value)] if is_many else value
            if name == "k" and isinstance(one, str) and "k" in kind.__dataclass_fields__:
                if one not in K_RULES:
                    raise ValueError(f"k={one!r:.60}: use a number, or one of {', '.join(K_RULES)}")
                values[name] = one
            elif one is not None or name not in kind.__dataclass_fields__:
                values |= kind.checked({name: one})
    return channels


def k_by_rule(name: str, seen: ChannelSurvey) -> float:
    k = float(K_RULES[name].of(seen.gradients)) if seen.gradients.size else 0.0
    return k or seen.levels.noise
