"""Apply, and the other ways in which settings leave the panel."""

import shlex
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
import tifffile
from dask.callbacks import Callback
from qtpy.QtWidgets import QApplication

from napari_aniso import Recipe, denoise
from napari_aniso.engine import finish, on_demand
from napari_aniso.io import open_recording
from napari_aniso.widgets.apply import output
from napari_aniso.widgets.layers.geometry import CALIBRATION
from tests.widgets.driving import (
    Chunks,
    apply,
    click,
    names,
    noisy,
    preview,
    settle,
    shown,
    wait_until,
)

BOTH_FILTERS = pytest.mark.parametrize("panel", ["Perona-Malik", "Denoise"], indirect=True)


@BOTH_FILTERS
def test_apply_adds_the_whole_result_with_its_look_and_recipe(viewer, panel, movie):
    original = movie.data.copy()
    movie.colormap, movie.contrast_limits, movie.gamma = "magma", (80, 250), 0.8
    result = apply(panel)
    recipe = Recipe.from_dict(result.metadata["napari_aniso_recipe"])
    np.testing.assert_array_equal(result.data, denoise(original, recipe))
    np.testing.assert_array_equal(result.data[2], preview(panel))
    np.testing.assert_array_equal(movie.data, original)
    for layer in (result, panel.display.preview.layer):
        assert (layer.colormap.name, list(layer.contrast_limits), layer.gamma) == (
            "magma",
            [80, 250],
            0.8,
        )


@BOTH_FILTERS
def test_a_result_is_seen_and_is_not_denoised_again_when_selected(viewer, panel, movie):
    viewer.layers.selection.active = apply(panel)
    settle(panel)
    assert panel.session.layer is movie
    assert not viewer.layers["Denoise preview"].visible
    panel.form.controls["iterations"].value = 3
    settle(panel)
    assert viewer.layers["Denoise preview"].visible
    assert names(viewer) == ["movie", "movie denoised", "Denoise preview", "Denoise profile"]


@BOTH_FILTERS
def test_result_preview_and_line_carry_the_calibration(viewer, panel):
    affine = np.diag([1.0, 2, 2, 1])
    affine[:3, 3] = 10, 20, 30
    layer = viewer.add_image(
        noisy(6, 48, 64),
        scale=(0.5, 0.1, 0.1),
        translate=(1, 2, 3),
        rotate=30,
        shear=[0, 0, 0.2],
        affine=affine,
        units=("um", "um", "um"),
        axis_labels=("z", "y", "x"),
    )
    settle(panel)
    result, shown, line = apply(panel), panel.display.preview.layer, panel.display.line.layer
    z = panel.live.view.start[0]
    for other, first in ((result, 0), (line, 0), (shown, z)):
        assert (other.units, other.axis_labels) == (layer.units, layer.axis_labels)
        np.testing.assert_allclose(
            other.data_to_world((z - first, 7, 9)), layer.data_to_world((z, 7, 9))
        )
    for name in set(CALIBRATION) - {"affine", "units", "axis_labels"}:
        np.testing.assert_allclose(getattr(result, name), getattr(layer, name))
    assert (panel.session.recipe.axes, panel.session.recipe.spacing) == ("ZYX", (0.5, 0.2, 0.2))
    assert "distance (µm)" in panel.tabs.turn_to("Profile").plot.table


@BOTH_FILTERS
def test_a_multiscale_layer_is_denoised_at_full_resolution(viewer, panel):
    full = noisy(128, 160)
    viewer.add_image([full, full[::2, ::2], full[::4, ::4]], multiscale=True)
    settle(panel)
    expected = denoise(full, panel.recipe)
    np.testing.assert_array_equal(preview(panel), expected[panel.live.view.region])
    np.testing.assert_array_equal(apply(panel).data, expected)


