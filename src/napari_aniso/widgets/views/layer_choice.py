"""Drop-down lists of layers."""

from collections.abc import Sequence
from typing import Any

from napari import Viewer
from napari.layers import Image

from napari_aniso.widgets.canvas.geometry import array_shape
from napari_aniso.widgets.canvas.helper import user_images
from napari_aniso.widgets.canvas.reading import pixels_of
from napari_aniso.widgets.views.controls import Choice


class LayerChoice(Choice):
    """It holds each layer's id, so that it keeps no deleted layer's pixels alive."""

    def __init__(self, name: str, tooltip: str, viewer: Viewer, nothing: str = "") -> None:
        self._viewer, self._nothing = viewer, nothing
        super().__init__(name, tooltip)

    @property
    def layer(self) -> Any:
        return next((layer for layer in self._viewer.layers if _key(layer) == self.value), None)

    def offer_layers(self, layers: Sequence[Image], chosen: Image | None) -> None:
        items = [(layer.name, _key(layer)) for layer in layers]
        if self._nothing or chosen is None:
            items.insert(0, (self._nothing or " ", ""))
        self.offer(items, _key(chosen) if chosen in layers else "")


class ReferenceChoice(LayerChoice):
    """The layers that could be a clean version of the source."""

    def __init__(self, viewer: Viewer) -> None:
        tooltip = "A clean image of the same shape and in the same units, such as a long exposure"
        super().__init__("reference", tooltip, viewer, "No reference")

    def offer_for(self, source: Image | None) -> None:
        others = [
            layer
            for layer in user_images(self._viewer)
            if source is not None
            and layer is not source
            and array_shape(layer) == array_shape(source)
        ]
        self.offer_layers(others, self.layer)

    @property
    def data(self) -> Any:
        layer = self.layer
        return None if layer is None else pixels_of(layer)


def _key(layer: object) -> str:
    return str(id(layer))
