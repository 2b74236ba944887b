import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import create_autospec

import numpy as np
import pytest
import tifffile

from napari_aniso.widgets import launch as widgets_launch
from tests.io.files import cut_short, hyperstack, movie, noisy
from tests.io.instruments import lif


def test_help_and_version(run):
    assert all(
        name in run("--help").stdout for name in ("gui", "info", "denoise", "tune", "compare")
    )
    assert run("--version").stdout.startswith("napari-aniso 0.")


def test_compare_scores_against_a_reference(run):
    pixels = movie("in.tif")
    clean = np.broadcast_to(np.repeat([60, 160], 16), pixels.shape).astype("uint16")
    tifffile.imwrite("clean.tif", clean)
    printed = run(
        "compare in.tif --reference clean.tif -o new/report.html "
        "--method perona_malik --method gaussian --region 2,:,4:28"
    ).stdout
    report = Path("new/report.html").read_text(encoding="utf-8")
    for expected in ("Perona-Malik", "Gaussian", "PSNR"):
        assert expected in printed
        assert expected in report
    assert "--overwrite" in run("compare in.tif -o new/report.html", status=1).stderr


def test_names_in_a_report_stay_text(run):
    hyperstack("a&b.tif", noisy(2, 24, 32), "CYX", Labels=["<b>x</b>", "=1+1"])
    run("compare a&b.tif -o report.html --method gaussian")
    report = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in report
    assert "a&amp;b.tif" in report
    assert "<b>x" not in report


@pytest.mark.parametrize("region", ["1,2", "9,:,:", "0,5:5,:", "a,:,:"])
def test_compare_refuses_a_bad_region(run, region):
    movie("in.tif")
    assert "(6, 24, 32)" in run(f"compare in.tif -o r.html --region {region}", status=2).stderr


def test_compare_refuses_a_reference_of_another_shape(run):
    movie("in.tif")
    movie("clean.tif", 5, 24, 32)
    assert "shape" in run("compare in.tif --reference clean.tif -o r.html", status=1).stderr
    assert not Path("r.html").exists()


def test_gui_reports_trouble_without_opening_a_window(run, monkeypatch):
    movie("in.tif")
    assert "not both" in run("gui in.tif --sample", status=2).stderr
    assert "would replace" in run("gui in.tif --screenshot in.tif", status=2).stderr
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in run("gui in.tif", status=1).stderr
    cut_short(Path("in.tif"))
    assert "truncated" in run("gui in.tif", status=1).stderr


def test_gui_passes_on_the_file_and_how_to_read_it(run, monkeypatch):
    launch = create_autospec(widgets_launch.launch)
    monkeypatch.setattr(widgets_launch, "launch", launch)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    movie("in.tif")
    assert "ZYX 6x24x32" in run("gui in.tif --axes zyx --series 0").stdout
    launch.assert_called_once_with(
        Path("in.tif"), axes="ZYX", series=0, sample=False, screenshot=None
    )


def test_gui_gives_napari_somewhere_to_write_when_home_is_read_only(run, monkeypatch):
    seen = {}

    def launch(*arguments, **options):
        seen.update(os.environ, usable=Path(os.environ["NUMBA_CACHE_DIR"]).is_dir())

    monkeypatch.setitem(sys.modules, "napari_aniso.widgets.launch", SimpleNamespace(launch=launch))
    monkeypatch.setattr(os, "environ", {"DISPLAY": "set", "XDG_CONFIG_HOME": "the user's"})
    monkeypatch.setattr(Path, "home", lambda: Path("absent"))
    run("gui")
    assert seen["usable"]
    assert seen["XDG_CACHE_HOME"] == seen["NUMBA_CACHE_DIR"]
    assert seen["XDG_CONFIG_HOME"] == "the user's"


def test_info(run):
    tiles = noisy(3, 4, 2, 8, 9), "MZCYX"
    lif(Path("a.lif"), overview=(noisy(8, 9, 3, dtype="uint8"), "YXS"), mosaic=tiles)
    tifffile.imwrite("plain.tif", noisy(6, 8, 9))
    result = run("info a.lif absent.tif plain.tif", status=1)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert {
        "a.lif: 2 series",
        "channels red, green, blue",
        "series 1 (mosaic): _ZCYX 3x4x2x8x9 uint16, z 0.5 µm, y 0.1 µm, x 0.1 µm",
        "axes tile 3, depth 4, channels 2, rows 8, columns 9",
        "z step 0.5 µm",
        "channel 1 Green #00FF00",
        "axes time 6, rows 8, columns 9 (assumed; --axes corrects them)",
        "frame interval not given",
    } <= set(lines)
    assert "absent.tif does not exist" in result.stderr
    assert "overview" not in run("info a.lif --series 1").stdout
