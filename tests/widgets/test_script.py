"""The panel as a magicgui widget, and the settings that a new layer gets."""

import re
import time
from pathlib import Path

import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.engine.recipe import Verdict
from napari_aniso.io import open_recording
from napari_aniso.tuning import opening, resolve
from napari_aniso.widgets.apply import jobs
from tests.widgets.driving import Chunks, click, dock, noisy, preview, settle, wait_until


def test_the_manuals_example_runs(viewer, tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "docs/panel.md").read_text("utf-8")
    (example,) = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("napari.Viewer", lambda: viewer)
    exec(example, scope := {})
    saved = open_recording(next(tmp_path.glob("*.ome.tif")))
    np.testing.assert_array_equal(saved.data, scope["result"].data)
    assert saved.recipe == scope["widget"].recipe


def test_values_and_apply_that_come_before_the_noise_is_known_are_kept(viewer):
    widget = dock(viewer, "Denoise")
    layer = viewer.add_image(noisy(48, 64))
    widget.update(k=5, iterations=10, method="perona_malik")
    assert widget.recipe is None
    click(widget.apply)
    widget.wait()
    np.testing.assert_array_equal(
        viewer.layers.selection.active.data, denoise(layer.data, "perona_malik", k=5)
    )
    assert widget.asdict() == {"layer": layer, "method": "perona_malik", "along": "YX"} | (
        widget.recipe.params
    )


def test_mistakes_in_a_script_are_errors(viewer, panel, notes):
    with pytest.raises(AttributeError, match=r"k\.value = 5"):
        panel.k = 5
    with pytest.raises(ValueError, match="no control 'kappa'"):
        panel.update(kappa=5)
    with pytest.raises(ValueError, match="Select an Image"):
        panel.run_apply()
    viewer.add_image(noisy(48, 64))
    with pytest.raises(ValueError, match="Press Apply first"):
        panel.run_save("never.tif")


def test_a_layer_opens_on_the_opening_setting_whatever_auto_chose_before(
    viewer, notes, monkeypatch
):
    def search(image, method, on_best, **layout):
        yield 0.0
        recipe = resolve(image, "tensor_diffusion", frame_gate=4.0, **layout)
        return jobs.Recipe(**vars(recipe) | {"verdict": Verdict("All is well.", ("But look.",))})

    monkeypatch.setattr(jobs, "search", search)
    widget = dock(viewer, "Denoise")
    for seed in (0, 1):
        layer = viewer.add_image(noisy(6, 48, 64, seed=seed))
        settle(widget)
        assert widget.recipe == opening(layer.data, axes="TYX")
        assert widget.run_auto().params["frame_gate"] == 4
        assert (widget.top.noise.value, notes.pop().message) == ("All is well.", "But look.")
        assert widget.top.doubts.value == "Warning: But look."
        widget.iterations.value = 3
        assert not widget.top.doubts.native.isVisible()


def test_a_filter_that_was_chosen_for_one_movie_does_not_mix_the_next_ones_frames(
    viewer, panel, movie
):
    panel.method.value = "tensor_diffusion"
    assert panel.recipe.along == "TYX"
    viewer.add_image(noisy(6, 48, 64, seed=1))
    settle(panel)
    assert (panel.recipe.method, panel.recipe.along) == ("tensor_diffusion", "YX")


def test_the_plot_stays_in_view_under_more_settings(viewer, panel, movie):
    panel.method.value = "tensor_diffusion"
    panel.form.more.value = True
    settle(panel)
    plot = panel.tabs.turn_to("Profile").plot
    assert plot.visibleRegion().boundingRect().height() >= 110
    assert panel.native.window().height() <= 730


def test_a_dark_frame_is_chosen_from_the_layers_and_subtracted(viewer, panel):
    rng = np.random.default_rng(0)
    pattern = rng.normal(0, 30, (48, 64))
    dark = viewer.add_image(50 + pattern + rng.normal(0, 2, (8, 48, 64)))
    viewer.add_image(noisy(20, 20))
    layer = viewer.add_image(noisy(48, 64) + pattern)
    settle(panel)
    panel.iterations.value = 0
    assert panel.dark.choices == (None, dark)
    panel.dark.value = dark
    (result,) = panel.run_apply()
    assert panel.fixed_pattern.value
    assert np.std(result.data - noisy(48, 64)) < 2
    viewer.layers.remove(dark)
    np.testing.assert_allclose(panel.run_apply()[0].data, layer.data, atol=1e-3)


def test_a_large_lazy_movie_opens_on_the_plane_in_view(viewer):
    data = Chunks((6000, 256, 256), (1, 256, 256))
    viewer.add_image(data, contrast_limits=(0, 200))
    widget = dock(viewer, "Denoise")
    settle(widget)
    assert {key[0].start for key in data.worker_reads} == {2999}


def test_autos_best_so_far_is_previewed_and_cancel_takes_it_back(panel, movie, monkeypatch):
    def search(image, method, on_best, **layout):
        on_best(resolve(image, "gaussian", **layout))
        while True:
            time.sleep(0.01)
            yield 0.5

    monkeypatch.setattr(jobs, "search", search)
    recipe, picture = panel.recipe, preview(panel)
    click(panel.auto)
    wait_until(lambda: panel.live.frame.recipe.method == "gaussian", seconds=60)
    click(panel.footer.progress.cancel)
    settle(panel)
    assert (panel.recipe, panel.method.value) == (recipe, "perona_malik")
    np.testing.assert_array_equal(preview(panel), picture)


def test_faithful_reaches_the_filter_auto_and_the_next_layer(viewer, panel, movie, notes):
    click(panel.faithful)
    assert "cannot be faithful" in panel.top.doubts.value
    assert panel.run_auto().params["faithful"]
    notes.clear()  # of Auto's doubts on so small a movie
    layer = viewer.add_image(noisy(6, 48, 64, seed=1))
    (result,) = panel.run_apply()
    assert (panel.faithful.value, panel.recipe.params["faithful"]) == (True, True)
    np.testing.assert_array_equal(result.data, denoise(layer.data, panel.recipe))
    click(panel.faithful)
    assert not panel.recipe.params["faithful"]


def test_the_opening_setting_says_what_it_kept_and_which_switch_removes_it(viewer):
    grain = np.random.default_rng(0).normal(100, 5, (14, 64, 64)).astype("f4")
    viewer.add_image(grain[2:] + grain[1:-1] + grain[:-2])
    settle(panel := dock(viewer, "Denoise"))
    assert "tick Remove coarse noise" in panel.top.doubts.value
