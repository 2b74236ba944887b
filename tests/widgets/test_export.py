"""Before and after, as a figure or a movie."""

import threading

import av
import numpy as np
import pytest
from PIL import Image

from napari_aniso import denoise
from napari_aniso.widgets.export import figure
from napari_aniso.widgets.export.scene import scene_of
from napari_aniso.widgets.layers.geometry import camera
from napari_aniso.widgets.work.lane import THREAD_NAME
from tests.widgets.driving import click, noisy, settle, wait_until

ZOOM = 8  # of 64 columns
CLEAR = np.s_[6:38]  # the rows without text


def halves(pixels):
    """One sample of each of the image's pixels."""
    pixels = np.asarray(pixels, float)
    return [half[4::ZOOM, 4::ZOOM][CLEAR] for half in (pixels[:, :512], pixels[:, -512:])]


def shades(values, low, high):
    return np.clip(255 * (values[CLEAR] - low) / (high - low), 0, 255)


def test_a_figure_has_the_viewers_colours_and_contrast(viewer, panel, tmp_path):
    look = {"blending": "additive", "contrast_limits": (50, 300)}
    red = viewer.add_image(noisy(6, 48, 64), colormap="red", **look)
    green = viewer.add_image(noisy(6, 48, 64, seed=1), colormap="green", **look)
    viewer.add_image(noisy(6, 48, 64, seed=2), colormap="blue", visible=False, **look)
    viewer.layers.selection.active = red
    viewer.dims.set_current_step(0, 4)
    before, after = halves(Image.open(panel.run_export(tmp_path / "µ.png")))
    np.testing.assert_allclose(before[..., 0], shades(red.data[4], 50, 300), atol=1.5)
    result = denoise(red.data, panel.recipe)[4]
    np.testing.assert_allclose(after[..., 0], shades(result, 50, 300), atol=1.5)
    for half in (before, after):
        np.testing.assert_allclose(half[..., 1], shades(green.data[4], 50, 300), atol=1.5)
        assert not half[..., 2].any()


@pytest.mark.parametrize(("suffix", "error"), [("gif", 1.5), ("mp4", 4)])
@pytest.mark.parametrize("panel", ["Denoise"], indirect=True)
def test_a_movie_plays_every_frame_at_the_rate_asked_for(panel, movie, tmp_path, suffix, error):
    path = panel.run_export(tmp_path / f"a.{suffix}", fps=5)
    with av.open(path) as file:
        frames = list(file.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(0.2 * np.arange(6))
    result = denoise(movie.data, panel.recipe)
    for index, frame in enumerate(frames):
        for half, data in zip(
            halves(frame.to_ndarray(format="rgb24")), (movie.data, result), strict=True
        ):
            assert np.abs(half[..., 1] - shades(data[index], *movie.contrast_limits)).mean() < error
    if suffix == "gif":
        with Image.open(path) as opened:
            assert (opened.n_frames, opened.info["loop"]) == (6, 0)


def test_a_split_has_a_true_scale_bar_and_time(viewer, panel, tmp_path):
    layer = viewer.add_image(
        noisy(6, 48, 64), scale=(0.25, 0.2, 0.2), units=("s", "um", "um"), colormap="red"
    )
    path = panel.run_export(tmp_path / "a.png", layout="split", frames=range(3, 6))
    pixels = np.asarray(Image.open(path))
    red = pixels[4::ZOOM, 4::ZOOM, 0][CLEAR]
    expected = np.hstack([layer.data[3, :, :32], denoise(layer.data, panel.recipe)[3, :, 32:]])
    np.testing.assert_allclose(red, shades(expected, *layer.contrast_limits), atol=1.5)
    white = (pixels[-40:, 300:] == 255).all(axis=-1)
    assert white.sum(axis=1).max() == pytest.approx(2 / 0.2 * ZOOM, abs=1)
    assert figure.stamp(scene_of(panel.session), 3) == "0.75 s"
    bare = panel.run_export(tmp_path / "b.png", scale_bar=False, time_stamp=False, layout="split")
    assert pixels[-40:, :200, 1].any()
    assert not np.delete(np.asarray(Image.open(bare))[-60:, :, 1], [255, 256], axis=1).any()


def test_only_the_part_in_view_is_exported_and_3d_is_projected(viewer, panel, tmp_path):
    layer = viewer.add_image(noisy(6, 48, 64), axis_labels=tuple("zyx"))
    settle(panel)
    viewer.dims.ndisplay = 3
    before, _ = halves(Image.open(panel.run_export(tmp_path / "a.png")))
    projection = shades(layer.data.max(axis=0), *layer.contrast_limits)
    np.testing.assert_allclose(before[..., 0], projection, atol=1.5)
    viewer.dims.ndisplay = 2
    viewer.reset_view()
    camera(viewer).zoom *= 4
    settle(panel)
    assert scene_of(panel.session).view == panel.session.visible_part()
    assert panel.session.visible_part().size[1] < 32


def test_the_buttons_export_the_chosen_frames(panel, movie, answer, tmp_path):
    page = panel.tabs.turn_to("Figure or movie")
    page.first.value, page.last.value = 1, 3
    answer(tmp_path / "talk")
    click(page.buttons["gif"])
    assert panel.footer.progress.isVisible()
    settle(panel)
    with Image.open(tmp_path / "talk.gif") as opened:
        assert opened.n_frames == 3


def test_a_cancelled_export_leaves_no_file(viewer, panel, answer, tmp_path):
    viewer.add_image(noisy(400, 64, 64))
    settle(panel)
    answer(tmp_path / "a.mp4")
    click(panel.tabs.turn_to("Figure or movie").buttons["mp4"])
    wait_until(lambda: panel.jobs.task.progress > 0.05)
    click(panel.footer.progress.cancel)
    wait_until(lambda: not any(thread.name == THREAD_NAME for thread in threading.enumerate()))
    assert list(tmp_path.iterdir()) == []


def test_what_cannot_be_exported_is_refused_in_words(viewer, panel, tmp_path, notes):
    with pytest.raises(ValueError, match="Select an Image"):
        panel.run_export(tmp_path / "a.png")
    viewer.add_image(noisy(48, 64))
    (tmp_path / "old.png").write_text("mine")
    for name, keywords, words in (
        ("a.avi", {}, r"\.png, \.gif or \.mp4"),
        ("a.gif", {}, "no frames"),
        ("a.png", {"layout": "above"}, "'split'"),
        ("a.gif", {"fps": 0}, "fps=0"),
        ("old.png", {}, "overwrite=True"),
    ):
        with pytest.raises((ValueError, FileExistsError), match=words):
            panel.run_export(tmp_path / name, **keywords)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        panel.run_export(tmp_path / "nowhere/a.png")
    notes.pop()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
