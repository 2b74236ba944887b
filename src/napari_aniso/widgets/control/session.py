"""A panel's layer and settings, and every way to change them."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari import Viewer
from napari.layers import Image
from psygnal import Signal

from napari_aniso.engine import Recipe
from napari_aniso.filters import Filter
from napari_aniso.tuning import Survey
from napari_aniso.widgets.canvas.geometry import CALIBRATION, PausedError, in_view, to_data
from napari_aniso.widgets.canvas.picture import LOOK
from napari_aniso.widgets.canvas.reading import guessed_axes, read_source
from napari_aniso.widgets.control.following import Following
from napari_aniso.widgets.control.lane import Lane, report
from napari_aniso.widgets.control.surveying import measuring_noise
from napari_aniso.widgets.model.settings import Settings, edited, fitted, intensities, with_k_of
from napari_aniso.widgets.model.source import Source, relabelled
from napari_aniso.widgets.model.view import View
from napari_aniso.widgets.subscriptions import Later, Subscriptions

# What was last set for each layer, in any panel. The Compare widget reads it.
LATEST: WeakKeyDictionary[Image, Settings] = WeakKeyDictionary()


class Session:
    """`recipe` is None until the layer's noise has been measured. Refusals become notifications."""

    source_changed = Signal()
    settings_changed = Signal()
    placement_changed = Signal()  # the layer's transform or look

    def __init__(self, viewer: Viewer, method: str) -> None:
        self.viewer = viewer
        self.following = Following(viewer)
        self.method = method
        self.source: Source | None = None
        self.recipe: Recipe | None = None
        self.problem = ""
        self.only_channel: int | None = None  # None: the sliders move all channels together
        self._channel_in_view = 0
        self._settings: WeakKeyDictionary[Image, Settings] = WeakKeyDictionary()
        self._habits: dict[str, dict[str, Any]] = defaultdict(dict)  # carried to new layers
        self._lane = Lane()
        self._events, self._layer_events = Subscriptions(), Subscriptions()
        self._survey_soon = Later(self._start_survey)

    @property
    def layer(self) -> Any:
        return self.following.layer

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._survey_soon.pending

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
        self.following.open()

    def close(self) -> None:
        self.following.close()
        self._events.clear()

    def visible_part(self) -> View | None:
        with suppress(PausedError):
            return None if self.layer is None else in_view(self.viewer, self.layer)
        return None

    def source_of(self, layer: Image) -> Source:
        if layer is self.layer and self.source is not None:
            return self.source
        return read_source(layer, axes_of(self.viewer, layer, self._settings.get(layer)))

    def set_method(self, method: str) -> None:
        self.method = method
        if self.source is not None:
            self.settings.method = method
        self._resolve()

    def set_parameter(self, name: str, value: Any) -> None:
        self.set_parameters({name: value})

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        if self.recipe is None:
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
        habits.update({name: changes[name] for name in changes.keys() - intensities(self.method)})
        self.adopt(recipe)

    def varied(self, changes: Mapping[str, Any]) -> Recipe:
        """The recipe that `set_parameters` would give."""
        assert self.recipe is not None
        assert self.source is not None
        linked, count = self.only_channel is None, self.source.length("C")
        return edited(self.recipe, changes, self.channel, count, linked=linked)

    def use_k_rule(self, rule: str) -> None:
        if self.recipe is None or self.source is None or "k" not in self.params:
            return
        ruled = self.settings.estimated(
            self.source, self.method, **(self.params | {"k": rule}), along=self.recipe.along
        )
        if self.only_channel is None:
            self.adopt(with_k_of(self.recipe, ruled))
        else:
            self.set_parameter("k", ruled.for_channel(self.channel).params["k"])

    def set_along(self, along: str) -> None:
        if self.recipe is not None and self.source is not None:
            self.adopt(self.settings.coupled(self.source, self.recipe, along))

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
        """Back to this filter's defaults."""
        self._habits.pop(self.method, None)
        if self.source is not None:
            self.settings.recipes.pop(self.method, None)
            self._resolve()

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

    def _resolve(self) -> None:
        self.recipe = None
        if self.source is not None and self.settings.survey is not None:
            recipes, method = self.settings.recipes, self.method
            if method not in recipes:
                self.settings.tuned.discard(method)
                recipes[method] = self.settings.estimated(
                    self.source, method, **self._habits[method]
                )
            self.recipe = recipes[method]
        self.settings_changed.emit()

    def _on_layer(self) -> None:
        self._layer_events.clear()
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
        self.source = None
        if self.layer in self._settings:
            self.settings.survey = None
        self._read()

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
        self.recipe, self.only_channel, self.problem = None, None, ""
        if self.layer is not None:
            try:
                self._take(source or self.source_of(self.layer))
            except (ValueError, TypeError) as error:
                self.source, self.problem = None, f"This layer cannot be denoised. {error}"
        self._channel_in_view = self._displayed_channel()
        self.source_changed.emit()
        self._resolve()

    def _take(self, source: Source) -> None:
        settings = self._settings.setdefault(self.layer, Settings(source.axes, self.method))
        # The layer may have changed while another one was selected.
        if settings.identity != (identity := (id(self.layer.data), source.shape, source.axes)):
            settings.identity, settings.axes, settings.survey = identity, source.axes, None
        settings.refit(source)
        LATEST[self.layer] = settings
        self.source, self.method = source, settings.method
        if settings.survey is None:
            self._survey_soon.ask()  # by then napari has centred the view on a new layer

    def _start_survey(self) -> None:
        assert self.source is not None
        work = measuring_noise(self.viewer, self.layer, self.source)
        self._lane.submit(work, self._on_survey, on_error=self._on_survey_error)

    def _on_survey(self, result: Survey) -> None:
        self.settings.survey = result
        self.settings.forget_estimates()
        self._resolve()

    def _on_survey_error(self, error: Exception) -> None:
        self.problem = f"This layer cannot be denoised. {error}"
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


def axes_of(viewer: Viewer, layer: Image, own: Settings | None = None) -> str:
    """The axes that the user last saw or set for `layer`, else a guess."""
    known = own or LATEST.get(layer)
    if known is not None and len(known.axes) == layer.ndim + layer.rgb:
        return known.axes
    return guessed_axes(viewer, layer)
