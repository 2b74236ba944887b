"""Callbacks that can all be withdrawn at once."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QTimer


class Subscriptions:
    """Connections to napari's events, which would otherwise outlive a closed dock."""

    def __init__(self) -> None:
        self._made: list[tuple[Any, Callable[..., None]]] = []

    def add(self, callback: Callable[..., None], *emitters: Any) -> None:
        for emitter in emitters:
            emitter.connect(callback)
            self._made.append((emitter, callback))

    def clear(self) -> None:
        while self._made:
            emitter, callback = self._made.pop()
            emitter.disconnect(callback)


class Later:
    """One call from the event loop, however often it is asked for meanwhile.

    napari is still walking its layer list while it sends that list's events, so layers must be
    added and removed afterwards.
    """

    def __init__(self, callback: Callable[[], None], delay_ms: int = 0) -> None:
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.setInterval(delay_ms)
        self._timer.timeout.connect(callback)

    @property
    def pending(self) -> bool:
        return bool(self._timer.isActive())

    def ask(self, *_: object) -> None:
        if not self.pending:
            self._timer.start()

    def postpone(self, *_: object) -> None:
        """Ask, and wait the whole delay again."""
        self._timer.start()

    def cancel(self) -> None:
        self._timer.stop()
