"""Write ImageJ hyperstacks, OME-TIFF and BigTIFF, uncompressed, block by block."""

import json
import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any
from xml.dom import minidom

import numpy as np
import tifffile
from numpy.typing import NDArray

from napari_aniso.io.layout import Layout
from napari_aniso.io.provenance import KEY
from napari_aniso.io.quiet import quietly
from napari_aniso.io.raw import flush_to_disk, write_raw
from napari_aniso.io.recording import Recording
from napari_aniso.io.tiff.imagej import INFO_PREFIX
from napari_aniso.io.units import convert
from napari_aniso.io.writer import UNCALIBRATED, Writer
from napari_aniso.runtime.regions import Region

CLASSIC_TIFF_BYTES = 2**32 - 2**26
_BYTES_OF_METADATA_PER_PLANE = 512
_IMAGEJ_TYPES = ("uint8", "uint16", "float32")
_OME_TYPES = (*_IMAGEJ_TYPES, "int8", "int16", "int32", "uint32", "float64")


class TiffWriter(Writer):
    """An ImageJ hyperstack where ImageJ can open that, and otherwise or on request OME-TIFF."""

    def __init__(self, recording: Recording, dtype: np.dtype[Any], ome: bool) -> None:
        if dtype.name not in _OME_TYPES:
            raise ValueError(
                f"TIFF results cannot hold {dtype}. Write OME-Zarr, or choose a dtype out of "
                f"{', '.join(_OME_TYPES)}."
            )
        pixels = math.prod(recording.data.shape)
        planes = pixels // recording.length("Y") // recording.length("X")
        size = pixels * dtype.itemsize + planes * _BYTES_OF_METADATA_PER_PLANE
        self._big = size > CLASSIC_TIFF_BYTES
        self._ome = ome or self._big or dtype.name not in _IMAGEJ_TYPES
        layout = Layout.of(recording, "TZCYX")
        # ImageJ opens interleaved colour only as 8 bits; the rest becomes a composite.
        self._rgb = recording.rgb and not layout.joined and (self._ome or dtype.name == "uint8")
        if self._rgb:
            layout = Layout.of(recording, "TZYXC")
        elif self._ome and "_" not in recording.axes:
            layout = Layout.of(recording, recording.axes.replace("Y", "").replace("X", "") + "YX")
        super().__init__(recording, dtype, layout)
        self._offset = 0
        self._keeps_values = not self._ome and dtype == recording.data.dtype
        if self._keeps_values and UNCALIBRATED in self.notes:
            self.notes.remove(UNCALIBRATED)

    def open(
        self, path: Path, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        super().open(path, record, block, resume=resume)
        if not resume:
            with quietly():
                self._create(json.dumps(record | self.layout.record()))
        with quietly(), tifffile.TiffFile(self.path) as tiff:
            self._offset = tiff.pages.first.dataoffsets[0]

    def _write(self, region: Region, block: NDArray[Any]) -> None:
        write_raw(self.path, self._offset, self.layout.shape, region, block)

    def finish(self, record: dict[str, Any]) -> None:
        flush_to_disk(self.path)

    def _create(self, record: str) -> None:
        stored, axes = self.stored, self.layout.axes
        if self._ome:
            options = _ome_options(stored, self._rgb)
        else:
            options = _imagej_options(stored, record, self._rgb)
        if self._keeps_values:
            options["metadata"] |= stored.header.get("imagej values", {})
        options["metadata"]["axes"] = axes.replace("C", "S") if self._rgb else axes
        grey = "miniswhite" if stored.inverted else "minisblack"
        tifffile.imwrite(
            self.path,
            shape=self.layout.shape,
            dtype=self.dtype,
            bigtiff=self._big,
            photometric="rgb" if self._rgb else grey,
            **options,
        )
        if self._ome:
            _add_ome_texts(self.path, () if self._rgb else stored.channel_names, record)
        elif stored.inverted:
            with tifffile.TiffFile(self.path, mode="r+") as tiff:  # tifffile resets it for ImageJ
                for page in tiff.pages:
                    page.aspage().tags["PhotometricInterpretation"].overwrite(0)


def _imagej_options(recording: Recording, record: str, rgb: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"Info": INFO_PREFIX + record}
    options = {"imagej": True, "metadata": metadata}
    x, y, z, t = map(recording.step, "XYZT")
    if x and x[1] and not _fits_a_tag(x[0]):
        (size, own), units = x, ("µm", "nm", "pm", "mm", "m")
        to = next((unit for unit in units if _fits_a_tag(convert(size, own or "", unit))), "µm")
        x, y, z = ((convert(s[0], s[1], to), to) if s and s[1] else s for s in (x, y, z))
    if x and x[1]:
        metadata["unit"] = _imagej_unit(x[1])
    if (rows := recording.header.get("row interval")) is not None:
        y = (convert(rows[0], rows[1], "ms"), "ms") if rows else None
        metadata |= {"unit": metadata.get("unit", "pixel"), "yunit": "ms" if rows else "pixel"}
    if x or y:
        options["resolution"] = tuple(_ratio(1 / (step or (1,))[0]) for step in (x, y))
    if z:
        metadata["spacing"] = z[0]
        if z[1] and "unit" not in metadata:
            metadata["zunit"] = _imagej_unit(z[1])
    if t and t[1]:
        metadata["finterval"] = convert(t[0], t[1], "s")
    elif t:
        metadata |= {"finterval": t[0], "tunit": "frame"}
    if not rgb:
        if recording.length("C") > 1:
            metadata["mode"] = "composite"
        if recording.channel_names:
            volumes = math.prod(
                length
                for axis, length in zip(recording.axes, recording.data.shape, strict=True)
                if axis not in "CYX"
            )
            metadata["Labels"] = list(recording.channel_names) * volumes
        if colors := recording.channel_colors:
            metadata["LUTs"] = [
                np.linspace(0, list(bytes.fromhex(color)), 256, axis=1).round().astype(np.uint8)
                for color in colors
            ]
    return options


def _ratio(number: float) -> tuple[int, int]:
    """As a tag holds it. Older versions of tifffile round more coarsely."""
    most = max(int((2**32 - 2) / max(number, 1)), 1)
    return Fraction(number).limit_denominator(most).as_integer_ratio()


def _fits_a_tag(number: float) -> bool:
    """A resolution is a ratio of 32-bit integers."""
    return 1e-6 < number < 1e6


def _imagej_unit(symbol: str) -> str:
    """ImageJ's description is ASCII, and tifffile's versions differ in how they escape the rest."""
    return {"µm": "micron", "Å": "angstrom", "in": "inch"}.get(symbol, symbol)


def _ome_options(recording: Recording, rgb: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"Creator": KEY, "MapAnnotation": {"Namespace": KEY, KEY: "record"}}
    options = {"ome": True, "metadata": metadata}
    for axis in "ZX" if "row interval" in recording.header else "ZYX":
        if step := recording.step(axis):
            metadata[f"PhysicalSize{axis}"] = step[0]
            metadata[f"PhysicalSize{axis}Unit"] = step[1] or "pixel"
    # OME has no unit for a time step of unknown unit, and would take it for seconds.
    if (step := recording.step("T")) and step[1]:
        metadata["TimeIncrement"], metadata["TimeIncrementUnit"] = step
    # Readers that know no OME-XML, such as ImageJ itself, find the pixel size in the tags.
    x, y = recording.step("X"), recording.step("Y")
    if x and x[1] and y and y[1]:
        dots = convert(1, "cm", x[1]) / x[0], convert(1, "cm", y[1]) / y[0]
        if all(1e-6 < number < 2**32 - 1 for number in dots):
            options |= {"resolution": tuple(map(_ratio, dots)), "resolutionunit": "centimeter"}
    if recording.channel_colors and not rgb:
        colors = [bytes.fromhex(color + "FF") for color in recording.channel_colors]
        metadata["Channel"] = {"Color": [int.from_bytes(color, signed=True) for color in colors]}
    return options


def _add_ome_texts(path: Path, names: Sequence[str], record: str) -> None:
    """Free text goes in through an XML library: tifffile escapes only some of it."""
    document = minidom.parseString(tifffile.tiffcomment(path) or "")
    for channel, name in zip(document.getElementsByTagName("Channel"), names, strict=False):
        channel.setAttribute("Name", name)
    (entry,) = document.getElementsByTagName("M")
    entry.childNodes[:] = []
    entry.appendChild(document.createTextNode(record))
    tifffile.tiffcomment(path, document.toxml(encoding="UTF-8"))
