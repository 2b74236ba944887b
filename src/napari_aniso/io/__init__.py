"""Files and their calibration."""

from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.opening import open_recording
from napari_aniso.io.recording import Recording

__all__ = ["Recording", "UnreadableError", "open_recording"]
