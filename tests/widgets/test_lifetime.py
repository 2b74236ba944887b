"""Layers and docks that come and go while work is running."""

import gc
import threading
import weakref

import dask.array as da
import numpy as np
import pytest
import xarray
from dask.callbacks import Callback

from napari_aniso import denoise
from napari_aniso.engine import Preview
from napari_aniso.widgets.work.lane import THREAD_NAME
from tests.widgets.driving import (
    apply,
    canvas,
    click,
    dock,
    docks,
    names,
    noisy,
    preview,
    set_painting,
    settle,
    spin,
    undock,
    wait_until,
)


def start_long_runs(panel):
    panel.form.controls["iterations"].value = 100_000
    click(panel.footer.apply)
    assert panel.jobs.task.busy


def no_thread_is_left():
    return not any(thread.name == THREAD_NAME for thread in threading.enumerate())


def test_without_an_active_image_apply_is_disabled_with_a_hint(viewer, panel):
    def is_refused():
        settle(panel)
        return not panel.footer.apply.enabled and "Select an Image" in panel.footer.status.value

    assert is_refused()
    image = viewer.add_image(noisy(48, 64))
    assert not is_refused()
    viewer.add_labels(np.zeros((48, 64), np.uint8))
    assert is_refused()
    viewer.add_points([(1, 2)])
    assert is_refused()
    viewer.layers.selection.clear()
    assert is_refused()
    viewer.layers.selection.active = image
    assert panel.footer.apply.enabled


def test_the_source_stays_when_a_helper_layer_is_selected(viewer, panel, movie):
    for name in ("Denoise preview", "Denoise profile"):
        viewer.layers.selection.active = viewer.layers[name]
        settle(panel)
        assert panel.top.layer.layer is movie
        assert panel.footer.apply.enabled
    assert len(panel.top.layer.choices) == 1


def test_renaming_mid_run_names_the_result_and_markup_stays_text(viewer, panel, movie):
    panel.form.controls["k"].value = 30.0
    click(panel.footer.apply)
    movie.name = "<b>x</b>"
    settle(panel)
    assert panel.top.layer.current_choice == "<b>x</b>"
    np.testing.assert_array_equal(viewer.layers["<b>x</b> denoised"].data[2], preview(panel))


def test_deleting_the_layer_mid_run_leaves_nothing(viewer, panel):
    data = weakref.ref(viewer.add_image(noisy(8, 256, 256)).data)
    settle(panel)
    start_long_runs(panel)
    viewer.layers.remove_selected()
    settle(panel)
    wait_until(no_thread_is_left)
    spin()
    assert names(viewer) == []
    gc.collect()
    assert data() is None


def test_new_data_in_the_layer_stops_apply_and_renews_the_preview(viewer, panel, movie):
    start_long_runs(panel)
    movie.data = noisy(40, 50, seed=3)
    assert "data changed" in panel.footer.status.value
    settle(panel.session)
    click(panel.form.reset)
    settle(panel)
    np.testing.assert_array_equal(preview(panel), denoise(movie.data, "perona_malik"))


def test_closing_the_dock_mid_run_stops_everything(viewer):
    layer = viewer.add_image(noisy(8, 256, 256), name="movie")

    def hooks():
        emitters = viewer.dims.events.point, viewer.layers.events.removed, layer.events.data
        return (
            [len(e.callbacks) for e in emitters],
            len(viewer.mouse_drag_callbacks),
            len(viewer.keymap),
        )

    before = hooks()
    panel = dock(viewer)
    panel.tabs.turn_to("This plane").mode.value = "Denoise residual"
    settle(panel)
    start_long_runs(panel)
    undock(viewer, panel)
    assert names(viewer) == ["movie"]
    viewer.dims.set_current_step(0, 6)
    wait_until(no_thread_is_left)
    spin(20)
    assert names(viewer) == ["movie"]
    # napari's own hook for magicgui widgets stays until the widget is collected.
    gone = weakref.ref(panel)
    del panel
    spin()
    gc.collect()
    assert gone() is None
    assert hooks()[1:] == before[1:]
    assert hooks()[0][::2] == before[0][::2]

    panel = dock(viewer)
    assert panel.iterations.value == 100_000
    click(panel.form.reset)
    settle(panel)
    np.testing.assert_array_equal(
        preview(panel), denoise(layer.data, "perona_malik", axes="TYX")[6]
    )


def test_a_second_widget_is_the_same_panel_on_another_filter(viewer, panel, movie):
    other = dock(viewer, "Median-diffusion")
    settle(other)
    assert other is panel
    assert names(viewer) == ["movie", "Denoise preview", "Denoise profile"]
    assert len(docks(viewer)) == 1
    np.testing.assert_array_equal(
        preview(panel), denoise(movie.data[2], panel.recipe.for_data("YX"))
    )
    assert panel.recipe.method == "median_diffusion"
    undock(viewer, other)
    assert (names(viewer), docks(viewer)) == (["movie"], [])


