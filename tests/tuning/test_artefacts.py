"""Offsets, ripple and fixed patterns go; the specimen's own stripes stay."""

import dataclasses
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from benchmarks import draws
from napari_aniso import Recipe, denoise, tune
from napari_aniso.artefacts import lines as line_offsets
from napari_aniso.engine import Channel, Job, NoiseModel, cleaning, finish
from napari_aniso.filters import FILTERS
from napari_aniso.filters.base import STEPS
from napari_aniso.tuning import resolve, survey
from tests.scenes import rms

SIZE = (160, 192)
Y, X = np.indices(SIZE)
TRUTH = 30 * ndimage.gaussian_filter(draws.nuclei(np.random.default_rng(3), SIZE), 1.2) + 4


def rng(seed=0):
    return np.random.default_rng(seed)


def recorded(truth, frames=None):
    truth = np.broadcast_to(truth, (frames, *SIZE)) if frames else truth
    return rng().poisson(truth) + rng(1).normal(100, 1.5, truth.shape)


def found(image):
    steps = survey(image, "TYX"[-image.ndim :]).channels[0].steps
    return {name for name, is_on in steps.items() if is_on}


def cleaned(image, **steps):
    return denoise(image, "gaussian", axes="TYX"[-image.ndim :], sigma=0, **steps)


ARTEFACTS = {
    "row_offsets": lambda n: rng(2).normal(0, 2, (*n, SIZE[0], 1)),
    "column_offsets": lambda n: rng(2).normal(0, 2, SIZE[1]),
    "ripple": lambda n: 2 * np.sin(0.9 * X - 0.31 * Y + rng(2).uniform(0, 6, (*n, 1, 1))),
}


@pytest.mark.parametrize("frames", [None, 6])
@pytest.mark.parametrize("step", ARTEFACTS)
def test_each_is_found_and_removed_and_the_mean_stays(step, frames):
    plain = recorded(TRUTH, frames)
    artefact = ARTEFACTS[step](plain.shape[:-2])
    artefact = artefact - np.broadcast_to(artefact, plain.shape).mean((-2, -1), keepdims=True)
    assert found(plain + artefact) == {step}
    result = cleaned(plain + artefact, **{step: True})
    assert rms(result - plain) < 0.35 * rms(artefact)  # its slowest part passes for the specimen
    assert result.mean(dtype=float) == pytest.approx(plain.mean(), rel=1e-6)


def test_auto_turns_the_steps_on_unless_told_not_to():
    image = recorded(TRUTH) + ARTEFACTS["row_offsets"](())
    recipe = tune(image)
    assert [name for name in STEPS if recipe.params[name]] == ["row_offsets"]
    assert "to remove row offsets" in recipe.verdict.text
    assert not tune(image, "perona_malik", row_offsets=False).params["row_offsets"]


STRIPES = {
    "sarcomeres": TRUTH * (1 + 0.5 * np.sin(0.8 * Y)),
    "a grating over everything": TRUTH + 4 * (1 + np.sin(0.7 * X + 0.2 * Y)),
    "a fibre": TRUTH + 40 * np.exp(-(((Y - 70) / 1.5) ** 2)),
    "a grid": TRUTH + 25 * ((Y % 12 == 0) | (X % 12 == 0)),
    "nothing": TRUTH,
}


@pytest.mark.parametrize("name", STRIPES)
def test_the_specimens_stripes_are_no_artefact(name):
    assert found(recorded(STRIPES[name])) == set()


@pytest.mark.parametrize("name", ["sarcomeres", "a fibre", "a grid"])
def test_real_stripes_survive_among_offsets(name):
    stripes = (STRIPES[name] - TRUTH).mean(1)
    stripes -= stripes.mean()
    plain = recorded(STRIPES[name])
    change = (cleaned(plain + 0.5 * ARTEFACTS["row_offsets"](()), row_offsets=True) - plain).mean(1)
    assert abs(change @ stripes / (stripes @ stripes)) < 0.06


def pattern():
    offsets = rng(4).normal(0, 2.5, SIZE)
    return offsets - offsets.mean()


def test_a_fixed_pattern_and_dead_pixels_are_measured_in_the_movie():
    plain = recorded(TRUTH, 24)
    movie = plain + pattern()
    movie[:, 40, 50] = 0
    assert "fixed_pattern" in found(movie)
    assert "fixed_pattern" not in found(plain)
    result = cleaned(movie, fixed_pattern=True)
    assert rms(result.mean(0) - 100 - TRUTH) < 0.4 * 2.5
    assert result[:, 40, 50].mean() == pytest.approx(100 + TRUTH[40, 50], abs=3)


