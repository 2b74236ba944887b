import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from napari_aniso import denoise
from napari_aniso.engine import Channel, NoiseModel
from napari_aniso.noise import spikes
from napari_aniso.tuning import resolve
from tests.scenes import blobs, noisy, photons, rms


@pytest.mark.parametrize("count", [0.2, 1, 5, 200])
@pytest.mark.parametrize("iterations", [1, 30])
def test_the_inverse_is_unbiased_at_any_strength(count, iterations):
    u = photons(np.full((200, 200), 4.0 * count), gain=4, offset=100, read=0.5)
    recipe = resolve(u, "perona_malik", stabilize=True, diffusivity="linear", iterations=iterations)
    known = NoiseModel(float(u.std()), 0.5, 4, 100)
    recipe = dataclasses.replace(recipe, channels=(Channel(recipe.channels[0].filter, known),))
    assert denoise(u, recipe).mean() - 100 == pytest.approx(u.mean() - 100, rel=0.01)


def test_stabilising_without_filtering_changes_nothing():
    u = photons(blobs((96, 96)))
    assert resolve(u, "perona_malik").channels[0].noise.gain > 2
    assert_allclose(denoise(u, "perona_malik", stabilize=True, iterations=0), u, atol=1e-3)


def test_stabilising_helps_where_brightness_varies():
    clean = np.where(np.indices((128, 128))[1] < 64, 0.2, 8) * blobs((128, 128))
    u = photons(clean, offset=0)
    plain, stabilised = (
        rms(denoise(u, "perona_malik", stabilize=s) - clean) for s in (False, True)
    )
    assert stabilised < 0.95 * plain


def test_despiking_removes_hot_pixels_and_keeps_a_sharp_spot():
    y, x = np.indices((96, 96))
    u = noisy((96, 96), sd=3) + 2000 * np.exp(-((y - 40) ** 2 + (x - 28) ** 2) / (2 * 0.8**2))
    hot = u.copy()
    hot[[0, 10, 70], [0, 60, 30]] = [5000, 5000, -900]
    result = denoise(hot, "perona_malik", despike=True, iterations=0)
    assert np.abs(result - u).max() < 15


def test_a_frame_is_searched_for_hot_pixels_once_however_often_it_is_loaded(monkeypatch):
    movie = np.random.default_rng(0).normal(100, 2, (130, 24, 24)).astype("f4")
    movie[np.arange(130), np.arange(130) % 24, 7] = 900
    recipe = resolve(movie, "temporal_diffusion", despike=True, faithful=True)
    searched, despike = [], spikes.despike
    monkeypatch.setattr(spikes, "despike", lambda *args: searched.append(0) or despike(*args))
    assert denoise(movie, recipe).max() < 110
    assert len(searched) == len(movie)
