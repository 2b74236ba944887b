"""Compiled kernels on disk, each named for all the source that went into it.

numba's own cache looks at a kernel's file alone, so it runs old code once a helper has changed.
"""

from __future__ import annotations

import ast
import atexit
import functools
import hashlib
import inspect
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import compiler, compiler_lock, registry, serialize
from numba.core.runtime.nrt import rtsys

from ..atomic import write_atomically

_BESIDE_THE_SOURCE = Path(__file__).with_name("__pycache__")
# These decide when and where a kernel is compiled, and nothing about its code.
_NOT_COMPILED = frozenset({"cache", "helpers", "loading"})
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")


_chosen: list[Path] = []


def folders() -> list[Path]:
    """Where kernels are looked for."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [*_chosen, Path(chosen).absolute() / "napari-aniso"]
    home = platformdirs.user_cache_path("napari-aniso") / "kernels"
    return [*_chosen, _BESIDE_THE_SOURCE, home]


def use_folder(folder: Path) -> None:
    _chosen[:] = [folder]


def writable_folder() -> Path:
    """The first that is. Failing all, a private one that lasts as long as this process."""
    return _first_writable(*folders())


@functools.cache
def _first_writable(*candidates: Path) -> Path:
    for folder in candidates:
        with suppress(OSError):
            (folder / "claims").mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) and os.access(folder / "claims", os.W_OK):
                return folder
    try:
        folder = Path(tempfile.mkdtemp(prefix="napari-aniso-"))
    except OSError:
        return candidates[0]  # nothing is stored, and each kernel is compiled where it is needed
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    use_folder(folder)
    return _first_writable(*folders())


@contextmanager
def claim(name: str) -> Iterator[bool]:
    """Whether no other process is at this piece of work. Where nothing can be locked, none is."""
    import filelock

    # One file serves all versions of a kernel, or they would pile up.
    lock = filelock.FileLock(writable_folder() / "claims" / ".".join(name.split(".")[:3]), 0)
    is_mine = True
    try:
        lock.acquire()
    except filelock.Timeout:
        is_mine = False
    except (OSError, NotImplementedError):
        pass
    try:
        yield is_mine
    finally:
        lock.release()


def sources(path: Path) -> set[Path]:
    """``path``, and the files of its folder that it imports, directly or through others."""
    found, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported(file)
    return found


@functools.cache
def _imported(path: Path) -> list[Path]:
    def names() -> Iterator[str]:
        for node in ast.parse(_text(path)).body:
            if isinstance(node, ast.ImportFrom) and node.level == 1:
                yield from [node.module] if node.module else (name.name for name in node.names)

    return [path.with_name(f"{name}.py") for name in names() if name not in _NOT_COMPILED]


@functools.cache
def _text(path: Path) -> bytes:
    return path.read_bytes()


def source_digest(function: Callable[..., Any]) -> str:
    """It changes with anything that a kernel is compiled from. Empty, if that is in no file."""
    try:
        files = sorted(sources(Path(inspect.getfile(function))))
    except OSError:
        return ""
    return hashlib.sha256(b"".join(map(_text, files))).hexdigest()[:16]


@functools.cache
def _machine_digest() -> str:
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    return hashlib.sha256(repr((processor, versions, settings)).encode()).hexdigest()[:8]


def file_name(function: Callable[..., Any], source: str) -> str:
    module = function.__module__.rpartition(".")[2]
    return f"{module}.{function.__name__}.{_machine_digest()}.{source}.nbc"


def is_stored(name: str) -> bool:
    return any(os.path.isfile(folder / name) for folder in folders())  # noqa: PTH113 (never raises)


def load(name: str, function: Callable[..., Any]) -> Any:
    """The stored kernel, or None."""
    for folder in folders():
        # A file that is absent or damaged is compiled again, and replaced.
        with suppress(Exception), compiler_lock.global_compiler_lock:
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() != stored[:32]:
                continue
            parts = pickle.loads(stored[32:])
            kernel = numba.njit(function)
            # numba would load all that it needs to compile, which takes longer than most runs.
            rtsys.initialize(kernel.targetctx)
            kernel.add_overload(compiler.CompileResult._rebuild(kernel.targetctx, *parts))
            kernel.disable_compile()
            return kernel
    return None


def store(name: str, kernel: Any) -> None:
    """Keep a compiled kernel, if any folder can be written."""
    (result,) = kernel.overloads.values()
    if result.library.has_dynamic_globals:  # addresses, which hold in this process only
        return
    with compiler_lock.global_compiler_lock:
        payload = serialize.dumps(result._reduce())
    folder = writable_folder()
    with suppress(OSError):
        write_atomically(folder / name, hashlib.sha256(payload).digest() + payload, flush=False)
        if folder == _BESIDE_THE_SOURCE:  # the others may serve several installations
            for older in set(folder.glob(name.rsplit(".", 2)[0] + ".*.nbc")) - {folder / name}:
                older.unlink()
