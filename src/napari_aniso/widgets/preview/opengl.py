"""A guard against a crash that can follow the removal of a Shapes layer, such as the line."""

from contextlib import suppress
from typing import TYPE_CHECKING

from napari import Viewer
from qtpy import QT6
from qtpy.QtCore import QObject
from qtpy.QtWidgets import QWidget

from napari_aniso.widgets.work.subscriptions import Subscriptions

if QT6 or TYPE_CHECKING:
    from qtpy.QtOpenGLWidgets import QOpenGLWidget
else:
    from qtpy.QtWidgets import QOpenGLWidget


class ContextGuard:
    """Makes the canvas's OpenGL context current whenever a layer is removed.

    napari deletes the layer's shaders in whichever context is current, which after a repaint is
    Qt's own. Mesa's software renderer then crashes two frames later.
    """

    def __init__(self, viewer: Viewer, panel: QWidget) -> None:
        self._viewer, self._panel = viewer, panel
        self._canvas: QOpenGLWidget | None = None
        self._events = Subscriptions()

    def open(self) -> None:
        events = self._viewer.layers.events
        self._events.add(self._make_current, events.removing, events.removed)
        # A closed panel has left the window by the time that it removes its layers.
        self._events.add(self._find_canvas, events.inserted)

    def close(self) -> None:
        self._events.clear()

    def _find_canvas(self, _event: object = None) -> None:
        if self._canvas is not None:
            return
        window: QObject = self._panel
        while (parent := window.parent()) is not None:
            window = parent
        canvases = window.findChildren(QOpenGLWidget)
        self._canvas = max(canvases, key=lambda canvas: canvas.height(), default=None)

    def _make_current(self, _event: object = None) -> None:
        with suppress(RuntimeError):  # the window is gone
            if self._canvas is not None and self._canvas.isValid():
                self._canvas.makeCurrent()
