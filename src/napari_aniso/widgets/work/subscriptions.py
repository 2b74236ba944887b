"""Callbacks that can all be withdrawn at once."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QCoreApplication
from superqt.utils import QSignalDebouncer, QSignalThrottler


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
    added and removed afterwards. With `after_pause`, each request starts the delay anew.
    superqt does the timing; this adds `pending`, by which the panel knows that it is busy.
    """

    def __init__(
        self, callback: Callable[[], None], delay_ms: int = 0, *, after_pause: bool = False
    ) -> None:
        self.pending = False
        self.callback = callback
        kind = QSignalDebouncer if after_pause else QSignalThrottler
        # Its timer may be running when any thread collects this object, so Qt must own and end it.
        self._throttler = kind(kind.EmissionPolicy.Trailing, QCoreApplication.instance())
        weakref.finalize(self, self._throttler.deleteLater).atexit = False
        self._throttler.setTimeout(delay_ms)
        self._throttler.triggered.connect(partial(_call, weakref.ref(self)))

    def ask(self, *_: object) -> None:
        if not self.pending:
            self._throttler.flush(restart_timer=False)  # or the delay would count from earlier
        self.pending = True
        self._throttler.throttle()

    def cancel(self) -> None:
        self.pending = False
        self._throttler.cancel()


def _call(reference: weakref.ref[Later]) -> None:
    if (later := reference()) is not None:
        later.pending = False
        later.callback()