@BOTH_FILTERS
def test_rgb_is_filtered_by_channel_and_stays_rgb(viewer, panel):
    data = np.stack([noisy(48, 64, seed=i) * f for i, f in enumerate((0.7, 0.4, 0.2))], -1)
    layer = viewer.add_image(data.astype(np.uint8), rgb=True)
    settle(panel)
    result = apply(panel)
    assert result.rgb
    assert panel.display.preview.layer.rgb
    np.testing.assert_array_equal(result.data, denoise(layer.data, panel.recipe, dtype="input"))
    np.testing.assert_array_equal(preview(panel), result.data)
    table = panel.tabs.turn_to("Profile").plot.table
    np.testing.assert_allclose(table["green before"], layer.data[24, 12:52, 1])
    np.testing.assert_allclose(table["blue after"], result.data[24, 12:52, 2])


@pytest.mark.parametrize("match_noise", [False, True])
@BOTH_FILTERS
def test_one_recipe_serves_all_selected_layers(viewer, panel, match_noise):
    dim, bright = viewer.add_image(np.stack([noisy(48, 64), 100 * noisy(48, 64)]), channel_axis=0)
    viewer.layers.selection.active = dim
    settle(panel)
    viewer.layers.selection.add(bright)
    assert panel.footer.apply.text == "Apply to 2 layers"
    panel.footer.match_noise.value = match_noise
    click(panel.footer.apply)
    settle(panel)
    k = panel.session.params["k"]
    for layer, own_k in ((dim, k), (bright, 100 * k if match_noise else k)):
        result = viewer.layers[f"{layer.name} denoised"]
        recipe = Recipe.from_dict(result.metadata["napari_aniso_recipe"])
        assert recipe.params == panel.recipe.params | {"k": pytest.approx(own_k, rel=1e-3)}
        np.testing.assert_array_equal(result.data, denoise(layer.data, recipe))


def test_apply_shows_progress_and_can_be_cancelled(viewer, panel):
    viewer.add_image(noisy(40, 256, 256), name="long")
    settle(panel)
    panel.footer.preview.value = False
    panel.form.controls["iterations"].value = 20_000
    click(panel.footer.apply)
    wait_until(lambda: panel.footer.progress.bar.value > 0)
    assert panel.footer.progress.isVisible()
    click(panel.footer.progress.cancel)
    assert panel.footer.status.value == "Cancelled."
    panel.form.controls["iterations"].value = 1
    assert apply(panel).metadata["napari_aniso_recipe"]["channels"][0]["params"]["iterations"] == 1
    assert shown(viewer) == ["long", "long denoised"]


@BOTH_FILTERS
def test_a_50_gb_layer_gets_a_lazy_result(viewer, panel):
    data = Chunks((100_000, 512, 512), (1, 512, 512))
    viewer.add_image(data, contrast_limits=(0, 200))
    settle(panel)
    assert panel.footer.output.choices == ("lazy", "disk")
    result = apply(panel)
    assert isinstance(result.data, da.Array)
    assert len(data.worker_reads + data.gui_reads) < 10
    frame = data[7, slice(None), slice(None)]
    np.testing.assert_array_equal(
        result.data[7], denoise(frame, panel.session.recipe.for_data("YX"))
    )


@pytest.mark.parametrize("along", ["YX", "TYX"])
def test_a_lazy_results_frames_are_computed_before_napari_asks(viewer, panel, monkeypatch, along):
    layer = viewer.add_image(da.from_array(noisy(40, 48, 64), (1, 48, 64)))
    settle(panel)
    panel.top.along.value, panel.form.controls["iterations"].value = along, 3
    panel.footer.output.value = "lazy"
    waited_for = []
    with monkeypatch.context() as patch:
        patch.setattr(on_demand, "finish", lambda work: waited_for.append(work) or finish(work))
        result = apply(panel)
        for frame in range(20, 30):
            viewer.dims.set_current_step(0, frame)
            settle(panel)
        assert not waited_for
        viewer.dims.set_current_step(0, 3)
        assert waited_for
    np.testing.assert_array_equal(result.data, denoise(layer.data.compute(), panel.session.recipe))


