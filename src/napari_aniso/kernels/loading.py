"""A kernel on its first use: from the cache, or compiled on all cores.

numba compiles one function at a time and holds the GIL, so helper processes share the work. Each
takes the next kernel that is neither stored nor claimed, and leaves it in the cache. Processes that
happen to start together share it in the same way.
"""

from __future__ import annotations

import dataclasses
import functools
import gc
import importlib
import os
import pkgutil
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from . import cache, helpers, status

# Modules in the order in which Auto needs them: for any image, and then for a movie. Those that
# are in no list follow, then those for stacks, and last those that only other filters need.
_FIRST = (
    *("isolation", "blur", "adaptive", "compiling", "borders", "pyramid", "pointwise"),
    *("restoring", "warping", "matching", "mixing", "refitting", "anscombe", "perona_malik"),
)
_FOR_STACKS = ("tensor", "ripple", "derivatives", "frames", "diffusivity")
_LAST = ("rank", "edge_enhancing", "bilateral", "fourth_order", "adaptive_gradient")
_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 60  # the process that has claimed a kernel may have been suspended


@dataclasses.dataclass(frozen=True)
class Kernel:
    function: Callable[..., Any]
    source: str  # the digest of all that it is compiled from
    compile_: Callable[..., Any]

    @property
    def module(self) -> str:
        return self.function.__module__.rpartition(".")[2]

    @property
    def name(self) -> str:
        return cache.file_name(self.function, self.source)

    def build(self) -> Any:
        with _without_garbage_collection():
            compiled = self.compile_(self.function)
        if self.source:
            cache.store(self.name, compiled)
        return compiled


@dataclasses.dataclass
class _State:
    elsewhere: bool = False
    plan: list[Kernel] = dataclasses.field(default_factory=list)


_declared: list[Kernel] = []
_state = _State()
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
    # The digest is taken now, since an upgrade may replace the files under this process.
    kernel, compiled = Kernel(function, cache.source_digest(function), compile_), None
    if function.__module__.startswith(f"{__package__}."):
        _declared.append(kernel)

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _loading:
                compiled = compiled or _fetched(kernel)
        return compiled(*args)

    return call


def compile_in_background() -> None:
    """Start on all that is not compiled yet, and from now on leave the compiling to helpers.

    It is for a process with a window, which compiling would freeze. Call it from a worker thread.
    """
    _state.elsewhere = True
    with _loading:
        if not all(cache.is_stored(kernel.name) for kernel in _planned()):
            helpers.start(everything=True)


def help_out(folder: str, slots: int, everything: bool) -> None:
    """All that a helper does. However many processes start helpers, only ``slots`` of them work."""
    cache.use_folder(Path(folder))
    for slot in range(slots):
        with cache.claim(f"helper-{everything}-{slot}") as is_mine:
            if is_mine:
                plan = _planned()
                list(_chores(plan, [k for k in plan if everything or k.module not in _LAST]))
                return


def _fetched(kernel: Kernel) -> Any:
    if kernel.source and (compiled := cache.load(kernel.name, kernel.function)) is not None:
        return compiled
    if not kernel.source or kernel not in _declared:
        return kernel.build()
    with status.waiting(_share_stored):
        return _awaited(kernel)


def _share_stored() -> float:
    usual = [kernel for kernel in _state.plan if kernel.module not in _LAST]
    return sum(cache.is_stored(kernel.name) for kernel in usual) / max(len(usual), 1)


def _awaited(kernel: Kernel) -> Any:
    """Compile it, unless another process does. Meanwhile compile others."""
    plan = _planned()
    helpers.start(everything=_state.elsewhere)
    chores = _chores([], [other for other in plan if other.module not in _LAST])
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not cache.is_stored(kernel.name) and time.monotonic() < deadline:
        if _state.elsewhere and helpers.are_running():
            _ask_for(kernel)
            time.sleep(_POLL_SECONDS)
            continue
        with cache.claim(kernel.name) as is_mine:
            if is_mine and not cache.is_stored(kernel.name):
                return kernel.build()
        if _state.elsewhere or not next(chores, False):
            time.sleep(_POLL_SECONDS)
    chores.close()
    return cache.load(kernel.name, kernel.function) or kernel.build()


def _planned() -> list[Kernel]:
    """Every kernel, in the order of need."""
    if not _state.plan:
        found = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
        others = [name for name in found if name not in (*_FIRST, *_FOR_STACKS, *_LAST)]
        order = [name for name in (*_FIRST, *others, *_FOR_STACKS, *_LAST) if name in found]
        for name in order:
            importlib.import_module(f"{__package__}.{name}")
        known = (kernel for kernel in _declared if kernel.source)
        _state.plan = sorted(known, key=lambda kernel: order.index(kernel.module))
    return _state.plan


def _chores(on_request: list[Kernel], plan: list[Kernel]) -> Generator[bool, None, None]:
    """Compile a kernel at each step: one that a window waits for, or the next in the plan."""
    for planned in plan:
        for kernel in (*(k for k in on_request if _request(k).exists()), planned):
            if cache.is_stored(kernel.name):
                continue
            with cache.claim(kernel.name) as is_mine:
                if not is_mine or cache.is_stored(kernel.name):
                    continue
                kernel.build()
            with suppress(OSError):
                _request(kernel).unlink()
            yield True


def _request(kernel: Kernel) -> Path:
    return cache.writable_folder() / "claims" / f"{kernel.name}.wanted"


def _ask_for(kernel: Kernel) -> None:
    with suppress(OSError):
        _request(kernel).touch()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects. Searching them takes a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
