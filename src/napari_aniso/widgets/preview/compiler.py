"""Has the filters compiled outside napari's process, and notices when work waits for that."""

import time
from collections.abc import Generator

from napari_aniso.kernels import status
from napari_aniso.widgets.state import Store
from napari_aniso.widgets.work.lane import Lane
from napari_aniso.widgets.work.subscriptions import Later

_POLL_MS = 200
_HOLD = 1.0  # seconds, to bridge the gaps between one kernel and the next


class Compiler:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._lane = Lane()
        self._seen = -_HOLD
        self._poll_soon = Later(self._poll, _POLL_MS)

    @property
    def busy(self) -> bool:
        return self._store.state.compiled is not None

    def open(self) -> None:
        self._lane.submit(_starting())
        self._poll_soon.ask()

    def close(self) -> None:
        self.cancel()
        self._store.update(compiled=None)

    def cancel(self) -> None:
        self._poll_soon.cancel()

    def _poll(self) -> None:
        self._poll_soon.ask()
        if (share := status.compiling_progress()) is not None:
            self._seen = time.monotonic()
            self._store.update(compiled=share)
        elif time.monotonic() > self._seen + _HOLD:
            self._store.update(compiled=None)


def _starting() -> Generator[None, None, None]:
    from napari_aniso.kernels.loading import compile_in_background

    compile_in_background()
    yield
