"""From a file into napari and back, with nothing lost."""

import shlex
from dataclasses import replace
from pathlib import Path

import dask.array as da
import mrcfile
import napari
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from napari_builtins.io import imread
from PIL import Image
from qtpy.QtWidgets import QApplication

from napari_aniso import Recipe, Verdict, denoise
from napari_aniso.cli import main
from napari_aniso.io import open_recording
from napari_aniso.widgets.launch import layer_data
from napari_aniso.widgets.layers.roles import user_images
from napari_aniso.widgets.opening import open_calibrated
from napari_aniso.widgets.tabs import command
from napari_aniso.widgets.writer import write_imagej_tiff
from tests.widgets.driving import apply, click, dock, noisy, settle, wait_until

OURS = "napari-aniso"


@pytest.fixture
def channels(tmp_path):
    """A movie of two named and coloured channels, one a hundred times brighter."""
    path = tmp_path / "two.ome.tif"
    metadata = {
        "axes": "TCYX",
        "PhysicalSizeX": 0.2,
        "PhysicalSizeY": 0.2,
        "TimeIncrement": 3,
        "Channel": {"Name": ["actin", "DNA"], "Color": [0x00FF00FF, 0x2040FFFF]},
    }
    pixels = noisy(4, 2, 32, 40) * np.reshape([1, 100], (2, 1, 1))
    tifffile.imwrite(path, pixels.astype("uint16"), metadata=metadata)
    return path


def calibration(recording):
    return {letter: recording.step(letter) for letter in "TZYX" if recording.length(letter) > 1}


def copied_command(panel):
    QApplication.clipboard().setText("")
    click(panel.tabs.turn_to("Recipes").buttons["copy_command"])
    settle(panel)
    return shlex.split(QApplication.clipboard().text())


def run(words):
    done = CliRunner().invoke(main, words[1:])
    assert done.exit_code == 0, done.output
    return open_recording(words[words.index("-o") + 1])


def test_the_reader_is_lazy_and_gives_axes_scale_units_names_and_colours(viewer, channels):
    actin, dna = open_calibrated(viewer, channels)
    assert (actin.name, dna.name) == ("two: actin", "two: DNA")
    np.testing.assert_allclose(dna.colormap.colors[-1], np.divide([32, 64, 255, 255], 255))
    for index, layer in enumerate((actin, dna)):
        assert isinstance(layer.data, da.Array)
        np.testing.assert_array_equal(layer.data, tifffile.imread(channels)[:, index])
        assert (tuple(layer.scale), layer.axis_labels) == ((3, 0.2, 0.2), ("t", "y", "x"))
        assert list(map(str, layer.units)) == ["second", "micrometer", "micrometer"]


def test_files_that_napari_opens_by_itself_open_without_a_question(viewer, stack, tmp_path):
    (tmp_path / "frames").mkdir()
    picture = tmp_path / "frames/a denoised.png"
    Image.fromarray(np.arange(48, dtype=np.uint8).reshape(6, 8)).save(picture)
    for path in (stack, picture, picture.parent):
        (layer,) = viewer.open(path, plugin=None)  # as when dropped; with two readers it raises
        assert layer.source.reader_plugin == "napari"


def test_a_format_that_napari_lacks_opens_with_our_reader_unasked(viewer, tmp_path):
    with mrcfile.new(tmp_path / "a.mrc", noisy(3, 8, 8)) as file:
        file.voxel_size = 20
    (layer,) = viewer.open(tmp_path / "a.mrc", plugin=None)
    assert (layer.source.reader_plugin, layer.axis_labels) == (OURS, ("z", "y", "x"))


def test_the_file_menu_and_the_panel_open_with_calibration(viewer, panel, stack, answer, tmp_path):
    def opened():
        wait_until(lambda: user_images(viewer))
        (layer,) = user_images(viewer)
        assert (tuple(layer.scale), layer.axis_labels) == ((0.5, 0.1, 0.1), ("z", "y", "x"))

    answer(stack, stack, tmp_path / "a.ome.zarr")
    click(panel.top.open)
    opened()
    user_images(viewer)[0].save(str(tmp_path / "a.ome.zarr"))
    menu = next(a.menu() for a in viewer.window.file_menu.actions() if a.text() == "IO Utilities")
    menu.aboutToShow.emit()
    for words in ("Open with calibration", "Open OME-Zarr or folder"):
        viewer.layers.clear()
        next(a for a in menu.actions() if a.text().startswith(words)).trigger()
        opened()


