import pickle
import tracemalloc
from unittest import mock

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from napari_aniso import denoise
from napari_aniso.engine import Job, finish, guess_axes, tiling
from napari_aniso.filters import FILTERS
from napari_aniso.runtime.regions import size_of
from napari_aniso.tuning import resolve
from tests.scenes import blobs, every_variant, noisy, photons


@every_variant
@pytest.mark.parametrize("dtype", [None, "f8", "u2"])
def test_tiles_and_passes_leave_no_trace(method, params, dtype, monkeypatch):
    if method in ("wavelet", "dct"):
        pytest.skip("they take whole planes")
    u = photons(blobs((26, 50, 60)))
    u[3, 20, 20] = np.inf
    recipe = resolve(u, method, axes="ZYX", **params)
    monkeypatch.setattr(tiling, "plan", lambda shape, *_: tiling.Plan(shape, 1000))
    expected = finish(Job(u, recipe, dtype=dtype).run())
    monkeypatch.setattr(tiling, "plan", lambda *_: tiling.Plan((13, 17, 33), 1 + (dtype == "f8")))
    for second_state in (0, u.size * 4):  # in place, and with two states in turn
        monkeypatch.setattr(tiling, "SECOND_STATE_BYTES", second_state)
        assert_array_equal(finish(Job(u, recipe, dtype=dtype).run()), expected)


@every_variant
def test_a_region_equals_that_part_of_the_whole(method, params):
    u = photons(blobs((2, 150, 170)))
    job = Job(u, resolve(u, method, axes="CYX", **params))
    region = np.s_[1:, 70:90, 80:]
    difference = np.abs(finish(job.run(region)) - finish(job.run())[region]).max()
    assert difference <= (
        0.01 * job.recipe.channels[1].noise.sd if method == "tensor_diffusion" else 0
    )


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"iterations": 30},
        {"iterations": 40, "frame_gate": 6},
        {"diffusivity": "lorentzian", "rho": 2.2},
    ],
)
@pytest.mark.parametrize("sd", [20, 1])  # below 1, float32 rounding alone exceeds the bound
def test_a_bounded_overlap_in_time_leaves_no_seam(params, sd):
    u = noisy((260, 24, 24), sd=sd)
    lazy = denoise(da.from_array(u, chunks=(1, -1, -1)), "tensor_diffusion", **params)
    assert lazy.numblocks[0] > 1
    assert np.abs(lazy.compute() - denoise(u, "tensor_diffusion", **params)).max() < 0.01 * sd


@given(
    st.sampled_from([n for n in FILTERS if n != "tensor_diffusion"]),
    st.lists(st.tuples(st.integers(1, 30), st.integers(1, 30)), min_size=3, max_size=3),
    st.permutations("YX"),
    st.sampled_from("ZTC"),
    st.integers(0, 2),
)
def test_any_chunking(method, sizes, plane, third, place):
    shape, chunks = zip(*sizes, strict=True)
    axes = "".join([*plane[:place], third, *plane[place:]])
    u = noisy(shape)
    params = {"iterations": 2} if "iterations" in FILTERS[method].__dataclass_fields__ else {}
    lazy = da.from_array(u, chunks=[max(c, n // 4) for c, n in zip(chunks, shape, strict=True)])
    expected = denoise(u, method, axes=axes, **params)
    assert_array_equal(denoise(lazy, method, axes=axes, **params), expected)
    with mock.patch("napari_aniso.engine.budget._SMALL_BLOCK", 0):  # as for large planes
        assert_array_equal(denoise(lazy, method, axes=axes, **params), expected)


def test_zarr_gives_a_lazy_result_that_can_be_sent_to_workers():
    u = noisy((4, 60, 60))
    result = denoise(zarr.array(u, chunks=(1, 30, 30)), "median_diffusion", dtype="u1")
    assert isinstance(result, da.Array)
    assert_array_equal(
        pickle.loads(pickle.dumps(result)), denoise(u, "median_diffusion", dtype="u1")
    )


def test_a_lazy_result_reads_a_bounded_sample_and_then_only_what_is_asked():
    reads = []

    def frame(block_id):
        reads.append(block_id[0])
        return noisy((1, 256, 256), seed=block_id[0])

    movie = da.map_blocks(frame, chunks=((1,) * 5000, 256, 256), meta=np.empty((0, 0, 0), "f4"))
    result = denoise(movie, "perona_malik", axes="TYX")
    assert len(reads) < 20
    reads.clear()
    result[1234].compute()
    assert reads == [1234]


def test_scratch_does_not_grow_with_the_movie(monkeypatch):
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "1")
    monkeypatch.setattr(tiling, "plan", lambda *_: tiling.Plan((20, 48, 48), 1))
    extra = []
    for frames in (20, 200, 800):  # the first run compiles
        u = noisy((frames, 48, 48))
        tracemalloc.start()
        denoise(u, "tensor_diffusion", k=1, iterations=2)
        extra.append(tracemalloc.get_traced_memory()[1] - u.nbytes)
        tracemalloc.stop()
    assert extra[2] < 1.2 * extra[1]


@pytest.mark.parametrize(
    "method", ["perona_malik", "tensor_diffusion", "temporal_diffusion", "wavelet"]
)
def test_streaming_blocks_fit_their_budget_and_use_it(method, monkeypatch):
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "2")  # each further thread adds to the budget
    movie = da.zeros((20_000, 1024, 1024), dtype="u2", chunks=(1, -1, -1))
    job, budget = Job(movie, resolve(noisy((9, 9, 9)), method, axes="TYX")), 700 << 20
    block = job.block_shape(budget, (1, 256, 256))
    assert 0.6 * budget < job.memory_needed(block) <= budget
    read = job.domain_of(tuple(slice(0, size) for size in block))
    assert 4 * np.prod(block) + 2 * size_of(read) <= job.memory_needed(block)
    assert block[1] % 256 == block[2] % 256 == 0


@pytest.mark.parametrize(
    ("shape", "labels", "rgb", "axes"),
    [
        ((50, 60), None, False, "YX"),
        ((50, 60, 3), ("-2", "-1"), True, "YXC"),
        ((20, 50, 60), ("-3", "-2", "-1"), False, "TYX"),
        ((2, 50, 60), None, False, "CYX"),
        ((20, 50, 60), ("Depth", "row", "col"), False, "ZYX"),
        ((50, 60, 20), ("y", "x", "time"), False, "YXT"),
        ((4, 10, 2, 77, 79), None, False, "TZCYX"),
        ((6, 4, 10, 2, 77, 79), None, False, "_TZCYX"),
        ((20, 50), ("t", "z"), False, "YX"),
    ],
)
def test_guessed_axes(shape, labels, rgb, axes):
    assert guess_axes(shape, labels, rgb) == axes
