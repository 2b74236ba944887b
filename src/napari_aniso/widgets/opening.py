"""Open with calibration: this plugin's reader, for files that napari would open by itself.

napari asks which reader to use wherever two list the same ending, without consulting either. So
the manifest lists no ending that napari's own reader does, and those files come in through here.
"""

import os
from collections.abc import Generator
from pathlib import Path

from napari import Viewer
from napari.layers import Image
from napari.utils.notifications import show_info
from qtpy.QtWidgets import QApplication

from napari_aniso.widgets import reader
from napari_aniso.widgets.controls.basic import ask_path
from napari_aniso.widgets.work.lane import Lane


def open_calibrated(
    viewer: Viewer, path: str | os.PathLike[str], *, series: int | None = None
) -> list[Image]:
    """Add a file or folder to `viewer`: one lazy, calibrated layer for each channel."""
    return add_opened(viewer, reader.opened(Path(path).expanduser(), series))


def choose_file(viewer: Viewer) -> None:
    from napari_aniso.io.formats import READ_SUFFIXES

    patterns = " ".join(f"*{suffix}" for suffix in READ_SUFFIXES)
    _choose(viewer, "Open with calibration", "r", f"Recordings ({patterns});;All files (*)")


def choose_folder(viewer: Viewer) -> None:
    _choose(viewer, "Open an OME-Zarr or a folder of frames", "d")


def _choose(viewer: Viewer, caption: str, mode: str, kinds: str = "") -> None:
    if path := ask_path(QApplication.activeWindow(), caption, mode, kinds=kinds):

        def show(opened: reader.Opened) -> None:
            add_opened(viewer, opened)

        Lane().submit(_reading(path), show)


def _reading(path: Path) -> Generator[None, None, reader.Opened]:
    yield
    return reader.opened(path)


def add_opened(viewer: Viewer, opened: reader.Opened) -> list[Image]:
    for note in opened.notes:
        show_info(note)
    return [viewer.add_image(data, **keywords) for data, keywords, _ in opened.layers]