def test_making_a_lazy_result_keeps_out_of_naparis_dask_cache(panel, movie):
    picked_up = []
    with Callback(start=picked_up.append):
        finish(output.lazily(panel.session.source, panel.session.recipe, None))
    assert not picked_up


def test_memory_is_checked_again_when_apply_is_pressed(viewer, panel, movie, notes, monkeypatch):
    monkeypatch.setattr(output, "usable_memory", lambda: 1000)
    click(panel.footer.apply)
    settle(panel)
    assert "write it to disk" in notes.pop().message
    assert panel.footer.output.choices == ("lazy", "disk")
    assert "movie denoised" not in names(viewer)


@pytest.mark.parametrize("name", ["out.ome.tif", "out.ome.zarr", "out.tif"])
@BOTH_FILTERS
def test_a_result_is_written_to_disk_and_opened_in_the_layers_order(
    viewer, panel, answer, tmp_path, name
):
    data = noisy(2, 1, 4, 48, 64)
    viewer.add_image(
        da.from_array(data, (1, 1, 1, 48, 64)),
        axis_labels=tuple("ctzyx"),
        scale=(1, 1, 2, 0.5, 0.5),
        units=("pixel", "s", "um", "um", "um"),
    )
    settle(panel)
    panel.footer.output.value = "disk"
    answer(tmp_path / name)
    result = apply(panel)
    np.testing.assert_array_equal(result.data, denoise(data, panel.session.recipe))
    written = open_recording(tmp_path / name)
    assert (written.recipe, written.step("Z")) == (panel.session.recipe, (2, "µm"))


def test_a_recipe_is_saved_and_loaded(viewer, panel, movie, answer, tmp_path, notes):
    buttons, path = panel.tabs.turn_to("Recipes").buttons, tmp_path / "µ recipe.json"
    panel.top.axes[0].value = "Z"
    panel.top.method.value = "median_diffusion"
    settle(panel)
    panel.form.controls["window"].value = 5
    saved = panel.session.recipe
    answer(path, path, path)
    click(buttons["save_recipe"])
    viewer.add_image(noisy(6, 48, 64, seed=1))
    panel.top.method.value = "perona_malik"
    settle(panel)
    click(buttons["load_recipe"])
    settle(panel)
    assert panel.session.recipe == saved == Recipe.load(path)
    assert (panel.top.method.value, panel.form.controls["window"].value) == ("median_diffusion", 5)
    path.write_text("{")
    click(buttons["load_recipe"])
    assert "not a readable recipe" in notes.pop().message
    assert panel.session.recipe == saved


@BOTH_FILTERS
def test_the_settings_of_a_result_can_be_taken_back(viewer, panel, movie):
    panel.form.controls["k"].value = 21.0
    viewer.layers.selection.active = apply(panel)
    click(panel.form.reset)
    click(panel.tabs.turn_to("Recipes").buttons["from_result"])
    assert panel.form.controls["k"].value == 21


@BOTH_FILTERS
def test_copied_python_and_command_reproduce_the_result(viewer, panel, tmp_path):
    layer = viewer.add_image(noisy(4, 2, 32, 40), scale=(3, 1, 1, 1), axis_labels=tuple("zcyx"))
    settle(panel)
    panel.form.controls["stabilize"].value = True
    result, buttons = apply(panel).data, panel.tabs.turn_to("Recipes").buttons

    click(buttons["copy_python"])
    scope = {"image": layer.data}
    exec(QApplication.clipboard().text(), scope)
    np.testing.assert_array_equal(scope["result"], result)

    click(buttons["copy_command"])
    assert "INPUT.tif" in panel.footer.status.value
    tifffile.imwrite(tmp_path / "INPUT.tif", layer.data, photometric="minisblack")
    command = QApplication.clipboard().text().removeprefix("napari-aniso")
    module = [sys.executable, "-m", "napari_aniso"]
    words = (
        subprocess.list2cmdline(module) + command
        if sys.platform == "win32"
        else module + shlex.split(command)
    )
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "INPUT_denoised.ome.tif"), result)

    click(buttons["copy_methods"])
    text = QApplication.clipboard().text()
    for words in (
        panel.session.filter.label,
        "three dimensions",
        "variance stabilisation",
        "by channel",
    ):
        assert words in text


