"""Auto on what real detectors and processing make of a specimen."""

import re
import warnings

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import draws
from benchmarks.detectors import best_gaussian, error
from napari_aniso import denoise, estimate_noise, tune
from napari_aniso.api import AutoWarning
from napari_aniso.engine import finish
from napari_aniso.noise import estimate, resampling
from napari_aniso.tuning import opening, resolve, search
from napari_aniso.tuning.search.blurs import least_risky
from napari_aniso.tuning.search.crops import Crops

SIZE = (192, 192)
Y, X = np.indices(SIZE)


def rng(seed=0):
    return np.random.default_rng(seed)


def cells(size=SIZE):
    return ndimage.gaussian_filter(draws.nuclei(rng(3), size), 1.2) + 0.05


def pulses(photons, shape=1):
    return rng(1).gamma(rng().poisson(photons) * shape + 1e-12, 1 / shape) + rng(2).normal(
        0, 0.05, photons.shape
    )


def lead(noisy, truth, **options):
    return 10 * np.log10(best_gaussian(noisy, truth) / error(denoise(noisy, **options), truth))


def exposed(truth, exposure):
    return rng().poisson(truth * exposure) / exposure


def shared(truth, width):
    return truth + ndimage.gaussian_filter(rng().poisson(truth) - truth, width)


def doubled(a):
    return np.kron(a[:96, :96], np.ones((2, 2)))


DETECTORS = {
    "counts": lambda t: (t / 20, rng().poisson(t / 20)),
    "photomultiplier": lambda t: (t / 20, pulses(t / 20, 3)),
    "EMCCD": lambda t: (t / 10, pulses(t / 10)),
    "inverted": lambda t: (99 - t, 99 - rng().poisson(t)),
    "mosaic": lambda t: (t, exposed(t, np.where(X < 96, 0.15, 2) * np.where(Y < 96, 1, 2))),
    "flat field": lambda t: (t, exposed(t, np.exp(-((X - 60) ** 2 + (Y - 90) ** 2) / 6000))),
    "scan lines": lambda t: (t, shared(t, (0, 1.2))),
    "blotches": lambda t: (t, shared(t, 0.7)),
    "doubled": lambda t: (doubled(t), doubled(rng().poisson(t))),
}


@pytest.mark.parametrize("name", DETECTORS)
def test_auto_keeps_the_light_and_beats_the_best_blur(name):
    truth, noisy = DETECTORS[name](20 * cells())
    result = denoise(noisy)
    assert error(result, truth) < best_gaussian(noisy, truth)
    assert result.mean(dtype=float) == pytest.approx(noisy.mean(), rel=0.003)


@pytest.mark.parametrize(
    ("name", "trait", "value"),
    [
        ("counts", "gain", 1),
        ("EMCCD", "gain", 2),
        ("inverted", "gain", -1),
        ("doubled", "correlation", 0.5),
        ("scan lines", "correlation", 0.84),
    ],
)
def test_the_model_names_the_detector(name, trait, value):
    model = estimate_noise(DETECTORS[name](20 * cells())[1])
    assert getattr(model, trait) == pytest.approx(value, rel=0.2)
    assert (model.unevenness, model.spikes) == (1, 0)


def test_each_axis_has_its_own_grain():
    model = estimate_noise(DETECTORS["scan lines"](20 * cells())[1])
    assert model.grain_x[1] == pytest.approx(0.5, abs=0.08)
    assert max(map(abs, model.grain_y), default=0) < 0.06
    stack = ndimage.gaussian_filter1d(rng().normal(size=(12, 64, 64)), 0.7, axis=0)
    told = resolve(stack, "temporal_diffusion", axes="ZYX", coarse_noise=True).channels[0].noise
    assert told.slice_correlation == pytest.approx(0.57, abs=0.1)
    assert told.sd == pytest.approx(stack.std(), rel=0.05)


def test_a_mosaic_is_uneven():
    assert estimate_noise(DETECTORS["mosaic"](20 * cells())[1]).unevenness > 2


def test_enlarged_noise_is_measured_whole():
    truth, noisy = (
        ndimage.zoom(a, 3, order=3)
        for a in (10 * cells((80, 80)), rng().poisson(10 * cells((80, 80))) * 1.0)
    )
    assert estimate_noise(noisy).sd == pytest.approx((noisy - truth).std(), rel=0.15)
    assert lead(noisy, truth) > 0


@pytest.mark.filterwarnings("ignore::napari_aniso.AutoWarning")  # four rows tell little
def test_a_line_scan():
    truth = np.broadcast_to(10 * cells()[60:64], (170, 4, 192))
    noisy = rng().poisson(truth)
    assert estimate_noise(noisy).sd == pytest.approx(truth.mean() ** 0.5, rel=0.08)
    assert lead(noisy, truth) > -0.2


