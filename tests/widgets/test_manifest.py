from pathlib import Path

import napari
import numpy as np
import pytest
from npe2 import PluginManifest

import napari_aniso
from napari_aniso import denoise
from napari_aniso.filters import FILTERS
from napari_aniso.io.formats import READ_SUFFIXES, VIDEO_SUFFIXES
from tests.widgets.driving import docks, names, noisy, settle

MANIFEST = Path(napari_aniso.__file__).with_name("napari.yaml")


@pytest.fixture(scope="module")
def manifest():
    return PluginManifest.from_file(MANIFEST)


def test_every_command_resolves(manifest):
    manifest.validate_imports()
    assert [w.display_name for w in manifest.contributions.widgets][:2] == ["Denoise", "Compare"]


@pytest.mark.skipif(napari.__version__.startswith("0.6"), reason="its own reader lists others")
def test_our_reader_lists_every_format_of_ours_that_naparis_own_does_not(manifest):
    (ours,) = manifest.contributions.readers
    builtin = PluginManifest.from_distribution("napari").contributions.readers
    taken = {pattern for reader in builtin for pattern in reader.filename_patterns}
    taken -= {f"*{suffix}" for suffix in VIDEO_SUFFIXES}
    assert set(ours.filename_patterns) == {f"*{suffix}" for suffix in READ_SUFFIXES} - taken
    assert not ours.accepts_directories


def test_every_filter_is_under_layers_filter_with_the_baselines_apart(manifest):
    labels = {w.command: w.display_name for w in manifest.contributions.widgets}
    assert all(labels[f"napari-aniso.{name}"] == kind.label for name, kind in FILTERS.items())
    titles = {command.id: command.title for command in manifest.contributions.commands}
    menus = manifest.contributions.menus
    *main, submenu = menus["napari/layers/filter"]
    for items, baseline in ((main[1:], False), (menus[submenu.submenu], True)):
        assert sorted((item.command, titles[item.command]) for item in items) == sorted(
            (f"napari-aniso.use_{name}", f"{kind.label} (napari-aniso)")
            for name, kind in FILTERS.items()
            if kind.baseline == baseline
        )


def test_the_menu_entries_switch_the_filter_of_one_panel(viewer):
    menu = next(a.menu() for a in viewer.window.layers_menu.actions() if a.text() == "Filter")
    menu.aboutToShow.emit()
    layer = viewer.add_image(noisy(48, 64))
    for method in ("median_diffusion", "perona_malik", "perona_malik", "median_diffusion"):
        next(a for a in menu.actions() if a.text().startswith(FILTERS[method].label)).trigger()
        (only,) = docks(viewer)
        settle(only.widget()._magic_widget)
        assert names(viewer) == ["Image", "Denoise preview", "Denoise profile"]
        np.testing.assert_array_equal(
            viewer.layers["Denoise preview"].data, denoise(layer.data, method)
        )


@pytest.mark.parametrize(
    "key", ["cell_phantom", "moving_rods", "filament_movie", "ramp_and_sine", "spot_movie"]
)
def test_a_sample_comes_over_its_clean_version(viewer, key):
    clean, noisy = viewer.open_sample("napari-aniso", key)
    assert names(viewer) == [f"{noisy.name} (clean)", noisy.name]
    assert viewer.layers.selection.active is noisy
    assert np.corrcoef(clean.data.ravel(), noisy.data.ravel())[0, 1] > 0.3
