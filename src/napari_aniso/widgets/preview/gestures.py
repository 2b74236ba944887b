"""Dragging on the image, and the key that is held to see the original."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_aniso.widgets.layers.geometry import camera, to_data
from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.preview.outlines import Mover

HOLD_KEY = "B"
_REACH = 7  # screen pixels


def drag(
    viewer: Viewer,
    event: Any,
    layer: Image,
    view: View,
    grab: Callable[[Array, float], Mover | None],
) -> Iterator[None]:
    """Move what lies under the pointer instead of panning, whichever layer is selected."""
    lens, active = camera(viewer), viewer.layers.selection.active
    tool_in_use = active is not None and active.mode != "pan_zoom"
    if event.button != 1 or event.modifiers or tool_in_use or not lens.mouse_pan:
        return

    def pointer(offset: float = 0) -> Array:
        position = np.array(event.position, dtype=float)
        position[viewer.dims.displayed[-1]] += offset
        return to_data(viewer, layer, position)[list(view.shown)]

    move = grab(pointer(), float(np.linalg.norm(pointer(_REACH / lens.zoom) - pointer())))
    if move is None:
        return
    lens.mouse_pan = False  # which also tells a second panel that this drag is taken
    try:
        yield
        while event.type == "mouse_move" and layer in viewer.layers:
            move(pointer())
            yield
    finally:
        lens.mouse_pan = True


class HoldKey:
    """Calls `on_hold(True)` when the key goes down and `on_hold(False)` when it comes up.

    A viewer has one function for each key, so its panels share one. A binding that the user or
    another plugin made is left alone.
    """

    def __init__(self, viewer: Viewer, on_hold: Callable[[bool], None]) -> None:
        self._viewer, self._on_hold = viewer, on_hold

    def bind(self) -> None:
        if self._bound() is None:
            listeners: list[Callable[[bool], None]] = []

            def show_original(_viewer: Viewer) -> Iterator[None]:
                """Show the original while the key is held."""
                for listener in listeners:
                    listener(True)
                yield
                for listener in listeners:
                    listener(False)

            show_original.aniso_listeners = listeners  # type: ignore[attr-defined]
            self._viewer.bind_key(HOLD_KEY, show_original, overwrite=True)
        self._listeners().append(self._on_hold)

    def unbind(self) -> None:
        listeners = self._listeners()
        if self._on_hold in listeners:
            listeners.remove(self._on_hold)
            if not listeners:
                self._viewer.bind_key(HOLD_KEY, None, overwrite=True)

    def _bound(self) -> object:
        keymap = self._viewer.keymap
        return next((keymap[key] for key in keymap if str(key) == HOLD_KEY), None)

    def _listeners(self) -> list[Callable[[bool], None]]:
        return getattr(self._bound(), "aniso_listeners", [])
