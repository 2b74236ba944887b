"""Ways of acquiring that are not plain noise on a plain movie. Auto must do no harm to any."""

import io

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

from benchmarks import draws
from benchmarks.detectors import best_gaussian, error
from napari_aniso import AutoWarning, Recipe, denoise, estimate_noise, tune
from napari_aniso.artefacts import ARTEFACTS
from napari_aniso.engine import Job, finish
from napari_aniso.tuning import opening, resolve
from tests.scenes import rms

SIZE = (72, 80)
Y, X = np.indices(SIZE)
pytestmark = pytest.mark.filterwarnings("ignore:So little stands out")


def rng(seed=0):
    return np.random.default_rng(seed)


def cells(seed=3, size=SIZE):
    return ndimage.gaussian_filter(draws.nuclei(rng(seed), size), 1.2) + 0.2


def recorded(photons, frames=None):
    photons = np.broadcast_to(photons, (frames, *SIZE)) if frames else photons
    return (rng().poisson(photons) + rng(1).normal(200, 1.2, photons.shape)).round().astype("u2")


def taken(image, axes="TYX"):
    params = opening(image, axes=axes).params
    return {name for name in (*ARTEFACTS, "mosaic") if params[name]}


def band(movie):
    movie[2::7, 30:36] = 16383


def counter(movie):
    movie[:, -1, -6:] = rng(2).integers(65536, size=(len(movie), 6))


def burnt_in(movie):
    movie[:, 5:8, 10:30] = 900
    movie[:, 9:14, 10:30] = np.where(rng(2).random((len(movie), 5, 20)) < 0.5, 900, 0)


@pytest.mark.parametrize("mark", [band, counter, burnt_in])
def test_marked_pixels_come_back_unchanged_and_spoil_nothing(mark):
    truth = 6 * cells()
    plain = recorded(truth, 24)
    mark(movie := plain.copy())
    marked = movie != plain
    recipe = Recipe.from_json(tune(movie).to_json())
    result = denoise(movie, recipe)
    assert "come back unchanged" in recipe.verdict.text
    assert_array_equal(result[marked], movie[marked])
    assert_array_equal(denoise(movie, recipe, dtype="input")[marked], movie[marked])
    clear = ~ndimage.binary_dilation(marked, np.ones((1, 5, 5)))  # these have all their neighbours
    errors = [rms((each - 200 - truth)[clear]) for each in (result, denoise(plain))]
    assert errors[0] < 1.2 * errors[1]
    assert_array_equal(denoise(da.from_array(movie, (5, 33, 25)), recipe).compute(), result)


def test_clipped_peaks_of_noise_are_filtered():
    movie = np.minimum(recorded(40 * cells(), 12), 236)
    assert taken(movie) == set()


def test_the_black_of_an_inverted_image_is_no_saturation():
    assert taken(50 - rng().poisson(0.5 * cells(size=(160, 160)) - 0.09), "YX") == set()


@pytest.mark.parametrize(("period", "axes"), [(2, "TYX"), (3, "TYX"), (5, "ZYX")])
def test_series_that_take_turns_are_filtered_apart(period, axes):
    kinds = np.array([5 * cells() + 2 * cells(seed) for seed in range(10, 10 + period)])
    movie = recorded(kinds[np.arange(41) % period])
    recipe = tune(movie, axes=axes)
    assert recipe.params["interleave"] == period
    assert f"take turns in {period} series" in recipe.verdict.text
    result, alone = denoise(movie, recipe), recipe.with_params(interleave=1)
    for phase in range(period):
        assert_array_equal(result[phase::period], denoise(movie[phase::period], alone))
    region = np.s_[7:8, 10:50, 3:41]
    assert_array_equal(finish(Job(movie, recipe).run(region)), result[region])


def test_the_user_can_set_or_forbid_the_turns():
    movie = recorded(np.array([4 * cells(), 8 * cells()] * 6))
    assert tune(movie, "temporal_diffusion", interleave=1).params["interleave"] == 1
    assert tune(movie, "temporal_diffusion", interleave=4).params["interleave"] == 4


