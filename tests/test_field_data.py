"""Inputs that break tools of this kind, through every filter and through Auto."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_aniso import denoise, estimate_noise, tune
from napari_aniso.filters import FILTERS
from tests.scenes import blobs, every_variant, noisy, rms

every_method = pytest.mark.parametrize("method", [*FILTERS, "auto"])
BYTES = np.clip(noisy((64, 80)), 0, 255).astype(np.uint8)


def assert_cleaner(result, u, where=...):
    """The typical error has fallen. The mean one need not: a blur loses at the scene's edges."""
    before, after = (np.median(np.abs(a - blobs(u.shape))[where]) for a in (u, result))
    assert after < 0.85 * before


def cleaned(u, method, **arguments):
    """The result that others are compared with. Two untouched images would agree as well."""
    result = denoise(u, method, **arguments)
    assert_cleaner(result, u)
    return result


@every_method
def test_one_picture_in_any_units(method):
    expected = cleaned(BYTES, method)
    assert rms(denoise(BYTES / np.float32(255), method) * 255 - expected) < 0.02
    assert rms((denoise(BYTES.astype(np.uint16) * 16 + 500, method) - 500) / 16 - expected) < 0.02


@every_method
def test_storage_does_not_matter(method, tmp_path):
    expected = cleaned(BYTES, method)
    np.save(tmp_path / "a.npy", BYTES)
    read_only = BYTES.copy()
    read_only.flags.writeable = False
    for array in (
        *(BYTES.astype(kind) for kind in (">u2", ">f4", "f2", "i2", "u4", "i8")),
        np.asfortranarray(BYTES),
        BYTES.repeat(2, axis=1)[:, ::2],
        read_only,
        np.load(tmp_path / "a.npy", mmap_mode="r"),
    ):
        result = denoise(array, method)
        assert (type(result), result.dtype) == (np.ndarray, np.float32)
        assert_array_equal(result, expected)
        assert_array_equal(array, BYTES)
    assert_array_equal(denoise(BYTES > 100, method), denoise((BYTES > 100).astype("u1"), method))


@every_method
def test_a_very_large_offset_does_not_round_the_picture_away(method):
    """Near 1e10, float32 has steps of 1024."""
    assert rms(denoise(BYTES + 1e10, method) - 1e10 - cleaned(BYTES, method)) < 0.1


def test_integer_output_is_clipped_not_wrapped():
    edge = np.zeros((20, 40), np.uint16)
    edge[:, 20:] = 65535
    params = {"k": 1e6, "ranks": (1, 9)}
    exact = denoise(edge, "fourth_order", **params)
    assert exact.min() < -100
    assert exact.max() > 65635
    assert_array_equal(
        denoise(edge, "fourth_order", dtype="input", **params), exact.clip(0, 65535).round()
    )


@every_variant
@pytest.mark.parametrize("axes", ["TYX", "ZYX"])
def test_holes_stay_in_place(method, params, axes):
    u = noisy((5, 32, 40))
    u[0, 3, 4], u[1, 0, 0], u[4, 31, 20], u[2] = np.nan, np.inf, -np.inf, np.nan
    u[3, 9, 9], u[3, 9, 10] = np.finfo("f4").max, np.finfo("f4").min  # no-data marks
    holes = ~(np.abs(u) < 1e38)
    result = denoise(u, method, axes=axes, **params)
    assert_array_equal(result[holes], u[holes])
    assert rms((result - blobs(u.shape))[~holes]) < 25
    if params.get("gate") == "flagged":  # it leaves the background's noise by design
        assert (result != u)[~holes].any()
    else:
        assert_cleaner(result, u, ~holes)


@every_method
def test_nothing_but_holes(method):
    assert np.isnan(denoise(np.full((2, 20, 20), np.nan), method)).all()


@every_method
def test_blank_saturated_and_padded_parts(method):
    u = noisy((4, 96, 96))
    u[1], u[:, :30], u[:, 60:, 60:] = 0, 0, 255
    result = denoise(u, method)
    assert np.isfinite(result).all()
    if method == "tensor_diffusion":  # as published, it mixes a blank frame into its neighbours
        result = denoise(u, method, along="YX")
    assert_cleaner(result, u, np.s_[[0, 2, 3], 36:, :54])
    assert estimate_noise(u).sd == pytest.approx(10, rel=0.06)
    assert_array_equal(denoise(np.zeros((20, 20)), method), 0)


