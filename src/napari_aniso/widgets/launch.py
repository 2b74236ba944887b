"""`napari-aniso gui`: napari with the panel open, and a recording or the sample in it."""

from pathlib import Path

import napari
import numpy as np
from qtpy.QtCore import QTimer

from napari_aniso.io import Recording, open_recording
from napari_aniso.widgets import reader, sample_data
from napari_aniso.widgets.denoise_widget import DenoiseWidget

_LOAD_BYTES = 512 * 2**20  # a smaller file is read whole, which makes every later step quicker
_PATIENCE = 300  # seconds


def launch(
    path: Path | None = None,
    *,
    axes: str | None = None,
    series: int | None = None,
    sample: bool = False,
    screenshot: Path | None = None,
) -> None:
    """Open the window. With `screenshot`, apply the filter, save a picture of it and return."""
    # Read first, so that a bad file is reported without a window flashing up.
    layers = [layer_data(open_recording(path, axes, series=series))] if path is not None else []
    if sample or (screenshot is not None and not layers):
        layers = sample_data.filament_movie() + layers
    viewer = napari.Viewer(title="napari-aniso")
    for data, keywords, _ in layers:
        viewer.add_image(data, **keywords)
    _, panel = viewer.window.add_plugin_dock_widget("napari-aniso", "Denoise")
    if screenshot is None:
        QTimer.singleShot(0, viewer.reset_view)  # the dock has narrowed the canvas
        napari.run()
        return
    try:
        _demonstrate(viewer, panel, screenshot)
    finally:
        viewer.close()


def layer_data(recording: Recording) -> reader.LayerData:
    """A recording as one Image layer, with its calibration."""
    levels = list(recording.levels)
    if recording.data.nbytes <= _LOAD_BYTES:
        levels = [np.asarray(level) for level in levels]
    return reader.layer_data(recording, levels)


def _demonstrate(viewer: napari.Viewer, panel: DenoiseWidget, screenshot: Path) -> None:
    viewer.window.resize(1366, 740)
    panel.wait(_PATIENCE)
    viewer.reset_view()
    panel.wait(_PATIENCE)
    try:
        panel.run_apply(_PATIENCE)
    except RuntimeError as error:
        raise ValueError(f"The filter was not applied. {error}") from None
    viewer.window.screenshot(str(screenshot), flash=False)
