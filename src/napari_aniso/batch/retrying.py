"""Outlast a network drive's hiccup."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

from napari_aniso.io.errors import ChangedError, UnreadableError

T = TypeVar("T")
WAITS = (0.5, 2.0, 5.0, 10.0)  # seconds
_POLL_SECONDS = 0.05


def retried(start: Callable[[], Generator[float, None, T]]) -> Generator[float, None, T]:
    """Run work that only reads, starting it again after a failure. Waiting can be abandoned."""
    waits, reached = list(WAITS), 0.0
    while True:
        try:
            with closing(start()) as work:
                while True:
                    reached = max(reached, next(work))
                    yield reached
        except StopIteration as stop:
            result: T = stop.value
            return result
        except (OSError, UnreadableError) as error:
            # Some libraries report a failed read as damage, so that gets one more try too.
            hopeless = isinstance(error, UnreadableError | FileNotFoundError | PermissionError)
            if (
                isinstance(error, ChangedError)
                or not waits
                or (hopeless and len(waits) < len(WAITS))
            ):
                raise
        until = time.monotonic() + waits.pop(0)
        while time.monotonic() < until:
            time.sleep(_POLL_SECONDS)
            yield reached


def retried_call(function: Callable[[], T]) -> Generator[float, None, T]:
    """`retried`, for work that reports no progress."""

    def work() -> Generator[float, None, T]:
        yield from ()
        return function()

    return retried(work)
