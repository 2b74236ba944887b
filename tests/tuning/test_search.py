import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from benchmarks import draws
from napari_aniso import AutoWarning, NoiseModel, denoise, samples, tune
from napari_aniso.engine import finish
from napari_aniso.filters import FILTERS
from napari_aniso.noise.estimate import Estimate
from napari_aniso.tuning import resolve, risk_curve
from napari_aniso.tuning.search.contest import Contest
from napari_aniso.tuning.search.crops import Crops
from napari_aniso.tuning.search.risk import Modelled
from tests.scenes import blobs, every_filter, noisy, photons, rms

SHAPE = (160, 160)


def best_gaussian(u, clean):
    return min(rms(ndimage.gaussian_filter(u, s) - clean) for s in np.arange(0.4, 3, 0.1))


def test_auto_is_repeatable_and_replays(monkeypatch):
    u = photons(blobs(SHAPE))
    recipe = tune(u)
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "1")
    assert tune(u) == recipe
    assert_array_equal(denoise(u), denoise(u, recipe))


@pytest.mark.parametrize("sd", [2, 10, 60])
def test_auto_beats_the_best_gaussian(sd):
    u, clean = noisy(SHAPE, sd), blobs(SHAPE)
    assert rms(denoise(u) - clean) < 0.9 * best_gaussian(u, clean)


def test_auto_beats_the_best_gaussian_on_the_filament_movie():
    sample = samples.filament_movie()
    u, clean = (np.asarray(a[:10, :128, :128], float) for a in (sample.noisy, sample.clean))
    result = denoise(u)
    assert rms(result - clean) < 0.95 * best_gaussian(u, clean)
    assert result.mean() == pytest.approx(u.mean(), rel=0.002)


@pytest.mark.parametrize("sd", [0, 8])
@pytest.mark.parametrize("share", [0.001, 0.03, 0.1])
def test_auto_removes_spikes_as_well_as_a_median(sd, share):
    rng, clean = np.random.default_rng(1), blobs(SHAPE)
    u = np.where(rng.random(SHAPE) < share, rng.choice([-150, 400], SHAPE), noisy(SHAPE, sd))
    assert rms(denoise(u) - clean) <= 1.05 * rms(ndimage.median_filter(u, 3) - clean)


@pytest.mark.parametrize(
    "clean",
    [
        blobs(SHAPE),
        blobs(SHAPE).round(),
        200.0 * (blobs(SHAPE) > 100),
        samples.cell_phantom().clean,
    ],
)
def test_a_clean_image_is_left_nearly_untouched(clean):
    assert rms(denoise(clean) - clean) < 0.003 * np.ptp(clean)


@pytest.mark.filterwarnings("ignore:So little stands out")
def test_frames_are_mixed_only_where_they_agree():
    rng = np.random.default_rng(1)
    still = ndimage.gaussian_filter(blobs((64, 64)), 1.2)
    movie = still + rng.normal(0, 30, (16, 64, 64))
    assert rms(denoise(movie) - still) < 0.6 * rms(denoise(movie, along="YX") - still)
    fields = 300 * np.stack([draws.tissue(rng, (96, 96)) for _ in range(8)])
    movie = rng.poisson(fields)
    assert rms(denoise(movie) - fields) < 1.05 * rms(denoise(movie, along="YX") - fields)


def test_slices_that_agree_are_coupled_however_far_apart():
    clean = ndimage.gaussian_filter(blobs((12, 64, 64)), (0, 1.2, 1.2))
    u = clean + np.random.default_rng(0).normal(0, 25, clean.shape)
    layout = {"axes": "ZYX", "spacing": (5, 1, 1)}
    assert rms(denoise(u, **layout) - clean) < 0.85 * rms(denoise(u, along="YX", **layout) - clean)


def test_sparse_photons_keep_their_light():
    counts = np.random.default_rng(0).poisson(blobs((8, 96, 96)) / 5000)
    with pytest.warns(AutoWarning, match="The blur mixes frames"):
        result = denoise(counts)
    assert result.mean() == pytest.approx(counts.mean(), rel=0.01)


def test_a_flash_stays_in_its_frame():
    y, x = np.indices((64, 64))
    spot = np.exp(-((y - 33) ** 2 + (x - 28) ** 2) / (2 * 2.5**2))
    movie = ndimage.gaussian_filter(blobs((64, 64)), 1.2) + np.random.default_rng(0).normal(
        0, 10, (21, 64, 64)
    )
    flashing = movie.copy()
    flashing[10] += 80 * spot
    recipe = tune(flashing)
    assert recipe.along == "TYX"
    trace = ((denoise(flashing, recipe) - denoise(movie, recipe)) * spot).sum((1, 2)) / (
        80 * spot**2
    ).sum()
    assert trace[10] > 0.85
    assert np.abs(np.delete(trace, 10)).max() < 0.08


@every_filter
def test_tuning_one_filter_is_no_worse_than_its_defaults(method):
    u, clean = noisy((96, 96), 20), blobs((96, 96))
    recipe = tune(u, method)
    assert recipe.method == method
    assert rms(denoise(u, recipe) - clean) < 1.05 * rms(denoise(u, method) - clean)


