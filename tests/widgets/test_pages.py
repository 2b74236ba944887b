"""The tabs under the sliders."""

import csv
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtCore import QEvent
from qtpy.QtGui import QImage
from qtpy.QtTest import QTest
from scipy import ndimage

from napari_aniso import denoise, measure, samples
from napari_aniso.widgets.apply import jobs
from napari_aniso.widgets.layers.geometry import camera
from napari_aniso.widgets.tabs import line_figures
from tests.widgets.driving import (
    LEFT,
    NO_KEY,
    canvas,
    click,
    drag,
    drag_on_image,
    mouse,
    names,
    noisy,
    on_plot,
    preview,
    set_painting,
    settle,
    shown,
    spin,
    wait_until,
)


def turn_to(panel, title):
    page = panel.tabs.turn_to(title)
    settle(panel)
    set_painting(panel.viewer, True)
    spin(30)  # plots take their range when they are painted
    return page


def test_the_profile_shows_the_slice_under_the_line_in_physical_units(viewer, panel):
    layer = viewer.add_image(noisy(6, 48, 64), scale=(5, 0.5, 0.5), units=("um",) * 3)
    viewer.dims.set_current_step(0, 3)
    page = turn_to(panel, "Profile")
    line = viewer.layers["Denoise profile"]
    line.data = [np.array([[10, 12], [10, 52]])]
    settle(panel)
    table = page.plot.table
    np.testing.assert_allclose(table["distance (µm)"], 0.5 * np.arange(41))
    np.testing.assert_allclose(table["before"], layer.data[3, 10, 12:53])
    np.testing.assert_allclose(table["after"], preview(panel)[10, 12:53])
    before, _, after, unit = page.note.value.split(",")[0].split()[2:]
    assert unit == "µm"
    np.testing.assert_allclose(
        [float(before.split("±")[0]), float(after)], 0.5 * 2.355 * 3, rtol=0.15
    )

    viewer.dims.set_current_step(0, 5)
    page.line_width.value = 3
    settle(panel)
    np.testing.assert_allclose(page.plot.table["before"], layer.data[5, 9:12, 12:53].mean(0), 1e-5)


def test_layers_in_different_units_do_not_shift_the_preview(viewer, panel):
    viewer.add_image(noisy(6, 48, 64), scale=(500, 100, 100), units=("nm",) * 3)
    layer = viewer.add_image(noisy(6, 48, 64), scale=(0.5, 0.1, 0.1), units=("um",) * 3)
    if not hasattr(viewer.layers, "units"):
        pytest.skip("this napari does not convert units")
    viewer.dims.set_current_step(0, 4)
    settle(panel)
    np.testing.assert_array_equal(panel.live.frame.before[0], layer.data[4])


def test_the_line_is_dragged_while_the_image_stays_selected(viewer, panel, movie):
    page = turn_to(panel, "Profile")
    centre = camera(viewer).center
    drag_on_image(viewer, (24, 51), (40, 58))
    drag_on_image(viewer, (32, 35), (22, 35))
    settle(panel)
    line = panel.display.line.line
    np.testing.assert_allclose(line, [(14, 12), (30, 58)], atol=0.3)
    np.testing.assert_allclose(
        page.plot.table["before"], measure.profile(movie.data[2], line).values
    )
    assert (camera(viewer).center, viewer.layers.selection.active) == (centre, movie)
    drag_on_image(viewer, (44, 5), (44, 25))
    assert camera(viewer).center != centre


def test_a_polyline_gives_the_profile(viewer, panel, movie):
    page = turn_to(panel, "Profile")
    viewer.layers["Denoise profile"].add_paths([np.array([[5, 5], [5, 25], [15, 25]])])
    settle(panel)
    expected = np.r_[movie.data[2, 5, 5:25], movie.data[2, 5:16, 25]]
    np.testing.assert_allclose(page.plot.table["before"], expected)


