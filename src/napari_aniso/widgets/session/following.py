"""Which layer a panel works on."""

from typing import Any

from napari import Viewer
from napari.layers import Image
from psygnal import Signal

from napari_aniso.widgets.layers.geometry import array_shape
from napari_aniso.widgets.layers.origin import file_of
from napari_aniso.widgets.layers.roles import RESULTS, is_helper, user_images
from napari_aniso.widgets.work.subscriptions import Subscriptions


class Following:
    """Follows the active Image layer. A result stands for the layer that it was made from."""

    layer_changed = Signal()
    layers_changed = Signal()  # their list, their names or the selection

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.layer: Any = None
        self._events = Subscriptions()
        self._names = Subscriptions()

    @property
    def targets(self) -> list[Image]:
        """The layers that Apply would denoise; none if the selection is not an image."""
        selection = self.viewer.layers.selection
        if len(chosen := self._chosen()) > 1:
            return chosen
        if self.layer is not None and (chosen or any(map(is_helper, selection))):
            return [self.layer]
        return []

    @property
    def channels(self) -> list[Image]:
        """The layers that look like channels of one image with this one, itself included."""

        def kind(layer: Image) -> object:
            return array_shape(layer), file_of(layer), layer in RESULTS

        if self.layer is None:
            return []
        alike = [layer for layer in user_images(self.viewer) if kind(layer) == kind(self.layer)]
        # napari gives the lowest of them another blending.
        return alike if all(layer.blending == "additive" for layer in alike[1:]) else []

    def open(self) -> None:
        layers = self.viewer.layers
        self._events.add(self._on_selection, layers.selection.events.changed)
        self._events.add(self._on_list, layers.events.inserted, layers.events.removed)
        self._on_list()

    def close(self) -> None:
        self._events.clear()
        self._names.clear()
        self._set(None)

    def choose(self, layer: Image) -> None:
        self._set(layer)
        self.viewer.layers.selection.active = layer

    def select(self, layers: list[Image]) -> None:
        """Without passing through other selections on the way."""
        selection = self.viewer.layers.selection
        if len(layers) == 1:
            selection.active = layers[0]
        else:
            selection.update(layers)
            selection.intersection_update(layers)

    def _chosen(self) -> list[Image]:
        images, selection = user_images(self.viewer), self.viewer.layers.selection

        def meant(layer: Image) -> Image:
            source = RESULTS[layer]() if layer in RESULTS and layer is not self.layer else None
            return layer if source is None or source not in images else source

        return list(dict.fromkeys(meant(layer) for layer in images if layer in selection))

    def _on_list(self, _event: object = None) -> None:
        images = user_images(self.viewer)
        self._names.clear()
        self._names.add(self._on_selection, *(layer.events.name for layer in images))
        if self.layer is not None and self.layer not in images:
            self._set(None)
        self._on_selection()

    def _on_selection(self, _event: object = None) -> None:
        chosen = self._chosen()
        originals = [layer for layer in chosen if layer not in RESULTS]
        if originals and self.layer not in chosen:
            self._set(originals[-1])
        elif chosen and self.layer is None:
            self._set(chosen[-1])
        self.layers_changed.emit()

    def _set(self, layer: Image | None) -> None:
        if layer is not self.layer:
            self.layer = layer
            self.layer_changed.emit()
