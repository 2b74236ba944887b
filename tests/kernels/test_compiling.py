import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.kernels import compiling, perona_malik
from napari_aniso.kernels.blocks import LANES, MARGIN, Workspace


def test_the_inner_loop_is_vector_code():
    function = perona_malik.diffuse.__wrapped__
    compiled = numba.njit(compiling.signature_of(function), error_model="numpy")(function)
    assert f"fdiv contract <{LANES} x float>" in compiled.inspect_llvm(compiled.signatures[0])


def test_blocks_are_aligned_and_have_margins():
    work = Workspace()
    for shape in [(1, 1, 1), (3, 5, 17), (1, 2, 448)]:
        block = work.block("a", shape)
        assert block.ctypes.data % 64 == block.strides[1] % 64 == 0
        assert block.strides[1] // 4 >= -(-shape[2] // LANES) * LANES + 2 * MARGIN


def test_denormal_flushing_does_not_outlast_a_run():
    with compiling.denormals_flushed():
        denoise(np.eye(20), "perona_malik")
    assert np.float32(1e-38) / np.float32(10) > 0


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    real = numba.njit

    def without_a_folder(*args, cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return real(*args, **options)

    def double(n):
        return 2 * n

    double.__annotations__ = {"n": "int"}
    monkeypatch.setattr(numba, "njit", without_a_folder)
    assert compiling.kernel(double)(21) == 42


def test_bounds_checking_reaches_the_vector_loads():
    code = """
from __future__ import annotations
from napari_aniso.kernels.blocks import MARGIN, Workspace
from napari_aniso.kernels.compiling import kernel
from napari_aniso.kernels.lanes import row
@kernel
def touch(u: Block, x: int) -> None:
    row(u, 0, 0)[x] = 1.0
u = Workspace().block("u", (1, 3, 16))
touch(u, -MARGIN), touch(u, MARGIN), print("inside")
touch(u, MARGIN + 1)
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    with pytest.raises(subprocess.CalledProcessError) as failure:
        subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, check=True
        )
    assert b"inside" in failure.value.stdout
    assert b"IndexError" in failure.value.stderr