@pytest.mark.filterwarnings("ignore:Cross-validation")  # the plain mean is best here
def test_bright_fine_detail_is_no_spike():
    texture = np.exp(0.4 * ndimage.gaussian_filter(rng(1).normal(0, 3.5, (64, 64)), 1))
    truth = np.broadcast_to(
        5000 * texture * (np.hypot(*np.indices((64, 64)) - 32) < 20) + 30, (6, 64, 64)
    )
    noisy = rng().poisson(truth)
    recipe = tune(noisy)
    assert not recipe.params["despike"]
    assert error(denoise(noisy, recipe), truth) < 0.5 * error(noisy, truth)


def test_hot_and_dead_pixels_go_and_bright_spots_stay():
    spots = ndimage.gaussian_filter((rng(1).random(SIZE) < 0.003) * 3e4, 1.1)
    truth = 200 + 300 * cells() + spots
    noisy = rng().poisson(truth)
    hot, dead = ((rng(seed).random(SIZE) < 0.001) & (spots < 5) for seed in (2, 3))
    noisy[hot], noisy[dead] = 4000, 0
    recipe = tune(noisy)
    changed = denoise(noisy, recipe.with_params(iterations=0, stabilize=False)) != noisy
    assert changed[hot | dead].mean() > 0.95
    assert not changed[~(hot | dead)].any()
    assert "to remove hot pixels" in recipe.verdict.text


@pytest.mark.parametrize("wrong", [0.2, 8])
def test_the_check_overrules_a_wrong_noise_model(wrong, monkeypatch):
    measured = estimate._estimate

    def mistaken(*args):
        found = measured(*args)
        sd = wrong * found.model.sd
        return estimate.replace(found, model=estimate.NoiseModel(sd, sd))

    monkeypatch.setattr(estimate, "_estimate", mistaken)
    truth = ndimage.gaussian_filter(rng(1).normal(0, 100, SIZE), 4 if wrong < 1 else 1.5)
    noisy = truth + rng().normal(0, 10 if wrong < 1 else 2, SIZE)
    recipe = finish(search(noisy))
    assert error(denoise(noisy, recipe), truth) < 1.5 * best_gaussian(noisy, truth)
    assert recipe.method != "gaussian" or "Cross-validation" in recipe.verdict.doubts[0]


def test_the_verdict_names_each_channel_and_is_stored():
    image = np.stack([pulses(cells()), np.zeros(SIZE)])
    recipe = tune(image, axes="CYX")
    assert recipe.verdict.doubts == ()
    assert re.match("Channel 1: Chose adaptive .* Found single photons", recipe.verdict.text)
    assert "the total light changes by less than 0.1%" in recipe.verdict.text
    assert (
        "Channel 2: Chose to leave the image unchanged. Found no measurable" in recipe.verdict.text
    )
    assert type(recipe).from_json(recipe.to_json()).verdict == recipe.verdict
    assert recipe.with_params(iterations=1).verdict is None


def test_replaying_a_doubted_recipe_does_not_warn():
    noisy = ndimage.gaussian_filter1d(rng().normal(100, 5, (12, 64, 64)), 0.7, axis=0)
    with pytest.warns(AutoWarning, match="coarse_noise"):
        recipe = tune(noisy)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert denoise(noisy, recipe).std() < noisy.std()


def test_the_opening_setting_and_the_best_so_far_are_near_auto():
    truth = 20 * cells()
    noisy, seen = rng().poisson(truth), []
    final = error(denoise(noisy, finish(search(noisy, on_best=seen.append))), truth)
    assert error(denoise(noisy, seen[0]), truth) < 1.25 * final
    assert error(denoise(noisy, opening(noisy, axes="YX")), truth) < 1.6 * final


def test_a_tensor_of_rank_one_does_not_make_adaptive_diffusion_diverge():
    u = rng().uniform(0, 100, (32, 32)).astype("f4")
    result = denoise(u, "adaptive_diffusion", k=1e-3, cutoff=0, sigma=0, rho=0, iterations=300)
    assert np.abs(result - 50).max() < 100


def test_a_change_of_the_light_is_told_and_doubted():
    counts = rng().poisson(3 * cells())
    recipe = tune(counts, "median")
    lost = denoise(counts, recipe).mean() / counts.mean() - 1
    told = float(re.search(r"changes by ([-+][\d.]+)%", recipe.verdict.text)[1]) / 100
    assert told == pytest.approx(lost, rel=0.15)
    with pytest.warns(AutoWarning, match="changes the light by -"):
        tune(counts, window=3, iterations=5)


