"""Hides the layers that a preview stands in for, where the two would otherwise blend."""

from collections.abc import Iterable
from typing import Any

from napari.layers import Image
from psygnal import Signal


class Cover:
    lifted = Signal()  # the user opened the eye of a layer that was hidden here

    def __init__(self) -> None:
        self._hidden: set[Image] = set()

    def set(self, layers: Iterable[Image]) -> None:
        """Hide these, and show again the others that were hidden here."""
        layers = set(layers)
        for layer in self._hidden - layers:
            self._release(layer)
            layer.visible = True
        for layer in layers:
            if layer.visible:
                layer.visible = False
                layer.events.visible.connect(self._on_eye)
                self._hidden.add(layer)

    def _release(self, layer: Image) -> None:
        self._hidden.remove(layer)
        layer.events.visible.disconnect(self._on_eye)

    def _on_eye(self, event: Any) -> None:
        if event.source.visible:
            self._release(event.source)
            self.lifted.emit()