def test_a_drawn_region_gives_its_snr(viewer, panel, movie):
    page = turn_to(panel, "Profile")
    page.tools.value = "rectangle"
    drag_on_image(viewer, (4.5, 29.5), (14.5, 34.5))
    settle(panel)
    assert viewer.layers.selection.active is movie
    inside = np.zeros((48, 64), bool)
    inside[5:15, 30:35] = True
    assert f"Region SNR {measure.object_snr(movie.data[2], inside):.3g}" in page.note.value


@pytest.fixture
def endless_fit(monkeypatch):
    """Counts the rounds of a peak fit that would never end."""
    rounds = []

    def fit(*_, checkpoint, **__):
        while True:
            rounds.append(np.ones(1000).sum())
            checkpoint()
            time.sleep(0.001)

    monkeypatch.setattr(measure, "fit_same_peak", fit)
    return rounds


def stands_still(rounds):
    spin(60)
    count = len(rounds)
    spin(60)
    return len(rounds) == count


@pytest.mark.parametrize("end", ["stop", "page", "layer"])
def test_the_peak_fit_says_what_it_does_and_ends_when_unwanted(viewer, panel, endless_fit, end):
    viewer.add_image(noisy(48, 64))
    page = panel.tabs.turn_to("Profile")
    wait_until(lambda: endless_fit and page.note.value == "Fitting the peak…")
    if end == "stop":
        wait_until(page.stop.native.isVisible)
        click(page.stop)
        assert (page.note.value, page.resume.native.isVisible()) == ("Stopped.", True)
    elif end == "page":
        panel.tabs.turn_to("Recipes")
    else:
        viewer.layers.clear()
    assert stands_still(endless_fit)


def test_an_analysis_stands_still_while_auto_runs(viewer, panel, endless_fit, monkeypatch):
    def search(*_, **__):
        while True:
            time.sleep(0.01)
            yield 0.5

    monkeypatch.setattr(jobs, "search", search)
    viewer.add_image(noisy(48, 64))
    wait_until(lambda: endless_fit)
    click(panel.auto)
    assert stands_still(endless_fit)
    click(panel.footer.progress.cancel)
    count = len(endless_fit)
    wait_until(lambda: len(endless_fit) > count)


def test_the_peak_fit_on_a_smooth_image_is_bounded(viewer, panel, monkeypatch):
    monkeypatch.setattr(line_figures, "_LONGEST_FIT", 0.02)
    viewer.add_image(ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(40, 900)), 3))
    assert "Too many bumps" in turn_to(panel, "Profile").note.value


def test_a_click_goes_to_where_specimen_was_removed(viewer, panel, answer, tmp_path):
    data = np.random.default_rng(0).normal(100, 10, (40, 96, 128)).astype(np.float32)
    data[31, 20:25, 100:105] += 150
    viewer.add_image(data, scale=(2, 0.5, 0.5), translate=(0, 7, 0))
    panel.update(method="gaussian", sigma=3)
    page = turn_to(panel, "Whole recording")
    assert "Specimen was removed" in page.places.item(1).text()
    at = page.places.visualItemRect(page.places.item(1)).center()
    QTest.mouseClick(page.places.viewport(), LEFT, NO_KEY, at)
    settle(panel)
    assert viewer.dims.current_step[0] == 31
    np.testing.assert_allclose(camera(viewer).center[-2:], (7 + 11, 51), atol=2)
    np.testing.assert_allclose(panel.display.line.line.mean(axis=0), (22, 102), atol=4)
    answer(tmp_path / "places.csv")
    click(page.export)
    header, first, *_ = csv.reader((tmp_path / "places.csv").read_text("utf-8-sig").splitlines())
    assert int(first[header.index("first t")]) <= 31 <= int(first[header.index("last t")])
    panel.update(method="perona_malik", iterations=0)
    settle(panel)
    assert page.note.value == "No place was found."


