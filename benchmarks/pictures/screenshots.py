"""The panel in a real window, on a laptop's screen."""

from typing import Any

import napari
import numpy as np
from PIL import Image

from benchmarks.papers.page import DOCS

IMAGES = DOCS / "images"


def window(panel: Any) -> Image.Image:
    panel.wait()
    panel.wait()  # plots take their range when they are painted
    return Image.fromarray(panel.viewer.window.screenshot(flash=False)).convert("RGB")


def part(panel: Any, widget: Any) -> Image.Image:
    whole, corner = window(panel), widget.mapTo(widget.window(), widget.rect().topLeft())
    ratio = whole.width / widget.window().width()
    box = corner.x(), corner.y(), corner.x() + widget.width(), corner.y() + widget.height()
    return whole.crop(tuple(round(ratio * edge) for edge in box))


def pages(panel: Any, *titles: str) -> Image.Image:
    shots = []
    for title in titles:
        panel.tabs.turn_to(title)
        shots.append(np.asarray(part(panel, panel.tabs)))
    height = min(map(len, shots))
    return Image.fromarray(
        np.hstack([np.pad(s[:height], ((0, 0), (4, 4), (0, 0)), "edge") for s in shots])
    )


def save(picture: Image.Image, name: str) -> None:
    picture.save(IMAGES / f"{name}.png", optimize=True)


def open_sample(panel: Any, key: str) -> Any:
    panel.viewer.layers.clear()
    layer = panel.viewer.open_sample("napari-aniso", key)[-1]
    panel.wait()
    panel.viewer.reset_view()
    return layer


def filaments(panel: Any) -> None:
    open_sample(panel, "filament_movie")
    recipe = panel.run_auto()
    panel.tabs.turn_to("This plane").mode.value = "split"
    panel.tabs.turn_to("Profile").line_width.value = 3
    save(window(panel), "panel")
    save(pages(panel, "Whole recording", "Kymograph", "Figure or movie"), "tutorial-pages")
    panel.tabs.turn_to("This plane").mode.value = "Denoise residual"
    panel.update(method="perona_malik", k=20 * recipe.channels[0].noise.sd, iterations=20)
    save(window(panel), "tutorial-residual")
    panel.tabs.turn_to("This plane").mode.value = "plain"


def dragging_k(panel: Any) -> None:
    open_sample(panel, "cell_phantom")
    panel.update(method="perona_malik", iterations=10)
    panel.wait()
    save(pages(panel, "Gradients", "Contact sheet", "Quality"), "tuning-pages")
    open_sample(panel, "filament_movie")
    panel.update(method="adaptive_diffusion")
    panel.tabs.turn_to("Profile")
    panel.wait()
    frames, slider = [], panel.k.slider
    for tick in np.linspace(0.1, 0.58, 8) * slider.max:
        slider.value = round(tick)
        shot = window(panel)
        shot = shot.crop((shot.width // 4, 20, shot.width, shot.height - 25))  # without the layers
        frames.append(shot)
    # One palette for all frames, with greys of its own, or the picture would show bands.
    palette = Image.new("P", (1, 1))
    colours = frames[-1].quantize(128, Image.Quantize.MAXCOVERAGE).getpalette()[: 3 * 128]
    palette.putpalette([*np.arange(0, 256, 2).repeat(3).tolist(), *colours])
    frames = [shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in frames]
    first, *rest = frames + frames[-2:0:-1]
    first.save(IMAGES / "dragging-k.gif", save_all=True, append_images=rest, duration=260, loop=0)
    panel.form.reset.changed.emit(True)
    panel.form.reset.changed.emit(True)


def calcium(panel: Any) -> None:
    open_sample(panel, "calcium_movie")
    panel.tabs.turn_to("Profile").line_width.value = 1
    panel.faithful.value = True
    panel.run_auto()
    regions = panel.viewer.layers["Calcium movie (regions)"]
    panel.viewer.layers.move(panel.viewer.layers.index(regions), len(panel.viewer.layers))
    regions.visible, regions.opacity = True, 0.3
    panel.viewer.dims.set_current_step(0, 100)
    page = panel.tabs.turn_to("Traces")
    page.measure.value, page.offset.value = "dff", 200
    save(window(panel), "traces")


def run() -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1366, 730)
    _, panel = viewer.window.add_plugin_dock_widget("napari-aniso", "Denoise")
    panel.wait()
    try:
        for scene in (filaments, dragging_k, calcium):
            scene(panel)
    finally:
        viewer.close()
