"""Files and their calibration."""

from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.opening import open_recording
from napari_aniso.io.recording import Recording
from napari_aniso.io.streaming import denoise_to_file

__all__ = ["Recording", "UnreadableError", "denoise_to_file", "open_recording"]
