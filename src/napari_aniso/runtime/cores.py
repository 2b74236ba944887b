"""Keeps the pool's threads on different cores.

Threads wake each other when they pass on the GIL. In a virtual machine Linux then often runs them
on one core, for many milliseconds, while another core idles.
"""

from __future__ import annotations

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_claims: dict[int, int] = {}  # thread -> core
_before = threading.local()  # the cores that a pinned thread had

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_claims.clear)


@functools.cache
def _current_core() -> Callable[[], int]:
    return ctypes.PyDLL(None).sched_getcpu


@contextmanager
def own_core() -> Iterator[None]:
    """Stay on a core that no other thread in here has. Keep it short, and start no thread."""
    if sys.platform != "linux":
        yield
        return
    allowed, me = os.sched_getaffinity(0), threading.get_ident()
    _before.cores = allowed
    try:
        with suppress(OSError, ValueError):  # a sandbox may refuse, and it is only a help
            if free := allowed.difference(list(_claims.values())):
                if _current_core()() not in free:
                    os.sched_setaffinity(0, free)
                _claims[me] = _current_core()()
                os.sched_setaffinity(0, {_claims[me]})
        yield
    finally:
        _before.cores = None
        _claims.pop(me, None)
        with suppress(OSError):
            os.sched_setaffinity(0, allowed)


@contextmanager
def any_core() -> Iterator[None]:
    """Lift `own_core` for something long, or that starts a process."""
    if sys.platform != "linux" or not getattr(_before, "cores", None):
        yield
        return
    pinned = os.sched_getaffinity(0)
    with suppress(OSError):
        os.sched_setaffinity(0, _before.cores)
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setaffinity(0, pinned)
