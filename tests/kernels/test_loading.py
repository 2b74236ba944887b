"""New processes with nothing compiled."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import pytest

PROGRAM = """
import os, sys
import numpy as np
from napari_aniso.kernels import blocks, helpers, loading, pointwise, status

built, build = [], loading.Kernel.build
loading.Kernel.build = lambda kernel: built.append(kernel.name) or build(kernel)
{before}
u = blocks.Workspace().block("u", (1, 2, 16))
u[:] = 3
shares = []
with status.on_compiling(lambda: shares.append(0)):
    pointwise.multiply(u, u, u)
print(u.max(), sum("multiply" in name for name in built), len(shares), flush=True)
print(*(helper.pid for helper in helpers._started), flush=True)
{after}
"""


def start(folder, threads, before="", after=""):
    settings = {"NUMBA_CACHE_DIR": str(folder), "NAPARI_ANISO_THREADS": str(threads)}
    command = [sys.executable, "-W", "error", "-c", PROGRAM.format(before=before, after=after)]
    return subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.PIPE, text=True)


def outcome(process):
    """The result, how often the process compiled the kernel, and said so; and its helpers."""
    first, second = process.communicate(timeout=200)[0].splitlines()
    return tuple(map(float, first.split())), list(map(int, second.split()))


def test_two_processes_that_start_at_once_compile_a_kernel_once(tmp_path):
    (one, none), (other, _) = map(outcome, [start(tmp_path, 1), start(tmp_path, 1)])
    assert (one[0], other[0], one[1] + other[1], none) == (9, 9, 1, [])
    assert outcome(start(tmp_path, 2)) == ((9, 0, 0), [])


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_window_leaves_it_to_helpers_that_end_with_it(tmp_path, is_writable):
    if not is_writable:
        (tmp_path / "cache").touch()
    killed = "os._exit(0)" if is_writable else ""
    window = start(tmp_path / "cache", 1, "loading.compile_in_background()", killed)
    found, helpers = outcome(window)
    assert (found, len(helpers)) == ((9, 0, 1), 1)
    # It came before its turn, which is after the blur and the adaptive filter.
    assert not list(tmp_path.rglob("adaptive.diffuse.*.nbc"))
    for helper in filter(psutil.pid_exists, helpers):
        with contextlib.suppress(psutil.NoSuchProcess):
            deadline = time.monotonic() + 20
            while psutil.Process(helper).status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)


def test_a_window_whose_helpers_die_compiles_by_itself(tmp_path):
    before = "helpers._PROGRAM = 'raise SystemExit(1)'; loading.compile_in_background()"
    assert outcome(start(tmp_path, 1, before))[0] == (9, 1, 1)