def test_a_dark_frame_keeps_the_level_and_travels_in_the_recipe(tmp_path):
    plain = recorded(TRUTH)
    dark = 100 + pattern() + rng(5).normal(0, 1.5, (20, *SIZE))
    assert rms(cleaned(plain + pattern(), dark=dark) - plain) < 0.4
    recipe = tune(plain + pattern(), dark=dark)
    assert recipe.channels[0].noise.sd == pytest.approx((plain - TRUTH).std(), rel=0.05)
    recipe.save(tmp_path / "r.json")
    assert_array_equal(
        denoise(plain + pattern(), Recipe.load(tmp_path / "r.json")),
        denoise(plain + pattern(), dark=dark),
    )
    with pytest.raises(ValueError, match=r"frames of \(160, 192\).*fixed_pattern=False"):
        denoise(plain[:50], recipe)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"dark": np.zeros((9, 9))}, ValueError, "same crop and binning"),
        ({"dark": "dark.tif"}, TypeError, "as an array"),
        ({"dark": np.full(SIZE, np.nan)}, ValueError, "no finite value"),
        ({"dark": np.zeros(SIZE), "fixed_pattern": False}, ValueError, "drop one"),
    ],
)
def test_a_bad_dark_frame_is_named(options, error, words):
    with pytest.raises(error, match=words):
        denoise(recorded(TRUTH), **options)


def test_a_damaged_pattern_is_refused():
    stored = resolve(recorded(TRUTH), "gaussian", dark=pattern()).to_dict()
    stored["channels"][0]["noise"]["pattern"]["packed"] = "AAAA"
    with pytest.raises(ValueError, match=r"damaged.*fixed pattern"):
        Recipe.from_dict(stored)


@pytest.mark.parametrize("longest", [2560, 70])
def test_pieces_equal_the_whole_and_holes_stay(longest, monkeypatch):
    monkeypatch.setattr(cleaning, "_LONGEST_LINE", longest)
    monkeypatch.setattr(line_offsets, "_SERIES_REACH", 2)
    movie = recorded(TRUTH, 9) + pattern() + sum(make((9,)) for make in ARTEFACTS.values())
    movie[3, 20:30, 40], movie[4, 7, 7] = np.nan, np.inf
    movie = np.moveaxis(movie, 0, 1).astype(np.float32)
    steps = dict.fromkeys(ARTEFACTS, True)
    recipe = resolve(movie, "perona_malik", axes="YTX", dark=pattern(), **steps)
    noise = recipe.channels[0].noise
    assert (noise.fresh_rows, len(noise.ripples)) == (1, 1)
    whole = denoise(movie, recipe)
    assert_array_equal(np.isfinite(whole), np.isfinite(movie))
    assert whole[7, 4, 7] == np.inf
    assert_allclose(denoise(da.from_array(movie, (50, 2, 64)), recipe).compute(), whole, atol=1e-3)
    region = np.s_[30:75, 5:6, 100:150]
    assert_allclose(finish(Job(movie, recipe).run(region)), whole[region], atol=1e-3)


def test_the_planes_that_offsets_are_measured_on_are_not_all_held(monkeypatch):
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "2")
    monkeypatch.setattr(cleaning, "_READ_BYTES", 1 << 20)
    movie = np.random.default_rng(0).normal(100, 5, (60, 256, 256)).astype(np.float32)
    noise = NoiseModel(5, 5, row_sd=2, fresh_rows=1)
    channel = Channel(FILTERS["gaussian"](sigma=0, row_offsets=True), noise)
    recipe, region = Recipe((channel,), "TYX", "YX"), np.s_[10:50, 100:132, 60:92]
    whole = denoise(movie, recipe)
    job = Job(da.from_array(movie, (2, -1, -1)), recipe)
    finish(job.run(region))  # dask imports much on first use
    tracemalloc.start()
    part = finish(job.run(region))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(part, whole[region])
    assert np.std(part - movie[region]) > 0.1
    assert peak < job.memory_needed(part.shape) < movie.nbytes / 2


@pytest.mark.parametrize("method", ["temporal_diffusion", "perona_malik"])
@pytest.mark.parametrize("side", [512, 2048, 8192])
def test_a_long_movie_with_offsets_streams_in_bounded_memory(method, side, monkeypatch):
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "2")
    noise = NoiseModel(5, 5, row_sd=2, fresh_rows=1, ripples=((1.0, 2.0),))
    channel = Channel(FILTERS[method](k=1, row_offsets=True, ripple=True), noise)
    recipe = Recipe((channel,), "TYX", "TYX" if method == "temporal_diffusion" else "YX")
    job = Job(da.zeros((2000, side, side), dtype="u2", chunks=(1, -1, -1)), recipe)
    assert job.memory_needed(job.block_shape(896 << 20)) <= 896 << 20


