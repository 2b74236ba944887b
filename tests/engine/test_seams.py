"""Lazy results, blocks and previews equal the run in memory, to 1% of the noise SD."""

import gc
import time
import tracemalloc
import weakref
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from napari_aniso.batch import streaming
from napari_aniso.engine import Channel, Job, NoiseModel, Preview, Recipe, finish
from napari_aniso.engine.removal import Removal
from napari_aniso.filters import FILTERS, Levels
from napari_aniso.filters.temporal import schedule
from napari_aniso.filters.temporal.tiles import cuts_for, stretches_for
from napari_aniso.io import open_recording
from napari_aniso.runtime.regions import bounded, contains, grown
from tests.scenes import every_variant

SD = 10
NOISE = NoiseModel(SD, 5, 0.75, row_sd=3)


def scene(shape):
    """Smooth along the first axis, where a short overlap shows most, and drifting sideways."""
    rng = np.random.default_rng(0)
    widths = [8] * (len(shape) - 2) + [3, 3]
    clean = ndimage.gaussian_filter(rng.normal(size=shape).astype("f4"), widths)
    clean = np.array([np.roll(frame, i // 4, -1) for i, frame in enumerate(clean)])
    rows = rng.normal(0, 3, (*shape[:-1], 1))
    return (100 + 15 * clean / clean.std() + rng.normal(0, SD, shape) + rows).astype("f4")


def recipe_for(method, axes, spacing=(), fresh_rows=0, **params):
    chosen = FILTERS[method].build(Levels(SD, 100), params)
    along = axes[-chosen.most_axes(chosen.params) :]
    return Recipe((Channel(chosen, replace(NOISE, fresh_rows=fresh_rows)),), axes, along, spacing)


def previewed(preview, recipe, region):
    return [snapshot for snapshot in preview.run(recipe, region) if snapshot]


def check(u, recipe, region, chunks, tolerance):
    job = Job(u, recipe)
    expected, region = finish(job.run()), bounded(region, u.shape)
    assert contains(grown(region, job.overlap, u.shape), job.domain_of(region))
    lazy = Job(da.from_array(u, chunks), recipe).lazy()
    for part in (
        finish(job.run(region)),
        lazy[region].compute(scheduler="synchronous"),
        previewed(Preview(u), recipe, region)[-1].after,
    ):
        assert_allclose(part, expected[region], rtol=0, atol=tolerance)


@every_variant
@settings(max_examples=4)
@given(
    third=st.sampled_from("ZT"),
    steps=st.tuples(st.sampled_from([10, 1, 3, 0.5]), st.sampled_from([1, 2])),
    time_scale=st.sampled_from([10, 1, 0.5]),
    rows=st.sampled_from([{"fresh_rows": 1}, {"row_offsets": False}, {}]),
    start=st.integers(40, 60),
)
def test_every_filter_spacing_and_time_scale(method, params, third, steps, time_scale, rows, start):
    kind = FILTERS[method]
    params = params | {"row_offsets": True} | rows
    if "time_scale" in kind.__dataclass_fields__:
        params["time_scale"] = time_scale
    recipe = recipe_for(method, third + "YX", (*steps, 1), **params)
    if len(recipe.along) == 3:
        check(scene((100, 12, 20)), recipe, np.s_[start : start + 2, :, :], (8, -1, -1), SD / 100)
    else:
        check(scene((2, 100, 100)), recipe, np.s_[1:, start:62, :start], (1, 25, 25), SD / 100)


@pytest.mark.parametrize(("axes", "params"), [("ZYX", {}), ("TYX", {"time_scale": 10})])
def test_the_frame_gate_reaches_as_far_through_thick_slices(axes, params):
    params |= {"frame_gate": 6, "iterations": 40, "diffusivity": "lorentzian"}
    recipe = recipe_for("tensor_diffusion", axes, (10, 1, 1), **params)
    check(scene((120, 16, 16)), recipe, np.s_[60:64, :, :], (8, -1, -1), SD / 100)


@pytest.mark.parametrize(
    ("method", "axes", "shape", "region", "params"),
    [
        ("temporal_diffusion", "TYX", (12, 24, 1200), np.s_[3:5, 2:9, 500:530], {"despike": True}),
        ("temporal_diffusion", "TYX", (100, 16, 24), np.s_[26:27, :, :], {"row_offsets": True}),
        ("temporal_diffusion", "ZYX", (60, 340, 12), np.s_[23:25, 250:260, :], {}),
        (
            "temporal_diffusion",
            "TZYX",
            (4, 44, 12, 20),
            np.s_[1:2, 31:33, :, :],
            {"stabilize": True},
        ),
        ("gaussian", "TZYX", (20, 20, 12, 20), np.s_[9:11, 9:12, 6:, :], {"z_scale": 0.8}),
    ],
)
def test_panels_slabs_and_four_axes_are_exact(method, axes, shape, region, params):
    check(scene(shape), recipe_for(method, axes, **params), region, 10**3, 0)


def test_the_gaussian_on_four_axes():
    u = scene((9, 8, 12, 20))
    recipe = recipe_for("gaussian", "TZYX", (7, 2, 1, 1), sigma=1.5, time_scale=0.5, z_scale=0.75)
    assert_allclose(
        finish(Job(u, recipe).run()), ndimage.gaussian_filter(u, (3, 1, 1.5, 1.5)), 1e-5
    )


def test_an_interrupted_stream_resumes_to_the_same_pixels(tmp_path, monkeypatch):
    u, recipe = scene((60, 16, 24)), recipe_for("temporal_diffusion", "TYX", scales=2)
    tifffile.imwrite(tmp_path / "in.tif", u, imagej=True, metadata={"axes": "TYX"})
    monkeypatch.setattr(Job, "block_shape", lambda *_: (10, 16, 24))
    arguments = open_recording(tmp_path / "in.tif"), recipe, tmp_path / "out.tif"
    work = streaming.denoise_to_file(*arguments)
    next(done for done in work if done > 0.6)
    work.close()
    work = streaming.denoise_to_file(*arguments)
    assert next(work) > 0.2
    assert_array_equal(tifffile.imread(finish(work)), finish(Job(u, recipe).run()))


@pytest.mark.parametrize("fresh_rows", [0, 1])
def test_a_preview_keeps_what_a_slider_and_a_step_do_not_change(fresh_rows, monkeypatch):
    climbed, climb = [], schedule._Climb._climb
    monkeypatch.setattr(schedule._Climb, "_climb", lambda *a: climbed.append(a[1]) or climb(*a))
    monkeypatch.setattr("napari_aniso.filters.temporal_diffusion._QUICK_PIXELS", 0)
    u, recipe = (
        scene((70, 16, 24)),
        recipe_for("temporal_diffusion", "TYX", (), fresh_rows, scales=3, row_offsets=True),
    )
    preview, counts = Preview(u), []
    for t, change in [(20, {}), (20, {"k": 3}), (23, {}), (23, {"tolerance": 0.8}), (14, {})]:
        changed, region = recipe.with_params(**change), np.s_[t : t + 1, :, :]
        expected, maps = finish(Job(u, changed).mapped(region, ["frames"]))
        climbed.clear()
        *quick, last = previewed(preview, changed, region)
        counts.append((len(quick), sum(scale > 0 for scale, _ in climbed)))
        assert [snapshot.final for snapshot in (*quick, last)] == [False] * len(quick) + [True]
        assert_array_equal(last.after, expected)
        assert_array_equal(last.frames, maps["frames"])
    assert counts[:4] == [(1, 9 + 3 + 1), (0, 0), (1, 1 + 3 + 1), (1, 9 + 3 + 1)]


def test_a_sketch_filters_the_plane_alone():
    u, recipe = scene((9, 40, 48)), recipe_for("temporal_diffusion", "TYX")
    region, others = np.s_[4:5, 3:30, :], u.copy()
    others[[3, 5]] = 0
    first, second = (finish(Preview(movie).sketch(recipe, region)) for movie in (u, others))
    assert not first.final
    assert_array_equal(first.before, u[region])
    assert_array_equal(first.after, second.after)
    assert 0.5 * SD < np.std(first.after - first.before) < 1.5 * SD


@pytest.mark.parametrize(
    ("length", "side", "cores"),
    [(100, 512, [512, 512]), (300, 512, [256, 512]), (300, 2048, [256] * 2)],
)
def test_five_scales_take_the_largest_panels_that_fit(length, side, cores):
    assert [cut.core for cut in cuts_for((length, 1, side, side), 5, False, False)[2:]] == cores


@given(st.integers(128, 200_000), st.integers(8, 3000))
def test_every_long_movie_has_stretches_and_frames_up_to_512_stay_whole(length, side):
    cuts = cuts_for((length, 1, side, side), 4, False, True)
    assert stretches_for(cuts).core >= 128
    assert side > 512 or cuts[2].count == cuts[3].count == 1


def test_memory_does_not_grow_with_the_movie_and_is_as_foretold():
    recipe, extra = recipe_for("temporal_diffusion", "TYX", scales=2, motion="none"), []
    for frames in (5, 30, 90):  # the first run compiles
        job = Job(scene((frames, 64, 400)), recipe)
        tracemalloc.start()
        finish(job.run())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        extra.append(peak - job.image.nbytes)
    assert extra[2] < 1.1 * extra[1]
    assert peak < job.memory_needed()


@pytest.mark.parametrize("shape", [(5, 16, 24), (5, 80, 400)], ids=["inline", "on threads"])
def test_a_block_is_freed_without_a_garbage_collection(shape):
    job = Job(scene(shape), recipe_for("temporal_diffusion", "TYX"))
    finish(job.run())  # compiling leaves cycles of its own
    gc.disable()
    try:
        result = weakref.ref(finish(job.run()))
        deadline = time.monotonic() + 5  # a pool thread lets go of its last task a moment later
        while result() is not None and time.monotonic() < deadline:
            time.sleep(0.01)
        assert result() is None
    finally:
        gc.enable()


def with_row_offsets():
    settings = FILTERS["temporal_diffusion"](k=1.35, scales=2, row_offsets=True)
    return Recipe((Channel(settings, NOISE),), "TYX", "TYX")


@pytest.mark.parametrize("how", ["streamed", "lazy"])
def test_each_plane_is_measured_once_for_all_of_its_parts(how, tmp_path, monkeypatch):
    movie, planes, measured = scene((12, 24, 1100)), [], Removal.measured
    monkeypatch.setattr(Removal, "measured", lambda *args: planes.append(0) or measured(*args))
    if how == "streamed":
        tifffile.imwrite(tmp_path / "in.tif", movie, imagej=True, metadata={"axes": "TYX"})
        monkeypatch.setattr(streaming, "_block_shape", lambda *_: (6, 24, 512))
        source = open_recording(tmp_path / "in.tif")
        finish(streaming.denoise_to_file(source, with_row_offsets(), tmp_path / "out.tif"))
    else:
        lazy = Job(da.from_array(movie, (1, 24, 256)), with_row_offsets()).lazy()
        for x in (0, 600, 1000):
            lazy[6, :, x : x + 50].compute()
    assert 9 <= len(planes) <= len(movie)


def test_a_part_of_large_planes_is_cleaned_without_holding_them():
    frame = np.random.default_rng(0).normal(100, SD, (2048, 2048)).astype("f4")
    movie = np.broadcast_to(frame, (40, *frame.shape))
    recipe = with_row_offsets().with_params(scales=3)
    finish(Job(movie[:3, :64, :64], recipe).run())  # loading the kernels takes memory too
    tracemalloc.start()
    finish(Job(movie, recipe).run(np.s_[20:21, :100, :100]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 27 * frame.nbytes
