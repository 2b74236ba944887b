"""The sliders, and the preview that follows them."""

import threading

import numpy as np
import pytest
from napari.layers import Shapes
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLabel

from napari_aniso import denoise
from napari_aniso.engine import Preview
from napari_aniso.filters import FILTERS
from napari_aniso.kernels import status
from napari_aniso.tuning import K_RULES
from napari_aniso.widgets.layers.geometry import camera
from napari_aniso.widgets.preview import live, outlines
from tests.widgets.driving import (
    Chunks,
    apply,
    canvas,
    click,
    dock,
    drag_on_image,
    drag_slider,
    names,
    noisy,
    preview,
    settle,
    shown,
    spin,
    type_into,
    wait_until,
)


def test_the_first_preview_is_what_denoise_gives_by_default(viewer, panel, movie):
    assert names(viewer) == ["movie", "Denoise preview", "Denoise profile"]
    assert viewer.layers.selection.active is movie
    np.testing.assert_array_equal(
        preview(panel), denoise(movie.data, "perona_malik", axes="TYX")[2]
    )
    assert panel.top.noise.value == panel.session.settings.survey.noise[0].describe()


def test_the_preview_follows_a_dragged_slider_and_the_frame(viewer, panel, movie):
    start = panel.session.params["k"]
    drag_slider(panel.form.controls["k"], 0.9)
    viewer.dims.set_current_step(0, 4)
    settle(panel)
    k = panel.form.controls["k"].value
    assert k > 5 * start
    np.testing.assert_array_equal(preview(panel), denoise(movie.data[4], "perona_malik", k=k))


def test_every_filter_has_its_controls_and_previews_what_apply_gives(viewer, panel, movie):
    panel.form.more.value = True
    for name, kind in FILTERS.items():
        panel.top.method.value = name
        settle(panel)
        visible = {
            key for key, control in panel.form.controls.items() if control.native.isVisible()
        }
        declared = {parameter.name for parameter in kind.parameters()} - {"faithful"}
        assert {key for key in visible if panel[key].enabled} == declared
        assert {"k", "rate", "iterations"} <= visible
        for key in visible - declared:
            assert kind.label in panel[key].native.toolTip()
        assert panel.scroll.widget().width() <= panel.scroll.viewport().width()
        expected = denoise(movie.data, panel.session.recipe)[2]
        np.testing.assert_allclose(preview(panel), expected, atol=1e-3, err_msg=name)


def test_k_is_logarithmic_about_the_noise_and_takes_typed_values(viewer, panel):
    k = panel.form.controls["k"]
    for noise in (1e-6, 1e6):
        viewer.add_image(noisy(48, 64) * noise / 10)
        settle(panel)
        start, values = k.value, []
        assert noise / 2 < start < 3 * noise
        for tick in (0, 100, 200, 300, 400):
            k.slider.value = tick
            values.append(panel.session.params["k"])
        np.testing.assert_allclose(values, start * 30.0 ** np.linspace(-1, 1, 5), rtol=0.01)
    for text, value in (("1e-6", 1e-6), ("1000000", 1e6), ("2,5", 2.5)):
        type_into(k, text)
        assert panel.session.params["k"] == value


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("k", "-1", "positive"), ("k", "x", "not a number"), ("window", "4", "odd")],
)
def test_a_refused_value_is_explained_and_undone(panel, movie, notes, name, text, words):
    panel.top.method.value = "median_diffusion"
    before = panel.session.recipe
    type_into(panel.form.controls[name], text)
    assert words in notes.pop().message
    assert panel.session.recipe == before
    assert float(panel.form.controls[name].box.value) == pytest.approx(before.params[name], 1e-3)


def test_k_rules_are_one_click(panel, movie):
    for rule in K_RULES:
        panel.form.k_rule.value = rule
        settle(panel)
        expected = denoise(movie.data, "perona_malik", axes="TYX", k=rule)[2]
        np.testing.assert_array_equal(preview(panel), expected)


