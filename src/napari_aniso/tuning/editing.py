"""Changes to a recipe that keep its K in step with the noise. None of them reads a pixel."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..engine import Recipe
from ..engine.axes import default_along, long_axes
from ..filters import FILTERS
from ..filters.base import FOUND
from .surveys import Survey

# `resolve` for one surveyed image: a filter's name and some parameters give the rest.
Estimator = Callable[..., Recipe]


def intensities(method: str) -> set[str]:
    """The parameters that are in the image's units, and so belong to one channel of one image."""
    return {p.name for p in FILTERS[method].parameters() if p.unit == "intensity"}


def portable(method: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `params` that are safe on another image.

    The others depend on one image's intensities, its detector's faults or the size of its events.
    """
    own = {*intensities(method), *FOUND, "coarse_noise", "tolerance"}
    return {name: params[name] for name in params.keys() - own}


def edited(
    recipe: Recipe, changes: Mapping[str, Any], channel: int, count: int, *, linked: bool
) -> Recipe:
    """Change one of `count` channels. Linked channels follow, with their intensities in step."""
    channels = list(recipe.channels)
    if len(channels) < count and not linked:
        channels *= count
    channel = min(channel, len(channels) - 1)
    old, scaled = channels[channel].filter.params, intensities(recipe.method)
    for index in range(len(channels)) if linked else [channel]:
        own, theirs = channels[index].filter, dict(changes)
        for name in scaled.intersection(changes):
            if index != channel and old[name]:
                theirs[name] = changes[name] * own.params[name] / old[name]
        channels[index] = replace(channels[index], filter=own.changed(**theirs))
    in_plane = any(c.filter.most_axes(c.filter.params) < len(recipe.along) for c in channels)
    along = "YX" if in_plane else recipe.along
    return replace(recipe, channels=tuple(channels), along=along, verdict=None)


def coupled(recipe: Recipe, along: str, estimate: Estimator) -> Recipe:
    """`recipe` along other axes. More neighbours weaken the noise, and K keeps in step."""
    changed = replace(recipe, along=along, verdict=None)
    if "k" not in recipe.params:
        return changed
    others = {name: value for name, value in recipe.params.items() if name != "k"}
    old, new = (
        estimate(recipe.method, along=axes, **others).params["k"] for axes in (recipe.along, along)
    )
    k = recipe.params["k"] / old * new
    return edited(changed, {"k": k}, 0, len(recipe.channels), linked=True)


def without_ungated_time(recipe: Recipe, estimate: Estimator) -> Recipe:
    """`recipe` frame by frame, unless its filter tests for events before it mixes frames."""
    if "T" not in recipe.along or "tolerance" in recipe.params:
        return recipe
    return coupled(recipe, recipe.along.replace("T", ""), estimate)


def with_steps_of(recipe: Recipe, other: Recipe) -> Recipe:
    """`recipe`, removing the same faults of the detector as `other` does in each channel."""
    channels = (
        replace(
            mine, filter=mine.filter.changed(**{name: theirs.filter.params[name] for name in FOUND})
        )
        for mine, theirs in zip(recipe.channels, other.channels, strict=True)
    )
    return replace(recipe, channels=tuple(channels), verdict=None)


def k_by_rule(recipe: Recipe, rule: str, channel: int | None, estimate: Estimator) -> Recipe:
    """`recipe` with K from one of the papers' rules, in one channel or in all."""
    ruled = estimate(recipe.method, **(recipe.params | {"k": rule}), along=recipe.along)
    own = recipe.channels * (len(ruled.channels) // len(recipe.channels))
    channels = (
        replace(mine, filter=mine.filter.changed(k=theirs.filter.params["k"]))
        if channel in (None, index)
        else mine
        for index, (mine, theirs) in enumerate(zip(own, ruled.channels, strict=True))
    )
    return replace(recipe, channels=tuple(channels), verdict=None)


def for_noise(recipe: Recipe, survey: Survey) -> Recipe:
    """`recipe` with its intensities scaled from the noise it was made for to that of `survey`."""
    channels = []
    for index, seen in enumerate(survey.channels):
        old = recipe.channels[index if len(recipe.channels) == len(survey.channels) else 0]
        noise = seen.after(old.filter.params).estimate.model
        ratio = noise.sd / old.noise.sd if noise.sd and old.noise.sd else 1
        scaled = {name: ratio * old.filter.params[name] for name in intensities(recipe.method)}
        channels.append(replace(old, filter=old.filter.changed(**scaled), noise=noise))
    return replace(recipe, channels=tuple(channels), verdict=None)


def for_switches(recipe: Recipe, survey: Survey) -> Recipe:
    """`recipe` with the noise that is left now that a switch that decides it has changed.

    A noise model that is not the survey's, such as one that Auto corrected, stays.
    """
    channels = list(recipe.channels)
    for index, (channel, seen) in enumerate(zip(channels, survey.channels, strict=False)):
        known = (e for found in seen.found.estimates.values() for e in (found, found.bolder) if e)
        if any(channel.noise == each.model for each in known):
            noise = seen.after(channel.filter.params).estimate.model
            channels[index] = replace(channel, noise=noise)
    return replace(recipe, channels=tuple(channels))


def relabelled(recipe: Recipe, axes: str, shape: tuple[int, ...]) -> Recipe:
    """`recipe` for the same pixels under other letters, coupled as its filter is by default."""
    first = recipe.channels[0].filter
    along = default_along(long_axes(axes, shape), type(first), first.params)
    recipe = replace(recipe, along="YX", verdict=None).for_data(axes)
    with suppress(ValueError):
        return replace(recipe, along=along)
    return recipe
