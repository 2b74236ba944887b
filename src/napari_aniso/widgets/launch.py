"""`napari-aniso gui`: napari with the panel open, and a recording or the sample in it."""

import time
from pathlib import Path
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QTimer

from napari_aniso.io import Recording, open_recording
from napari_aniso.io.formats import bare_name
from napari_aniso.widgets import sample_data
from napari_aniso.widgets.canvas.reading import FILE_KEY
from napari_aniso.widgets.control.jobs import RECIPE_KEY
from napari_aniso.widgets.denoise_widget import DenoiseWidget
from napari_aniso.widgets.model.output import DISK, LAZY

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


def layer_data(recording: Recording) -> tuple[Any, dict[str, Any], str]:
    """A recording as one Image layer, with its calibration."""
    assert recording.path is not None
    levels = list(recording.levels)
    if recording.data.nbytes <= _LOAD_BYTES:
        levels = [np.asarray(level) for level in levels]
    ndim = len(recording.axes) - recording.rgb
    metadata: dict[str, Any] = {FILE_KEY: str(recording.path)}
    if isinstance(stored := recording.record.get("recipe"), dict):
        metadata[RECIPE_KEY] = stored
    keywords = {
        "name": bare_name(recording.path),
        "multiscale": len(levels) > 1,
        "rgb": recording.rgb,
        "scale": recording.spacing[:ndim],
        "translate": recording.origin[:ndim],
        "units": [unit or "pixel" for unit in recording.units[:ndim]],
        "axis_labels": [
            str(axis - ndim) if letter == "_" else letter.lower()
            for axis, letter in enumerate(recording.axes[:ndim])
        ],
        "metadata": metadata,
    }
    if not recording.rgb and (limits := _contrast_limits(levels[-1], recording.axes)):
        keywords["contrast_limits"] = limits
    return levels if len(levels) > 1 else levels[0], keywords, "image"


def _contrast_limits(data: Any, axes: str) -> list[float] | None:
    """From the middle plane, which napari shows first, leaving out the hottest pixels."""
    middle = tuple(
        slice(max(0, length // 2 - 1024), length // 2 + 1024)
        if letter in "YX"
        else (length - 1) // 2
        for letter, length in zip(axes, data.shape, strict=True)
    )
    plane = np.asarray(data[middle], dtype=float)
    if not np.isfinite(plane).any():
        return None
    low, high = np.percentile(plane[np.isfinite(plane)], (0.1, 99.9))
    return [low, high] if low < high else None


def _demonstrate(viewer: napari.Viewer, panel: DenoiseWidget, screenshot: Path) -> None:
    viewer.window.resize(1366, 740)
    _wait_for(panel)
    viewer.reset_view()
    _wait_for(panel)
    count = len(viewer.layers)
    kind = panel.footer.output.value
    panel.jobs.apply(LAZY if kind == DISK else kind)
    _wait_for(panel)
    if len(viewer.layers) == count:
        raise ValueError(f"The filter was not applied. {panel.footer.status.value}")
    viewer.window.screenshot(str(screenshot), flash=False)


def _wait_for(panel: DenoiseWidget) -> None:
    deadline = time.monotonic() + _PATIENCE
    while True:
        loop = QEventLoop()
        QTimer.singleShot(100, loop.quit)
        loop.exec()
        if not panel.busy:
            return
        if time.monotonic() > deadline:
            raise TimeoutError(f"The panel was still busy after {_PATIENCE} s. Try a smaller file.")
