"""What temporal diffusion promises to someone who measures on the result."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from napari_aniso import denoise
from napari_aniso.engine import Channel, Job, NoiseModel, Recipe, finish
from napari_aniso.filters import FILTERS
from napari_aniso.filters.temporal.partners import frames_needed, partners, usable_scales
from napari_aniso.kernels import warping
from tests.scenes import rms

Y, X = np.indices((64, 64))


def texture(shape, width=1.5):
    """Around 20, with an SD of 2: the noise of ``run`` has 1."""
    grain = ndimage.gaussian_filter(np.random.default_rng(5).normal(size=shape), width)
    return 20 + 2 * grain / grain.std()


def seen(scene, *places):
    return ndimage.map_coordinates(scene, np.broadcast_arrays(*places), mode="reflect")


def spot(y, x, width=2):
    return np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))


def averaged(movie, noise=None, axes=None, **params):
    noise, axes = noise or NoiseModel(1, 1), axes or ("TYX" if movie.ndim == 3 else "TZYX")
    settings = FILTERS["temporal_diffusion"](k=0.135 * noise.sd, **params)
    job = Job(movie, Recipe((Channel(settings, noise),), axes, axes))
    values, maps = finish(job.mapped(None, settings.maps))
    return SimpleNamespace(values=values, **maps)


def run(truth, seed=0, **params):
    return averaged(truth + np.random.default_rng(seed).normal(size=truth.shape), **params)


def expectation(truth):
    """The mean result over several noises, which shows its bias."""
    return np.mean([run(truth, seed).values for seed in range(6)], 0)


def still(frames):
    return np.repeat(texture((1, 64, 64)), frames, 0)


@pytest.mark.parametrize(("frames", "least"), [(2, 1.9), (3, 2.9), (5, 3.8), (20, 15), (100, 62)])
def test_a_still_movie_is_averaged_to_its_ends_and_the_count_is_true(frames, least):
    result = run(still(frames), iterations=0)
    for t in (0, frames // 2, -1):
        count = np.median(result.frames[t])
        assert least <= count <= min(frames, 81) + 0.01
        assert rms(result.values[t] - still(1)) == pytest.approx(count**-0.5, rel=0.15)


def test_the_shapes_do_not_count_as_frames_averaged():
    with_shapes, without = (run(still(130), scales=2, shapes=s).frames for s in (1, 0))
    assert_array_equal(with_shapes, without)
    assert np.median(with_shapes) == pytest.approx(9, rel=0.1)


def test_noise_that_frames_share_is_not_counted_twice():
    noise = np.random.default_rng(0).normal(size=(60, 64, 64))
    movie = still(60) + 2 * ndimage.uniform_filter1d(noise, 4, 0, mode="wrap")
    result = averaged(movie, NoiseModel(1, 1, frame_correlation=0.75), iterations=0, scales=3)
    assert rms(result.values[30] - still(1)) == pytest.approx(rms(result.frames[30] ** -0.5), 0.15)


T = np.arange(27)[:, None, None]
SHAKE = np.random.default_rng(1).normal(0, 1.5, (2, 27, 1, 1))
SQUEEZE = 0.12 * np.sin(T / 3) * spot(32, 32, 25)
MOTIONS = {
    "drift": (0.3 * T, -0.2 * T),
    "shake": SHAKE,
    "jump": (9.3 * (T > 12), -12.6 * (T > 12)),
    "turn": (0.008 * T * (X - 32), -0.008 * T * (Y - 32)),
    "contraction": (SQUEEZE * (Y - 32), SQUEEZE * (X - 32)),
}


@pytest.mark.parametrize("motion", MOTIONS)
def test_motion_is_followed_and_each_frame_stays_where_it_was(motion):
    dy, dx = MOTIONS[motion]
    truth = seen(texture((96, 96)), 16 + Y + dy, 16 + X + dx)
    followed, unfollowed = (run(truth, iterations=0, motion=kind) for kind in ("local", "none"))
    assert rms(followed.values - truth) < 0.85 * rms(unfollowed.values - truth) < 0.7
    assert np.median(followed.frames) > 12
    for t in (0, 13, 26):
        slopes = np.reshape(np.gradient(truth[t]), (2, -1)).T
        shift = np.linalg.lstsq(slopes, (followed.values[t] - truth[t]).ravel(), None)[0]
        assert np.abs(shift).max() < 0.1


def test_a_frame_that_moves_as_one_is_followed_as_one(monkeypatch):
    truth, cells, warp = seen(texture((96, 96)), 16 + Y + 0.3 * T, 16 + X), [], warping.warp
    monkeypatch.setattr(warping, "warp", lambda *a: cells.append(a[2][0].size) or warp(*a))
    quick = run(truth)
    assert np.median(cells) == 1
    assert rms(quick.values - truth) < 1.01 * rms(run(truth, quick=False).values - truth)


def test_a_volume_is_followed_in_depth():
    z, y, x = np.indices((16, 32, 32))
    t = np.arange(9)[:, None, None, None]
    truth = seen(texture((32, 48, 48)), 6 + z + 0.45 * t, 6 + y - 0.3 * t, 6 + x)
    followed, unfollowed = (run(truth, iterations=0, motion=kind) for kind in ("drift", "none"))
    assert rms(followed.values - truth) < 0.75 * rms(unfollowed.values - truth)
    assert np.median(followed.frames) > 6.5


def test_unrelated_frames_are_not_mixed():
    truth = 2 * texture((9, 64, 64), (0, 1.5, 1.5))
    result = run(truth)
    assert np.median(result.frames) < 1.1
    assert rms(result.values - truth) < 1.05 * rms(run(truth, scales=0).values - truth)


def test_a_flash_and_an_onset_stay_in_their_frames():
    truth = still(60)
    truth[30] += 4 * spot(20, 20)
    truth[30:] += 3 * spot(44, 44, 3)
    rise = expectation(truth) - still(60)
    for event, course in ((4 * spot(20, 20), [0, 0, 1, 0]), (3 * spot(44, 44, 3), [0, 0, 1, 1])):
        core = event > 0.3 * event.max()
        share = rise[28:32, core].mean(1) / event[core].mean()
        assert (np.abs(share - course) < np.where(course, 0.2, 0.05)).all()


def test_a_fast_object_keeps_its_place_and_leaves_no_ghost():
    path = 8 + 6 * np.arange(9)
    objects = np.array([5 * spot(32, x) for x in path])
    found = expectation(still(9) + objects) - still(9) - objects
    for t in range(1, 8):
        near = (found[t] + objects[t]) * (objects[t] > 0.5)
        assert ndimage.center_of_mass(near) == pytest.approx((32, path[t]), abs=0.4)
        assert np.abs(found[t, 32, path[[t - 1, t + 1]]]).max() < 0.5


def test_bleaching_and_flicker_are_kept_and_do_not_stop_the_averaging():
    light = np.exp(-np.arange(40) / 50) * np.random.default_rng(2).normal(1, 0.05, 40)
    truth = light[:, None, None] * still(40)
    result = run(truth)
    assert_allclose(result.values.mean((1, 2)), truth.mean((1, 2)), rtol=0.005)
    assert np.median(result.frames) > 25


@pytest.mark.parametrize("level", [0.1, 1])
def test_single_photons_keep_their_light_and_are_no_events(level):
    movie = np.random.default_rng(0).poisson(level * (still(40) / 20) ** 4)
    result = averaged(movie, NoiseModel(level**0.5, 0, 1))
    assert result.values.mean() == pytest.approx(movie.mean(), rel=0.003)
    assert np.percentile(result.frames, 2) > 20


@pytest.mark.parametrize("axes", ["TYX", "ZYX"])
def test_sparse_amplified_photons_keep_their_light(axes):
    rng = np.random.default_rng(0)
    spots = ndimage.gaussian_filter(1.0 * (rng.random((16, 64, 64)) < 0.002), (2, 1, 1))
    movie = rng.gamma(rng.poisson(0.2 * spots / spots.mean()))
    result = averaged(movie, NoiseModel(0.4**0.5, 0, 2), axes)
    assert result.values.mean() == pytest.approx(movie.mean(), rel=0.003)


@pytest.mark.parametrize("axes", ["TYX", "ZYX"])
def test_holes_stay_and_spoil_nothing(axes):
    truth = seen(texture((96, 96)), 16 + Y + 0.2 * T, 16 + X)
    movie = truth + np.random.default_rng(0).normal(size=truth.shape)
    whole = averaged(movie, axes=axes).values
    movie[:, 9, 9], movie[4], movie[7, 30:50], movie[9, 5, 5] = np.nan, np.nan, np.nan, np.inf
    result, known = averaged(movie, axes=axes), np.isfinite(movie)
    assert_array_equal(result.values[~known], movie[~known])
    assert_array_equal(np.isfinite(result.frames), known)
    assert rms((result.values - truth)[known]) < 1.2 * rms(whole - truth)


def test_a_smooth_stack_gains_from_the_long_reach():
    truth = texture((60, 48, 48), (15, 1.2, 1.2))
    far, near = (run(truth, axes="ZYX", scales=scales).values for scales in (4, 0))
    assert rms(far - truth) < 0.85 * rms(near - truth)


def test_time_and_depth_are_coupled_by_default_and_channels_never():
    movie = np.random.default_rng(0).normal(size=(6, 2, 5, 24, 24))
    movie[:, 1] += 50
    result = denoise(movie, "temporal_diffusion", axes="TCZYX", k=0.1)
    assert_allclose(result.mean((0, 2, 3, 4)), [0, 50], atol=0.05)
    assert (
        result[:, 0].std()
        < 0.7 * denoise(movie, "temporal_diffusion", axes="_CZYX", k=0.1)[:, 0].std()
    )


@given(st.integers(0, 5), st.integers(1, 400), st.data())
def test_the_frames_needed_are_those_that_the_partners_lead_to(scales, length, data):
    start = data.draw(st.integers(0, length - 1))
    stop = data.draw(st.integers(start + 1, length))
    needed = set(range(start, stop))
    for scale in reversed(range(usable_scales(scales, length))):
        needed |= {other for t in needed for other in partners(scale, t, length)}
    assert frames_needed(scales, start, stop, length) == slice(min(needed), max(needed) + 1)
    assert max(start - 3**scales * 3 // 2, 0) <= min(needed)
    assert max(needed) < min(stop + 3**scales * 3 // 2, length)


def test_a_very_dim_specimen_is_left_without_blotches():
    truth = 0.02 * texture((1, 128, 128), 20).repeat(3, 0)
    assert rms(run(truth).values - truth) < 0.035  # three frames and six iterations leave 0.06
