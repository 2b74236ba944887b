import dataclasses
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from napari_aniso import AutoWarning, Verdict, denoise, estimate_noise, tune
from napari_aniso.api import general
from napari_aniso.tuning import resolve
from tests.scenes import noisy


def loaded_by(statement):
    code = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_importing_loads_nothing_heavy():
    loaded = loaded_by("from napari_aniso import __version__")
    assert {name for name in loaded if name.startswith(("napari", "numpy"))} == {"napari_aniso"}
    loaded = loaded_by("from napari_aniso import NoiseModel, denoise, perona_malik")
    assert not loaded & {"napari", "qtpy", "numba", "scipy", "dask", "skimage"}


@pytest.mark.parametrize("function", [denoise, tune, estimate_noise])
@pytest.mark.parametrize(
    ("image", "words"),
    [
        (xr.DataArray(np.zeros(9), {"x": np.arange(9)}), "1-D"),
        (xr.DataArray(np.zeros((0, 9)), dims=("y", "x")), "empty"),
        (np.ma.zeros((9, 9), complex), "complex"),
        (np.ma.array([["a", "b"]]), "dtype"),
        (None, "dtype object"),
        ("movie.tif", "is a path"),
    ],
)
def test_what_is_no_image_is_refused_in_any_wrapping(function, image, words):
    with pytest.raises((TypeError, ValueError), match=words):
        function(image)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"method": "perona"}, ValueError, "Did you mean 'perona_malik'"),
        ({"method": 3}, TypeError, "method=3"),
        ({"axes": "TYX"}, ValueError, "names 3 axes but the image has 4"),
        ({"axes": "TTYX"}, ValueError, "each once"),
        ({"axes": "QZYX"}, ValueError, "axes='QZYX'"),
        ({"axes": 4}, TypeError, "axes=4"),
        ({"along": "TZYX"}, ValueError, "'ZYX'.*'TYX'"),
        ({"along": "CYX"}, ValueError, "never coupled"),
        ({"along": "X"}, ValueError, "two or three"),
        ({"along": "TYX", "axes": "CZYX"}, ValueError, "couples T"),
        ({"along": "ZYX", "method": "bilateral"}, ValueError, "in the plane"),
        (
            {"along": "ZYX", "method": "edge_enhancing", "scheme": "nonnegative"},
            ValueError,
            "scheme",
        ),
        ({"along": "ZX", "method": "median"}, ValueError, "include Y and X"),
        ({"spacing": (1, 1)}, ValueError, "spacing=.*each of the axes"),
        ({"spacing": (1, 0, 1, 1)}, ValueError, "non-zero"),
        ({"spacing": "1111"}, TypeError, "spacing"),
        ({"dtype": "text"}, TypeError, "dtype='text'"),
        ({"dtype": complex}, ValueError, "dtype"),
        ({"progress": True}, TypeError, "progress"),
        ({"method": "auto", "iteratons": 1}, TypeError, "Did you mean 'iterations'"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        denoise(np.zeros((2, 5, 9, 9)), **{"method": "perona_malik", "axes": "TZYX"} | arguments)


@pytest.mark.parametrize(
    ("method", "axes", "shape", "along"),
    [
        ("perona_malik", None, (5, 9, 9), "YX"),
        ("perona_malik", "TYX", (5, 9, 9), "YX"),
        ("perona_malik", "ZYX", (5, 9, 9), "ZYX"),
        ("bilateral", "ZYX", (5, 9, 9), "YX"),
        ("tensor_diffusion", None, (5, 9, 9), "TYX"),
        ("tensor_diffusion", "TZYX", (5, 2, 9, 9), "ZYX"),
        ("tensor_diffusion", "TZYX", (5, 1, 9, 9), "TYX"),
    ],
)
def test_default_coupling(method, axes, shape, along):
    u = noisy(shape)
    explicit = denoise(u, method, axes=axes or "TYX", along=along)
    assert_array_equal(denoise(u, method, axes=axes), explicit)


@given(
    st.sampled_from(["?", "u1", "i1", ">u2", "i2", "u4", "i8", "u8", "f2", ">f4", "f8"]),
    st.sampled_from([None, "input", "u1", "i4", "i8", "f2", "f8"]),
    st.permutations("TCYX"),
    st.lists(st.integers(1, 9), min_size=4, max_size=4),
)
def test_any_dtype_axes_and_shape(source, wanted, axes, shape):
    u = np.random.default_rng(0).uniform(0, 120, shape).astype(source)
    exact = denoise(u.astype("f4"), "perona_malik", axes="".join(axes), along="TYX", k=30)
    result = denoise(u, "perona_malik", axes="".join(axes), along="TYX", k=30, dtype=wanted)
    expected = {None: "f8" if source == "f8" else "f4", "input": source.lstrip(">")}.get(
        wanted, wanted
    )
    assert result.dtype == expected
    assert np.abs(result - exact).max() <= (0.07 if result.dtype.kind == "f" else 0.501)


def test_integer_output_of_holes_and_extremes():
    u = np.array([[np.nan, np.inf, -np.inf, 1e30, -1e30, 2.5]])
    assert denoise(u, "median", window=1, axes="YX", dtype="i2").tolist() == [
        [0, 32767, -32768, 32767, -32768, 2]
    ]
    assert denoise(u, "median", window=1, dtype="u8")[0, 3] > 2**63


def test_float16_output_is_clipped_and_gets_no_new_infinity():
    u = np.array([[1e6, -1e6, np.inf, 2.5]])
    assert denoise(u, "median", window=1, axes="YX", dtype="f2").tolist() == [
        [65504, -65504, np.inf, 2.5]
    ]


def test_a_recipe_keeps_each_axis_its_spacing_in_another_order():
    u, layout = noisy((6, 20, 24)), {"axes": "ZYX", "spacing": (3, 1, 1)}
    moved = denoise(u.transpose(1, 2, 0), resolve(u, "gaussian", **layout), axes="YXZ")
    assert_array_equal(moved.transpose(2, 0, 1), denoise(u, "gaussian", **layout))


@pytest.mark.parametrize(("method", "k"), [("gaussian", {}), ("perona_malik", {"k": 20})])
def test_a_frame_counts_as_time_scale_pixels_whatever_its_seconds(method, k):
    u = noisy((6, 20, 24))
    movie = denoise(u, method, axes="TYX", along="TYX", spacing=(60, 1, 1), time_scale=2, **k)
    assert_array_equal(movie, denoise(u, method, axes="ZYX", spacing=(2, 1, 1), **k))


def test_a_list_gives_each_channel_its_own_value():
    u = noisy((20, 2, 24))
    result = denoise(u, "perona_malik", axes="YCX", k=[8, 400], iterations=(9, 2))
    assert_array_equal(result[:, 0], denoise(u[:, 0], "perona_malik", k=8, iterations=9))
    assert_array_equal(result[:, 1], denoise(u[:, 1], "perona_malik", k=400, iterations=2))


def test_a_masked_pixel_is_a_hole():
    u = np.ma.masked_greater(np.where(np.eye(12), 1000, 5), 100)
    assert_array_equal(denoise(u, "perona_malik", k=1e4), np.where(np.eye(12), np.nan, 5))


def test_an_xarray_gives_its_axes_and_spacing_and_comes_back_labelled():
    u = noisy((6, 20, 24))
    coordinates = {"z": 0.4 * np.arange(6), "y": 0.1 * np.arange(20), "x": -0.1 * np.arange(24)}
    labelled = xr.DataArray(u, coordinates, attrs={"unit": "µm"}).transpose("y", "z", "x")
    labelled.encoding = {"dtype": "uint8"}
    result = denoise(labelled, "perona_malik")
    assert (result.encoding, labelled.encoding) == ({}, {"dtype": "uint8"})  # or saving would round
    assert (result.dims, result.attrs) == (labelled.dims, labelled.attrs)
    expected = denoise(u, "perona_malik", axes="ZYX", spacing=(4, 1, 1))
    np.testing.assert_allclose(result.transpose("z", "y", "x"), expected, atol=1e-4)


@pytest.mark.parametrize("function", [denoise, tune])
def test_the_search_gets_every_argument_and_its_doubts_are_warned_of(function, monkeypatch):
    u, asked = noisy((2, 20, 24)), {}
    verdict = Verdict("Found noise.", ("One doubt.", "Another."))

    def search(image, method="auto", **arguments):
        asked.update(arguments)
        yield 1.0
        return dataclasses.replace(resolve(image, "binomial"), verdict=verdict)

    monkeypatch.setattr(general, "search", search)
    arguments = {"axes": "ZYX", "along": "YX", "spacing": (3, 1, 1), "dark": object(), "rate": 0.5}
    with pytest.warns(AutoWarning, match=r"^One doubt\. Another\.$") as caught:
        function(u, **arguments)
    assert asked.pop("audits", True) == (function is tune)
    assert asked == arguments
    assert [warning.filename for warning in caught] == [__file__]


def test_each_channel_has_its_noise_model_in_its_place():
    image = np.stack([noisy((96, 96), sd) for sd in (4, 12, 8)], axis=-1)
    assert [m.sd for m in estimate_noise(image, axes="YXC")] == pytest.approx([4, 12, 8], rel=0.1)


@pytest.mark.parametrize("method", ["tensor_diffusion", "auto"])
def test_progress_rises_to_one(method):
    seen = []
    denoise(noisy((6, 64, 64)), method, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] == 1


@pytest.mark.parametrize("function", [denoise, tune])
def test_raising_in_progress_cancels_an_endless_run(function):
    calls = []

    def cancel(fraction):
        calls.append(fraction)
        if len(calls) == 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        function(noisy((20, 200, 200)), "tensor_diffusion", iterations=100_000, progress=cancel)
    assert denoise(np.ones((9, 9)), "median").sum() == 81  # the pool is free again


def test_runs_from_several_threads_agree():
    u, results = noisy((200, 300)), []
    threads = [
        threading.Thread(target=lambda: results.append(denoise(u, "tensor_diffusion")))
        for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert_array_equal(results, [denoise(u, "tensor_diffusion")] * 4)
