"""Which layer a panel works on."""

from typing import Any
from weakref import WeakSet

from napari import Viewer
from napari.layers import Image, Layer
from psygnal import Signal

from napari_aniso.widgets.canvas.helper import is_helper, user_images
from napari_aniso.widgets.subscriptions import Subscriptions

# Selecting a result to look at it must not lay a second denoising over it.
RESULTS: WeakSet[Layer] = WeakSet()


class Following:
    """Follows the active Image layer, except for helper layers and results."""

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
        chosen = [layer for layer in user_images(self.viewer) if layer in selection]
        if len(chosen) > 1:
            return chosen
        if self.layer is not None and (chosen or any(map(is_helper, selection))):
            return [self.layer]
        return []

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

    def _on_list(self, _event: object = None) -> None:
        images = user_images(self.viewer)
        self._names.clear()
        self._names.add(self._on_selection, *(layer.events.name for layer in images))
        if self.layer is not None and self.layer not in images:
            self._set(None)
        self._on_selection()

    def _on_selection(self, _event: object = None) -> None:
        selection = self.viewer.layers.selection
        chosen = [layer for layer in user_images(self.viewer) if layer in selection]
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
