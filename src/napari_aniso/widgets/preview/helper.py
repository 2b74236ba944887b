"""Layers that the panel adds for a while, and takes away again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer
from psygnal import Signal

from napari_aniso.widgets.layers.geometry import calibration, flattened
from napari_aniso.widgets.layers.roles import HELPERS, is_helper, user_images
from napari_aniso.widgets.layers.view import View
from napari_aniso.widgets.state import Presence


def add_unselected(viewer: Viewer, layer: Layer, above: Layer | None = None) -> None:
    """Add a layer, by default on top, and leave the selection as the user had it."""
    layers = viewer.layers
    selection = viewer.layers.selection
    selected, active = list(selection), selection.active
    # Unannounced, or napari builds and shows the new layer's controls only to hide them again.
    with selection.events.blocker_all():
        layers.insert(len(layers) if above is None else layers.index(above) + 1, layer)
        if active is not None:
            selection.active = active
        else:
            selection.clear()
            selection.update(selected)


def keep_above(viewer: Viewer, layer: Layer | None, below: Layer, *, directly: bool) -> None:
    """Move `layer` over `below`. With `directly`, none of the user's layers may lie between."""
    layers = viewer.layers
    if layer is not None:
        at, floor = layers.index(layer), layers.index(below)
        if at < floor or (directly and not all(map(is_helper, list(layers)[floor + 1 : at]))):
            layers.move(at, floor + 1)


def _lies_within(layer: Layer, other: Layer) -> bool:
    if layer.ndim > other.ndim:
        return False
    (low, high), (least, most) = layer.extent.world, other.extent.world[:, -layer.ndim :]
    slack = other.extent.step[-layer.ndim :]
    return bool(np.all((low >= least - slack) & (high <= most + slack)))


class Helper:
    """Owns at most one layer. It is hidden and reused: napari takes long to add or remove one."""

    deleted = Signal()  # by the user
    eye_changed = Signal()
    revealed = Signal()  # the user opened the eye of a layer that the panel had hidden

    def __init__(self, viewer: Viewer, name: str) -> None:
        self.viewer = viewer
        self.name = name
        self.layer: Any = None
        self._wanted_visible = True

    @property
    def visible(self) -> bool:
        return self.layer is not None and bool(self.layer.visible)

    def set_visible(self, visible: bool) -> None:
        """Acts only on a change, so the layer's eye button keeps working."""
        before, self._wanted_visible = self._wanted_visible, visible
        if self.layer is not None and visible != before:
            self.layer.visible = visible

    def rename(self, name: str) -> None:
        if name != self.name:
            self.name = name
            if self.layer is not None:
                self.layer.name = name

    def set_presence(self, presence: Presence) -> None:
        if presence is Presence.REMOVED:
            self.remove()
        elif presence is Presence.PUT_AWAY:
            self.put_away()
        else:
            self.set_visible(presence is Presence.VISIBLE)

    def put_away(self) -> None:
        """Hide the layer, or remove it if napari's sliders and home view would stretch to it."""
        self.set_visible(False)
        if self.layer is not None and not any(
            _lies_within(self.layer, image) for image in user_images(self.viewer)
        ):
            self.remove()

    def remove(self) -> None:
        layer = self._release()
        if layer is not None and layer in self.viewer.layers:
            self.viewer.layers.remove(layer)

    def _placement(
        self, source: Image, view: View, start: Sequence[int] | None = None
    ) -> dict[str, Any]:
        """napari shows a layer of two axes on every frame, so changing frames then costs nothing.

        A layer that has needed all axes keeps them, which spares replacing it again.
        """
        keywords = calibration(source, start)
        has_all = self.layer is not None and self.layer.ndim == source.ndim
        return keywords if has_all else flattened(keywords, view)

    def _add(self, layer: Layer, above: Layer | None = None) -> None:
        self.layer, self._wanted_visible = layer, True
        HELPERS.add(layer)
        self.viewer.layers.events.removed.connect(self._on_removed)
        add_unselected(self.viewer, layer, above)
        layer.events.visible.connect(self._on_eye)

    def _update(self, keywords: dict[str, Any]) -> None:
        """Set only what differs: each assignment is slow."""
        for name, value in keywords.items():
            now = getattr(self.layer, name)
            if name == "affine":
                now = now.affine_matrix
            if not (np.array_equal(now, value) if isinstance(now, np.ndarray) else now == value):
                setattr(self.layer, name, value)

    def _release(self) -> Any:
        layer, self.layer = self.layer, None
        if layer is not None:
            self.viewer.layers.events.removed.disconnect(self._on_removed)
            layer.events.visible.disconnect(self._on_eye)
        return layer

    def _on_eye(self, _event: object = None) -> None:
        if self.visible and not self._wanted_visible:
            self._wanted_visible = True
            self.revealed.emit()
        self.eye_changed.emit()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.layer:
            self._release()
            self.deleted.emit()
