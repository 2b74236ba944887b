import dask.array as da
import numpy as np
import pytest

from napari_aniso import denoise, measure, samples
from napari_aniso.compare import compare, results
from napari_aniso.engine import finish
from napari_aniso.tuning import resolve


@pytest.fixture(scope="module")
def movie():
    return samples.filament_movie(shape=(5, 96, 112))


def test_rows_are_what_denoise_gives_and_are_scored_against_the_reference(movie):
    noisy, clean, _ = movie
    region = np.s_[2:3, 10:70, 20:100]
    fractions = []
    work = compare(noisy, ["perona_malik", "gaussian"], region=region, reference=clean)
    comparison = finish(work, fractions.append)
    labels = [row.label for row in comparison.rows]
    assert labels == ["Input", "Reference", "Perona-Malik", "Gaussian"]
    row, expected = comparison.rows[2], denoise(noisy, "perona_malik", axes="TYX")[region]
    np.testing.assert_allclose(row.picture, expected[0], rtol=1e-6)
    for column, value in {
        results.PSNR: measure.psnr(expected, clean[region]),
        results.SSIM: measure.ssim(expected, clean[region]),
        results.Q: measure.quality_index(expected, clean[region]).q,
        results.ERROR: measure.mse(expected, clean[region]) ** 0.5,
    }.items():
        assert row.measures[0][column.name] == pytest.approx(value)
    assert row.measures[0]["Removed SD"] == pytest.approx((noisy[region] - expected).std())
    assert row.seconds > 0
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_without_a_reference_the_error_is_estimated(movie):
    noisy, clean, _ = movie
    comparison = finish(compare(noisy, ["gaussian", "perona_malik"]))
    assert comparison.region == np.s_[2:3, 0:96, 0:112]
    for row in comparison.rows:
        true_error = measure.mse(row.picture, clean[2]) ** 0.5
        assert row.measures[0]["Estimated error"] == pytest.approx(true_error, rel=0.25)


def test_each_channel_has_its_own_settings_measures_and_contrast(movie):
    image = np.stack([movie.noisy[0].T, 100.0 * movie.noisy[0].T], axis=-1)
    comparison = finish(compare(image, ["perona_malik"], axes="XYC"))
    row = comparison.rows[1]
    assert row.picture.shape == (96, 112, 2)
    assert row.measures[1]["Removed SD"] == pytest.approx(100 * row.measures[0]["Removed SD"], 0.02)
    assert comparison.limits[1] == pytest.approx(100 * np.array(comparison.limits[0]))
    assert comparison.table(0)[2][2] != comparison.table(1)[2][2]
    assert comparison.table(1)[2][2].isdecimal()
    second = finish(compare(image, ["perona_malik"], axes="XYC", region=np.s_[:, :, 1:]))
    assert second.channels == range(1, 2)
    np.testing.assert_array_equal(second.rows[1].picture, row.picture[..., 1])


def test_a_recipe_that_does_not_fit_is_reported_and_the_rest_run(movie):
    through_time = resolve(movie.noisy, "gaussian", axes="TYX", along="TYX")
    fitting = resolve(movie.noisy[0], "gaussian", sigma=2)
    comparison = finish(compare(movie.noisy[0], [through_time, fitting, fitting]))
    _, failed, *done = comparison.rows
    assert "couples T" in failed.error
    assert set(comparison.table()[2][1:]) == {"-"}
    assert [row.recipe.params["sigma"] for row in done] == [2, 2]
    assert len({row.label for row in comparison.rows}) == 4


def test_along_couples_the_filters_that_can(movie):
    comparison = finish(compare(movie.noisy, ["gaussian", "binomial"], along="TYX"))
    assert [row.label for row in comparison.rows[1:]] == ["Gaussian (TYX)", "Binomial 5×5"]


def test_four_coupled_axes_leave_the_other_filters_at_their_default(movie):
    volumes = movie.noisy[:4, :32, :32].reshape(2, 2, 32, 32)
    methods = ["gaussian", "perona_malik", "binomial"]
    comparison = finish(compare(volumes, methods, axes="TZYX", along="TZYX", reference=volumes))
    assert [row.recipe.along for row in comparison.rows[2:]] == ["TZYX", "ZYX", "YX"]


def test_the_mean_shift_is_the_share_of_light_gained():
    sparks = np.full((40, 40), 3.0)
    sparks[2::4, 2::4] += 16  # a quarter of the light, all of which a median takes
    row = finish(compare(sparks, ["median"])).rows[1]
    assert row.measures[0][results.MEAN_SHIFT.name] == pytest.approx(-25)


def test_structure_is_found_where_a_filter_removed_it(movie):
    blurs = [resolve(movie.noisy[0], "gaussian", sigma=sigma) for sigma in (0.5, 4)]
    _, *rows = finish(compare(movie.noisy[0], blurs)).rows
    gentle, harsh = (row.measures[0][results.STRUCTURE.name] for row in rows)
    assert gentle < 1 < harsh
    found = measure.residual_structure(movie.noisy[0] - rows[1].picture)
    assert harsh == pytest.approx(100 * found.fraction, rel=0.01)


def test_the_filters_get_the_spacing(movie):
    layout = {"axes": "ZYX", "spacing": (3, 1, 1)}
    row = finish(compare(movie.noisy, ["gaussian"], **layout)).rows[1]
    np.testing.assert_array_equal(row.picture, denoise(movie.noisy, "gaussian", **layout)[2])


def test_a_hot_pixel_does_not_set_the_contrast():
    image = np.linspace(0, 100, 10_000).reshape(100, 100)
    image[50, 50] = 60_000
    assert finish(compare(image, ["binomial"])).limits[0] == pytest.approx((0, 100), abs=1)


def test_a_long_lazy_image_is_compared_at_its_centre():
    plane = np.random.default_rng(0).normal(100, 5, (600, 700))
    image = da.from_array(plane) + da.arange(500, chunks=1)[:, None, None]
    comparison = finish(compare(image, ["gaussian"]))
    assert comparison.region == np.s_[250:251, 44:556, 94:606]
    for row, whole in zip(comparison.rows, (plane, denoise(plane, "gaussian")), strict=True):
        np.testing.assert_allclose(row.picture, whole[44:556, 94:606] + 250, atol=1e-3)
    with pytest.raises(ValueError, match="too large"):
        finish(compare(image, region=np.s_[:, :, :]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": []}, "nothing to compare"),
        ({"methods": ["gausian"]}, "Did you mean 'gaussian'"),
        ({"reference": np.zeros((4, 4))}, "reference has shape"),
        ({"region": np.s_[50:60, :]}, "no pixel"),
        ({"along": "ZYX"}, "couples Z"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(ValueError, match=message):
        next(compare(np.zeros((16, 16)), **arguments))
