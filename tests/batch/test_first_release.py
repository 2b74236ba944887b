"""first_release.zip holds what release 0.1.0 wrote: one result, and four that were interrupted."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_aniso import Recipe, denoise
from napari_aniso.batch.running import Settings, Task, run_batch
from napari_aniso.engine import finish
from napari_aniso.io import open_recording

DATE = (1.7e9, 1.7e9)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("first_release.zip"), tmp_path)
    monkeypatch.chdir(tmp_path)
    os.utime("in.tif", DATE)


def run(output, settings):
    return finish(run_batch([Task(Path("in.tif"), Path(output))], settings))[0]


@pytest.mark.parametrize("name", ["recipe.tif", "recipe.zarr", "flags.tif"])
def test_a_part_written_result_is_continued(name, computed):
    settings = Settings("perona_malik", {"k": 20, "iterations": 3})
    if name.startswith("recipe"):
        settings = Settings(Recipe.load("recipe.json"))
    finished = len(Path(f"{name}.partial/journal").read_text().splitlines()) - 2
    outcome = run(name, settings)
    assert 0 < len(computed) == 6 - finished < 6
    expected = denoise(tifffile.imread("in.tif"), outcome.recipe)
    np.testing.assert_array_equal(open_recording(name).data, expected)


def test_a_store_whose_recipe_cannot_be_known_is_begun_again():
    settings = Settings("perona_malik", {"k": 20, "iterations": 3})
    assert run("flags.zarr", settings).status == "done"
    expected = denoise(tifffile.imread("in.tif"), "perona_malik", k=20, iterations=3)
    np.testing.assert_array_equal(open_recording("flags.zarr").data, expected)


def test_a_finished_result_counts_as_done_only_for_its_own_input():
    settings = Settings("perona_malik", {"iterations": 3})
    assert run("finished.tif", settings).status == "skipped"
    pixels = tifffile.memmap("in.tif")
    pixels += 7
    del pixels
    os.utime("in.tif", DATE)
    assert "add --overwrite" in run("finished.tif", settings).message
