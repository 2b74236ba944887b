"""The layer that the panel works on: its pixels, its axes and its measured noise."""

from typing import Any

from napari.layers import Image
from psygnal import Signal

from napari_aniso.tuning import Survey
from napari_aniso.widgets.layers.geometry import CALIBRATION
from napari_aniso.widgets.layers.look import LOOK
from napari_aniso.widgets.layers.reading import guessed_axes, read_source, stamp
from napari_aniso.widgets.layers.source import Source, relabelled
from napari_aniso.widgets.session.adopting import Adopting
from napari_aniso.widgets.session.following import Following
from napari_aniso.widgets.session.settings import SETTINGS, Settings, axes_of, settings_for
from napari_aniso.widgets.session.surveying import measuring_noise
from napari_aniso.widgets.state import Store
from napari_aniso.widgets.work.lane import Lane, report
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions


class CurrentLayer:
    """Keeps `source` true to the followed layer, and has its noise measured."""

    # A new source sends these three in turn.
    outdated = Signal()  # whatever was derived from the old one is void
    source_changed = Signal()
    ready = Signal()  # again once its noise is measured, or cannot be

    placement_changed = Signal()  # the layer's transform or look
    pixels_changed = Signal(object)  # of this layer, or of another that is selected

    def __init__(self, following: Following, adopting: Adopting, store: Store) -> None:
        self._following, self._adopting, self._store = following, adopting, store
        self.viewer = following.viewer
        self.source: Source | None = None
        self._lane = Lane()
        self._events, self._layer_events = Subscriptions(), Subscriptions()
        self._survey_soon = Later(self._start_survey)

    @property
    def layer(self) -> Any:
        return self._following.layer

    @property
    def settings(self) -> Settings:
        return SETTINGS[self.layer]

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._survey_soon.pending

    def open(self) -> None:
        self._events.add(self._on_layer, self._following.layer_changed)
        self._events.add(self._on_adopted, self._adopting.adopted)
        self._events.add(self._survey_soon.ask, self._adopting.finished)

    def close(self) -> None:
        self._events.clear()

    def source_of(self, layer: Image) -> Source:
        if layer is self.layer and self.source is not None:
            return self.source
        return read_source(layer, axes_of(self.viewer, layer))

    def renew(self, layer: Image) -> None:
        """Forget what was read and measured of a layer whose pixels have changed."""
        if layer in SETTINGS:
            SETTINGS[layer].survey, SETTINGS[layer].stamp = None, stamp(layer)
        self._adopting.look()
        if layer is self.layer:
            self._read()
        self.pixels_changed.emit(layer)

    def set_dark(self, pixels: Any, key: str) -> None:
        """Measure the camera's fixed pattern in these frames, or in none. `key` names them."""
        if self.source is not None and key != self.settings.dark_key:
            self.settings.dark, self.settings.dark_key = pixels, key
            self._read(self.source)

    def set_axis(self, axis: int, letter: str) -> None:
        if self.source is None:
            return
        try:
            self.set_axes(relabelled(self.source.axes, axis, letter))
        except ValueError as error:
            report(error)
            self.source_changed.emit()  # so that the control goes back

    def set_axes(self, axes: str) -> None:
        assert self.source is not None
        if axes != self.source.axes:
            if axes.find("C") != self.source.axes.find("C"):
                self.settings.recipes.clear()  # each channel needs a K of its own
            self.settings.axes, self.settings.survey = axes, None
            self._read(read_source(self.layer, axes, self.source.preview))

    def _on_layer(self) -> None:
        self._layer_events.clear()
        if (layer := self.layer) is not None:
            events, add = layer.events, self._layer_events.add
            add(self._on_data, events.data)
            add(self._on_labels, events.axis_labels)
            add(self._on_placement, *(events[name] for name in CALIBRATION + LOOK))
        self._read()

    def _on_adopted(self, layer: Image) -> None:
        if layer in SETTINGS:
            SETTINGS[layer].axes = guessed_axes(self.viewer, layer)
        if layer is self.layer:
            self._read()

    def _on_data(self, _event: object = None) -> None:
        self.renew(self.layer)

    def _on_labels(self, _event: object = None) -> None:
        if self.source is not None:
            self.set_axes(guessed_axes(self.viewer, self.layer))

    def _on_placement(self, _event: object = None) -> None:
        if (old := self.source) is not None and self.layer.ndim + old.rgb == len(old.axes):
            new = read_source(self.layer, old.axes, old.preview)
            if (new.spacing, new.units) != (old.spacing, old.units):
                self._read(new)
        self.placement_changed.emit()

    def _read(self, source: Source | None = None) -> None:
        self._lane.cancel()
        self._survey_soon.cancel()
        self.source, problem = None, ""
        if self.layer is not None:
            try:
                source = source or self.source_of(self.layer)
                settings = settings_for(self.layer, source)
                settings.refit(source)
            except (ValueError, TypeError) as error:
                problem = f"This layer cannot be denoised. {error}"
            else:
                if settings.surveyed_with != settings.dark_key:
                    settings.survey = None
                self.source = source
                self._survey_soon.ask()  # by then napari has centred the view on a new layer
        self.outdated.emit()
        self._store.update(has_source=self.source is not None, problem=problem)
        self.source_changed.emit()
        self.ready.emit()

    def _start_survey(self) -> None:
        if self.source is None or self._adopting.busy or self._lane.busy:
            return
        if self.settings.survey is not None:  # perhaps measured meanwhile, as another's partner
            self.ready.emit()
        else:
            work = measuring_noise(self.viewer, self.layer, self.source, self.settings.dark)()
            self._lane.submit(work, self._on_survey, on_error=self._on_survey_error)

    def _on_survey(self, result: Survey) -> None:
        self.settings.take_survey(result, self.settings.dark_key)
        self.ready.emit()

    def _on_survey_error(self, error: Exception) -> None:
        if self.settings.dark is not None:  # the notification says what is wrong with it
            self.set_dark(None, "")
        else:
            self._store.update(problem=f"This layer cannot be denoised. {error}")
            self.ready.emit()
