"""A Qt application that times its events."""

import gc
import time
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtWidgets import QApplication

_PAINTING = (QEvent.Type.UpdateRequest, QEvent.Type.Paint)


class EventClock(QApplication):
    """Painting is left out: without a graphics card it takes longer than all else."""

    def __init__(self) -> None:
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_ShareOpenGLContexts)
        self._events: list[tuple[float, float]] = []
        self._painted = self._collected = self._collecting_since = 0.0
        super().__init__([])
        gc.callbacks.append(self._on_collection)

    def start(self, action: Callable[[], object]) -> None:
        self._events.clear()
        QTimer.singleShot(0, lambda: action())

    def longest(self) -> tuple[float, float]:
        """Milliseconds since `start`, with and without Python's full garbage collections."""
        whole, own = zip(*self._events, strict=True)
        return 1000 * max(whole), 1000 * max(own)

    def notify(self, receiver: Any, event: Any) -> bool:
        is_paint, painted, collected = event.type() in _PAINTING, self._painted, self._collected
        start = time.perf_counter()
        handled = super().notify(receiver, event)
        took = time.perf_counter() - start
        if is_paint:
            self._painted = painted + took
        else:
            took -= self._painted - painted
            self._events.append((took, took - (self._collected - collected)))
        return handled

    def _on_collection(self, phase: str, info: dict[str, int]) -> None:
        if phase == "start":
            self._collecting_since = time.perf_counter()
        elif info["generation"] == 2:
            self._collected += time.perf_counter() - self._collecting_since
