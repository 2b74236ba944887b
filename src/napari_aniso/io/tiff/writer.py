"""Write ImageJ hyperstacks, OME-TIFF and BigTIFF, uncompressed, block by block."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from napari_aniso.engine.regions import Region
from napari_aniso.io.layout import Layout
from napari_aniso.io.lazy import region_indices
from napari_aniso.io.provenance import KEY
from napari_aniso.io.recording import Recording
from napari_aniso.io.tiff.metadata import INFO_PREFIX
from napari_aniso.io.units import convert
from napari_aniso.io.writer import Writer, channel_colors

CLASSIC_TIFF_BYTES = 2**32 - 2**26
_BYTES_OF_METADATA_PER_PLANE = 512
_IMAGEJ_TYPES = ("uint8", "uint16", "float32")
_OME_TYPES = (*_IMAGEJ_TYPES, "int8", "int16", "int32", "uint32", "float64")


class TiffWriter(Writer):
    """An ImageJ hyperstack where ImageJ can open that, and otherwise or on request OME-TIFF."""

    def __init__(self, path: Path, recording: Recording, dtype: np.dtype[Any], ome: bool) -> None:
        super().__init__(path, recording, dtype)
        if dtype.name not in _OME_TYPES:
            raise ValueError(
                f"TIFF results cannot hold {dtype}. Write OME-Zarr, or choose a dtype out of "
                f"{', '.join(_OME_TYPES)}."
            )
        planes = math.prod(recording.data.shape) // recording.length("Y") // recording.length("X")
        self._big = self.nbytes + planes * _BYTES_OF_METADATA_PER_PLANE > CLASSIC_TIFF_BYTES
        self._ome = ome or self._big or dtype.name not in _IMAGEJ_TYPES
        # ImageJ opens interleaved colour only as 8 bits; the rest becomes a composite.
        self._rgb = recording.rgb and (self._ome or dtype.name == "uint8")
        if self._rgb:
            order = "TZYXC"
        elif self._ome and "_" not in recording.axes:
            order = recording.axes.replace("Y", "").replace("X", "") + "YX"
        else:
            order = "TZCYX"
        self._layout = Layout.of(recording.axes, order)
        self._shape = self._layout.arrange(recording.data.shape)
        self._offset = 0

    def open(
        self, recording: Recording, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        if not resume:
            stored = json.dumps({**record, "independent": self._layout.independent})
            describe = _ome_options if self._ome else _imagej_options
            options = describe(recording, stored, self._rgb)
            axes = self._layout.axes
            options["metadata"]["axes"] = axes.replace("C", "S") if self._rgb else axes
            tifffile.imwrite(
                self.path,
                shape=self._shape,
                dtype=self.dtype,
                bigtiff=self._big,
                photometric="rgb" if self._rgb else "minisblack",
                **options,
            )
        with tifffile.TiffFile(self.path) as tiff:
            self._offset = tiff.pages.first.dataoffsets[0]

    def write(self, region: Region, block: NDArray[Any]) -> None:
        region, block = self._layout.place(region, block)
        # From this axis on, the block is one run of bytes in the file.
        run = max(
            (axis for axis, length in enumerate(self._shape) if block.shape[axis] != length),
            default=0,
        )
        corner = [part.start for part in region[run:]]
        # Plain writes, since a full disk under a memory map kills the process.
        with self.path.open("r+b") as file:
            for within, index in region_indices(region[:run]):
                start = int(np.ravel_multi_index((*index, *corner), self._shape))
                file.seek(self._offset + start * self.dtype.itemsize)
                file.write(np.ascontiguousarray(block[within]).data)

    def finish(self, recording: Recording, record: dict[str, Any]) -> None:
        with self.path.open("r+b") as file:
            os.fsync(file.fileno())  # network drives may report a full disk only now


def _imagej_options(recording: Recording, record: str, rgb: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"Info": INFO_PREFIX + record}
    options = {"imagej": True, "metadata": metadata}
    x, y, z, t = map(recording.step, "XYZT")
    if x and x[1] and not 1e-6 < x[0] < 1e6:  # the tags hold a ratio of 32-bit integers
        x, y, z = ((convert(s[0], s[1], "µm"), "µm") if s and s[1] else s for s in (x, y, z))
    if x or y:
        options["resolution"] = 1 / (x or (1,))[0], 1 / (y or (1,))[0]
    if x and x[1]:
        metadata["unit"] = _imagej_unit(x[1])
    if z:
        metadata["spacing"] = z[0]
        if z[1] and "unit" not in metadata:
            metadata["zunit"] = _imagej_unit(z[1])
    if t and t[1]:
        metadata["finterval"] = convert(t[0], t[1], "s")
    elif t:
        metadata |= {"finterval": t[0], "tunit": "frame"}
    if recording.length("C") > 1 and not rgb:
        metadata["mode"] = "composite"
        if recording.channel_names:
            volumes = math.prod(
                length
                for axis, length in zip(recording.axes, recording.data.shape, strict=True)
                if axis not in "CYX"
            )
            metadata["Labels"] = list(recording.channel_names) * volumes
        if colors := channel_colors(recording):
            metadata["LUTs"] = [
                np.linspace(0, list(bytes.fromhex(color)), 256, axis=1).round().astype(np.uint8)
                for color in colors
            ]
    return options


def _imagej_unit(symbol: str) -> str:
    """ImageJ's description is ASCII."""
    return {"µm": "micron", "Å": "\\u00C5", "in": "inch"}.get(symbol, symbol)


def _ome_options(recording: Recording, record: str, rgb: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"Creator": KEY, "MapAnnotation": {"Namespace": KEY, KEY: record}}
    options = {"ome": True, "metadata": metadata}
    for axis in "ZYX":
        if step := recording.step(axis):
            metadata[f"PhysicalSize{axis}"] = step[0]
            metadata[f"PhysicalSize{axis}Unit"] = step[1] or "pixel"
    # OME has no unit for a time step of unknown unit, and would take it for seconds.
    if (step := recording.step("T")) and step[1]:
        metadata["TimeIncrement"], metadata["TimeIncrementUnit"] = step
    # Readers that know no OME-XML, such as ImageJ itself, find the pixel size in the tags.
    x, y = recording.step("X"), recording.step("Y")
    if x and x[1] and y and y[1]:
        options["resolution"] = convert(1, "cm", x[1]) / x[0], convert(1, "cm", y[1]) / y[0]
        options["resolutionunit"] = "centimeter"
    if not rgb:
        channels = metadata.setdefault("Channel", {})
        if recording.channel_names:
            channels["Name"] = list(recording.channel_names)
        if recording.channel_colors:
            channels["Color"] = [
                int.from_bytes(bytes.fromhex(color + "FF"), signed=True)
                for color in recording.channel_colors
            ]
    return options
