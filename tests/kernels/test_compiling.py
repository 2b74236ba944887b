import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.kernels import bilateral, compiling, perona_malik, tensor
from napari_aniso.kernels.blocks import LANES, MARGIN, Workspace


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("kernel", [perona_malik.diffuse, tensor.flux2, bilateral.bilateral])
def test_the_arithmetic_is_packed_in_the_assembly(kernel):
    function = kernel.__wrapped__
    compiled = numba.njit(compiling.signature_of(function), error_model="numpy")(function)
    code = compiled.inspect_asm(compiled.signatures[0])
    kinds = re.findall(r"\tv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)(ps|ss)\b", code)
    assert set(kinds) == {"ps"}


def test_rows_of_a_dense_block_share_one_margin():
    for nx, pitch in [(256, 272), (250, 272), (272, 304), (20, 144)]:
        block = Workspace().block("a", (2, 3, nx), dense=True)
        assert (block.ctypes.data % 64, block.strides[1] // 4) == (0, pitch)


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
