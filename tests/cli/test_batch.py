import os
import threading
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile

from napari_aniso.cli import output
from napari_aniso.io import open_recording
from napari_aniso.io.raw import RawArray
from tests.io.files import cut_short, movie, noisy, ome_zarr
from tests.io.instruments import lif, ome_set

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


def test_another_file_of_the_same_name_size_and_date_is_not_done(run):
    for seed, name in enumerate(("control", "drug")):
        Path(name).mkdir()
        movie(f"{name}/cell.tif", seed=seed)
        os.utime(f"{name}/cell.tif", (1e9, 1e9))
    run(f"denoise control -o out {QUICK}")
    assert "add --overwrite" in run(f"denoise drug -o out {QUICK}", status=1).stderr
    Path("control").rename("moved")
    assert "1 already done" in run(f"denoise moved -o out {QUICK}").stdout


def test_renumbered_frames_are_not_done(run):
    Path("frames").mkdir()
    for number, frame in enumerate(noisy(3, 20, 24)):
        tifffile.imwrite(f"frames/{number}.tif", frame)
    run(f"denoise frames -o out.tif {QUICK}")
    Path("frames/0.tif").rename("frames/3.tif")
    assert "add --overwrite" in run(f"denoise frames -o out.tif {QUICK}", status=1).stderr


def test_a_set_of_files_is_denoised_once_for_each_of_its_images(run):
    Path("raw").mkdir()
    images = noisy(2, 2, 20, 24)
    ome_set(Path("raw"), images, companion=True)
    copy = "--method perona_malik --k 1 --iterations 0"
    assert "2 done, 2 part of a set" in run(f"denoise raw -o out {copy}").stdout
    assert results() == ["p0_c0.ome.tif", "p1_c0.ome.tif"]
    np.testing.assert_array_equal(tifffile.imread("out/p1_c0.ome.tif"), images[1])
    tifffile.memmap("raw/p1_c1.ome.tif", page=0)[0, 0] += 1
    assert "already done" not in run(f"denoise raw -o out {copy}", status=1).stdout


def test_no_task_replaces_what_another_one_reads(run):
    for name in ("a", "b"):
        Path(name).mkdir()
    ome_set(Path("b"), noisy(1, 2, 20, 24))
    Path("b/p0_c0.ome.tif").rename("b/first.tiff")
    movie("a/p0_c1.ome.tif")
    before = Path("b/p0_c1.ome.tif").read_bytes()
    line = f"denoise a b/first.tiff -o b --format ome.tif --overwrite {QUICK}"
    assert "would change the input" in run(line, status=1).stderr
    assert Path("b/p0_c1.ome.tif").read_bytes() == before
    line = "denoise a/p0_c1.ome.tif -o b/first.ome.tif --recipe b/first.ome.tif --overwrite"
    assert "would change the input" in run(line + " --axes TYX", status=1).stderr


def test_every_series_in_one_command(run):
    Path("raw").mkdir()
    scenes = {f"scene{number}": (noisy(20, 24, seed=number), "YX") for number in range(11)}
    lif(Path("raw/project.lif"), **scenes)
    movie("raw/single.tif")
    line = "denoise raw -o out --series all --method perona_malik --k 1 --iterations 0"
    assert "project.lif, series 3 (scene3): YX" in run(line).stdout
    assert results() == [*(f"project_s{n:02}.ome.tif" for n in range(11)), "single.tif"]
    np.testing.assert_array_equal(tifffile.imread("out/project_s10.ome.tif"), scenes["scene10"][0])
    assert "12 already done" in run(line).stdout
    run(f"denoise raw/project.lif -o one/a.tif --series all {QUICK}")
    assert results("one")[:2] == ["a_s00.tif", "a_s01.tif"]


def test_a_tilde_starts_a_name_or_means_the_home(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    movie("~copy.tif")
    run(f"denoise . -o ~/out {QUICK}")
    run("denoise ~copy.tif -o ~new.tif --recipe ~/out/~copy.tif")
    assert "TYX" in run("info ~new.tif ~/out/~copy.tif").stdout


def test_a_run_that_does_not_move_says_so(run, folder, monkeypatch):
    warned, complain, read = threading.Event(), output.Reporter.complain, RawArray._read
    monkeypatch.setattr(output, "STALL_SECONDS", 0.1)
    monkeypatch.setattr(output.Reporter, "complain", lambda *a: complain(*a) or warned.set())
    monkeypatch.setattr(RawArray, "_read", lambda *a: warned.wait(60) and read(*a))
    assert "Warning: No progress for" in run(f"denoise raw/m1.tif -o a.tif {QUICK} -q").stderr
