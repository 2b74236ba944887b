"""Drop-down lists of layers."""

from collections.abc import Sequence
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer

from napari_aniso.widgets.controls.basic import Choice
from napari_aniso.widgets.layers.geometry import array_shape
from napari_aniso.widgets.layers.reading import pixels_of
from napari_aniso.widgets.layers.roles import user_images


class LayerChoice(Choice):
    """It holds each layer's id, so that it keeps no deleted layer's pixels alive."""

    def __init__(self, name: str, tooltip: str, viewer: Viewer, nothing: str = "") -> None:
        self._viewer, self._nothing = viewer, nothing
        super().__init__(name, tooltip)

    @property
    def key(self) -> str:
        return str(self.native.currentData() or "")

    @property
    def layer(self) -> Any:
        return self._layer_of(self.key)

    @property
    def value(self) -> Any:
        """The layer, or None, as in napari's own lists of layers."""
        return self.layer

    @value.setter
    def value(self, layer: Any) -> None:
        key = "" if layer is None else key_of(getattr(layer, "__wrapped__", layer))
        if key not in (held for _, held in self._items):
            raise ValueError(f"{layer!r:.60} is not one of the layers that can be chosen here.")
        self.set_value(key)

    @property
    def choices(self) -> tuple[Any, ...]:
        return tuple(self._layer_of(key) for _, key in self._items)

    @choices.setter
    def choices(self, choices: Any) -> None:
        Choice.choices.fset(self, choices)  # type: ignore[attr-defined]

    def offer_layers(self, layers: Sequence[Layer], chosen: Layer | None) -> None:
        items = [(_shortened(layer.name), key_of(layer)) for layer in layers]
        if self._nothing or chosen is None:
            items.insert(0, (self._nothing or " ", ""))
        self.offer(items, key_of(chosen) if chosen in layers else "")

    def _layer_of(self, key: str) -> Any:
        return next((layer for layer in self._viewer.layers if key_of(layer) == key), None)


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


def _shortened(name: str) -> str:
    """In the middle, because channels differ at the end."""
    return name if len(name) <= 30 else f"{name[:12]}…{name[-17:]}"


def key_of(layer: object) -> str:
    return str(id(layer))
