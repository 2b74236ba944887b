"""Formats and calibration."""

from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.formats import OUTPUT_FORMATS, READ_SUFFIXES
from napari_aniso.io.opening import open_recording, open_series
from napari_aniso.io.recording import Recording

__all__ = [
    "OUTPUT_FORMATS",
    "READ_SUFFIXES",
    "Recording",
    "UnreadableError",
    "open_recording",
    "open_series",
]
