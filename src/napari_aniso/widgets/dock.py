"""What both widgets share: a life that ends when their dock is closed."""

import weakref
from functools import partial
from typing import Protocol

from magicgui.widgets import Container, Widget
from napari import Viewer
from qtpy.QtWidgets import QSizePolicy

from napari_aniso.widgets.control.lane import Lane


class Controller(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...


class Dock(Container[Widget]):
    """napari sends a docked widget no `closeEvent`: it only takes its parent away."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(labels=False)
        # napari may hand over a proxy, through which no layer is identical to itself.
        self.viewer: Viewer = getattr(viewer, "__wrapped__", viewer)
        self._controllers: list[Controller] = []
        self._running = False
        self.margins = (4, 2, 4, 4)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.native_parent_changed.connect(self._on_parent)

    def _run(self, *controllers: Controller) -> None:
        self._controllers = list(controllers)
        self._start()

    def _end_with_window(self, *lanes: Lane) -> None:
        """Closing the whole window sends no event either, and Python may go on running."""
        # Not a method: Qt would keep this widget alive through it.
        self.native.destroyed.connect(partial(_cancel, [weakref.ref(lane) for lane in lanes]))

    def _start(self) -> None:
        if not self._running:
            self._running = True
            self.viewer.events.theme.connect(self._on_theme)
            self._on_theme()
            for controller in self._controllers:
                controller.open()

    def _stop(self) -> None:
        if self._running:
            self._running = False
            self.viewer.events.theme.disconnect(self._on_theme)
            for controller in self._controllers:
                controller.close()

    def _on_theme(self) -> None:
        """Recolour what napari's style sheet does not reach."""

    def _on_parent(self, parent: object) -> None:
        if parent is None:
            self._stop()
        else:
            self._start()

    def close(self) -> None:
        self._stop()
        super().close()


def _cancel(lanes: list[weakref.ref[Lane]], *_: object) -> None:
    for reference in lanes:
        if (lane := reference()) is not None:
            lane.cancel()
