import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile

from napari_aniso.io import open_recording
from tests.io.files import cut_short, movie, noisy, ome_zarr

QUICK = "--method perona_malik --k 20 --iterations 3"


@pytest.fixture
def folder(run):
    Path("raw").mkdir()
    for number in (1, 2, 10):
        movie(f"raw/m{number}.tif", seed=number)
    Path("raw/notes.txt").write_text("not an image")


def results(folder="out"):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.tif"))


def test_a_folder_in_natural_order(run, folder):
    printed = run(f"denoise raw -o out {QUICK}").stdout
    assert results() == ["m1.tif", "m10.tif", "m2.tif"]
    assert printed.index("m2.tif") < printed.index("m10.tif")
    assert printed.splitlines()[-1].startswith("3 done in")


def test_a_truncated_file_is_named_and_the_rest_are_done(run, folder):
    cut_short(Path("raw/m2.tif"))
    result = run(f"denoise raw -o out {QUICK}", status=1)
    assert "m2.tif is truncated" in result.stderr
    assert "2 done, 1 failed" in result.stdout
    assert sorted(path.name for path in Path("out").iterdir()) == ["m1.tif", "m10.tif"]


def test_a_rerun_skips_what_is_finished(run, folder):
    run(f"denoise raw/m1.tif raw/m2.tif -o out {QUICK}")
    written = Path("out/m1.tif").stat().st_mtime_ns
    assert "1 done, 2 already done" in run(f"denoise raw -o out {QUICK}").stdout
    assert Path("out/m1.tif").stat().st_mtime_ns == written


@pytest.mark.parametrize("change", ["settings", "input", "stranger"])
def test_a_different_result_is_neither_skipped_nor_replaced_unasked(run, folder, change):
    line = f"denoise raw/m1.tif -o out {QUICK}"
    run(line)
    if change == "settings":
        line += " --rate 0.1"
    elif change == "input":
        movie("raw/m1.tif", seed=7)
        os.utime("raw/m1.tif", (1e9, 1e9))
    else:
        movie("out/m1.tif")
    before = Path("out/m1.tif").read_bytes()
    assert "add --overwrite" in run(line, status=1).stderr
    assert Path("out/m1.tif").read_bytes() == before
    run(line, "--overwrite")
    assert Path("out/m1.tif").read_bytes() != before


def test_patterns_keep_equal_names_apart_and_leave_out_results(run):
    for day in ("day1", "day2"):
        Path("raw [a]", day).mkdir(parents=True)
        movie(f"raw [a]/{day}/m.tif")
    line = f"denoise 'raw [a]/**/*.tif' -o 'raw [a]/out' {QUICK}"
    run(line)
    assert "2 already done" in run(line).stdout
    assert results("raw [a]/out") == ["day1/m.tif", "day2/m.tif"]


def test_each_input_keeps_its_format_unless_one_is_given(run):
    Path("raw").mkdir()
    imagecodecs.imwrite("raw/a.png", noisy(20, 24))
    ome_zarr("raw/b.ome.zarr", noisy(4, 20, 24))
    tifffile.imwrite("raw/c.ome.tif", noisy(20, 24))
    run(f"denoise raw -o same {QUICK}")
    assert {path.name for path in Path("same").iterdir()} == {"a.png", "b.ome.zarr", "c.ome.tif"}
    run(f"denoise raw -o new {QUICK} --format ome.zarr --ome-zarr-version 0.4")
    assert all(Path(f"new/{name}.ome.zarr/.zattrs").exists() for name in "abc")


def test_folders_of_frames(run):
    for name in ("cell1", "cell2"):
        Path(name).mkdir()
        for number, frame in enumerate(noisy(11, 20, 24)):
            imagecodecs.imwrite(f"{name}/{number}.png", frame)
    run(f"denoise cell1 -o one.tif {QUICK}")
    run(f"denoise cell* --frames -o out {QUICK}")
    assert results() == ["cell1.ome.tif", "cell2.ome.tif"]
    assert open_recording("one.tif").data.shape == (11, 20, 24)
    np.testing.assert_array_equal(tifffile.imread("out/cell1.ome.tif"), tifffile.imread("one.tif"))


def test_plans_that_would_lose_data_are_refused(run, folder):
    assert "is an input" in run(f"denoise raw -o raw {QUICK} --overwrite", status=2).stderr
    imagecodecs.imwrite("raw/m1.png", noisy(20, 24))
    assert "Several inputs" in run(f"denoise raw -o out {QUICK} --format tif", status=2).stderr
    assert "subfolders" in run(f"denoise . -o out {QUICK}", status=2).stderr
    assert not Path("out").exists()


def test_quiet(run, folder):
    assert run(f"denoise raw -o out {QUICK} --quiet").output == ""