@pytest.mark.parametrize(
    ("shape", "dtype", "scale", "name", "written", "warnings"),
    [
        ((5, 6, 8), "int64", 1, "a", "a.tif", 0),
        ((5, 6, 8), "int64", 0.5, "a.tif", "a.tif", 1),
        ((2, 2, 2, 2, 6, 8), "uint8", 0.5, "a.tif", "a.tif", 1),
        ((6, 8), "uint8", 0.5, "a.bmp", "a.bmp", 0),
    ],
)
def test_our_default_writer_saves_whatever_naparis_own_does(
    notes, tmp_path, shape, dtype, scale, name, written, warnings
):
    pixels = noisy(*shape).astype(dtype)
    layer = napari.layers.Image(pixels, scale=[scale] * len(shape))
    paths = write_imagej_tiff(str(tmp_path / name), [layer.as_layer_data_tuple()])
    assert paths == [str(tmp_path / written)]
    np.testing.assert_array_equal(imread(paths[0]), pixels, strict=True)
    assert ["without calibration" in note.message for note in notes] == [True] * warnings
    notes.clear()


def test_a_result_that_is_dropped_in_again_has_its_recipe(viewer, panel, stack, tmp_path):
    viewer.open(stack)
    panel.run_apply()
    recipe = panel.recipe
    (layer,) = viewer.open(panel.run_save(tmp_path / "a.ome.tif"))
    settle(panel)
    assert Recipe.from_dict(layer.metadata["napari_aniso_recipe"]) == recipe
    layer.data = layer.data + 1
    settle(panel)
    assert "napari_aniso_recipe" not in layer.metadata


def test_the_panel_takes_the_calibration_from_the_file_while_the_layer_matches(
    viewer, panel, stack
):
    (layer,) = viewer.open(stack, plugin="napari")
    settle(panel)
    assert (panel.recipe.axes, panel.recipe.spacing) == ("ZYX", (0.5, 0.1, 0.1))
    assert panel.top.origin.value == "The file has z 0.5 µm, pixel 0.1 µm."
    assert "µ stack.tif" in panel.top.origin.tooltip
    assert tuple(layer.scale) == (1, 1, 1)
    panel.top.axes[0].value = "T"
    settle(panel)
    assert panel.recipe.spacing == (1, 0.1, 0.1)
    layer.data = layer.data.transpose(0, 2, 1).reshape(5, 48, 64).copy()
    settle(panel)
    assert panel.recipe.spacing == (1, 1, 1)
    assert "differs from µ stack.tif" in panel.top.origin.value


def test_saved_is_not_said_of_the_next_layer(viewer, panel, movie, tmp_path):
    panel.run_apply()
    panel.run_save(tmp_path / "a.ome.tif")
    assert panel.footer.status.value == "Saved a.ome.tif."
    viewer.add_image(noisy(32, 40))
    settle(panel)
    assert panel.footer.status.value == ""


def test_the_four_sliders_of_a_dropped_hyperstack_are_in_view(viewer, tmp_path):
    path = tmp_path / "2024-05-17 HeLa tubulin and DNA, position 12.tif"
    metadata = {"axes": "TZCYX", "spacing": 0.38, "unit": "um"}
    pixels = noisy(3, 3, 2, 32, 40)
    tifffile.imwrite(path, pixels, imagej=True, resolution=(4.6, 4.6), metadata=metadata)
    viewer.open(path)
    panel = dock(viewer, "Denoise")
    settle(panel)
    wordy = Verdict("It found a great deal. " * 20, ("It has its doubts. " * 15,))
    for verdict in (None, wordy):
        panel.session.editor.adopt(replace(panel.recipe, verdict=verdict))
        settle(panel)
        for name in ("k", "rate", "iterations", "cutoff"):
            box = panel[name].box.native
            assert box.visibleRegion().boundingRect().height() == box.height()
    assert panel.top.noise.native.text().endswith("(more)")
    click(panel.top.noise)
    assert panel.top.noise.native.text() == wordy.text


