"""The traces of regions."""

import colorsys
import csv

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import QEvent

from napari_aniso import audit, denoise
from napari_aniso.widgets.tabs import tracing
from tests.widgets.driving import click, drag_on_image, mouse, on_plot, set_painting, settle, spin

BOXES = {3: np.s_[4:10, 6:14], 8: np.s_[20:28, 22:30]}
CALIBRATED = {"scale": (0.25, 0.5, 0.5), "units": ("s", "um", "um"), "axis_labels": tuple("tyx")}


def cells(frames=160):
    movie = np.random.default_rng(0).normal(100, 5, (frames, 32, 40)).astype(np.float32)
    labels = np.zeros((32, 40), np.uint8)
    for label, box in BOXES.items():
        movie[(slice(None, None, 4 + label), *box)] += 40
        labels[box] = label
    return movie, labels


def means(movie):
    return [movie[(slice(None), *box)].mean(axis=(1, 2), dtype=float) for box in BOXES.values()]


def traced(panel):
    page = panel.tabs.turn_to("Traces")
    settle(panel)
    return page


def test_labels_give_traces_in_real_time_with_what_was_kept(viewer, panel, answer, tmp_path):
    movie, labels = cells()
    viewer.add_image(da.from_array(movie, (8, 32, 40)), **CALIBRATED)
    panel.update(method="gaussian", along="TYX", sigma=1)
    layer = viewer.add_labels(labels, scale=(0.5, 0.5), units=("um", "um"))
    page = traced(panel)
    traces, kept = page.traces, audit(movie, panel.recipe, labels).kept
    assert traces.labels == (3, 8)
    np.testing.assert_allclose(traces.raw, means(movie), 1e-6)
    np.testing.assert_allclose(traces.denoised, means(denoise(movie, panel.recipe)), 1e-5)
    np.testing.assert_allclose(traces.kept, kept)
    assert (kept < 0.9).all()
    (ticks,) = page.plot.getAxis("left")._tickLevels
    assert ticks[1][1] == f"8: {5 * round(20 * kept[1])}%"
    pen = page.plot._curves["denoised 8"].opts["pen"].color()
    assert pen.hueF() == pytest.approx(colorsys.rgb_to_hls(*layer.get_color(8)[:3])[0], abs=0.01)

    page.measure.value, page.offset.value = "dff", 50
    answer(tmp_path / "traces.csv")
    click(page.export)
    settle(panel, page._saving)
    rows = list(csv.DictReader((tmp_path / "traces.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 2 * 160
    row = rows[160 + 12]
    assert (row["region"], row["frame"], row["time (s)"]) == ("8", "12", "3")
    assert float(row["raw dF/F"]) == pytest.approx(140 / 53 - 1 - 50 / 53, abs=0.1)
    assert float(row["activity kept"]) == pytest.approx(kept[1])


def test_shapes_are_drawn_coloured_and_followed(viewer, panel):
    movie, _ = cells(24)
    source = viewer.add_image(movie, **CALIBRATED)
    page = traced(panel)
    assert "Press Draw" in page.note.value
    set_painting(viewer, True)
    click(page.add)
    layer = viewer.layers["Regions"]
    layer.mode = "add_rectangle"
    drag_on_image(viewer, *(source.data_to_world((0, *at))[1:] for at in ((3.5, 5.5), (9.5, 13.5))))
    layer.add_rectangles([[(19.5, 21.5), (27.5, 29.5)], [(90, 90), (99, 99)]])
    settle(panel)
    np.testing.assert_allclose(page.traces.raw, means(movie), 1e-6)
    assert "1 of the regions lie outside" in page.note.value
    assert len(np.unique(layer.edge_color, axis=0)) == 3

    spin(50)
    point = on_plot(page.plot, 20 * 0.25, -0.6)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonPress, point, held=True)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonRelease, point, held=False)
    assert (set(layer.selected_data), viewer.dims.current_step[0]) == ({1}, 20)
    traces = page.traces
    settle(panel)
    assert page.traces is traces  # another frame starts no new run
    viewer.layers.remove(layer)
    settle(panel)
    assert page.traces is None


def test_labels_that_are_painted_on_any_frame_count_on_all(viewer, panel):
    movie, labels = cells(12)
    viewer.add_image(movie)
    layer = viewer.add_labels(np.zeros(movie.shape, np.uint8))
    page = traced(panel)
    assert "no region" in page.note.value
    for frame, label in ((2, 3), (9, 8)):
        rows, columns = np.nonzero(labels == label)
        layer.data_setitem((np.full_like(rows, frame), rows, columns), label)
    settle(panel)
    np.testing.assert_allclose(page.traces.raw, means(movie), 1e-6)


def test_the_traces_are_of_the_slice_and_channel_in_view(viewer, panel):
    movie, labels = cells(12)
    data = movie[:, None, None] * np.float32([[1, 2], [3, 4], [5, 6]])[..., None, None]
    viewer.add_image(data, axis_labels=tuple("tzcyx"))
    viewer.add_labels(labels[::2, ::2], scale=(2, 2), translate=(0.5, 0.5))
    viewer.dims.current_step = (0, 2, 1, 0, 0)
    np.testing.assert_allclose(traced(panel).traces.raw, means(data[:, 2, 1]), 1e-6)


def test_points_stand_for_discs(viewer, panel):
    movie, _ = cells(12)
    viewer.add_image(movie)
    viewer.add_points([(5, 7, 9)], size=2.5)
    expected = movie[:, [6, 7, 7, 7, 8], [9, 8, 9, 10, 9]].mean(axis=1)
    np.testing.assert_allclose(traced(panel).traces.raw, [expected], 1e-6)


def test_traces_that_would_take_minutes_wait_to_be_started(viewer, panel, monkeypatch):
    monkeypatch.setattr(tracing, "_PATIENCE", 0)
    movie, labels = cells(12)
    viewer.add_image(movie)
    viewer.add_labels(labels)
    page = traced(panel)
    assert (page.traces, page.resume.text) == (None, "Start")
    click(page.resume)
    settle(panel)
    np.testing.assert_allclose(page.traces.raw, means(movie), 1e-6)
