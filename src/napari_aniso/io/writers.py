"""Which writer a name asks for. Each format's library loads on first use."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.io.formats import OUTPUT_FORMATS, output_format
from napari_aniso.io.recording import Recording
from napari_aniso.io.writer import Writer


def writer_for(
    output: Path, recording: Recording, dtype: np.dtype[Any], zarr_version: str = "0.5"
) -> Writer:
    """The writer of the format that a name asks for. It refuses what the format cannot hold."""
    kind, dtype = output_format(output), dtype.newbyteorder("=")
    if kind == "ome.zarr":
        from napari_aniso.io.zarr.writer import ZarrWriter

        return ZarrWriter(recording, dtype, zarr_version)
    if kind == "png":
        from napari_aniso.io.png.writer import PngWriter

        return PngWriter(recording, dtype)
    if kind == "mrc":
        from napari_aniso.io.mrc.writer import MrcWriter

        return MrcWriter(recording, dtype)
    if kind is not None:
        from napari_aniso.io.tiff.writer import TiffWriter

        return TiffWriter(recording, dtype, ome=kind == "ome.tif")
    raise ValueError(f"{output} names no known format. End it in .{', .'.join(OUTPUT_FORMATS)}.")