def test_a_closed_panel_that_is_docked_again_replaces_the_open_one(viewer, panel, movie):
    undock(viewer, panel)
    newer = dock(viewer)
    settle(newer)
    viewer.window.add_dock_widget(panel, name="again (napari-aniso)")
    settle(panel, newer)
    assert (len(docks(viewer)), len(viewer.layers)) == (1, 3)


def test_a_deleted_preview_comes_back_with_the_next_change_or_image(viewer, panel, movie):
    viewer.layers.remove("Denoise preview")
    settle(panel)
    assert names(viewer) == ["movie"]
    assert not panel.footer.preview.value
    panel.form.controls["k"].value = 5.0
    settle(panel)
    assert len(viewer.layers) == 3
    viewer.layers.clear()
    viewer.add_image(noisy(48, 64), name="next")
    settle(panel)
    assert names(viewer) == ["next", "Denoise preview", "Denoise profile"]


@pytest.mark.parametrize(
    ("fault", "words"), [(lambda: np.ones(1) / 0, "divide by zero"), (lambda: [][0], "index")]
)
def test_a_fault_in_the_worker_is_a_notification(panel, movie, notes, monkeypatch, fault, words):
    run = Preview.run
    with monkeypatch.context() as patch:
        patch.setattr(Preview, "run", lambda *arguments: (fault(), run(*arguments))[1])
        panel.form.controls["k"].value = 5.0
        settle(panel)
    assert words in notes.pop().message
    panel.form.controls["k"].value = 6.0
    settle(panel)
    np.testing.assert_array_equal(preview(panel), denoise(movie.data[2], "perona_malik", k=6))


def test_awkward_pixels_pass_through_every_page(viewer, panel):
    holes = noisy(6, 24, 32)
    holes[2, 12, 10], holes[2, 3, 3], holes[3] = np.nan, np.inf, np.nan
    blank, swapped = np.zeros((6, 24, 32), bool), noisy(1, 40).astype(">u2")
    for data in (holes, blank, swapped):
        layer = viewer.add_image(data, contrast_limits=(0, 300))
        for title in (
            "Gradients",
            "Contact sheet",
            "Quality",
            "This plane",
            "Kymograph",
            "Profile",
        ):
            page = panel.tabs.turn_to(title)
            settle(panel)
            assert page.note.value
            assert "failed" not in page.note.value
        expected = denoise(data, panel.session.recipe)[panel.live.view.region]
        np.testing.assert_array_equal(preview(panel), expected.squeeze())
        viewer.layers.remove(layer)


def test_the_canvas_survives_the_removal_of_the_line(viewer, panel, movie):
    """With Mesa's software renderer, napari alone crashes on the second of these repaints."""
    set_painting(viewer, True)
    canvas(viewer).repaint()
    canvas(viewer).window().repaint()
    undock(viewer, panel)
    for _ in range(3):
        canvas(viewer).repaint()
        spin(20)
        gc.collect()
    assert viewer.screenshot(flash=False).std() > 10


@pytest.mark.parametrize("wrap", [lambda data: data, xarray.DataArray])
def test_workers_leave_the_dask_cache_of_napari_alone(viewer, panel, wrap):
    """It is registered for all threads while napari slices, and fails if two use it at once."""
    data, threads = noisy(6, 48, 64), set()
    viewer.add_image(wrap(da.from_array(data, (1, 24, 32))))
    with Callback(start=lambda _: threads.add(threading.current_thread().name)):
        settle(panel)
        result = apply(panel)
    assert THREAD_NAME not in threads
    np.testing.assert_array_equal(result.data, denoise(data, panel.session.recipe))


def test_clearing_layers_of_unlike_dimensions_while_a_channel_is_shown(viewer, panel):
    viewer.add_image(noisy(24, 32))
    viewer.add_image(noisy(4, 2, 24, 32))
    viewer.dims.set_current_step(1, 1)
    settle(panel)
    viewer.layers.clear()
    settle(panel)
    assert (names(viewer), panel.session.source) == ([], None)


def test_a_closed_panel_may_be_collected_by_a_worker(viewer):
    """Any thread that allocates can start Python's collector, as numba does when it compiles."""
    gc.disable()
    try:
        panel = dock(viewer)
        undock(viewer, panel)
        gone = weakref.ref(panel)
        del panel
        spin()
        worker = threading.Thread(target=gc.collect)
        worker.start()
        worker.join()
    finally:
        gc.enable()
    spin(20)
    assert gone() is None


def test_the_profile_is_not_drawn_after_its_widget_is_gone(viewer):
    viewer.add_image(noisy(24, 32))
    panel = dock(viewer)
    settle(panel)
    panel.analyst.refresh()
    assert panel.analyst.busy
    panel.native.destroyed.emit()
    assert not panel.analyst.busy
