"""A kernel on its first use: from the cache, or compiled."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from typing import Any

from . import cache

_loading = threading.Lock()

# A child forked in mid-compilation would inherit this lock and numba's, held for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_loading.acquire,
        after_in_parent=_loading.release,
        after_in_child=_loading.release,
    )


def on_first_use(function: Callable[..., Any], compile_: Callable[..., Any]) -> Any:
    """A function that stands for the kernel, and fetches it when first called."""
    # Now, since an upgrade may replace the files while this process runs the old code.
    source = cache.source_digest(function)
    compiled = None

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _loading:
                compiled = compiled or _fetched(function, source, compile_)
        return compiled(*args)

    return call


def _fetched(function: Callable[..., Any], source: str, compile_: Callable[..., Any]) -> Any:
    if not source:
        return compile_(function)
    name = cache.file_name(function, source)
    if (kernel := cache.load(name, function)) is None:
        kernel = compile_(function)
        cache.store(name, kernel)
    return kernel