def test_padding_gets_no_stripes():
    image = recorded(TRUTH) + ARTEFACTS["row_offsets"](())
    image[:, :30] = 0
    assert_array_equal(cleaned(image, row_offsets=True)[:, :29], 0)


def test_a_recipe_of_format_1_keeps_its_rule_for_hot_pixels():
    image = np.full((20, 20), 10.0)
    image[9, 9] = 47  # 5 × (SD + gain) above its neighbours is 35, and the present limit 52
    recipe = resolve(image, "gaussian", sigma=0, despike=True)
    stored = recipe.to_dict() | {"version": 1}
    stored["channels"][0]["noise"] = {"sd": 4, "read_noise": 4, "gain": 3, "offset": 10}
    old = Recipe.from_dict(stored)
    assert denoise(image, old)[9, 9] == 10
    new = dataclasses.replace(
        old.channels[0], noise=dataclasses.replace(old.channels[0].noise, spike_rule=2)
    )
    assert denoise(image, dataclasses.replace(old, channels=(new,)))[9, 9] == 47


def test_each_channel_gets_its_own_pattern_in_any_block():
    plain = np.stack([recorded(TRUTH)] * 2)
    dark = np.stack([pattern(), -pattern()])
    recipe = resolve(plain + dark, "gaussian", axes="CYX", sigma=0, dark=dark)
    second = finish(Job(plain + dark, recipe).run(np.s_[1:2, :, :]))
    assert rms(second - plain[1]) < 0.2


def test_a_still_specimens_fine_detail_is_no_fixed_pattern():
    spots = ndimage.gaussian_filter((rng(6).random(SIZE) < 0.01) * 4e4, 0.9)
    plain = recorded(spots + 20, 16)
    change = cleaned(plain + pattern(), fixed_pattern=True, despike=True) - plain
    assert np.abs(change.mean(0))[spots > 2000].max() < 12  # a photon SD there is 45 or more


def test_ripple_is_told_from_sarcomeres_beside_it_without_photon_noise():
    bands = (TRUTH - 4) * (1 + 0.8 * np.sign(np.sin(0.6 * Y)))
    movie = bands + rng().normal(0, 3, (4, *SIZE)) + ARTEFACTS["ripple"]((4,))
    seen = survey(movie, "TYX").channels[0]
    assert seen.steps["ripple"]
    assert_allclose(seen.estimate.model.ripples, [(-0.31, 0.9)], atol=0.01)


def test_a_drifting_specimen_is_not_taken_for_row_offsets():
    bands = 20 * ndimage.gaussian_filter1d(rng(5).normal(size=SIZE[0] + 40), 3)
    truth = np.stack([ndimage.shift(bands, 0.4 * t)[20:-20, None] + 0 * X for t in range(30)]) + 200
    lines = rng(6).normal(0, 4, (30, SIZE[0], 1))
    movie = truth + lines + rng().normal(0, 4, truth.shape)
    result = denoise(movie, "gaussian", axes="TYX", sigma=0, row_offsets=True)
    left = (result - truth).mean(-1)
    # What is slow in the error would stay through any averaging.
    assert rms(ndimage.gaussian_filter(left, 2)) < 1.1 * rms(ndimage.gaussian_filter(lines, 2))
    assert rms(left) < 0.4 * rms(lines)


def test_offsets_are_found_best_from_both_profiles():
    """The calm level's errors add up from row to row, and the plain mean holds the specimen."""
    lines = rng(2).normal(0, 1, SIZE[0])
    plane = (TRUTH / 10 + lines[:, None] + rng().gamma(0.3, 4, SIZE)).astype("f4")
    both = line_offsets._both_profiles(plane)
    calm, mean, mixed = (np.std(p - lines) for p in (*both, line_offsets._plainer(both[None])[0]))
    assert mixed < min(calm, mean)


def test_an_even_wave_beside_the_specimens_stripes_is_reported():
    bands = (1 + 0.6 * np.sin(0.5 * Y)) * (20 * ndimage.gaussian_filter(1.0 * (X < 110), 8))
    image = bands + rng().normal(0, 3, SIZE) + 2 * np.sin(0.9 * X - 0.31 * Y)
    with pytest.warns(UserWarning, match=r"A wave with a period of 6\.6 px"):
        tune(image)