def run_on_folder(panel, answer, tmp_path, **files):
    (folder := tmp_path / "in").mkdir(exist_ok=True)
    for name, pixels in files.items():
        tifffile.imwrite(folder / f"{name}.tif", pixels, imagej=True, metadata={"axes": "TYX"})
    answer(folder, tmp_path / "out")
    page = panel.tabs.turn_to("Folder")
    click(page.run)
    settle(panel)
    return [page.outcomes.item(row).text() for row in range(page.outcomes.count())]


@BOTH_FILTERS
def test_the_settings_run_on_a_folder_and_each_outcome_is_listed(panel, movie, answer, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/broken.tif").write_bytes(b"II*")
    done, failed = run_on_folder(panel, answer, tmp_path, a=movie.data)
    assert panel.footer.status.value.startswith("Folder: 1 done, 1 failed.")
    assert (done, failed[:19]) == ("a.tif: done.", "broken.tif: failed.")
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "out/a.tif"), denoise(movie.data, panel.session.recipe)
    )


def test_a_fixed_pattern_goes_to_other_files_only_if_it_was_chosen(viewer, panel, answer, tmp_path):
    pattern = np.random.default_rng(0).normal(0, 30, (48, 64))
    dark = viewer.add_image(pattern + np.random.default_rng(1).normal(0, 2, (8, 48, 64)))
    viewer.add_image(noisy(6, 48, 64) + pattern)
    settle(panel)
    panel.dark.value = dark
    settle(panel)
    recipe, page = panel.recipe, panel.tabs.turn_to("Folder")
    assert "fixed pattern" in page.plan.value
    (line,) = run_on_folder(panel, answer, tmp_path, small=noisy(6, 32, 40))
    assert line.startswith("small.tif: failed.")

    panel.dark.value = None
    settle(panel)
    panel.session.editor.adopt_auto(recipe)  # as if Auto had found it
    assert "fixed pattern" not in page.plan.value
    assert run_on_folder(panel, answer, tmp_path) == ["small.tif: done."]
    assert not open_recording(tmp_path / "out/small.tif").recipe.params["fixed_pattern"]


def test_a_folder_can_get_auto_for_each_file(panel, answer, tmp_path):
    panel.tabs.turn_to("Folder").settings.value = "auto"
    files = {"dim": noisy(4, 32, 40), "bright": 100 * noisy(4, 40, 32)}
    lines = run_on_folder(panel, answer, tmp_path, **files)
    assert [line.split(".")[0] for line in lines] == ["bright", "dim"]
    dim, bright = (open_recording(tmp_path / f"out/{name}.tif").recipe for name in files)
    assert bright.channels[0].noise.sd > 50 * dim.channels[0].noise.sd
    assert dim.channels[0].filter.label in lines[1]


def test_the_panel_says_how_frames_are_treated_and_why_a_file_does_not_fit(
    panel, movie, answer, tmp_path
):
    panel.update(along="TYX", interleave=2)
    assert "2 alternating series" in panel.top.noise.value
    assert "2 alternating series" in panel.tabs.turn_to("Folder").plan.value
    (tmp_path / "in").mkdir()
    tifffile.imwrite(tmp_path / "in/flat.tif", noisy(32, 40))
    (line,) = run_on_folder(panel, answer, tmp_path)
    assert line.startswith("flat.tif: failed. Its axes are YX, and these settings smooth along TYX")
