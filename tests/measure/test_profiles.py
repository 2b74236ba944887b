import dask.array as da
import numpy as np
import pytest

from napari_aniso import measure

Y, X = np.mgrid[:20, :30]
PLANE = 100.0 * Y + X
MOVIE = PLANE + 10_000 * np.arange(4)[:, None, None]


def test_a_slanted_line_interpolates_and_has_its_physical_length():
    distance, values = measure.profile(PLANE, [(1, 2), (7, 10)], width=3, spacing=(2, 0.625))
    np.testing.assert_allclose(distance, np.linspace(0, 13, 11))
    np.testing.assert_allclose(values, np.linspace(102, 710, 11))


def test_a_polyline_turns_its_corner_and_skips_repeated_vertices():
    distance, values = measure.profile(PLANE, [(1, 1), (1, 3), (1, 3), (3, 3)])
    np.testing.assert_allclose(distance, range(5))
    np.testing.assert_allclose(values, [101, 102, 103, 203, 303])


@pytest.mark.parametrize(("width", "expected"), [(1, 1), (3, 1 / 3), (5, 1 / 5)])
def test_width_averages_across_the_line(width, expected):
    values = measure.profile(Y == 10, [(10, 0), (10, 29)], width=width).values
    np.testing.assert_allclose(values, expected)


def test_holes_and_the_outside_are_nan_and_do_not_spread():
    image = PLANE.copy()
    image[0, 1] = np.inf
    values = measure.profile(image, [(0, -1), (0, 2)]).values
    np.testing.assert_array_equal(values, [np.nan, 0, np.nan, 2])
    assert measure.profile(image, [(0, 0), (0, 2)], width=3).values[1] == 101
    assert np.isnan(measure.profile(image, [(-50, 0), (-40, 0)]).values).all()


def test_a_line_of_no_length_is_one_sample():
    assert measure.profile(PLANE, [(2, 3), (2, 3)]).values.tolist() == [203]


def test_a_kymograph_shows_motion_as_a_slope():
    movie = np.stack([t * 2 == X for t in range(6)])
    assert measure.kymograph(movie, [(5, 0), (5, 29)]).values.argmax(1).tolist() == [
        *range(0, 12, 2)
    ]


@pytest.mark.parametrize(
    ("region", "radius", "first"),
    [
        ((3, 4), 0, 304),
        ([(3.2, 3.9)], 2, 304),
        ((0, 0), 1, 101 / 3),
        ([(1.5, 1.5), (1.5, 4.5), (3.5, 4.5), (3.5, 1.5)], 0, 253),
        (Y == 2, 0, 214.5),
    ],
)
def test_traces_of_points_discs_polygons_and_masks(region, radius, first):
    expected = first + 10_000 * np.arange(4)
    np.testing.assert_allclose(measure.trace(MOVIE, region, radius=radius), expected)


def test_a_frame_of_holes_is_a_gap_in_the_trace():
    movie = MOVIE.copy()
    movie[1] = movie[2, 0, 0] = np.nan
    np.testing.assert_array_equal(measure.trace(movie, (0, 0), radius=1)[1:3], [np.nan, 20_050.5])


def test_a_huge_lazy_movie_is_read_only_round_the_line():
    movie = da.ones((3, 2, 200_000, 200_000), chunks=(1, 1, 2000, 2000), dtype="u1")
    assert measure.kymograph(movie, [(5, 5), (5, 9)]).values.shape == (3, 2, 5)
    assert measure.trace(movie, (7, 7), radius=2).tolist() == [[1, 1]] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measure.profile(PLANE, [(1, 1)]), "2 or more"),
        (lambda: measure.profile(PLANE, [(0, 1, 1), (0, 2, 2)]), r"\(y, x\) pairs"),
        (lambda: measure.profile(PLANE, [(1, 1), (np.nan, 2)]), "finite"),
        (lambda: measure.profile(PLANE, [(1, 1), (1e12, 2)]), "in pixels"),
        (lambda: measure.profile(PLANE, [(1, 1), (2, 2)], width=0), "width"),
        (lambda: measure.profile(PLANE, [(1, 1), (2, 2)], spacing=(1, 0)), "spacing"),
        (lambda: measure.kymograph(PLANE, [(1, 1), (2, 2)]), "3 or more axes"),
        (lambda: measure.trace(MOVIE, (50, 50)), "no pixel"),
        (lambda: measure.trace(MOVIE, np.ones((3, 3), bool)), "frame's shape"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
