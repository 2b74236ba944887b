"""The command as a real process: signals, limits, encodings, and a machine without Qt."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.batch import local
from napari_aniso.io import open_recording
from tests.io.files import movie

QUICK = ["--method", "perona_malik", "--k", "20", "--iterations", "3"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# One frame a block, and a fourth block that never gets written.
STALL = """
import signal, time
from napari_aniso.batch import local, streaming
signal.signal(signal.SIGINT, signal.default_int_handler)
streaming.BLOCK_BYTES = 12_000
compute = local.DenoiseBlock.compute
def stall(self):
    while self.region[0].start >= 3:
        time.sleep(0.01)
        yield 0.0
    return (yield from compute(self))
local.DenoiseBlock.compute = stall
"""


def start(folder, *arguments, prelude="", **environment):
    program = f"{prelude}\nimport runpy; runpy.run_module('napari_aniso', run_name='__main__')"
    return subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="ascii",
        errors="replace",
    )


def finished(process):
    printed = process.communicate(timeout=120)[0]
    assert "Traceback" not in printed
    return process.returncode, printed


@pytest.mark.parametrize("how", ["kill", pytest.param("ctrl-c", marks=posix_only)])
def test_a_stopped_run_leaves_no_output_and_is_continued(tmp_path, run, monkeypatch, how):
    pixels = movie(tmp_path / "in.tif", 6, 24, 32)
    arguments = ["denoise", "in.tif", "-o", "out.ome.zarr", *QUICK]
    journal = tmp_path / "out.ome.zarr.partial" / "journal"
    with start(tmp_path, *arguments, prelude=STALL) as process:
        try:
            deadline = time.monotonic() + 120
            while not journal.exists() or journal.read_text().count("\n") < 5:
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.02)
            process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
            status, printed = finished(process)
        finally:
            process.kill()
    if how == "ctrl-c":
        assert status == 130
        assert "Run the same command again" in printed
    assert not (tmp_path / "out.ome.zarr").exists()

    frames, compute = [], local.DenoiseBlock.compute
    monkeypatch.setattr(
        local.DenoiseBlock, "compute", lambda b: frames.append(b.region[0].start) or compute(b)
    )
    run("", *arguments)
    assert frames == [3, 4, 5]
    expected = denoise(pixels, "perona_malik", spacing=(1.5, 0.25, 0.2), k=20, iterations=3)
    np.testing.assert_array_equal(open_recording("out.ome.zarr").data, expected)


@posix_only
def test_a_write_that_the_system_refuses(tmp_path):
    movie(tmp_path / "in.tif", 40, 256, 256)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, 2**22))"
    status, printed = finished(
        start(tmp_path, "denoise", "in.tif", "-o", "out.tif", *QUICK, prelude=limit)
    )
    assert status == 1
    assert "Free some space" in printed
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


def test_no_qt_no_display_and_an_ascii_console(tmp_path):
    movie(tmp_path / "5 µm 細胞.tif")
    absent = ["PyQt5", "PyQt6", "PySide6", "qtpy", "napari", "magicgui"]
    prelude = f"import sys; sys.modules.update(dict.fromkeys({absent}))"
    options = {"prelude": prelude, "DISPLAY": "", "PYTHONIOENCODING": "ascii", "FORCE_COLOR": "1"}
    status, printed = finished(start(tmp_path, "denoise", ".", "-o", "out", *QUICK, **options))
    assert (status, "1 done" in printed) == (0, True)
    assert (tmp_path / "out" / "5 µm 細胞.tif").exists()
    status, printed = finished(start(tmp_path, "gui", **options))
    assert (status, "needs a Qt binding" in printed) == (1, True)
