"""What outlasts a closed panel, and a closed napari."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from napari_aniso.tuning import opening
from napari_aniso.widgets import preferences
from napari_aniso.widgets.preferences import Preferences
from tests.widgets.driving import click, dock, noisy, settle, undock

FIXTURE = Path(__file__).parents[1] / "fixtures/settings-v1.json"


def next_run(viewer, panel=None, name="Denoise"):
    if panel is not None:
        undock(viewer, panel)
    viewer.layers.clear()
    viewer.add_image(noisy(48, 64, seed=5) * 3)
    panel = dock(viewer, name)
    settle(panel)
    return panel


def test_each_layers_tuning_outlasts_the_panel(viewer, panel, movie):
    panel.update(method="median_diffusion", k=31.0, window=5)
    first = panel.recipe
    other = viewer.add_image(noisy(40, 40))
    settle(panel)
    panel.update(method="perona_malik", k=7.0)
    undock(viewer, panel)
    panel = dock(viewer, "Denoise")
    settle(panel)
    assert (panel.layer.value, panel.method.value, panel.k.value) == (other, "perona_malik", 7)
    viewer.layers.selection.active = movie
    assert panel.recipe == first


def test_choices_are_kept_for_the_next_run_but_never_k(viewer, panel, movie):
    panel.update(method="median_diffusion", k=1234.0, iterations=3)
    panel.form.more.value = True
    panel = next_run(viewer, panel)
    assert (panel.method.value, panel.iterations.value) == ("median_diffusion", 3)
    assert panel.k.value < 200
    assert panel.form.more.value
    assert "last used" in panel.top.noise.value
    click(panel.form.reset)
    assert panel.recipe == opening(viewer.layers[0].data, axes="YX")
    assert next_run(viewer, panel).method.value == "adaptive_diffusion"


def test_a_script_that_names_its_filter_gets_the_defaults(viewer, panel, movie):
    panel.iterations.value = 3
    panel = next_run(viewer, panel, "Perona-Malik")
    assert panel.iterations.value == 10
    panel.iterations.value = 3
    panel = next_run(viewer, panel)
    assert panel.iterations.value == 3
    panel.method.value = "perona_malik"
    assert panel.iterations.value == 10


def test_settings_of_format_1_open_whole(viewer, settings_folder):
    settings_folder.mkdir()
    shutil.copy(FIXTURE, settings_folder / "settings.json")
    panel = next_run(viewer)
    assert (panel.method.value, panel.window.value) == ("median_diffusion", 5)
    assert panel.faithful.value
    assert panel.tabs.turn_to("Profile").line_width.value == 5
    assert panel.tabs.turn_to("Traces").measure.value == "dff"
    assert panel.tabs.turn_to("Folder").settings.value == "auto"
    figure = panel.tabs.turn_to("Figure or movie")
    assert (figure.arrangement.value, figure.rate.value) == ("split", 25)
    undock(viewer, panel)
    before, after = (
        json.loads(f.read_text()) for f in (FIXTURE, settings_folder / "settings.json")
    )
    assert after == before


@pytest.mark.parametrize("content", [b"", b"{", b"[1]", b"\xff\x00\x01", b"[" * 100_000], ids=len)
def test_a_damaged_file_costs_a_note_and_is_set_aside(qapp, notes, settings_folder, content):
    settings_folder.mkdir()
    (settings_folder / "settings.json").write_bytes(content)
    kept = Preferences()
    assert "damaged" in notes.pop().message
    kept.set(more=True)
    kept.write()
    assert Preferences().get("more", False)
    assert (settings_folder / "settings.damaged.json").read_bytes() == content


@pytest.mark.parametrize("parameters", [{"window": 4}, {"nothing": 1}, [3], {"k": 1e9}])
def test_choices_that_make_no_sense_are_ignored(viewer, settings_folder, parameters):
    kept = Preferences()
    kept.set(filter="median_diffusion", parameters=parameters, line_width=-2, more="yes")
    kept.write()
    panel = next_run(viewer)
    assert (panel.window.value, panel.form.more.value) == (3, False)
    assert panel.k.value < 200


def test_a_newer_file_is_left_as_it_is(qapp, notes, settings_folder):
    settings_folder.mkdir()
    text = json.dumps({"format": preferences.FORMAT, "version": preferences.VERSION + 1})
    (settings_folder / "settings.json").write_text(text)
    kept = Preferences()
    kept.set(more=True)
    kept.write()
    assert "newer napari-aniso" in notes.pop().message
    assert (settings_folder / "settings.json").read_text() == text


def test_a_folder_that_cannot_be_written_costs_one_note(qapp, notes, settings_folder):
    settings_folder.write_text("a file is in the way")
    kept = Preferences()
    for value in (True, False):
        kept.set(more=value)
        kept.write()
    assert "cannot be written" in notes.pop().message


def test_two_naparis_keep_each_others_choices(qapp):
    first, second = Preferences(), Preferences()
    first.set(more=True)
    second.set(line_width=5)
    first.write()
    second.write()
    assert (Preferences().get("more", False), Preferences().get("line_width", 1)) == (True, 5)


def test_a_named_recipe_is_there_in_the_next_run(viewer, panel, monkeypatch, notes):
    viewer.add_image(noisy(48, 64))
    settle(panel)
    panel.update(method="median_diffusion", k=31.0)
    recipe, name = panel.recipe, "GFP 1/2: µ?"
    page = panel.tabs.turn_to("Recipes")
    page.named.native.setEditText(name)
    click(page.buttons["keep_recipe"])
    panel.method.value = "gaussian"
    panel = next_run(viewer, panel)
    page = panel.tabs.turn_to("Recipes")
    page.named.value = name
    np.testing.assert_equal(panel.recipe, recipe)

    panel.preferences.recipe_file(name).write_text("{")
    page.named.value = ""
    page.named.value = name
    assert "not a readable recipe" in notes.pop().message
    click(page.buttons["forget_recipe"])
    assert panel.preferences.recipe_names() == []