def test_an_independent_axis_is_not_taken_for_time(viewer, panel, shared_data, notes):
    viewer.open(shared_data / "vendor/LSM880_AiryScan.czi", plugin=OURS)
    assert panel.session.source.axes == "_YX"
    assert "planes were never taken" in notes[0].message
    notes.clear()


@pytest.mark.parametrize("opener", [napari.Viewer.open, open_calibrated])
def test_after_apply_the_selected_layer_saves_as_the_calibrated_result(
    viewer, panel, stack, tmp_path, opener
):
    opener(viewer, stack)
    (result,) = panel.run_apply()
    for name in ("a.ome.tif", "b.tif", "c.ome.zarr"):
        viewer.layers.save(str(tmp_path / name), selected=True, plugin=OURS)
        saved = open_recording(tmp_path / name)
        np.testing.assert_array_equal(np.squeeze(saved.data), result.data)
        assert calibration(saved) == calibration(open_recording(stack))
        assert saved.recipe == panel.recipe
    before = stack.read_bytes()
    with pytest.raises(ValueError, match="Choose another name"):
        panel.run_save(stack, overwrite=True)
    with pytest.raises(OSError, match="Choose another name"):
        viewer.layers.save(str(stack), selected=True, plugin=OURS)
    assert stack.read_bytes() == before


def test_the_save_button_joins_channels_in_the_inputs_type(
    viewer, panel, channels, answer, tmp_path
):
    open_calibrated(viewer, channels)
    assert not panel.save.enabled
    panel.top.together.value = True
    results = panel.run_apply()
    assert panel.footer.save_type.choices == ("result", "input")
    panel.footer.save_type.value = "input"
    answer(tmp_path / "joined")
    click(panel.save)
    settle(panel)
    saved, given = open_recording(tmp_path / "joined.ome.tif"), open_recording(channels)
    expected = np.rint(np.stack([layer.data for layer in results], 1)).astype("uint16")
    np.testing.assert_array_equal(saved.data, expected, strict=True)
    np.testing.assert_array_equal(denoise(given.data[...], saved.recipe, dtype="input"), expected)
    assert (saved.channel_names, saved.channel_colors) == (("actin", "DNA"), given.channel_colors)
    assert (saved.axes, calibration(saved)) == ("TCYX", calibration(given))


def test_channels_of_different_filters_keep_their_own_recipes(viewer, panel, channels, tmp_path):
    results = []
    for layer, method in zip(
        open_calibrated(viewer, channels), ("median", "gaussian"), strict=True
    ):
        panel.update(layer=layer, method=method)
        results += panel.run_apply()
    viewer.layers.selection.update(results)
    reopened = open_calibrated(viewer, panel.run_save(tmp_path / "mixed.ome.tif"))
    recipes = [Recipe.from_dict(layer.metadata["napari_aniso_recipe"]) for layer in reopened]
    assert [recipe.method for recipe in recipes] == ["median", "gaussian"]


def test_a_lazy_result_streams_and_a_png_takes_the_inputs_type(viewer, panel, tmp_path):
    pixels = noisy(48, 64).astype("uint16")
    viewer.add_image(da.from_array(pixels, 32), scale=(0.3, 0.3), units=("um", "um"))
    settle(panel)
    panel.footer.output.value = "lazy"
    assert isinstance(apply(panel).data, da.Array)
    saved = open_recording(panel.run_save(tmp_path / "a.png"))
    np.testing.assert_array_equal(saved.data, denoise(pixels, panel.recipe, dtype="input"))
    assert saved.step("X") == (0.3, "µm")


def test_the_command_keeps_the_files_calibration_after_a_plain_open(viewer, panel, stack):
    viewer.open(stack, plugin="napari")
    (result,) = panel.run_apply()
    written = run(copied_command(panel))
    np.testing.assert_array_equal(written.data, result.data)
    assert calibration(written) == calibration(open_recording(stack))


def test_the_command_names_the_series_and_a_corrected_scale(viewer, panel, tmp_path):
    with tifffile.TiffWriter(tmp_path / "places.ome.tif") as file:
        for seed in (0, 1):
            file.write(noisy(32, 40, seed=seed), metadata={"PhysicalSizeX": 1, "PhysicalSizeY": 1})
    data, keywords, _ = layer_data(open_recording(tmp_path / "places.ome.tif", series=1))
    viewer.add_image(data, **keywords | {"scale": (300, 100), "units": ("nm", "nm")})
    (result,) = panel.run_apply()
    written = run(copied_command(panel))
    np.testing.assert_array_equal(written.data, result.data)
    assert calibration(written) == {"Y": (0.3, "µm"), "X": (0.1, "µm")}


