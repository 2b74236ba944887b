"""The settings of one layer, kept for each filter that has been tried on it."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from napari import Viewer
from napari.layers import Image

from napari_aniso.engine import Job, Recipe
from napari_aniso.tuning import Survey, editing, opening, resolve
from napari_aniso.widgets.layers.reading import guessed_axes, stamp
from napari_aniso.widgets.layers.source import Source, fits_dark
from napari_aniso.widgets.session.habits import Habits

_IN_THE_PLANE = "adaptive_diffusion"


@dataclass
class Settings:
    axes: str
    method: str | None = None  # None until the layer has had its first settings
    identity: object = None  # of the pixels that were surveyed
    stamp: object = None  # of their values
    survey: Survey | None = None
    dark: Any = None  # the pixels of a dark frame
    dark_key: str = ""  # the layer that they are from
    surveyed_with: str = ""  # the `dark_key` of the survey
    recipes: dict[str, Recipe] = field(default_factory=dict)
    tuned: set[str] = field(default_factory=set)  # the recipes that are more than an estimate
    opened_with: str | None = None  # the filter of its opening setting, while that is in use
    inherited: str | None = None  # a filter that was chosen for another layer, not for this one
    denoise_again: bool = False  # asked for, of a layer that is a result already
    chose_pattern: bool = False  # the user, not an estimate, switched the fixed pattern on
    _layout: object = None

    @property
    def recipe(self) -> Recipe | None:
        return self.recipes.get(self.method or "")

    def estimator(self, source: Source) -> editing.Estimator:
        """Completes a filter's parameters from the survey. It reads no pixels."""
        layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
        return partial(resolve, source.data, survey=self.survey, **layout)

    def start(self, source: Source, habits: Habits) -> Recipe:
        """The filter's settings before any tuning, with those that the user has made a habit.

        Mixing frames can erase events, so that is never carried from one layer to another.
        """
        estimate = self.estimator(source)
        if self.method not in (None, self.inherited):
            dark = {} if self.dark is None else {"fixed_pattern": True}
            return estimate(self.method, **habits.of(self.method or ""), **dark)
        layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
        safe = opening(source.data, survey=self.survey, **layout)
        if source.lazy and safe.along != "YX":  # dozens of frames would be read for one picture
            safe = editing.with_steps_of(estimate(_IN_THE_PLANE), safe)
        recipe = safe
        method = self.method or safe.method
        own = habits.of(method)
        if method != safe.method:
            recipe = editing.with_steps_of(estimate(method, **own), safe)
        elif own:
            recipe = editing.edited(safe, own, 0, len(safe.channels), linked=True)
        if recipe is not safe:
            recipe = editing.without_ungated_time(recipe, estimate)
        self.opened_with = recipe.method if self.method is None else self.opened_with
        assert self.survey is not None
        return editing.for_switches(recipe, self.survey)

    def take_survey(self, survey: Survey, dark_key: str) -> None:
        """Estimates are made anew. Tuned settings stay, but for the effect of a dark frame."""
        is_new_dark = dark_key != self.surveyed_with
        self.survey, self.surveyed_with = survey, dark_key
        self.forget_estimates()
        for method, recipe in self.recipes.items() if is_new_dark else ():
            found = any(seen.steps["fixed_pattern"] for seen in survey.channels)
            self.recipes[method] = editing.for_noise(
                recipe.with_params(fixed_pattern=found), survey
            )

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


# They last as long as the layer does, so closing the panel loses nothing.
SETTINGS: WeakKeyDictionary[Image, Settings] = WeakKeyDictionary()


def settings_for(layer: Image, source: Source) -> Settings:
    """The layer's settings, without a survey if its pixels have changed since."""
    settings = SETTINGS.setdefault(layer, Settings(source.axes))
    identity, now = (id(layer.data), source.shape, source.axes), stamp(layer)
    if (settings.identity, settings.stamp) != (identity, now):
        if settings.dark is not None and not fits_dark(source, settings.dark.shape):
            settings.dark, settings.dark_key = None, ""
        settings.identity, settings.stamp = identity, now
        settings.axes, settings.survey = source.axes, None
    return settings


def was_edited(layer: Image) -> bool:
    """Whether a sample of the layer's pixels differs from when its noise was measured."""
    return layer in SETTINGS and SETTINGS[layer].stamp != stamp(layer)


def axes_of(viewer: Viewer | None, layer: Image) -> str:
    """The axes that the user last saw or set for `layer`, else a guess."""
    known = SETTINGS.get(layer)
    if known is not None and len(known.axes) == layer.ndim + layer.rgb:
        return known.axes
    return guessed_axes(viewer, layer)


def fitted(recipe: Recipe, source: Source) -> Recipe:
    """`recipe` for the axes and spacing of `source`. A ValueError says why it cannot serve."""
    recipe = recipe.for_data(source.axes, source.spacing)
    Job(source.data, recipe)
    return recipe