def test_auto_sets_the_visible_controls_for_each_channel(viewer, panel):
    viewer.add_image(noisy(2, 64, 64) * np.float32([[[1]], [[100]]]), axis_labels=("c", "y", "x"))
    settle(panel)
    click(panel.top.auto)
    assert panel.footer.progress.isVisible()
    settle(panel)
    assert panel.footer.status.value.startswith("Auto chose")
    recipe = panel.session.recipe
    assert panel.top.method.value == recipe.method
    for channel in (0, 1):
        viewer.dims.set_current_step(0, channel)
        params = recipe.for_channel(channel).params
        assert {name: panel[name].value for name in params} == params


def test_channels_move_in_step_or_alone(viewer, panel):
    viewer.add_image(noisy(2, 48, 64) * np.float32([[[1]], [[100]]]))
    settle(panel)

    def ks():
        return np.array([channel.filter.k for channel in panel.session.recipe.channels])

    start = ks()
    assert 80 < start[1] / start[0] < 125
    panel.form.controls["k"].value = 2 * start[0]
    np.testing.assert_allclose(ks(), 2 * start)
    panel.top.channel.value = 1
    assert viewer.dims.current_step[0] == 1
    panel.form.controls["k"].value = 7.0
    np.testing.assert_allclose(ks(), [2 * start[0], 7])


def test_settings_survive_switching_filters_and_layers(viewer, panel, movie):
    controls = panel.form.controls
    controls["k"].value, controls["iterations"].value = 33.0, 7
    panel.top.method.value = "median_diffusion"
    panel.top.method.value = "perona_malik"
    viewer.add_image(100 * noisy(48, 64))
    settle(panel)
    assert controls["iterations"].value == 7
    assert controls["k"].value > 500
    viewer.layers.selection.active = movie
    assert (controls["k"].value, controls["iterations"].value) == (33, 7)
    click(panel.form.reset)
    assert controls["iterations"].value == 10


def test_guessed_axes_are_shown_and_can_be_changed(viewer, panel, movie, notes):
    assert [choice.value for choice in panel.top.axes] == ["T", "Y", "X"]
    panel.top.axes[0].value = "Z"
    settle(panel)
    expected = denoise(movie.data, "perona_malik", axes="ZYX")
    np.testing.assert_array_equal(preview(panel), expected[2])
    panel.top.axes[2].value = "_"
    assert "must be X" in notes.pop().message
    assert panel.top.axes[2].value == "X"


def test_a_4d_series_runs_by_volume_or_through_time_as_chosen(viewer, panel):
    layer = viewer.add_image(noisy(5, 4, 24, 32))
    panel.top.method.value = "tensor_diffusion"
    settle(panel)
    assert panel.top.along.choices == ("YX", "ZYX", "TYX")
    for along in panel.top.along.choices:
        panel.top.along.value = along
        settle(panel)
        expected = denoise(layer.data, "tensor_diffusion", axes="TZYX", along=along)
        np.testing.assert_allclose(preview(panel), expected[2, 1], atol=1e-3)


def test_rolled_axes_preview_the_plane_on_screen(viewer, panel, movie):
    whole = denoise(movie.data, panel.session.recipe)
    viewer.dims.order = (1, 2, 0)
    settle(panel)
    row = viewer.dims.current_step[1]
    np.testing.assert_array_equal(preview(panel), whole[:, row])
    profile = panel.tabs.turn_to("Profile").plot.table
    np.testing.assert_allclose(profile["before"], movie.data[1:5, row, 32])
    layers = list(viewer.layers)
    viewer.dims.order = (0, 1, 2)
    viewer.dims.set_current_step(0, 4)
    settle(panel)
    np.testing.assert_array_equal(preview(panel), whole[4])
    assert (list(viewer.layers), layers[1].translate[0]) == (layers, 4)
    np.testing.assert_array_equal(apply(panel).data, whole)


def test_a_large_image_is_previewed_in_view_and_follows_a_pan(viewer, panel):
    layer = viewer.add_image(noisy(1200, 1300), scale=(2, 2), rotate=20)
    lens = camera(viewer)
    for pixel in ((300, 400), (900, 1000)):
        lens.zoom, lens.center = 3, layer.data_to_world(pixel)
        settle(panel)
        rows, columns = region = panel.live.frame.view.region
        assert 100 < rows.stop - rows.start < 200
        middle = (rows.start + rows.stop) / 2, (columns.start + columns.stop) / 2
        np.testing.assert_allclose(middle, pixel, atol=2)
        corner = panel.display.preview.layer.data_to_world((0, 0))
        np.testing.assert_allclose(corner, layer.data_to_world((rows.start, columns.start)))
        np.testing.assert_array_equal(
            preview(panel), denoise(layer.data, panel.session.recipe)[region]
        )


