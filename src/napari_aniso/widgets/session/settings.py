"""The settings of one layer, kept for each filter that has been tried on it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from napari_aniso.engine import Job, Recipe
from napari_aniso.tuning import Survey, editing, opening, resolve
from napari_aniso.widgets.session.source import Source


@dataclass
class Settings:
    axes: str
    method: str | None = None  # None until the layer has had its first settings
    identity: object = None  # of the pixels that were surveyed
    stamp: object = None  # of their values
    survey: Survey | None = None
    recipes: dict[str, Recipe] = field(default_factory=dict)
    tuned: set[str] = field(default_factory=set)  # the recipes that are more than an estimate
    opened_with: str | None = None  # the filter of its opening setting, while that is in use
    inherited: str | None = None  # a filter that was chosen for another layer, not for this one
    _layout: object = None

    @property
    def recipe(self) -> Recipe | None:
        return self.recipes.get(self.method or "")

    def estimator(self, source: Source) -> editing.Estimator:
        """Completes a filter's parameters from the survey. It reads no pixels."""
        layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
        return partial(resolve, source.data, survey=self.survey, **layout)

    def start(self, source: Source, habits: Mapping[str, Mapping[str, Any]]) -> Recipe:
        """The filter's settings before any tuning, with those that the user has made a habit.

        Mixing frames can erase events, so that is never carried from one layer to another.
        """
        estimate = self.estimator(source)
        if self.method not in (None, self.inherited):
            return estimate(self.method, **habits.get(self.method or "", {}))
        safe = recipe = opening(
            source.data, axes=source.axes, spacing=source.spacing, survey=self.survey
        )
        method = self.method or safe.method
        own = habits.get(method, {})
        if method != safe.method:
            recipe = editing.with_steps_of(estimate(method, **own), safe)
        elif own:
            recipe = editing.edited(safe, own, 0, len(safe.channels), linked=True)
        if recipe is not safe:
            recipe = editing.without_ungated_time(recipe, estimate)
        self.opened_with = recipe.method if self.method is None else self.opened_with
        return recipe

    def start_of(self, source: Source, method: str) -> Recipe:
        """Where the filter's K would start. The slider is centred on it."""
        return self.estimator(source)(method)

    def forget_estimates(self) -> None:
        self.recipes = {name: old for name, old in self.recipes.items() if name in self.tuned}
        if self.method == self.opened_with and self.recipe is None:
            self.method = None

    def refit(self, source: Source) -> None:
        """Carry the recipes over to changed axes or spacing, and drop those that cannot be."""
        if (layout := (source.shape, source.axes, source.spacing)) == self._layout:
            return
        self.forget_estimates()
        recipes, self.recipes, self._layout = self.recipes, {}, layout
        for method, recipe in recipes.items():
            with suppress(ValueError):
                if recipe.axes != source.axes:
                    recipe = editing.relabelled(recipe, source.axes, source.shape)
                self.recipes[method] = fitted(recipe, source)


def fitted(recipe: Recipe, source: Source) -> Recipe:
    """`recipe` for the axes and spacing of `source`. A ValueError says why it cannot serve."""
    recipe = recipe.for_data(source.axes, source.spacing)
    Job(source.data, recipe)
    return recipe
