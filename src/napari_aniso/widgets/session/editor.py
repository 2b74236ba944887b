"""The recipe of the current layer, and every way to change it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from psygnal import Signal

from napari_aniso.engine import Recipe
from napari_aniso.filters import FILTERS
from napari_aniso.tuning import editing
from napari_aniso.widgets.session.channel_choice import ChannelChoice
from napari_aniso.widgets.session.current_layer import CurrentLayer
from napari_aniso.widgets.session.habits import Habits, can_be_faithful
from napari_aniso.widgets.session.settings import fitted
from napari_aniso.widgets.state import Store
from napari_aniso.widgets.work.lane import report
from napari_aniso.widgets.work.subscriptions import Subscriptions


class Editor:
    """`recipe` is None until the layer's noise has been measured. Refusals become notifications."""

    changed = Signal()
    edited = Signal()  # changed, and by the user

    def __init__(
        self, current: CurrentLayer, channels: ChannelChoice, habits: Habits, store: Store
    ) -> None:
        self._current, self._channels, self._store = current, channels, store
        self.habits = habits
        self.method = habits.method or next(iter(FILTERS))
        self.recipe: Recipe | None = None
        self.early: dict[str, Any] = {}  # what was set before there was a recipe to change
        self._layer_id: int | None = None
        self._events = Subscriptions()

    @property
    def faithful(self) -> bool:
        """What the tick box shows, and so what Auto is asked for."""
        params = {} if self.recipe is None else self.recipe.params
        return bool(params.get("faithful", self.habits.faithful))

    def open(self) -> None:
        self._events.add(self._on_outdated, self._current.outdated)
        self._events.add(self._on_ready, self._current.ready)
        self._events.add(self._announce, self._channels.changed)

    def close(self) -> None:
        self._events.clear()

    def set_method(self, method: str) -> None:
        self.method, self.early = method, {}
        was_remembered = self.habits.is_remembered
        self.habits.choose(method)
        if self._current.source is not None:
            settings = self._current.settings
            if was_remembered:
                settings.forget_estimates()
            settings.method, settings.inherited, settings.opened_with = method, None, None
        self._resolve()
        if self.habits.faithful:
            self.set_faithful(True)
        self.edited.emit()

    def set_faithful(self, faithful: bool) -> None:
        """For this filter if it can be, and for Auto and the next layers in any case."""
        self.habits.faithful = faithful
        if self.recipe is not None and can_be_faithful(self.method):
            self.set_parameters({"faithful": faithful})
        else:
            self.changed.emit()

    def set_parameter(self, name: str, value: Any) -> None:
        self.set_parameters({name: value})

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        if self.recipe is None:
            self.early |= changes
            return
        try:
            recipe = self.varied(changes)
        except (ValueError, TypeError) as error:
            report(ValueError(error))
            self.changed.emit()  # so that the control goes back
            return
        self.habits.note(self.method, changes)
        if "fixed_pattern" in changes:
            self._current.settings.chose_pattern = changes["fixed_pattern"]
        self.adopt(recipe)

    def varied(self, changes: Mapping[str, Any]) -> Recipe:
        """The recipe that `set_parameters` would give."""
        source, channels = self._current.source, self._channels
        assert self.recipe is not None
        assert source is not None
        recipe = editing.edited(
            self.recipe, changes, channels.shown, source.length("C"), linked=channels.only is None
        )
        survey = self._current.settings.survey
        if survey is not None and changes.keys() & {"fixed_pattern", "coarse_noise"}:
            return editing.for_switches(recipe, survey)
        return recipe

    def without_pattern(self) -> Recipe:
        """The recipe, leaving the camera's fixed pattern in, in every channel."""
        assert self.recipe is not None
        recipe, survey = self.recipe.with_params(fixed_pattern=False), self._current.settings.survey
        return recipe if survey is None else editing.for_switches(recipe, survey)

    def use_k_rule(self, rule: str) -> None:
        if self.recipe is not None and "k" in self.recipe.params:
            self.adopt(editing.k_by_rule(self.recipe, rule, self._channels.only, self._estimator()))

    def set_along(self, along: str) -> None:
        if self.recipe is None:
            self.early["along"] = along
            return
        try:
            self.adopt(editing.coupled(self.recipe, along, self._estimator()))
        except ValueError as error:
            report(error)
            self.changed.emit()

    def reset(self) -> None:
        """Back to a chosen filter's defaults, and from there to the opening setting."""
        habits, settings = self.habits, self._current.source and self._current.settings
        if habits.is_remembered or (settings and self.method not in settings.tuned):
            habits.clear()
        habits.forget(self.method)
        if settings:
            settings.recipes.pop(self.method, None)
            if habits.method is None:
                settings.recipes.clear()
                settings.method = None
            self._resolve()
            self.edited.emit()

    def load(self, recipe: Recipe) -> None:
        """Adopt a stored recipe. Its axes and spacing stand in where the layer has none."""
        current = self._current
        assert current.source is not None
        labelled = {str(label).upper() for label in current.layer.axis_labels} & set("TZC")
        if len(recipe.axes) == len(current.source.axes) and not (labelled or current.source.rgb):
            fitted(recipe, replace(current.source, axes=recipe.axes))
            current.set_axes(recipe.axes)
        own = fitted(recipe, current.source)
        uncalibrated = set(current.source.spacing) == {1} and not any(current.source.units)
        self.adopt(recipe if uncalibrated and recipe.axes == own.axes else own)

    def adopt(self, recipe: Recipe) -> None:
        settings = self._current.settings
        self.method = settings.method = recipe.method
        self.recipe = settings.recipes[recipe.method] = recipe
        settings.tuned.add(recipe.method)
        self.changed.emit()
        self.edited.emit()

    def adopt_auto(self, recipe: Recipe) -> None:
        """Auto's choice suits this layer alone, so the next one starts afresh."""
        self.habits.clear()
        self._current.settings.chose_pattern = False
        self.adopt(recipe)

    def try_out(self, recipe: Recipe | None) -> None:
        """Show settings without keeping them. None goes back to those that are kept."""
        if self.recipe is not None:
            shown = recipe or self._current.settings.recipe
            if shown is not None and shown is not self.recipe:
                self.recipe, self.method = shown, shown.method
                self.changed.emit()

    def _estimator(self) -> editing.Estimator:
        assert self._current.source is not None
        return self._current.settings.estimator(self._current.source)

    def _announce(self) -> None:
        self.changed.emit()

    def _on_outdated(self) -> None:
        current, self.recipe = self._current, None
        layer_id = None if current.source is None else id(current.layer)
        if self._layer_id not in (None, layer_id):
            self.early = {}
        self._layer_id = layer_id
        if current.source is not None:
            self.method = current.settings.method or self.habits.method or self.method

    def _on_ready(self) -> None:
        if self.recipe is None:
            self._resolve()

    def _resolve(self) -> None:
        self.recipe, source, habits = None, self._current.source, self.habits
        if source is not None and (settings := self._current.settings).survey is not None:
            if settings.method is None and habits.method is not None:
                settings.method = habits.method
                settings.inherited = habits.method if habits.was_used else None
            habits.was_used = True
            if (recipe := settings.recipe) is None:
                try:
                    recipe = settings.start(source, habits)
                except ValueError as error:
                    self._store.update(problem=f"This filter does not suit this layer. {error}")
                    self.changed.emit()
                    return
                settings.tuned.discard(recipe.method)
                settings.recipes[recipe.method] = recipe
            self._store.update(problem="")
            self.recipe, self.method = recipe, recipe.method
            settings.method = recipe.method
            early, self.early = self.early, {}
            if along := early.pop("along", None):
                self.set_along(along)
            if early:
                self.set_parameters(early)
        self.changed.emit()
