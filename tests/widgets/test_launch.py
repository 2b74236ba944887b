import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from napari_aniso import denoise
from napari_aniso.io import open_recording
from napari_aniso.widgets.launch import layer_data
from tests.widgets.driving import apply, click, drag_slider, preview, settle


def show(viewer, panel, path):
    data, keywords, _ = layer_data(open_recording(path))
    layer = viewer.add_image(data, **keywords)
    settle(panel)
    return layer


def test_a_file_opens_with_its_calibration(viewer, panel, stack):
    layer = show(viewer, panel, stack)
    np.testing.assert_allclose(layer.scale, (0.5, 0.1, 0.1))
    assert {str(unit) for unit in layer.units} == {"micrometer"}
    assert (layer.name, panel.session.source.axes) == ("µ stack", "ZYX")


def test_a_large_file_stays_lazy_and_is_never_overwritten(
    viewer, panel, stack, answer, notes, monkeypatch
):
    monkeypatch.setattr("napari_aniso.widgets.launch._LOAD_BYTES", 0)
    before = stack.read_bytes()
    show(viewer, panel, stack)
    assert panel.session.source.lazy
    panel.footer.output.value = "disk"
    answer(stack)
    click(panel.footer.apply)
    settle(panel)
    assert "Choose another name" in notes.pop().message
    assert stack.read_bytes() == before


def test_gui_with_a_screenshot_runs_to_the_end(stack, tmp_path):
    picture = tmp_path / "window.png"
    command = [sys.executable, "-m", "napari_aniso", "gui", stack, "--screenshot", picture]
    subprocess.run(command, check=True, timeout=200, env=os.environ)
    with Image.open(picture) as image:
        assert image.width >= 1000
        assert np.asarray(image).std() > 10


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("timelapse/calcium_twophoton.tif", "TYX"),
        ("volumes/chromosomes_zyx.tif", "ZYX"),
        ("formats/imagej_hyperstack_tzcyx.tif", "TZCYX"),
        ("formats/mitotic_plate.ome.zarr", "TCZYX"),
    ],
)
def test_real_recordings(viewer, panel, shared_data, name, axes):
    layer = show(viewer, panel, shared_data / name)
    assert panel.session.source.axes == axes
    drag_slider(panel.form.controls["k"], 0.6)
    settle(panel)
    result = apply(panel)
    np.testing.assert_array_equal(
        result.data, denoise(panel.session.source.data, panel.session.recipe)
    )
    np.testing.assert_array_equal(result.data[panel.live.view.region].squeeze(), preview(panel))
    assert result.units == layer.units
