"""The processes that compile kernels for this one. They end with it, or when nothing is left."""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ..runtime.allowance import available_memory
from ..runtime.threads import thread_count
from . import cache

_MOST = 6  # each repeats the compiling of what kernels have in common
_BYTES_EACH = 400 * 2**20
_PROGRAM = """
import gc, json, os, sys, threading
gc.disable()
if hasattr(os, "nice"):
    os.nice(5)  # the filtering and the window come first
sys.path[:], folder, slots, everything = json.loads(sys.argv[1])
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from napari_aniso.kernels import loading
loading.help_out(folder, slots, everything)
os._exit(0)
"""

_started: list[subprocess.Popen[bytes]] = []
_asked_for: set[bool] = set()


def start(*, everything: bool) -> None:
    """Start them, once. With ``everything`` this process does not compile, which frees a core."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if everything in _asked_for or not is_python or getattr(sys, "frozen", False):
        return
    _asked_for.add(everything)
    cores = thread_count() - (not everything)
    count = min(cores, _MOST, available_memory() // _BYTES_EACH)
    with suppress(OSError):  # then this process compiles by itself
        task = [list(map(str, sys.path)), str(cache.writable_folder()), count, everything]
        for _ in range(count):
            _started.append(
                subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, json.dumps(task)],
                    stdin=subprocess.PIPE,  # it closes with this process, however that ends
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            )
    atexit.register(_stop)


def are_running() -> bool:
    return any(helper.poll() is None for helper in _started)


def _stop() -> None:
    while _started:
        with suppress(OSError), _started.pop() as helper:
            helper.kill()