def test_a_lazy_50_gb_layer_is_read_only_in_view_once_and_off_the_gui_thread(viewer, panel):
    data = Chunks((6000, 2048, 2048), (1, 256, 256))
    viewer.add_image(data, contrast_limits=(0, 200))
    camera(viewer).zoom, camera(viewer).center = 4, (0, 640, 640)
    by_napari = len(data.gui_reads)
    settle(panel)
    drag_slider(panel.form.controls["k"], 0.9)
    drag_slider(panel.form.controls["iterations"], 0.2)
    settle(panel)
    assert data.worker_reads == [(slice(2999, 3000), slice(512, 768), slice(512, 768))]
    assert len(data.gui_reads) == by_napari


def test_preparing_is_shown_while_a_filter_compiles(viewer, panel, monkeypatch):
    wait_until(lambda: "perona_malik" in live._warm)  # an empty panel prepares its first filter
    compiled = threading.Event()
    monkeypatch.setattr(live, "_warm", set())
    monkeypatch.setattr(live, "warm_up", lambda *_: compiled.wait(30))
    viewer.add_image(noisy(48, 64))
    wait_until(lambda: panel.footer.status.value.startswith("Preparing Perona-Malik"))
    compiled.set()
    settle(panel)
    assert panel.footer.status.value == ""


def test_a_slow_run_shows_iterations_and_gives_way_to_the_newest_request(viewer, panel):
    viewer.add_image(noisy(700, 700))
    settle(panel)
    panel.form.controls["iterations"].value = 100_000
    wait_until(lambda: panel.footer.status.value.startswith("Iteration"))
    assert 10 < panel.live.frame.iteration < 100_000
    panel.form.controls["iterations"].value = 3
    settle(panel)
    assert (panel.live.frame.iteration, panel.live.frame.final) == (3, True)


def test_holding_the_key_shows_the_original(viewer, panel, movie):
    denoised = preview(panel)
    for focus in (canvas(viewer), panel.form.controls["k"].slider.native):
        QTest.keyPress(focus, Qt.Key.Key_B)
        np.testing.assert_array_equal(preview(panel), movie.data[2])
        QTest.keyRelease(focus, Qt.Key.Key_B)
        np.testing.assert_array_equal(preview(panel), denoised)


def test_the_split_view_has_a_divider_to_drag(viewer, panel, movie):
    denoised = preview(panel)
    panel.tabs.turn_to("This plane").mode.value = "split"
    settle(panel)
    spin(50)
    centre = camera(viewer).center
    drag_on_image(viewer, (8, 31.5), (8, 11.5))
    settle(panel)
    np.testing.assert_array_equal(preview(panel)[:, :12], movie.data[2, :, :12])
    np.testing.assert_array_equal(preview(panel)[:, 12:], denoised[:, 12:])
    assert camera(viewer).center == centre


def test_the_panel_fits_a_small_screen_without_scrolling(viewer, panel):
    viewer.add_image(noisy(4, 5, 2, 32, 32), name="a very long name " * 10)
    panel.top.method.value = "median_diffusion"
    settle(panel)
    for title in (
        "Gradients",
        "Contact sheet",
        "Quality",
        "This plane",
        "Whole recording",
        "Traces",
        "Figure or movie",
        "Recipes",
        "Folder",
        "Profile",
    ):
        panel.tabs.turn_to(title)
        settle(panel)
        assert panel.scroll.verticalScrollBar().maximum() == 0, title
        assert panel.scroll.widget().width() <= panel.scroll.viewport().width(), title
    window = panel.native.window()
    assert window.width() <= 1366
    assert window.height() <= 730


