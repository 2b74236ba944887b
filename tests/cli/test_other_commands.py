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


def test_help_and_version(run):
    assert all(name in run("--help").stdout for name in ("gui", "denoise", "tune", "compare"))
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
