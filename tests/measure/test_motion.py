import numpy as np
import pytest

from napari_aniso import measure, samples
from napari_aniso.measure import _motion
from napari_aniso.measure._motion import _peaks

T, Y, X = np.ogrid[:12, :40, :56]


def spot(speed_y, speed_x):
    return np.exp(-((Y - 14 - speed_y * T) ** 2 + (X - 14 - speed_x * T) ** 2) / 18)


@pytest.mark.parametrize("velocity", [(0, 0), (0, 0.5), (0.6, 0.8), (1, 2)])
def test_a_spots_speed(velocity):
    peaks = measure.speed_histogram(spot(*velocity)).peaks
    assert peaks == pytest.approx([np.hypot(*velocity)], rel=0.02, abs=0.01)


def test_the_range_grows_for_fast_objects():
    assert measure.speed_histogram(spot(0, 3.5)).peaks == pytest.approx([3.5], rel=0.03)
    assert measure.speed_histogram(spot(0, 3.5), max_speed=2).peaks == ()


def test_the_rods_have_two_populations():
    peaks = measure.speed_histogram(samples.moving_rods().clean[:14]).peaks
    assert peaks == pytest.approx([1, 2**0.5], rel=0.01)


def test_calibration_intensity_and_holes():
    movie = 1e-20 * (spot(0, 1) + 5)
    movie[6, 14, 20] = movie[:, 0] = np.nan
    histogram = measure.speed_histogram(movie, pixel_size=0.1, frame_interval=0.04)
    assert histogram.peaks == pytest.approx([2.5], rel=0.02)
    assert histogram.speed[-1] == pytest.approx(7.5)


@pytest.mark.parametrize(
    "movie",
    [
        0 * spot(0, 0),
        np.nan * spot(0, 0),
        np.sin((X - T) / 3) + 0 * Y,
        np.random.default_rng(0).normal(size=(12, 128, 128)),
    ],
    ids=["blank", "holes", "stripes without ends", "noise"],
)
def test_no_trackable_motion_gives_no_peak(movie):
    assert measure.speed_histogram(movie).peaks == ()


def test_slabs_do_not_change_the_result(monkeypatch):
    t = np.arange(50)[:, None, None]
    movie = np.exp(-((Y - 20) ** 2 + (X - 10 - 0.7 * t) ** 2) / 18)
    whole = measure.speed_histogram(movie).counts
    monkeypatch.setattr(_motion, "_SLAB_VOXELS", 1)
    np.testing.assert_allclose(measure.speed_histogram(movie).counts, whole, atol=2)


@pytest.mark.parametrize("shape", [(30, 30), (4, 30, 30), (6, 2, 30, 30)])
def test_only_a_movie_is_accepted(shape):
    with pytest.raises(ValueError, match="TYX with 5 or more frames"):
        measure.speed_histogram(np.zeros(shape))


def test_a_ragged_population_is_one_hump_with_its_centre_in_the_middle():
    counts = np.zeros(151)
    counts[64:80] = 38, 87, 123, 431, 654, 661, 1023, 1045, 631, 492, 506, 291, 228, 208, 90, 40
    assert _peaks(np.linspace(0, 3, 151), counts) == pytest.approx([1.41], abs=0.005)