@pytest.mark.parametrize("tilt", [0, 20])
def test_the_last_picture_stands_in_on_a_new_frame_only_briefly(viewer, panel, monkeypatch, tilt):
    viewer.add_image(noisy(6, 48, 64), rotate=tilt)
    settle(panel)
    computed, run = threading.Event(), Preview.run
    monkeypatch.setattr(Preview, "run", lambda *given: computed.wait(30) and run(*given))
    picture, line = viewer.layers["Denoise preview"], viewer.layers["Denoise profile"]
    assert picture.ndim == line.ndim == (3 if tilt else 2)
    viewer.dims.set_current_step(0, 5)
    assert picture.visible
    if tilt:
        assert picture.translate[0] == line.data[0][0, 0] == 5
    wait_until(lambda: not picture.visible, seconds=10)
    computed.set()
    settle(panel)
    assert picture.visible
    expected = denoise(panel.session.layer.data, panel.session.recipe)[5]
    np.testing.assert_array_equal(preview(panel), expected)


def test_the_preview_lies_on_a_calibrated_layer(viewer, panel):
    layer = viewer.add_image(noisy(4, 1200, 1300), scale=(3, 2, 0.5), translate=(9, -40, 7))
    camera(viewer).zoom, camera(viewer).center = 3, layer.data_to_world((1, 300, 400))
    settle(panel)
    start = np.array(panel.live.frame.view.start)
    assert start[1:].all()
    np.testing.assert_allclose(
        panel.display.preview.layer.data_to_world((5, 6)),
        layer.data_to_world(start + np.array([0, 5, 6]))[1:],
    )


def test_switching_a_view_off_hides_its_layer_and_the_eye_brings_it_back(viewer, panel, movie):
    mode = panel.tabs.turn_to("This plane").mode
    for choice in ("split", "Denoise residual", "plain"):
        mode.value = choice
        settle(panel)
    line, layers = panel.display.line.line, list(viewer.layers)
    assert shown(viewer) == ["movie", "Denoise preview", "Denoise profile"]
    viewer.layers["Denoise divider"].visible = True
    assert mode.value == "split"
    panel.footer.preview.value = False
    settle(panel)
    assert shown(viewer) == ["movie"]
    viewer.dims.set_current_step(0, 4)
    viewer.layers["Denoise residual"].visible = True
    settle(panel)
    assert (panel.footer.preview.value, mode.value) == (True, "Denoise residual")
    after = denoise(movie.data, panel.session.recipe)[4]
    np.testing.assert_allclose(viewer.layers["Denoise residual"].data, movie.data[4] - after)
    np.testing.assert_array_equal(panel.display.line.line, line)
    assert list(viewer.layers) == layers


def test_hidden_layers_do_not_keep_a_deleted_layers_extent(viewer, panel, movie):
    panel.footer.preview.value = False
    small = viewer.add_image(noisy(8, 10))
    viewer.layers.remove(movie)
    settle(panel)
    np.testing.assert_array_equal(viewer.layers.extent.world, small.extent.world)


def test_adding_a_helper_layer_does_not_disturb_the_selection(viewer, panel, movie):
    changes = []
    viewer.layers.selection.events.changed.connect(changes.append)
    panel.display.set_mode(split=True)
    settle(panel)
    viewer.layers.selection.events.changed.disconnect(changes.append)
    assert "Denoise divider" in shown(viewer)
    assert (changes, set(viewer.layers.selection)) == ([], {movie})


def test_no_shapes_layer_starts_empty(viewer, panel, monkeypatch):
    """For an empty one, napari compiles for seconds on the GUI thread."""
    sizes = []
    monkeypatch.setattr(
        outlines, "Shapes", lambda data, **rest: sizes.append(len(data)) or Shapes(data, **rest)
    )
    viewer.add_image(noisy(6, 48, 64))
    settle(panel)
    viewer.layers["Denoise profile"].data = []
    viewer.dims.order = (1, 2, 0)
    panel.display.set_mode(split=True)
    settle(panel)
    assert set(sizes) == {1}


