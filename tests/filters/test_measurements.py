"""The stages that keep measurements true: the refit, the active shapes, edges and dim slices."""

import functools

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from benchmarks.measurements import bumps, diffusion, likeness, located, traces_of
from napari_aniso import denoise, samples, tune
from napari_aniso.engine import Job, Preview, finish
from napari_aniso.filters.temporal import schedule, tiles
from napari_aniso.tuning import resolve
from tests.scenes import rms

CALCIUM = {"shape": (400, 48, 56), "seed": 3}


def filtered(movie, axes="TYX", **params):
    return denoise(movie, "temporal_diffusion", axes=axes, **params)


@functools.cache
def calcium():
    noisy, clean, _ = samples.calcium_movie(1.0, **CALCIUM)
    return noisy, clean, resolve(noisy, "temporal_diffusion", axes="TYX", cutoff=0.7)


def test_spots_stay_where_they_were():
    scene = {"step": 0.5, "shape": (80, 96, 96)}
    noisy, truth = samples.spot_movie(**scene).noisy, samples.spot_tracks(**scene)
    movies = noisy, *(filtered(noisy, **p) for p in ({"refit": 0}, {}, {"faithful": True}))
    raw, plain, usual, faithful = (located(movie, truth, 115, 1.4) for movie in movies)
    assert rms(plain - truth) > 1.3 * rms(raw - truth)
    assert rms(usual - truth) < 1.1 * rms(raw - truth)
    assert rms(faithful - truth) < 1.05 * rms(raw - truth)
    assert diffusion(faithful) == pytest.approx(diffusion(truth), rel=0.07)


def test_traces_beat_smoothed_raw_ones_and_faithful_ones_keep_their_size():
    (noisy, clean, recipe), labels = calcium(), samples.calcium_labels(**CALCIUM)
    movies = (denoise(noisy, recipe, **p) for p in ({"shapes": 0}, {}, {"faithful": True}))
    truth, raw, plain, usual, faithful = (traces_of(m, labels) for m in (clean, noisy, *movies))
    rival = max(likeness(ndimage.gaussian_filter1d(raw, w), truth).mean() for w in (1, 2, 3))
    assert likeness(usual, truth).mean() > max(rival, likeness(plain, truth).mean() + 0.02)
    assert np.mean((faithful * truth).sum(1) / (truth * truth).sum(1)) > 0.88


@pytest.mark.parametrize("faithful", [False, True])
def test_stretches_have_no_seams_and_keep_holes(faithful, monkeypatch):
    monkeypatch.setattr(tiles, "_LONGEST_STRETCH", 256)
    noisy, _, recipe = calcium()
    movie, recipe = noisy[:300, :32, :40].astype("f4"), recipe.with_params(faithful=faithful)
    movie[20], movie[:, 4:9, 30:], movie[170, 20, 20] = np.nan, np.nan, np.inf
    job = Job(movie, recipe.with_params(scales=2))
    whole, region = finish(job.run()), np.s_[147:152, 3:30, 9:35]
    assert_array_equal(np.isfinite(whole), np.isfinite(movie))
    assert job.domain_of(np.s_[20:21, 0:1, 0:1])[0] == slice(0, 150)
    assert_array_equal(finish(job.run(region)), whole[region])
    assert_array_equal([*Preview(movie).run(job.recipe, region)][-1].after, whole[region])
    monkeypatch.setattr(schedule, "_LEAST_THREADED", 0)
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "3")
    assert_array_equal(denoise(da.from_array(movie, (40, -1, -1)), job.recipe), whole)
    plain = finish(Job(movie, job.recipe.with_params(shapes=0)).run())
    steps = [np.nanstd(np.diff(m[140:160], axis=0), (1, 2)).max() for m in (whole, plain)]
    assert steps[0] < 1.1 * steps[1] or faithful


def test_dropped_frames_do_not_hide_the_shapes():
    noisy, clean, recipe = calcium()
    movie, is_kept = noisy[:256].astype("f4"), np.arange(256) % 9 > 0
    movie[~is_kept] = np.nan
    results = (denoise(movie, recipe, shapes=s, scales=3) for s in (0, 0.7))
    plain, shaped = (rms((result - clean[:256])[is_kept]) for result in results)
    assert shaped < 0.85 * plain


def test_a_flash_outlives_the_shapes():
    noisy, _, recipe = calcium()
    flash = np.zeros((160, 48, 56), "f4")
    flash[80, :48, :48] = 4 * recipe.channels[0].noise.sd * bumps(np.array([[24, 24]]), 48, 2)
    gained = denoise(noisy[:160] + flash, recipe) - denoise(noisy[:160], recipe)
    assert np.sum(gained * flash) / np.sum(flash**2) > 0.8


def shaken(frames, side):
    rng = np.random.default_rng(0)
    scene = ndimage.gaussian_filter(rng.normal(0, 8, (side, side)), 2)
    clean = [np.roll(scene, shift, (0, 1)) for shift in rng.integers(-4, 5, (frames, 2))]
    return np.array(clean), rng.normal(size=(frames, side, side))


def test_a_moving_specimen_gets_no_shapes():
    clean, noise = shaken(130, 48)
    errors = [rms(filtered(clean + noise, scales=2, shapes=s) - clean) for s in (0, 1)]
    assert errors[1] < 1.01 * errors[0]


@pytest.mark.parametrize("turns", range(4))
def test_a_scanners_dark_edge_stays_at_the_edge(turns):
    clean, noise = shaken(27, 96)
    clean[:, :, :2] = -4
    movie = np.rot90(clean + 2 * noise, turns, (1, 2))
    errors = (
        filtered(movie, still_edges=s) - np.rot90(clean, turns, (1, 2)) for s in (False, True)
    )
    moved, held = (rms(np.rot90(e, -turns, (1, 2))[:, :, :7].mean(1)) for e in errors)
    assert held < 0.8 * moved


def test_the_deep_end_of_a_fading_stack_keeps_its_contrast():
    rng = np.random.default_rng(0)
    body = ndimage.gaussian_filter(rng.normal(size=(40, 48, 48)), 2.5)
    clean = 150 * (0.1 + ndimage.gaussian_filter(1.0 * (body > body.std()), 1))
    clean *= np.exp(-np.arange(40) / 8)[:, None, None]
    stack = rng.normal(rng.poisson(clean), 1.5)
    results = (filtered(stack, "ZYX", k=0.8, spare_dim=s) for s in (False, True))
    plain, spared = (np.polyfit(clean[-8:].ravel(), r[-8:].ravel(), 1)[0] for r in results)
    assert spared > max(plain + 0.1, 0.75)


def test_a_faithful_image_keeps_more_of_a_spots_height():
    spots = bumps(8 + 16 * np.argwhere(np.ones((6, 6))), 96, 1.4)
    image = np.random.default_rng(0).normal(5 * spots, 1)
    results = (denoise(image, "adaptive_diffusion", faithful=f) for f in (False, True))
    plain, faithful = (result[8::16, 8::16].mean() / 5 for result in results)
    assert faithful > max(plain + 0.1, 0.85)


@pytest.mark.filterwarnings("ignore::napari_aniso.AutoWarning")
def test_auto_starts_from_the_scales_that_the_data_can_use():
    noise = np.random.default_rng(0).normal(size=(170, 24, 24))
    assert tune(noise, "temporal_diffusion", axes="TYX", k=0.1).params["scales"] == 5
    assert tune(noise[:30], "temporal_diffusion", axes="ZYX", k=0.1).params["scales"] <= 2