@pytest.mark.parametrize(
    "course",
    [np.ones(60), 1 + 0.5 * np.sin(np.arange(60) / 2), rng(4).uniform(0.7, 1.3, 60)],
    ids=["still", "beating", "flickering"],
)
def test_one_series_is_not_split(course):
    movie = recorded(course[:, None, None] * 8 * cells())
    assert opening(movie, axes="TYX").params["interleave"] == 1


def test_a_colour_mosaic_keeps_its_sites():
    truth = 80 * cells(size=(97, 130)) * np.tile([[0.5, 0.3], [1, 0.5]], (49, 65))[:97]
    image = recorded(truth)
    recipe = tune(image)
    result = denoise(image, recipe)
    assert recipe.params["mosaic"]
    assert rms(result - 200 - truth) < 0.6 * rms(image - 200.0 - truth)
    assert result[1::2, ::2].mean() == pytest.approx(image[1::2, ::2].mean(), rel=1e-3)
    assert_allclose(
        finish(Job(image, recipe).run(np.s_[31:32, 5:70])), result[31:32, 5:70], atol=0.1
    )


def test_a_scanners_odd_lines_and_hot_pixels_are_no_mosaic():
    movie = recorded(30 * cells() * (1 + 0.2 * (Y % 2)), 20)
    movie[:, 10::14, 6::18] = 3000
    assert "mosaic" not in taken(movie)


def test_structured_light_keeps_its_stripes():
    angle, phase = np.divmod(np.arange(6)[:, None, None], 3)
    wave = np.cos(1.7 * (Y * np.sin(0.3 + angle) + X * np.cos(0.3 + angle)) + 2.094 * phase)
    light = 25 * cells()
    movie, stripes = recorded(light * (1 + 0.4 * wave)), 0.4 * light * wave
    recipe = tune(movie)
    kept = np.sum((denoise(movie, recipe) - 200 - light) * stripes) / np.sum(stripes**2)
    assert kept == pytest.approx(1, abs=0.08)
    assert "stripes are kept" in recipe.verdict.text


@pytest.mark.parametrize("quality", [55, 80])
def test_a_jpegs_noise_is_found_behind_its_blocks(quality):
    truth, file = 40 + 90 * cells(size=(160, 160)), io.BytesIO()
    Image.fromarray(rng().normal(truth, 8).round().astype("u1")).save(file, "JPEG", quality=quality)
    image = np.array(Image.open(file))
    assert estimate_noise(image).sd == pytest.approx(rms(image - truth), rel=0.25)
    assert error(denoise(image), truth) < best_gaussian(image, truth)


def test_sharp_spots_in_cells_are_no_hot_pixels():
    body = cells() > 0.5
    spots = (rng(5).random((16, *SIZE)) < 0.004) * body * 600
    assert "despike" not in taken(recorded(20 + 60 * body + spots))
    spots = (rng(5).random((16, *SIZE)) < 0.004) * 600
    assert "despike" in taken(recorded(20 + 60 * body + spots))


def test_a_clean_movie_is_left_nearly_alone():
    clean = denoise(recorded(4 * cells() * draws.tissue(rng(2), SIZE), 20), "temporal_diffusion")
    for recipe in (opening(clean, axes="TYX"), resolve(clean, "temporal_diffusion")):
        assert rms(denoise(clean, recipe) - clean) < 0.05 * clean.std()


def test_detail_that_lasts_from_slice_to_slice_is_kept_unless_the_switch_is_set():
    grain = ndimage.gaussian_filter1d(rng(2).normal(0, 20, (16, *SIZE)), 1.2, axis=0)
    stack = 100 * cells() + grain
    with pytest.warns(AutoWarning, match="lasts from plane to plane.*coarse_noise=True"):
        kept = denoise(stack, axes="ZYX")
    assert rms(kept - stack) < 0.4 * grain.std()
    assert rms(denoise(stack, axes="ZYX", coarse_noise=True) - 100 * cells()) < 0.5 * grain.std()


def test_a_few_hot_pixels_in_an_empty_field_are_found_wherever_they_lie():
    assert "despike" in taken(draws.draw(300298).noisy)


def test_dark_pixels_that_catch_no_photon_are_no_stamps():
    assert "spare_stamps" not in taken(draws.draw(300207).noisy, "ZYX")
