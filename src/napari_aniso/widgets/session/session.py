"""A panel's layer and settings, and every way to change them."""

from collections import defaultdict
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari import Viewer
from napari.layers import Image
from psygnal import Signal

from napari_aniso.engine import Recipe, share
from napari_aniso.filters import FILTERS, Filter
from napari_aniso.tuning import Survey, editing
from napari_aniso.widgets.preview.picture import LOOK
from napari_aniso.widgets.session.adopting import Adopting
from napari_aniso.widgets.session.following import Following
from napari_aniso.widgets.session.geometry import CALIBRATION, PausedError, in_view, to_data
from napari_aniso.widgets.session.reading import guessed_axes, read_source, stamp
from napari_aniso.widgets.session.settings import Settings, fitted
from napari_aniso.widgets.session.source import Source, fits_dark, relabelled
from napari_aniso.widgets.session.surveying import measuring_noise
from napari_aniso.widgets.session.view import View
from napari_aniso.widgets.state import Store
from napari_aniso.widgets.work.lane import Lane, report
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions

# What was last set for each layer, in any panel. The Compare widget reads it.
LATEST: WeakKeyDictionary[Image, Settings] = WeakKeyDictionary()


class Session:
    """`recipe` is None until the layer's noise has been measured. Refusals become notifications.

    `method` is the filter that new layers start with. Without one, each gets its opening setting.
    """

    source_changed = Signal()
    settings_changed = Signal()
    edited = Signal()  # the settings, and by the user
    placement_changed = Signal()  # the layer's transform or look
    pixels_changed = Signal(object)  # of this layer

    def __init__(self, viewer: Viewer, store: Store, method: str | None) -> None:
        self.viewer, self.store = viewer, store
        self.following = Following(viewer)
        self.adopting = Adopting(viewer)
        self.method = method or next(iter(FILTERS))
        self.source: Source | None = None
        self.recipe: Recipe | None = None
        self.only_channel: int | None = None  # None: the sliders move all channels together
        self.match_noise = True  # whether K is scaled for the other selected layers
        self.early: dict[str, Any] = {}  # what was set before there was a recipe to change
        self._channel_in_view = 0
        self._settings: WeakKeyDictionary[Image, Settings] = WeakKeyDictionary()
        self._chosen, self._chosen_was_used = method, False
        self._habits: dict[str, dict[str, Any]] = defaultdict(dict)  # carried to new layers
        self._lane = Lane()
        self._events, self._layer_events = Subscriptions(), Subscriptions()
        self._survey_soon = Later(self._start_survey)

    @property
    def layer(self) -> Any:
        return self.following.layer

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._survey_soon.pending or self.adopting.busy

    @property
    def problem(self) -> str:
        return self.store.state.problem

    @property
    def settings(self) -> Settings:
        return self._settings[self.layer]

    @property
    def channel(self) -> int:
        """The channel whose values the controls show."""
        return self._channel_in_view if self.only_channel is None else self.only_channel

    @property
    def filter(self) -> Filter:
        assert self.recipe is not None
        return self.recipe.channels[min(self.channel, len(self.recipe.channels) - 1)].filter

    @property
    def params(self) -> dict[str, Any]:
        return {} if self.recipe is None else self.filter.params

    def open(self) -> None:
        self._events.add(self._on_layer, self.following.layer_changed)
        self._events.add(self._on_slice, self.viewer.dims.events.point)
        self._events.add(self._on_layers, self.following.layers_changed)
        self._events.add(self._on_adopted, self.adopting.adopted)
        self._events.add(self._survey_soon.ask, self.adopting.finished)
        self.adopting.open()
        self.following.open()

    def close(self) -> None:
        self.following.close()
        self.adopting.close()
        self._events.clear()

    def visible_part(self) -> View | None:
        with suppress(PausedError):
            return None if self.layer is None else in_view(self.viewer, self.layer)
        return None

    def source_of(self, layer: Image) -> Source:
        if layer is self.layer and self.source is not None:
            return self.source
        return read_source(layer, axes_of(self.viewer, layer, self._settings.get(layer)))

    def fitting(
        self, layer: Image, source: Source
    ) -> Callable[[Recipe], Generator[float, None, Recipe]]:
        """Work that turns this layer's recipe into the one for another selected layer."""
        is_other, match_noise = layer is not self.layer, self.match_noise
        settings = self._settings_for(layer, source)
        # Channels come from one camera, so those without a dark frame get this layer's.
        lender = settings if settings.dark is not None else self.settings
        dark_key, measuring = (
            lender.dark_key,
            measuring_noise(self.viewer, layer, source, lender.dark),
        )

        def work(recipe: Recipe) -> Generator[float, None, Recipe]:
            if is_other and match_noise:
                survey = settings.survey
                if survey is None or settings.surveyed_with != dark_key:
                    survey = yield from share(measuring(), 0, 0)
                    settings.take_survey(survey, dark_key)
                recipe = editing.for_noise(recipe, survey)
            return fitted(recipe, source) if is_other else recipe

        return work

    def was_edited(self, layer: Image) -> bool:
        """Whether a sample of the layer's pixels differs from when its noise was measured."""
        known = self._settings.get(layer)
        return known is not None and known.stamp != stamp(layer)

    def renew(self, layer: Image) -> None:
        """Forget what was read and measured of a layer whose pixels have changed."""
        if layer in self._settings:
            self._settings[layer].survey, self._settings[layer].stamp = None, stamp(layer)
        self.adopting.look()
        if layer is self.layer:
            self.source = None
            self._read()
        self.pixels_changed.emit(layer)

    def set_method(self, method: str) -> None:
        self.method = self._chosen = method
        self._chosen_was_used, self.early = False, {}
        if self.source is not None:
            self.settings.method = method
            self.settings.inherited = self.settings.opened_with = None
        self._resolve()
        self.edited.emit()

    def set_dark(self, pixels: Any, key: str) -> None:
        """Measure the camera's fixed pattern in these frames, or in none. `key` names them."""
        if self.source is not None and key != self.settings.dark_key:
            self.settings.dark, self.settings.dark_key = pixels, key
            self._read(self.source)
            self.edited.emit()

    def set_match_noise(self, match: bool) -> None:
        self.match_noise = match
        self.settings_changed.emit()
        self.edited.emit()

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
            self.settings_changed.emit()  # so that the control goes back
            return
        habits = self._habits[self.method]
        if "window" in changes:
            habits.pop("ranks", None)  # they are counted within the window
        habits.update(editing.portable(self.method, changes))
        self.adopt(recipe)

    def varied(self, changes: Mapping[str, Any]) -> Recipe:
        """The recipe that `set_parameters` would give."""
        assert self.recipe is not None
        assert self.source is not None
        linked, count = self.only_channel is None, self.source.length("C")
        recipe = editing.edited(self.recipe, changes, self.channel, count, linked=linked)
        if "fixed_pattern" in changes and (survey := self.settings.survey) is not None:
            return editing.for_pattern(recipe, survey)
        return recipe

    def use_k_rule(self, rule: str) -> None:
        if self.recipe is not None and self.source is not None and "k" in self.params:
            estimate = self.settings.estimator(self.source)
            self.adopt(editing.k_by_rule(self.recipe, rule, self.only_channel, estimate))

    def set_along(self, along: str) -> None:
        if self.recipe is None or self.source is None:
            self.early["along"] = along
            return
        try:
            self.adopt(editing.coupled(self.recipe, along, self.settings.estimator(self.source)))
        except ValueError as error:
            report(error)
            self.settings_changed.emit()

    def set_only_channel(self, channel: int | None) -> None:
        self.only_channel = channel
        if channel is not None and self.source is not None:
            self._go_to_channel(self.source.axes.index("C"), channel)
        self.settings_changed.emit()

    def set_axis(self, axis: int, letter: str) -> None:
        if self.source is None:
            return
        try:
            self._set_axes(relabelled(self.source.axes, axis, letter))
        except ValueError as error:
            report(error)
            self.source_changed.emit()

    def reset(self) -> None:
        """Back to the chosen filter's defaults, or else to the opening setting."""
        self._habits.pop(self.method, None)
        if self.source is not None:
            self.settings.recipes.pop(self.method, None)
            if self._chosen is None:
                self.settings.recipes.clear()
                self.settings.method = None
            self._resolve()
            self.edited.emit()

    def load(self, recipe: Recipe) -> None:
        """Adopt a stored recipe. Its axes and spacing stand in where the layer has none."""
        assert self.source is not None
        labelled = {str(label).upper() for label in self.layer.axis_labels} & set("TZC")
        if len(recipe.axes) == len(self.source.axes) and not (labelled or self.source.rgb):
            fitted(recipe, replace(self.source, axes=recipe.axes))
            self._set_axes(recipe.axes)
        own = fitted(recipe, self.source)
        uncalibrated = set(self.source.spacing) == {1} and not any(self.source.units)
        self.adopt(recipe if uncalibrated and recipe.axes == own.axes else own)

    def adopt(self, recipe: Recipe) -> None:
        self.method = self.settings.method = recipe.method
        self.recipe = self.settings.recipes[recipe.method] = recipe
        self.settings.tuned.add(recipe.method)
        LATEST[self.layer] = self.settings
        self.settings_changed.emit()
        self.edited.emit()

    def try_out(self, recipe: Recipe | None) -> None:
        """Show settings without keeping them. None goes back to those that are kept."""
        if self.source is None or self.recipe is None:
            return
        shown = recipe or self.settings.recipe
        if shown is not None and shown is not self.recipe:
            self.recipe, self.method = shown, shown.method
            self.settings_changed.emit()

    def adopt_auto(self, recipe: Recipe) -> None:
        """Auto's choice suits this layer alone, so the next one starts afresh."""
        self._chosen = None
        self._habits.clear()
        self.adopt(recipe)

    def _resolve(self) -> None:
        self.recipe = None
        if self.source is not None and self.settings.survey is not None:
            settings = self.settings
            if settings.method is None and self._chosen is not None:
                settings.method = self._chosen
                settings.inherited = self._chosen if self._chosen_was_used else None
            self._chosen_was_used = True
            if (recipe := settings.recipe) is None:
                try:
                    recipe = settings.start(self.source, self._habits)
                except ValueError as error:
                    self.store.update(problem=f"This filter does not suit this layer. {error}")
                    self.settings_changed.emit()
                    return
                settings.tuned.discard(recipe.method)
                settings.recipes[recipe.method] = recipe
            self.store.update(problem="")
            self.recipe, self.method = recipe, recipe.method
            settings.method = recipe.method
            early, self.early = self.early, {}
            if along := early.pop("along", None):
                self.set_along(along)
            if early:
                self.set_parameters(early)
        self.settings_changed.emit()

    def _on_layers(self) -> None:
        self.store.update(has_targets=bool(self.following.targets))

    def _on_adopted(self, layer: Image) -> None:
        if layer in self._settings:
            self._settings[layer].axes = guessed_axes(self.viewer, layer)
        if layer is self.layer:
            self.source = None
            self._read()

    def _on_layer(self) -> None:
        self._layer_events.clear()
        if self.source is not None:
            self.early = {}
        self.source = None
        if (layer := self.layer) is not None:
            events = layer.events
            self._layer_events.add(self._on_data, events.data)
            self._layer_events.add(self._on_labels, events.axis_labels)
            self._layer_events.add(
                self._on_placement, *(events[name] for name in CALIBRATION + LOOK)
            )
        self._read()

    def _on_data(self, _event: object = None) -> None:
        self.renew(self.layer)

    def _on_labels(self, _event: object = None) -> None:
        if self.source is not None:
            self._set_axes(guessed_axes(self.viewer, self.layer))

    def _on_placement(self, _event: object = None) -> None:
        if (old := self.source) is not None and self.layer.ndim + old.rgb == len(old.axes):
            new = read_source(self.layer, old.axes, old.preview)
            if (new.spacing, new.units) != (old.spacing, old.units):
                self._read(new)
        self.placement_changed.emit()

    def _set_axes(self, axes: str) -> None:
        assert self.source is not None
        if axes != self.source.axes:
            if axes.find("C") != self.source.axes.find("C"):
                self.settings.recipes.clear()  # each channel needs a K of its own
            self.settings.axes, self.settings.survey = axes, None
            self._read(read_source(self.layer, axes, self.source.preview))

    def _read(self, source: Source | None = None) -> None:
        self._lane.cancel()
        self._survey_soon.cancel()
        self.recipe, self.only_channel, problem = None, None, ""
        if self.layer is not None:
            try:
                self._take(source or self.source_of(self.layer))
            except (ValueError, TypeError) as error:
                self.source, problem = None, f"This layer cannot be denoised. {error}"
        self._channel_in_view = self._displayed_channel()
        self.store.update(has_source=self.source is not None, problem=problem)
        self.source_changed.emit()
        self._resolve()

    def _take(self, source: Source) -> None:
        settings = LATEST[self.layer] = self._settings_for(self.layer, source)
        settings.refit(source)
        if settings.surveyed_with != settings.dark_key:
            settings.survey = None
        self.source, self.method = source, settings.method or self._chosen or self.method
        self._survey_soon.ask()  # by then napari has centred the view on a new layer

    def _settings_for(self, layer: Image, source: Source) -> Settings:
        settings = self._settings.setdefault(layer, Settings(source.axes))
        # The layer may have changed while another one was selected.
        identity, now = (id(layer.data), source.shape, source.axes), stamp(layer)
        if (settings.identity, settings.stamp) != (identity, now):
            if settings.dark is not None and not fits_dark(source, settings.dark.shape):
                settings.dark, settings.dark_key = None, ""
            settings.identity, settings.stamp = identity, now
            settings.axes, settings.survey = source.axes, None
        return settings

    def _start_survey(self) -> None:
        if self.source is None or self.adopting.busy or self._lane.busy:
            return
        if self.settings.survey is None:
            work = measuring_noise(self.viewer, self.layer, self.source, self.settings.dark)()
            self._lane.submit(work, self._on_survey, on_error=self._on_survey_error)
        elif self.recipe is None and not self.problem:
            self._resolve()

    def _on_survey(self, result: Survey) -> None:
        self.settings.take_survey(result, self.settings.dark_key)
        self._resolve()

    def _on_survey_error(self, error: Exception) -> None:
        if self.settings.dark is not None:  # the notification says what is wrong with it
            self.set_dark(None, "")
            return
        self.store.update(problem=f"This layer cannot be denoised. {error}")
        self.settings_changed.emit()

    def _displayed_channel(self) -> int:
        source = self.source
        if (
            source is None
            or not 0 <= source.axes.find("C") < self.layer.ndim <= self.viewer.dims.ndim
        ):
            return 0
        at = to_data(self.viewer, self.layer, self.viewer.dims.point)[source.axes.index("C")]
        return int(np.clip(round(at), 0, source.length("C") - 1))

    def _on_slice(self, _event: object = None) -> None:
        if (channel := self._displayed_channel()) != self._channel_in_view:
            self._channel_in_view = channel
            if self.only_channel is not None:
                self.only_channel = channel
            self.settings_changed.emit()

    def _go_to_channel(self, axis: int, channel: int) -> None:
        if axis < self.layer.ndim:
            dims = self.viewer.dims
            position = to_data(self.viewer, self.layer, dims.point)
            position[axis] = channel
            dims.set_point(
                axis + dims.ndim - self.layer.ndim, self.layer.data_to_world(position)[axis]
            )


def axes_of(viewer: Viewer | None, layer: Image, own: Settings | None = None) -> str:
    """The axes that the user last saw or set for `layer`, else a guess."""
    known = own or LATEST.get(layer)
    if known is not None and len(known.axes) == layer.ndim + layer.rgb:
        return known.axes
    return guessed_axes(viewer, layer)
