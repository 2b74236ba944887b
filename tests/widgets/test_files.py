"""From a file into napari and back, with nothing lost."""

import shlex
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image
from qtpy.QtWidgets import QApplication

from napari_aniso import Recipe, denoise
from napari_aniso.cli import main
from napari_aniso.io import open_recording
from napari_aniso.widgets.launch import layer_data
from napari_aniso.widgets.tabs import command
from tests.widgets.driving import apply, click, noisy, settle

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
    click(panel.tabs.reuse.buttons["copy_command"])
    settle(panel)
    return shlex.split(QApplication.clipboard().text())


def run(words):
    done = CliRunner().invoke(main, words[1:])
    assert done.exit_code == 0, done.output
    return open_recording(words[words.index("-o") + 1])


def test_the_reader_is_lazy_and_gives_axes_scale_units_names_and_colours(viewer, channels):
    actin, dna = viewer.open(channels, plugin=OURS)
    assert (actin.name, dna.name) == ("two: actin", "two: DNA")
    np.testing.assert_allclose(dna.colormap.colors[-1], np.divide([32, 64, 255, 255], 255))
    for index, layer in enumerate((actin, dna)):
        assert isinstance(layer.data, da.Array)
        np.testing.assert_array_equal(layer.data, tifffile.imread(channels)[:, index])
        assert (tuple(layer.scale), layer.axis_labels) == ((3, 0.2, 0.2), ("t", "y", "x"))
        assert list(map(str, layer.units)) == ["second", "micrometer", "micrometer"]


def test_ordinary_pictures_open_and_save_as_they_did_without_the_plugin(viewer, tmp_path):
    pixels = np.arange(48, dtype=np.uint8).reshape(6, 8)
    Image.fromarray(pixels).save(tmp_path / "plain.png")
    (layer,) = viewer.open(tmp_path / "plain.png", plugin=None)  # with two readers, napari asks
    assert layer.source.reader_plugin == "napari"
    wide = viewer.add_image(np.stack([pixels] * 5).astype(np.int64))
    wide.save(str(tmp_path / "wide.tif"))
    assert tifffile.imread(tmp_path / "wide.tif").dtype == np.int64
    (stacked,) = viewer.open([tmp_path / "wide.tif"] * 2, stack=True, plugin=OURS)
    assert stacked.data.shape == (2, 5, 6, 8)


def test_the_panel_takes_the_calibration_from_the_file_while_the_layer_matches(
    viewer, panel, stack
):
    (layer,) = viewer.open(stack, plugin="napari")
    settle(panel)
    assert (panel.recipe.axes, panel.recipe.spacing) == ("ZYX", (0.5, 0.1, 0.1))
    assert panel.top.origin.value.endswith("µ stack.tif: z 0.5 µm, pixel 0.1 µm.")
    assert tuple(layer.scale) == (1, 1, 1)
    panel.top.axes[0].value = "T"
    settle(panel)
    assert panel.recipe.spacing == (1, 0.1, 0.1)
    layer.data = layer.data.transpose(0, 2, 1).reshape(5, 48, 64).copy()
    settle(panel)
    assert panel.recipe.spacing == (1, 1, 1)
    assert "differs from µ stack.tif" in panel.top.origin.value


def test_an_independent_axis_is_not_taken_for_time(viewer, panel, shared_data, notes):
    viewer.open(shared_data / "vendor/LSM880_AiryScan.czi", plugin=OURS)
    assert panel.session.source.axes == "_YX"
    assert "planes were never taken" in notes[0].message
    notes.clear()


@pytest.mark.parametrize("reader", ["napari", OURS])
def test_after_apply_the_selected_layer_saves_as_the_calibrated_result(
    viewer, panel, stack, tmp_path, reader
):
    viewer.open(stack, plugin=reader)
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
    viewer.open(channels, plugin=OURS)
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
        viewer.open(channels, plugin=OURS), ("median", "gaussian"), strict=True
    ):
        panel.update(layer=layer, method=method)
        results += panel.run_apply()
    viewer.layers.selection.update(results)
    reopened = viewer.open(panel.run_save(tmp_path / "mixed.ome.tif"), plugin=OURS)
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