def textured(width, height, shape=SHAPE):
    field = ndimage.gaussian_filter(np.random.default_rng(5).normal(size=shape[-2:]), width)
    clean = np.broadcast_to(height * field / field.std(), shape)
    return clean + np.random.default_rng(6).normal(size=shape), clean


@pytest.mark.parametrize(
    ("method", "name", "fixed", "scene"),
    [
        ("adaptive_diffusion", "k", {"iterations": 8}, (6, 1)),
        ("adaptive_diffusion", "k", {"iterations": 90}, (1.5, 3)),
        ("adaptive_diffusion", "iterations", {"k": 0.05}, (8, 1)),
        ("adaptive_diffusion", "iterations", {"k": 0.3}, (1.5, 3)),
        ("adaptive_diffusion", "cutoff", {"k": 0.01, "iterations": 1}, (5, 2)),
        ("temporal_diffusion", "k", {"iterations": 6}, (6, 1, (6, 96, 96))),
        ("temporal_diffusion", "iterations", {"k": 0.135}, (6, 1, (6, 96, 96))),
        ("temporal_diffusion", "cutoff", {"k": 0.135, "iterations": 6}, (6, 9, (6, 96, 96))),
        ("perona_malik", "k", {"iterations": 10}, (6, 1)),
        ("tensor_diffusion", "k", {"iterations": 4}, (6, 1)),
        ("gaussian", "sigma", {}, (6, 1)),
    ],
)
def test_the_search_finds_each_parameter_where_its_start_is_wrong(method, name, fixed, scene):
    """All else is held, so the test fails if the search for this one is switched off."""
    u, clean = textured(*scene)
    kind = FILTERS[method]
    start = resolve(u, method, **(kind.search.start | fixed))
    held = {key: value for key, value in start.params.items() if key != name}
    found, usual = tune(u, method, **held), start.params[name]

    def error(value):
        return rms(denoise(u, start.with_params(**{name: type(usual)(value)})) - clean)

    best = min(
        error(max((usual or 0.7) * f, name == "iterations")) for f in 1.4 ** np.arange(-7, 6)
    )
    assert best < 0.93 * error(usual)
    assert error(found.params[name]) < 1.04 * best


@pytest.mark.parametrize(
    ("scene", "method"), [("edges", "perona_malik"), ("cells", "adaptive_diffusion")]
)
def test_another_filter_wins_only_where_it_is_far_better(scene, method):
    clean = ndimage.gaussian_filter(blobs(SHAPE), 1.5 * (scene == "cells"))
    assert tune(clean + np.random.default_rng(0).normal(0, 2, SHAPE)).method == method


def test_faithful_is_searched_without_and_set_afterwards():
    u, _ = textured(3, 2)
    plain = tune(u, "adaptive_diffusion")
    assert tune(u, "adaptive_diffusion", faithful=True) == plain.with_params(faithful=True)
    assert tune(u, faithful=True).params["faithful"]
    assert tune(u, faithful=False) == tune(u)


def test_fixed_parameters_stay_and_narrow_the_choice():
    recipe = tune(noisy((64, 64)), k=7.7, window=5)
    assert recipe.method == "median_diffusion"
    assert (recipe.params["k"], recipe.params["window"]) == (7.7, 5)


@pytest.mark.parametrize("method", [name for name, kind in FILTERS.items() if not kind.baseline])
def test_the_risk_follows_the_true_error(method):
    u, clean = noisy((200, 200), 20), blobs((200, 200))
    recipe = resolve(u, method)
    risks = finish(risk_curve(u, recipe, None))
    assert risks[0] == pytest.approx(400, rel=0.08)
    assert risks[-1] == pytest.approx(rms(denoise(u, recipe) - clean) ** 2, abs=0.06 * 400)


@pytest.mark.filterwarnings("ignore::napari_aniso.AutoWarning")
def test_a_dim_stack_whose_slices_are_much_closer_than_its_pixels():
    u = np.random.default_rng(0).normal(100, 5, (6, 40, 48))
    assert rms(denoise(u, axes="ZYX", spacing=(0.1, 1, 1)) - 100) < 0.4


def test_denoise_spares_itself_the_audit_that_it_would_not_show(monkeypatch):
    movie = samples.filament_movie(shape=(8, 64, 64)).noisy
    recipe = tune(movie)
    assert "motion is smoothed" in recipe.verdict.text
    monkeypatch.delattr(Contest, "_audited")
    assert_array_equal(denoise(movie), denoise(movie, recipe))


@pytest.mark.parametrize("level", [0.003, 0.01, 0.1])
def test_the_search_takes_the_variance_of_sparse_photons_for_their_mean(level):
    counts = np.random.default_rng(0).poisson(level, (1, 256, 256))
    found = Estimate(NoiseModel(level**0.5, 0, 1, 0))
    crops = Crops(counts, "_YX", (1, 1, 1), found, np.ones(256), despiked=False)
    assert Modelled(crops).variance.mean() * level == pytest.approx(counts.mean(), rel=0.04)


def test_denoise_warns_of_lost_light_also_where_frames_mix():
    movie = np.random.default_rng(0).poisson(1 + blobs((64, 64)) / 100, (8, 64, 64))
    with pytest.warns(AutoWarning, match="changes the light"):
        denoise(movie, along="TYX", cleanup="median")
