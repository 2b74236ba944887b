"""One real napari window serves all of these tests; each gets it empty, with a new panel."""

import gc
import os
import threading

os.environ["NAPARI_CONFIG"] = ""  # neither read nor write the user's napari settings

import napari
import pytest
import tifffile
from napari.utils.notifications import notification_manager

from napari_aniso.widgets.work.lane import THREAD_NAME
from tests.widgets.driving import dock, noisy, set_painting, settle, spin, wait_until


@pytest.fixture(scope="package")
def window(qapp):
    viewer = napari.Viewer()
    viewer.window.resize(1366, 730)
    gc.collect()
    gc.freeze()  # napari collects garbage whenever a layer is removed, which is slow otherwise
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def notes(monkeypatch):
    """The notifications so far. A test must take out those that it expects."""
    received = []
    monkeypatch.setattr(type(notification_manager), "dispatch", lambda _, n: received.append(n))
    yield received
    assert [note.message for note in received] == []


@pytest.fixture
def viewer(window, notes, qtbot):
    set_painting(window, False)
    yield window
    set_painting(window, False)
    window.window.remove_dock_widget("all")
    window.layers.clear()
    window.dims.ndisplay, window.theme = 2, "dark"
    window.dims.axis_labels = ("-2", "-1")
    wait_until(lambda: not any(thread.name == THREAD_NAME for thread in threading.enumerate()))


@pytest.fixture
def panel(viewer, request):
    widget = dock(viewer, getattr(request, "param", "Perona-Malik"))
    spin(20)  # so that the canvas has its final size when a layer is fitted to it
    return widget


@pytest.fixture
def movie(viewer, panel):
    """A small movie whose preview is on screen."""
    layer = viewer.add_image(noisy(6, 48, 64), name="movie")
    settle(panel)
    return layer


@pytest.fixture
def stack(tmp_path):
    """A calibrated z-stack in a file."""
    path = tmp_path / "µ stack.tif"
    metadata = {"axes": "ZYX", "spacing": 0.5, "unit": "um"}
    pixels = noisy(5, 48, 64).astype("uint16")
    tifffile.imwrite(path, pixels, imagej=True, resolution=(10, 10), metadata=metadata)
    return path


@pytest.fixture
def answer(monkeypatch):
    """Give the paths that the next file dialogs return."""
    paths = []
    monkeypatch.setattr(
        "napari_aniso.widgets.controls.basic.show_file_dialog", lambda *_: paths.pop(0)
    )
    return lambda *chosen: paths.extend(map(str, chosen))
