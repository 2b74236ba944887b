import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from napari_aniso import estimate_noise
from napari_aniso.tuning import K_RULES, resolve, survey
from tests.scenes import blobs, noisy, photons

SHAPE = (384, 384)


def rng(seed=0):
    return np.random.default_rng(seed)


def test_white_noise():
    model = estimate_noise(noisy(SHAPE, 7))
    assert model.sd == pytest.approx(7, rel=0.03)
    assert (model.gain, model.correlation, model.spikes) == (0, 0, 0)
    assert "the same at every brightness" in model.describe()


@pytest.mark.parametrize(("gain", "read"), [(0.5, 2), (4, 3), (30, 5)])
def test_photon_noise(gain, read):
    model = estimate_noise(photons(3 * np.maximum(blobs(SHAPE) - 70, 0), gain, 100, read))
    assert model.gain == pytest.approx(gain, rel=0.1)
    assert model.read_noise == pytest.approx(read, rel=0.25)
    assert model.offset == pytest.approx(100, abs=3)
    assert "per photon" in model.describe()


def test_sparse_photons_are_no_spikes():
    counts = rng().poisson(blobs(SHAPE) / 1000)
    model = estimate_noise(counts)
    assert model.sd == pytest.approx(0.1**0.5, rel=0.15)
    assert model.spikes == 0


@pytest.mark.parametrize("width", [(0.6, 0.6), (0.9, 0.9), (0, 0.6)])
def test_correlated_noise(width):
    grain = ndimage.gaussian_filter(rng().normal(size=SHAPE), width)
    grain /= grain.std()
    model = estimate_noise(ndimage.gaussian_filter(blobs(SHAPE), 2) + 12 * grain)
    assert model.sd == pytest.approx(12, rel=0.1)
    assert model.correlation == pytest.approx(np.mean(grain[:, 1:] * grain[:, :-1]), abs=0.08)


def test_fine_texture_is_not_taken_for_correlated_noise():
    texture = ndimage.gaussian_filter(rng(1).normal(0, 150, SHAPE), 1.5)
    model = estimate_noise(texture + rng().normal(0, 8, SHAPE))
    assert model.sd == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize(
    "damage",
    [
        lambda u: np.minimum(u, 150),
        lambda u: np.maximum(u, 55),
        lambda u: np.pad(u[90:, 150:], [(90, 0), (150, 0)]),
        lambda u: np.where(rng(1).random(SHAPE) < 0.002, 60000, u),
        lambda u: np.where(rng(1).random(SHAPE) < 0.05, rng(2).choice([-200, 500], SHAPE), u),
        lambda u: np.where(rng(1).random(SHAPE) < 0.01, np.nan, u),
        lambda u: np.stack([0 * u, u, 0 * u, 0 * u]),
        lambda u: np.stack([u] * 5),
    ],
    ids=[
        "saturated",
        "clipped",
        "padded",
        "hot",
        "salt",
        "holes",
        "blank frames",
        "repeated frames",
    ],
)
def test_damage_does_not_sway_it(damage):
    assert estimate_noise(damage(noisy(SHAPE))).sd == pytest.approx(10, rel=0.08)


def test_frame_differences_see_through_a_still_texture():
    movie = rng(1).normal(100, 30, (128, 128)) + rng().normal(0, 5, (6, 128, 128))
    assert estimate_noise(movie).sd == pytest.approx(5, rel=0.05)


def test_clean_drawings_have_no_noise():
    assert estimate_noise(200 * (blobs(SHAPE) > 100)).sd == 0


@settings(max_examples=150)
@given(
    st.tuples(st.integers(1, 4), st.integers(1, 70), st.integers(1, 70)),
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.sampled_from([2, 3, 1000]),
    st.sampled_from([0, 0.01, 0.5]),
    st.sampled_from([np.nan, 0, 1e6]),
)
def test_regular_and_degenerate_patterns_give_a_model_without_warnings(
    shape, period, levels, share, odd
):
    tile = rng().integers(0, levels, period)
    pattern = np.tile(tile, (shape[0], 70, 70))[:, : shape[1], : shape[2]].astype(float)
    pattern[rng(1).random(shape) < share] = odd
    assert estimate_noise(pattern, axes="TYX").sd <= 4 * max(levels, np.nan_to_num(odd))


@pytest.mark.parametrize("width", [7, 40, 300, 1000])
def test_any_width_of_padding(width):
    assert estimate_noise(np.pad(noisy((96, 96)), width)).sd == pytest.approx(10, rel=0.08)


def test_scattered_holes_and_an_aborted_run():
    u = noisy((96, 96))
    assert estimate_noise(np.where(rng(1).random(u.shape) < 0.2, np.nan, u)).sd == pytest.approx(
        10, rel=0.15
    )
    assert estimate_noise(np.pad(u[None], [(0, 999), (0, 0), (0, 0)])).sd == pytest.approx(
        10, rel=0.1
    )


def test_a_fixed_pattern_is_measured_apart_from_the_fresh_noise():
    movie = blobs((256, 256)) + rng(1).normal(0, 5, (256, 256)) + rng().normal(0, 10, (6, 256, 256))
    found = survey(movie, "TYX").channels[0].estimate
    assert found.model.sd == pytest.approx(10, rel=0.03)
    assert found.pattern == pytest.approx(0.25, rel=0.1)


def test_one_model_for_each_channel():
    first, second = estimate_noise(np.dstack([noisy(SHAPE, 5), noisy(SHAPE, 20)]), axes="YXC")
    assert (first.sd, second.sd) == pytest.approx((5, 20), rel=0.05)


@pytest.mark.parametrize(
    ("rule", "factor"),
    [("canny", 1.645), ("mean_gradient", 0.798), ("mad", 1), ("gradient_sd", 1 / 6)],
)
def test_k_rules_on_pure_noise(rule, factor):
    assert len(K_RULES) == 4
    k = resolve(rng().normal(0, 10, SHAPE), "perona_malik", k=rule).params["k"]
    assert k == pytest.approx(factor * 10 * 2**0.5, rel=0.02)
