"""The preview and the result among other channels, labels and points."""

import numpy as np
import pytest

from napari_aniso import denoise
from tests.widgets.driving import (
    apply,
    names,
    noisy,
    preview,
    set_painting,
    settle,
    shown,
    undock,
    wait_until,
)


@pytest.fixture
def composite(viewer, panel):
    look = {"blending": "additive", "contrast_limits": (0, 500)}
    red = viewer.add_image(noisy(48, 64), name="red", colormap="red", **look)
    green = viewer.add_image(noisy(48, 64, seed=1) / 2, name="green", colormap="green", **look)
    viewer.add_labels(np.pad(np.ones((8, 8), np.uint8), ((4, 36), (4, 52))), name="labels")
    viewer.layers.selection.active = red
    settle(panel)
    return red, green


def test_on_screen_only_the_chosen_channel_changes_and_its_brightness_stays(
    viewer, panel, composite
):
    set_painting(viewer, True)
    panel.display.line.layer.visible = False

    def picture():
        settle(panel)
        return viewer.screenshot(flash=False)[..., :3].astype(float)

    previewed = picture()
    apply(panel)
    apply(panel)
    applied = picture()
    assert shown(viewer) == ["red denoised [1]", "green", "labels"]
    panel.k.value *= 1.001
    again = picture()
    for name in ("red denoised", "red denoised [1]"):
        viewer.layers.remove(name)
    panel.preview.value = False
    raw = picture()
    assert shown(viewer) == ["red", "green", "labels"]
    for seen in (previewed, applied, again):
        np.testing.assert_allclose(seen[..., 1:], raw[..., 1:], atol=1)
        assert seen[..., 0].mean() == pytest.approx(raw[..., 0].mean(), rel=0.02)
        assert np.abs(seen[..., 0] - raw[..., 0]).max() > 5


def test_the_preview_follows_its_source_through_the_stack(viewer, panel, composite):
    assert names(viewer) == ["red", "Denoise preview", "green", "labels", "Denoise profile"]
    assert viewer.layers["Denoise preview"].blending == "additive"
    viewer.layers.move(0, 3)
    settle(panel)
    assert names(viewer)[:3] == ["green", "red", "Denoise preview"]
    undock(viewer, panel)
    assert shown(viewer) == ["green", "red", "labels"]


def test_opening_the_eye_of_a_covered_channel_shows_it_alone(viewer, panel, composite):
    composite[0].visible = True
    settle(panel)
    assert shown(viewer) == ["red", "green", "labels", "Denoise profile"]


def test_channels_are_previewed_together_as_they_are_applied(viewer, panel, composite):
    panel.top.together.value = True
    settle(panel)
    assert not any(layer.visible for layer in composite)
    previews = [viewer.layers[viewer.layers.index(layer) + 1].data for layer in composite]
    assert {"Preview: red", "Preview: green"} < set(names(viewer))
    results = panel.run_apply()
    assert not any(name.startswith("Preview") for name in names(viewer))
    np.testing.assert_array_equal(previews, [layer.data for layer in results])
    assert set(viewer.layers.selection) == set(results)
    assert [layer.name for layer in panel.run_apply()] == ["red denoised [1]", "green denoised [1]"]


@pytest.mark.parametrize("blending", ["translucent", "additive"])
def test_the_preview_and_the_noise_follow_an_edit_in_place(viewer, panel, blending):
    layer = viewer.add_image(noisy(48, 64), blending=blending)
    settle(panel)
    k = panel.k.value
    layer.data[...] = 5 * noisy(48, 64, seed=1)
    layer.refresh()
    wait_until(lambda: panel.k.value > 4 * k, seconds=20)
    settle(panel)
    np.testing.assert_array_equal(preview(panel), denoise(layer.data, "perona_malik"))


def test_one_edited_pixel_of_a_large_movie_reaches_the_preview(viewer, panel):
    layer = viewer.add_image(noisy(9, 256, 256))
    settle(panel)
    layer.data[4, 101, 33] = 5000
    layer.refresh()
    settle(panel)
    assert preview(panel)[101, 33] > 4000


def test_four_channels_end_as_nine_layers_with_names_that_differ(viewer, panel):
    channels = ["tubulin", "DNA", "actin", "lamin"]
    long_names = [f"2024-05-17 HeLa position 12: {name}" for name in channels]
    viewer.add_image(noisy(4, 32, 40), channel_axis=0, name=long_names)
    panel.top.together.value = True
    assert [one.name for one in panel.run_apply()] == [f"{name} denoised" for name in channels]
    assert len(viewer.layers) == 9
    assert panel.tabs.turn_to("Profile").plot.table
