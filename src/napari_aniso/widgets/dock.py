"""What both widgets share: a life that ends when their dock is closed."""

import math
import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from typing import ClassVar, Protocol

from magicgui.widgets import Container, Widget
from napari import Viewer
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QDockWidget, QSizePolicy


class Controller(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...


class Cancellable(Protocol):
    def cancel(self) -> None: ...


class Dock(Container[Widget]):
    """napari sends a docked widget no `closeEvent`: it only takes its parent away."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(labels=False)
        # napari may hand over a proxy, through which no layer is identical to itself.
        self.viewer: Viewer = getattr(viewer, "__wrapped__", viewer)
        self._controllers: list[Controller] = []
        self._running = False
        self._holder: QDockWidget | None = None
        self.margins = (4, 2, 4, 4)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.native_parent_changed.connect(self._on_parent)

    @property
    def busy(self) -> bool:
        raise NotImplementedError

    def wait(self, timeout: float | None = None) -> None:
        """Keep the window alive until all work is done, for at most `timeout` seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            loop = QEventLoop()
            QTimer.singleShot(10, loop.quit)
            loop.exec()
            if not self.busy:
                return
            if time.monotonic() > deadline:
                raise TimeoutError(f"The panel is still busy after {timeout} s. Wait longer.")

    def _run(self, *controllers: Controller) -> None:
        self._controllers = list(controllers)
        self._start()

    def _end_with_window(self, *work: Cancellable) -> None:
        """Closing the whole window sends no event either, and Python may go on running."""
        self.native.destroyed.connect(_Ending(work).cancel)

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

    def _on_parent(self, _parent: object) -> None:
        parent = self.native.parentWidget()
        left, self._holder = self._holder, parent if isinstance(parent, QDockWidget) else None
        if parent is None:
            self._stop()
            return
        if left not in (None, parent):  # it has moved, and that dock is now empty
            with suppress(RuntimeError):
                self.viewer.window.remove_dock_widget(left)
        self._start()

    def _leave_window(self) -> None:
        if self._holder is not None:
            self.viewer.window.remove_dock_widget(self._holder)
        self._stop()

    def close(self) -> None:
        self._stop()
        super().close()


class _Ending:
    """Cancels work when a widget is destroyed, without keeping either alive.

    It must outlive the widget's Python side: a worker may collect that while Qt ends the rest
    later, and a slot that was collected with it would crash the process.
    """

    _waiting: ClassVar[set["_Ending"]] = set()

    def __init__(self, work: Iterable[Cancellable]) -> None:
        self._work = [weakref.ref(each) for each in work]
        self._waiting.add(self)

    def cancel(self, *_: object) -> None:
        self._waiting.discard(self)
        for reference in self._work:
            if (each := reference()) is not None:
                each.cancel()
