import csv

import dask.array as da
import numpy as np
import pytest

from napari_aniso import denoise, measure, tune
from napari_aniso.measure import _traces

LABELS = np.zeros((16, 20), np.uint8)
LABELS[2:5, 3:6], LABELS[8:12, 10:12] = 9, 4


def test_each_region_has_its_mean_and_holes_are_left_out():
    movie = np.random.default_rng(0).normal(100, 5, (7, 16, 20))
    movie[1, 2, 3], movie[2] = np.inf, np.nan
    found = measure.traces(movie, LABELS, 2 * movie, interval=0.5)
    assert (found.labels, found.time[-1]) == ((4, 9), 3)
    np.testing.assert_allclose(found.raw[0], movie[:, 8:12, 10:12].mean(axis=(1, 2)))
    assert found.raw[1, 1] == pytest.approx(movie[1, 2:5, 3:6].ravel()[1:].mean())
    np.testing.assert_allclose(found.denoised, 2 * found.raw)


def test_a_lazy_movie_is_read_in_pieces_and_only_round_the_regions(monkeypatch):
    monkeypatch.setattr(_traces, "_BLOCK_PIXELS", 400)
    movie, read = np.random.default_rng(0).normal(100, 5, (30, 16, 20)), []

    class Lazy:
        shape, dtype = movie.shape, movie.dtype

        def __getitem__(self, key):
            read.append(movie[key].shape)
            return movie[key]

    recipe = tune(movie, "gaussian", axes="TYX", along="TYX", sigma=1)
    found = measure.traces(Lazy(), LABELS, denoise(da.from_array(movie, (5, 16, 20)), recipe))
    assert max(read) == (4, 10, 9)
    whole = measure.traces(movie, LABELS, denoise(movie, recipe))
    np.testing.assert_allclose([found.raw, found.denoised], [whole.raw, whole.denoised])


def test_dff_has_one_baseline_over_the_offset_for_raw_and_denoised():
    movie = np.full((100, 16, 20), 150.0)
    movie[40:45] = 200
    movie[:, LABELS == 9] = 90
    raw, denoised = measure.traces(movie, LABELS, movie + 5).dff(offset=100)
    np.testing.assert_allclose([raw[0, [0, 42]], denoised[0, [0, 42]]], [(0, 1), (0.1, 1.1)])
    assert np.isnan(raw[1]).all()


def test_the_table_has_a_row_for_each_region_and_frame(tmp_path):
    movie = np.full((3, 16, 20), 10)
    found = measure.traces(movie, LABELS, movie + 1, interval=2, time_unit="s", kept=[0.8, np.nan])
    found.save(tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[0][:3]) == (7, ["region", "frame", "time (s)"])
    assert rows[3:5] == [
        ["4", "2", "4", "10", "11", "0", "0.1", "0.8"],
        ["9", "0", "0", "10", "11", "0", "0.1", ""],
    ]


@pytest.mark.parametrize(
    ("regions", "keywords", "words"),
    [
        (LABELS.T, {}, "a frame's shape"),
        (LABELS * 0, {}, "at least one"),
        (LABELS / 2, {}, "whole numbers"),
        (LABELS, {"denoised": np.ones((2, 16, 20))}, "movie's shape"),
        (LABELS, {"kept": [1]}, "2 values"),
        (LABELS, {"interval": 0}, "interval"),
    ],
)
def test_bad_arguments_are_named(regions, keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        measure.traces(np.ones((3, 16, 20)), regions, **keywords)