def test_the_kymograph_holds_every_frame_of_the_line(panel, movie):
    table = turn_to(panel, "Kymograph").plot.table
    whole = denoise(movie.data, panel.session.recipe)
    np.testing.assert_allclose(table["before"], movie.data[:, 24, 12:52].ravel())
    np.testing.assert_allclose(table["after"], whole[:, 24, 12:52].ravel())


def test_the_speeds_are_in_physical_units(viewer, panel):
    rods = samples.moving_rods(noise_sd=10).noisy[:12]
    viewer.add_image(rods, scale=(2, 0.5, 0.5), units=("s", "um", "um"))
    peaks, unit = turn_to(panel, "Speeds").note.value.split("→")[1].rsplit(maxsplit=1)
    assert unit == "µm/s"
    np.testing.assert_allclose([float(p) for p in peaks.split(",")], [0.25, 0.25 * 2**0.5], 0.06)


def test_k_is_dragged_on_the_histogram_and_marks_the_edges(viewer, panel, movie):
    page = turn_to(panel, "Gradients")
    drag(
        page.plot.viewport(),
        on_plot(page.plot, page.k_line.value(), 0.5),
        on_plot(page.plot, 40, 0.5),
    )
    click(page.edges)
    settle(panel)
    k = panel.form.controls["k"].value
    assert k == pytest.approx(40, abs=1.5)
    table = page.plot.table
    np.testing.assert_allclose(table["diffusivity"], 1 / (1 + (table["gradient"] / k) ** 2), 1e-3)
    marked = viewer.layers["Denoise edges at K"].data
    assert marked[:, [28, 34, 35]].mean() > 10 * marked[:, :20].mean()
    click(page.edges)
    settle(panel)
    assert "Denoise edges at K" not in shown(viewer)


def test_clicking_a_tile_adopts_its_settings(panel, movie):
    page = turn_to(panel, "Contact sheet")
    start, sheet = panel.session.params["k"], page.plot.picture.image.copy()
    height, width = sheet.shape[:2]
    point = on_plot(page.plot, 0.9 * width, 0.85 * height)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonPress, point, held=True)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonRelease, point, held=False)
    settle(panel)
    assert (panel.session.params["k"], panel.session.params["iterations"]) == (4 * start, 30)
    np.testing.assert_array_equal(page.plot.picture.image, sheet)
    low, high = movie.contrast_limits
    np.testing.assert_allclose(
        sheet[-49:-1, -65:-1, 0], 255 * (preview(panel) - low) / (high - low), atol=2
    )


def test_quality_is_estimated_blind_or_measured_against_a_reference(viewer, panel):
    clean, layer = viewer.open_sample("napari-aniso", "cell_phantom")
    page = turn_to(panel, "Quality")
    result = denoise(layer.data, panel.session.recipe)
    blind = page.plot.table["estimated MSE"]
    assert blind[0] == pytest.approx(measure.mse(layer.data, clean.data), rel=0.2)
    assert blind[10] < blind[0] / 2
    page.reference.value = page.reference.choices[1]
    settle(panel)
    measured = [page.plot.table[name][10] for name in ("Q", "Q₁", "Q₂", "Q₃", "PSNR")]
    expected = [*measure.quality_index(result, clean.data), measure.psnr(result, clean.data)]
    np.testing.assert_allclose(measured, expected, 1e-4)
    viewer.layers.remove(clean)
    settle(panel)
    assert "estimated MSE" in page.plot.table


def test_the_residual_is_a_layer_with_a_note_when_it_holds_structure(viewer, panel, movie):
    page = turn_to(panel, "This plane")
    page.mode.value = "Denoise residual"
    panel.form.controls["k"].value, panel.form.controls["iterations"].value = 8.0, 2
    settle(panel)
    np.testing.assert_allclose(
        viewer.layers["Denoise residual"].data, movie.data[2] - preview(panel)
    )
    assert "looks like noise" in page.note.value
    np.testing.assert_allclose(page.plot.table["after"], preview(panel)[4:44].ravel())
    panel.form.controls["k"].value, panel.form.controls["iterations"].value = 1000.0, 40
    page.mode.value = "Denoise edge map"
    settle(panel)
    assert "holds structure" in page.note.value
    assert "Denoise residual" not in names(viewer)
    steepest = viewer.layers["Denoise edge map"].data.mean(axis=0).argmax()
    assert abs(steepest - 32) in (4, 5)


