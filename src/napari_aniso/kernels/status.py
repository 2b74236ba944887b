"""Whether anything waits for the compiler, for those who tell the user. It is cheap to import."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

EXPLANATION = "Compiling the filters for this computer. This happens once."

_listeners: list[Callable[[], object]] = []
_measures: list[Callable[[], float]] = []


def compiling_progress() -> float | None:
    """While a thread waits for a kernel, the share of all that are compiled. Otherwise None."""
    return next((measure() for measure in _measures[:]), None)


@contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Have ``listener`` called, from any thread, each time that a kernel is not in the cache."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def waiting(measure: Callable[[], float]) -> Iterator[None]:
    for listener in _listeners[:]:
        listener()
    _measures.append(measure)
    try:
        yield
    finally:
        _measures.remove(measure)