@pytest.mark.parametrize(("factor", "order"), [(3, 1), (3, 3), (4, 1)])
def test_interpolation_is_recognised(factor, order):
    counts = rng().poisson(10 * cells((64, 64))) * 1.0
    enlarged = ndimage.zoom(counts, factor, order=order, grid_mode=True, mode="reflect")
    assert resampling.factor(enlarged[np.newaxis]) == pytest.approx(factor, abs=0.1)
    truth = ndimage.zoom(10 * cells((64, 64)), factor, order=order, grid_mode=True, mode="reflect")
    assert estimate_noise(enlarged).sd == pytest.approx((enlarged - truth).std(), rel=0.15)


@pytest.mark.parametrize("pitch", [12, 16, 21])
def test_a_sharp_grid_is_not_taken_for_interpolation(pitch):
    grid = 100.0 * ((Y // pitch + X // pitch) % 2) + rng().normal(0, 2, SIZE)
    assert not 1 < resampling.factor(grid[np.newaxis]) <= resampling.LARGEST
    assert estimate_noise(grid).sd == pytest.approx(2, rel=0.1)


def test_blotches_are_followed_to_coarse_scales():
    white = rng().normal(0, 10, SIZE)
    grain = ndimage.gaussian_filter(white, 0.6) + 1.5 * ndimage.gaussian_filter(white, 1.5)
    model = estimate_noise(10 * ndimage.gaussian_filter(cells(), 8) + grain)
    left = ndimage.gaussian_filter(grain, 3).var() * 4 * np.pi * 3**2
    assert model.sd**2 * model.power(3.0) == pytest.approx(left, rel=0.3)


def test_a_still_movies_bright_detail_is_not_counted_as_noise():
    texture = np.exp(0.4 * ndimage.gaussian_filter(rng(1).normal(0, 3.5, (64, 64)), 1))
    truth = 5000 * texture * (np.hypot(*np.indices((64, 64)) - 32) < 20) + 30
    assert estimate_noise(rng().poisson(truth, (6, 64, 64))).gain == pytest.approx(1, rel=0.15)


def test_the_check_does_not_blur_bright_fast_spots():
    """Their pixels cannot be guessed from other frames, and this noise hides whole blocks."""
    spots = ndimage.gaussian_filter((rng(1).random((20, 96, 96)) < 0.003) * 5e3, (0, 1.4, 1.4))
    truth = 100 * cells((96, 96)) + spots
    assert lead(shared(truth, (0, 0.4, 0.4)), truth, axes="TYX") > 1


@pytest.mark.parametrize("width", [1.5, 4])
def test_the_blurs_width_follows_from_the_spectrum(width):
    texture = ndimage.gaussian_filter(rng(1).normal(size=SIZE), 2 * width)
    truth = texture / texture.std()
    noisy = truth + rng().normal(0, 1, SIZE)
    found = estimate.estimate(noisy[np.newaxis, np.newaxis])
    crops = Crops(noisy[np.newaxis], "_YX", (1, 1, 1), found, np.ones(1), False)
    result = ndimage.gaussian_filter(
        noisy, least_risky(crops, np.ones((1, *SIZE)), False).settings.sigma
    )
    assert error(result, truth) < 1.03 * best_gaussian(noisy, truth)


def test_a_field_in_which_next_to_nothing_shows_is_smoothed_as_far_as_by_a_blur():
    truth = 0.05 * cells((96, 96))
    noisy = truth + rng().normal(0, 1, truth.shape)
    assert lead(noisy, truth) > -0.2


def test_a_bright_spot_that_the_border_cuts_is_no_hot_pixel():
    spots = np.zeros((192, 194))
    spots[20::40, 0] = 4e5
    truth = 100 + 50 * cells() + ndimage.gaussian_filter(spots, 0.9, mode="constant")[:, 2:]
    noisy = rng().poisson(truth)
    assert (denoise(noisy, "gaussian", sigma=0, despike=True) == noisy).all()


@pytest.mark.parametrize("seed", [60067, 60125])
def test_sparse_amplified_photons_are_not_taken_for_an_inverted_image(seed):
    assert estimate_noise(draws.draw(seed).noisy, axes="TYX").gain > 0


def test_spots_that_a_held_back_block_hides_are_guessed_from_other_frames():
    drawn = draws.draw(60163)  # bright puncta under blotchy noise
    assert lead(drawn.noisy, drawn.truth, axes="TYX") > 1


@pytest.mark.parametrize("seed", [80010, 80175, 90045], ids=["blotches", "flat field", "events"])
@pytest.mark.filterwarnings("ignore::napari_aniso.AutoWarning")
def test_draws_that_mislead_one_witness(seed):
    drawn = draws.draw(seed)
    assert lead(drawn.noisy, drawn.truth, axes=drawn.axes) > -0.2


@pytest.mark.parametrize("seed", [80095, 80242], ids=["enlarged photons", "pattern in four frames"])
def test_draws_whose_noise_passes_for_specimen_are_doubted(seed):
    drawn = draws.draw(seed)
    with pytest.warns(AutoWarning):
        tune(drawn.noisy, axes=drawn.axes)