def test_plots_export_as_csv_png_and_svg(panel, movie, answer, tmp_path, notes):
    page = turn_to(panel, "Profile")
    for name in ("p.csv", "p.png", "p.svg", "p.pdf"):
        answer(tmp_path / name)
        click(page.export)
    assert ".csv, .png or .svg" in notes.pop().message
    header, *rows = csv.reader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines())
    assert header == ["distance (px)", "before", "after"]
    np.testing.assert_allclose(np.array(rows, float)[:, 1], movie.data[2, 24, 12:52])
    assert QImage(str(tmp_path / "p.png")).width() == 3 * page.plot.width()
    assert "distance (px)" in "".join(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())


def test_plots_follow_the_theme_and_can_be_enlarged(viewer, panel, movie):
    plot = turn_to(panel, "Profile").plot
    assert plot.backgroundBrush().color().lightness() < 80
    viewer.theme = "light"
    assert plot.backgroundBrush().color().lightness() > 180
    docked = plot.width()
    click(panel.tabs.enlarge)
    spin(50)
    assert plot.width() > max(docked, 800)
    click(panel.tabs.enlarge)
    spin(50)
    assert plot.window() is canvas(viewer).window()


def test_the_fitted_peak_is_drawn_and_a_click_chooses_another(viewer, panel):
    x = np.arange(100)
    row = 100 + sum(
        h * np.exp2(-((2 * (x - c) / w) ** 2)) for h, c, w in ((90, 35, 4), (60, 65, 7))
    )
    viewer.add_image(row + np.random.default_rng(0).normal(0, 2, (30, 100)))
    page = turn_to(panel, "Profile")
    assert [fit.peak.fwhm for fit in page.fits] == pytest.approx([4, 4], rel=0.1)
    point = on_plot(page.plot, 43, 130)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonPress, point, held=True)
    mouse(page.plot.viewport(), QEvent.Type.MouseButtonRelease, point, held=False)
    settle(panel)
    assert [fit.peak.fwhm for fit in page.fits] == pytest.approx([7, 7], rel=0.1)
    drawn = [item.getData() for item in page.plot.plotItem.items if item.zValue() == 5]
    assert drawn[0][0][np.nanargmax(drawn[0][1])] == pytest.approx(45, abs=0.5)


def test_the_time_filter_says_and_maps_how_many_frames_it_averaged(viewer, panel):
    still = noisy(27, 40, 48)
    still[13, 5:15, 5:15] += 300
    viewer.add_image(still)
    panel.method.value = "temporal_diffusion"
    turn_to(panel, "This plane").mode.value = "Denoise frames averaged"
    settle(panel)
    counts = viewer.layers["Denoise frames averaged"].data
    assert counts[10, 10] < 2 < 10 < counts[-1, -1]
    assert f"About {np.median(counts):.0f} frames" in panel.footer.status.value


def test_quality_is_plotted_for_a_filter_that_runs_in_one_step(viewer, panel):
    clean, layer = viewer.add_image(noisy(40, 48, seed=1)), viewer.add_image(noisy(40, 48))
    panel.method.value = "adaptive_diffusion"
    page = turn_to(panel, "Quality")
    assert page.plot.table["estimated MSE"][-1] < page.plot.table["estimated MSE"][0] / 2
    page.reference.value = clean
    settle(panel)
    count, q = (page.plot.table[name][4] for name in ("iteration", "Q"))
    result = denoise(layer.data, panel.recipe.with_params(iterations=count))
    assert q == pytest.approx(measure.quality_index(result, clean.data).q)