def test_a_movie_gets_a_picture_while_the_kernels_for_time_compile(viewer, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(live, "_warm", set())

    def warm_up(*_):
        with status.waiting(lambda: 0.4):
            compiled.wait(60)

    monkeypatch.setattr(live, "warm_up", warm_up)
    movie = viewer.add_image(noisy(6, 48, 64)).data
    panel = dock(viewer, "Denoise")
    wait_until(lambda: panel.footer.status.value.endswith("This happens once. 40%"), seconds=60)
    wait_until(lambda: panel.footer.status.value.startswith("Provisional picture."))
    assert panel.live.frame.after.std() < panel.live.frame.before.std()
    compiled.set()
    settle(panel)
    wait_until(lambda: "once" not in panel.footer.status.value, seconds=20)
    frame = viewer.dims.current_step[0]
    np.testing.assert_array_equal(preview(panel), denoise(movie, panel.recipe)[frame])


@pytest.mark.parametrize("panel", ["Denoise"], indirect=True)
def test_the_3d_view_previews_the_volume_in_place_of_its_source(viewer, panel):
    layer = viewer.add_image(
        noisy(2, 6, 32, 40), name="stack", scale=(1, 3, 1, 1), axis_labels=tuple("tzyx")
    )
    settle(panel)
    panel.along.value = "ZYX"
    settle(panel)
    viewer.dims.ndisplay, layer.rendering = 3, "attenuated_mip"
    panel.iterations.value = 3
    viewer.dims.set_current_step(0, 1)
    settle(panel)
    picture = panel.display.preview.layer
    assert (shown(viewer), picture.rendering) == (["Denoise preview"], "attenuated_mip")
    np.testing.assert_allclose(picture.data_to_world((0, 2, 3, 4)), (1, 6, 3, 4))
    np.testing.assert_array_equal(preview(panel), denoise(layer.data, panel.recipe)[1])
    assert "2-D view" in panel.tabs.turn_to("Profile").note.value
    viewer.dims.ndisplay = 2
    settle(panel)
    assert shown(viewer) == ["stack", "Denoise preview", "Denoise profile"]


def test_of_a_large_volume_a_box_is_previewed_and_follows_the_camera(viewer, panel, monkeypatch):
    monkeypatch.setattr(live, "_MAX_VOXELS", 8 * 24 * 24)
    layer = viewer.add_image(noisy(8, 96, 128), scale=(2, 1, 1), axis_labels=tuple("zyx"))
    viewer.dims.ndisplay = 3
    camera(viewer).center = (8, 30, 90)
    settle(panel)
    region = panel.live.frame.view.region
    middle = [(part.start + part.stop) / 2 for part in region]
    np.testing.assert_allclose(middle, (4, 30, 90), atol=2)
    assert "a box of" in panel.footer.status.value
    np.testing.assert_array_equal(preview(panel), denoise(layer.data, panel.recipe)[region])
    corner = panel.display.preview.layer.data_to_world((0, 0, 0))
    np.testing.assert_allclose(corner, layer.data_to_world([part.start for part in region]))


def test_a_faint_preview_gets_more_contrast_until_the_user_sets_it(viewer, panel):
    panel.update(method="gaussian", sigma=4)
    faint = 0.05 * noisy(96, 128) + np.random.default_rng(1).normal(0, 20, (96, 128))
    layer = viewer.add_image(faint)
    settle(panel)
    own, picture = list(layer.contrast_limits), panel.display.preview.layer
    assert np.ptp(preview(panel)) < 0.2 * np.ptp(own)
    assert np.ptp(preview(panel)) > 0.6 * np.ptp(picture.contrast_limits)
    assert "more contrast" in panel.footer.status.value
    assert apply(panel).contrast_limits == picture.contrast_limits
    assert list(layer.contrast_limits) == own
    layer.contrast_limits = (-70, 70)
    panel.sigma.value = 3
    settle(panel)
    assert (list(picture.contrast_limits), panel.footer.status.value) == ([-70, 70], "")


def test_a_stack_is_spoken_of_in_slices_and_the_filters_say_what_they_are_for(viewer, panel, movie):
    def labels():
        return [label.text() for label in panel.form.findChildren(QLabel) if label.isVisible()]

    panel.method.value = "temporal_diffusion"
    assert "Time scales" in labels()
    panel.top.axes[0].value = "Z"
    settle(panel)
    assert "Depth scales" in labels()
    assert "frame" not in panel.tolerance.native.toolTip()
    listed = panel.method.native.itemDelegate().displayText("Temporal diffusion", None)
    assert "z-stacks" in listed
