"""The settings of one layer, kept for each filter that has been tried on it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from napari_aniso.engine import Channel, Job, Recipe
from napari_aniso.engine.axes import default_along, long_axes
from napari_aniso.filters import FILTERS, Filter
from napari_aniso.tuning import Survey, resolve
from napari_aniso.widgets.model.source import Source


@dataclass
class Settings:
    axes: str
    method: str
    identity: object = None  # of the pixels that were surveyed
    survey: Survey | None = None
    recipes: dict[str, Recipe] = field(default_factory=dict)
    tuned: set[str] = field(default_factory=set)  # the recipes that are more than an estimate
    _layout: object = None

    def estimated(self, source: Source, method: str, **params: Any) -> Recipe:
        """The filter with these parameters, and the others from the survey. It reads no pixels."""
        layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
        return resolve(source.data, method, survey=self.survey, **layout, **params)

    @property
    def recipe(self) -> Recipe | None:
        return self.recipes.get(self.method)

    def forget_estimates(self) -> None:
        self.recipes = {name: old for name, old in self.recipes.items() if name in self.tuned}

    def coupled(self, source: Source, recipe: Recipe, along: str) -> Recipe:
        """`recipe` along other axes. More neighbours weaken the noise, and K keeps in step."""
        changed = replace(recipe, along=along)
        if "k" not in recipe.params:
            return changed
        others = {name: value for name, value in recipe.params.items() if name != "k"}
        old, new = (
            self.estimated(source, recipe.method, along=axes, **others).params["k"]
            for axes in (recipe.along, along)
        )
        k = recipe.params["k"] / old * new
        return edited(changed, {"k": k}, 0, len(recipe.channels), linked=True)

    def refit(self, source: Source) -> None:
        """Carry the recipes over to changed axes or spacing, and drop those that cannot be."""
        if (layout := (source.shape, source.axes, source.spacing)) == self._layout:
            return
        self.forget_estimates()
        recipes, self.recipes, self._layout = self.recipes, {}, layout
        for method, recipe in recipes.items():
            if recipe.axes != source.axes:
                first = recipe.channels[0].filter
                along = default_along(
                    long_axes(source.axes, source.shape), type(first), first.params
                )
                recipe = replace(recipe, along="YX").for_data(source.axes)
                with suppress(ValueError):
                    recipe = replace(recipe, along=along)
            with suppress(ValueError):
                self.recipes[method] = fitted(recipe, source)


def fitted(recipe: Recipe, source: Source) -> Recipe:
    """`recipe` for the axes and spacing of `source`. A ValueError says why it cannot serve."""
    recipe = recipe.for_data(source.axes, source.spacing)
    Job(source.data, recipe)
    return recipe


def intensities(method: str) -> set[str]:
    """The parameters that are in the image's units, and so belong to one channel of one layer."""
    return {p.name for p in FILTERS[method].parameters() if p.unit == "intensity"}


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
    return replace(recipe, channels=tuple(channels), along="YX" if in_plane else recipe.along)


def with_k_of(recipe: Recipe, other: Recipe) -> Recipe:
    """`recipe` with each channel's K taken from `other`."""
    own = recipe.channels * (len(other.channels) // len(recipe.channels))
    channels = (
        replace(mine, filter=mine.filter.changed(k=theirs.filter.params["k"]))
        for mine, theirs in zip(own, other.channels, strict=True)
    )
    return replace(recipe, channels=tuple(channels))


def for_noise(recipe: Recipe, survey: Survey) -> Recipe:
    """`recipe` with its intensities scaled from the noise it was made for to that of `survey`."""
    channels = []
    for index, noise in enumerate(survey.noise):
        old = recipe.channels[index if len(recipe.channels) == len(survey.noise) else 0]
        ratio = noise.sd / old.noise.sd if noise.sd and old.noise.sd else 1
        channels.append(Channel(_scaled(old.filter, ratio), noise))
    return replace(recipe, channels=tuple(channels))


def _scaled(settings: Filter, ratio: float) -> Filter:
    params = settings.params
    return settings.changed(**{name: ratio * params[name] for name in intensities(settings.name)})