@every_method
@pytest.mark.parametrize(
    "shape", [(1, 40), (40, 1), (1, 1), (5, 1, 32, 40), (3, 32, 40), (4, 5, 32, 40)]
)
@pytest.mark.filterwarnings("ignore:So little stands out")  # of a single line of 40 pixels
def test_the_shape_is_kept(method, shape):
    u = noisy(shape)
    result = denoise(u, method)
    assert result.shape == shape
    assert np.isfinite(result).all()
    if min(shape[-2:]) > 1:
        assert_cleaner(result, u)
    else:  # too few pixels to judge the gain by, but the values must stay theirs
        assert rms(result - u) < 25
        assert u.size == 1 or (result != u).any()


@every_variant
def test_only_the_coupled_axes_mix(method, params):
    u = noisy((3, 4, 2, 24, 28))
    recipe = tune(u[:1, :1, :1], method, axes="TZCYX", along="YX", **_all_fixed(method, params))
    alongs = ["YX", "ZYX", "TYX"] if FILTERS[method].most_axes(params) >= 3 else ["YX"]
    changed = u.copy()
    changed[1, 2, 0, 8:16, 8:16] += 30
    for along in alongs:
        moved = denoise(changed, recipe, along=along) != denoise(u, recipe, along=along)
        reached = [set(axis.tolist()) for axis in moved.any((3, 4)).nonzero()]
        assert [len(r) > 1 for r in reached] == ["T" in along, "Z" in along, False]
        assert (moved[1, 2, 0] & (changed == u)[1, 2, 0]).any()


def _all_fixed(method, params):
    names = FILTERS[method].__dataclass_fields__
    return {
        name: value for name, value in {"k": 20, "iterations": 3}.items() if name in names
    } | params


@every_method
def test_axes_in_any_order_and_case(method):
    u = noisy((6, 32, 40))
    expected = cleaned(u, method, axes="TYX")
    assert_array_equal(
        denoise(u.transpose(1, 2, 0), method, axes="yxt"), expected.transpose(1, 2, 0)
    )
    assert_array_equal(denoise(u.T, method, axes="XYT"), expected.T)


@every_method
@pytest.mark.parametrize(
    ("image", "words"),
    [
        (np.zeros((0, 9)), "empty"),
        (np.zeros((9, 9), complex), "complex"),
        (np.zeros(9), "1-D"),
        ([["a", "b"]], "dtype"),
        (np.zeros((9, 9, 3)), "axes='YXC'"),
    ],
)
def test_bad_images_are_named(method, image, words):
    with pytest.raises((TypeError, ValueError), match=words):
        denoise(image, method)


@pytest.mark.parametrize(
    "method", [n for n, f in FILTERS.items() if "rate" in f.__dataclass_fields__]
)
@pytest.mark.parametrize("k", [0.01, 1e3])
def test_a_checkerboard_stays_bounded(method, k):
    board = np.indices((8, 9, 10)).sum(0) % 2
    result = denoise(board, method, axes="ZYX", spacing=[0.1] * 3, k=k, rate=1, iterations=500)
    assert -0.5 <= result.min() <= result.max() <= 1.5
    if k > 1:  # at the largest step the board itself may only flip, but a flaw in it spreads
        board[4, 4, 4] += 9
        result = denoise(board, method, axes="ZYX", k=k, rate=1, iterations=500)
        assert -0.5 <= result.min() <= result.max() <= 1.5


@every_method
def test_each_channel_gets_its_own_k(method):
    dim = noisy((48, 56))
    result = denoise(np.stack([dim, 100 * dim]), method, axes="CYX")
    assert rms(result[1] / 100 - result[0]) < 0.02
    assert_allclose(result[0], cleaned(dim, method), atol=1e-3)


@every_method
def test_numpy_and_dask_agree(method):
    u = noisy((6, 70, 90))
    lazy = denoise(da.from_array(u, chunks=(1, 32, 25)), method)
    assert isinstance(lazy, da.Array)
    assert_allclose(
        lazy.compute(),
        cleaned(u, method),
        rtol=0,
        atol=0.1 if method in ("auto", "tensor_diffusion") else 0,
    )