def test_split_channels_get_a_command_together_but_not_alone(viewer, panel, channels, notes):
    viewer.open(channels, plugin="napari", channel_axis=1)
    settle(panel)
    assert copied_command(panel) == []
    assert "all 2 channels" in notes.pop().message
    panel.top.together.value = True
    results = panel.run_apply()
    written = run(copied_command(panel))
    np.testing.assert_array_equal(written.data, np.stack([layer.data for layer in results], 1))


def test_a_cropped_or_edited_layer_gets_a_reason_and_no_command(viewer, panel, stack, notes):
    (layer,) = viewer.open(stack, plugin="napari")
    edited = layer.data.copy()
    edited[1, 7, 7] += 1
    for pixels in (layer.data[:, :40], edited):
        layer.data = pixels
        settle(panel)
        assert copied_command(panel) == []
        assert "different from µ stack.tif" in notes.pop().message


@pytest.mark.parametrize(
    ("name", "quoted"), [("R&D cell.tif", '"R&D cell.tif"'), ("it's $(x).tif", "'it''s $(x).tif'")]
)
def test_on_windows_names_are_quoted_for_a_shell_and_the_recipe_is_a_file(
    monkeypatch, name, quoted
):
    from napari_aniso.tuning import resolve

    monkeypatch.setattr(command, "WINDOWS", True)
    made = command.Command(resolve(noisy(32, 32), "gaussian"), Path(name))
    text, remark = made.text(Path("recipe.json"))
    assert made.needs_recipe_file
    assert f" {quoted} " in text
    assert "{" not in text
    assert ("PowerShell" in remark) == ("$" in name)


@pytest.mark.parametrize("opener", [napari.Viewer.open, open_calibrated])
@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif", "a.png"])
def test_a_saved_result_is_shown_as_it_is_and_says_what_made_it(
    viewer, panel, tmp_path, opener, name
):
    viewer.add_image(noisy(48, 64).astype("uint16"))
    panel.update(k=25.0, iterations=7)
    panel.run_apply()
    path = panel.run_save(tmp_path / name)
    viewer.layers.clear()
    (layer,) = opener(viewer, path)
    settle(panel)
    assert (list(viewer.layers), panel.preview.value) == ([layer], False)
    assert "already, with Perona-Malik, plane by plane (K 25, 7 iter" in panel.top.noise.value
    assert panel.apply.text == "Apply again"
    click(panel.preview)
    settle(panel)
    assert viewer.layers["Denoise preview"].visible


def test_a_result_is_not_denoised_again_when_its_source_is_deleted(viewer, panel, movie):
    result = apply(panel)
    viewer.layers.remove(movie)
    settle(panel)
    assert list(viewer.layers) == [result]


def test_one_button_reopens_a_dropped_file_with_its_channels(viewer, panel, channels):
    viewer.open(channels)
    settle(panel)
    assert "2 channels" in panel.top.origin.value
    panel.k.value = 33.0
    points = viewer.add_points([(10, 20)])
    click(panel.top.reopen)
    settle(panel)
    layers = user_images(viewer)
    assert [layer.name for layer in layers] == ["two: actin", "two: DNA"]
    assert [tuple(layer.scale) for layer in layers] == [(3, 0.2, 0.2)] * 2
    assert tuple(points.scale) == (0.2, 0.2)
    assert (panel.top.together.value, panel.top.reopen.native.isVisible()) == (True, False)
    viewer.layers.selection.active = layers[0]
    settle(panel)
    assert panel.k.value == 33


@pytest.mark.parametrize("edited", [False, True])
def test_reopening_replaces_the_layer_unless_it_was_edited(viewer, panel, stack, edited):
    (layer,) = viewer.open(stack)
    settle(panel)
    layer.data[1, 7, 7] += edited
    click(panel.top.reopen)
    settle(panel)
    assert (layer in viewer.layers) == edited
    assert tuple(panel.layer.value.scale) == (0.5, 0.1, 0.1)
    assert edited or panel.layer.value.name == "µ stack"
