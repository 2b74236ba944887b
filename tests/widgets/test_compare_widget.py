import csv

import numpy as np

from napari_aniso import denoise, measure
from napari_aniso.widgets.layers.geometry import camera
from tests.widgets.driving import click, dock, noisy, preview, settle, spin


def compared(viewer, *methods):
    widget = dock(viewer, "Compare")
    for name, box in widget.methods.items():
        box.value = name in methods
    spin(50)
    return widget


def test_filters_are_compared_on_the_region_in_view(viewer, answer, tmp_path):
    clean, layer = viewer.open_sample("napari-aniso", "cell_phantom")
    layer.name = "=1+1<b>x</b>"
    widget = compared(viewer, "perona_malik", "gaussian")
    widget.reference.value = widget.reference.choices[1]
    viewer.reset_view()  # the dock has narrowed the canvas
    camera(viewer).zoom *= 2
    spin(50)
    click(widget.run)
    settle(widget)
    region = widget.comparing.result.comparison.region
    assert 40 < min(part.stop - part.start for part in region) < 100
    assert len(widget.gallery.boxes) == 4
    assert widget.table.verticalHeaderItem(2).text() == "Perona-Malik"
    psnr = measure.psnr(denoise(layer.data, "perona_malik")[region], clean.data[region])
    assert widget.table.item(2, 0).text() == f"{psnr:.2f}"

    for name in ("c.csv", "c.html"):
        answer(tmp_path / name)
        click(widget.save)
        settle(widget)
    rows = list(csv.reader((tmp_path / "c.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1][0] == "'=1+1<b>x</b>"
    assert "&lt;b&gt;x" in (tmp_path / "c.html").read_text("utf-8")


def test_the_current_settings_can_be_compared(viewer, panel, movie):
    panel.form.controls["k"].value = 50.0
    widget = compared(viewer, "current")
    click(widget.run)
    settle(panel, widget)
    comparison = widget.comparing.result.comparison
    np.testing.assert_array_equal(comparison.rows[1].picture, preview(panel)[comparison.region[1:]])


def test_it_says_why_it_cannot_compare(viewer):
    widget = compared(viewer, "current")
    assert not widget.run.enabled
    viewer.add_image(noisy(4, 48, 64))
    spin(50)
    click(widget.run)
    assert "no current settings" in widget.status.value
    viewer.dims.ndisplay = 3
    click(widget.run)
    assert "2-D view" in widget.status.value
