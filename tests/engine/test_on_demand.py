"""A job as an array."""

import contextlib
import pickle
import threading

import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.engine import Channel, Job, Recipe, finish
from napari_aniso.engine.on_demand import OnDemand
from napari_aniso.filters import FILTERS

MOVIE = np.random.default_rng(0).normal(100, 10, (9, 20, 24)).astype(np.float32)
RECIPE = Recipe((Channel(FILTERS["perona_malik"](k=20, iterations=2)),), "TYX", "TYX")
FRAME = slice(4, 5), slice(0, 20), slice(0, 24)


@pytest.fixture
def pixels():
    return OnDemand(Job(MOVIE, RECIPE), (2, 20, 24))


@pytest.mark.parametrize(
    "key", [4, (slice(None), 3, 7), (..., slice(20, 2, -3)), (5, None, slice(3, 3)), [5, 4]]
)
def test_any_index_gives_the_result_whether_prepared_or_not(pixels, key):
    expected = denoise(MOVIE, RECIPE)[key]
    np.testing.assert_array_equal(pixels[key], expected)
    finish(pixels.prepare(FRAME))
    with contextlib.suppress(ValueError):
        pixels[key][...] = 0
    for array in (pixels, pickle.loads(pickle.dumps(pixels)), pixels.as_dask()):
        np.testing.assert_array_equal(array[key], expected)


@pytest.mark.parametrize("end", [finish, lambda work: work.close()])
def test_a_reader_waits_for_a_preparation_and_survives_its_end(pixels, end):
    work, got = pixels.prepare(FRAME), []
    next(work)
    reader = threading.Thread(target=lambda: got.append(pixels[5]))
    reader.start()
    reader.join(0.05)
    assert not got
    end(work)
    reader.join()
    np.testing.assert_array_equal(got[0], denoise(MOVIE, RECIPE)[5])


def test_a_view_across_a_long_movie_is_not_prepared():
    movie = np.broadcast_to(np.uint16(7), (6000, 2048, 2048))
    pixels = OnDemand(Job(movie, RECIPE), (1, 2048, 2048))
    assert next(pixels.prepare((slice(0, 6000), slice(9, 10), slice(0, 2048))), "done") == "done"
