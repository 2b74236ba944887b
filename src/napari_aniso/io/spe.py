"""Read Princeton Instruments' SPE: version 2 from WinSpec, and version 3 from LightField.

A header of fixed length precedes the frames, and in version 3 an XML footer follows them.
imageio's reader is no help: it takes the time stamps between LightField's frames for pixels.
"""

import struct
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import pick_series, truncated, unsupported
from napari_aniso.io.raw import RawArray
from napari_aniso.io.views import Regrouped

_HEADER_BYTES = 4100
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
_CLOCKS_READ = 256
_SPECTRAL = "the columns are wavelengths, whose calibration stays with the original"


def read(path: Path, series: int | None = None) -> Contents:
    """Each region of the sensor that LightField recorded is a series."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES:
            raise truncated(path, "it ends within its header")
        width, kind, height, footer, frames, version = struct.unpack_from(
            "<42xH64xh546xH20xQ760xi542xf", header
        )
        if version >= 3:
            file.seek(footer)
        xml = ElementTree.fromstring(file.read()) if version >= 3 else None
    if kind not in _TYPES:
        raise unsupported(path, f"pixels of the type {kind}, or is no SPE image")
    if xml is not None:
        contents = _read_lightfield(path, xml, _TYPES[kind], series)
    else:
        pick_series(path, series, 1)
        pixels = RawArray(path, _HEADER_BYTES, (frames, height, width), _TYPES[kind])
        contents = _contents(pixels)
        contents.mind_count("frames", *pixels.plane_counts())
        if (regions := struct.unpack_from("<h", header, 1510)[0]) > 1:
            contents.notes += (f"its {regions} regions of the sensor are filtered as one",)
        if struct.unpack_from("<d", header, 3271)[0] not in (0, 1):  # nanometres for each column
            contents.notes += (_SPECTRAL,)
    return contents


def _contents(pixels: RawArray) -> Contents:
    frames, height, _ = pixels.shape
    if frames == 1:
        return Contents([Regrouped(pixels, 0, 0)], ["Y", "X"])
    if height == 1:
        return Contents([Regrouped(pixels, 1, 0)], ["T", "X"])
    # The frames may as well be the positions of a map.
    return Contents([pixels], ["T", "Y", "X"], doubtful_axes=True)


def _read_lightfield(path: Path, xml: Element, dtype: str, series: int | None) -> Contents:
    (frame,) = xml.findall("{*}DataFormat/{*}DataBlock")
    regions = frame.findall("{*}DataBlock")
    index = pick_series(path, series, len(regions))
    count, size, stride = (int(frame.attrib[name]) for name in ("count", "size", "stride"))
    start = _HEADER_BYTES + sum(int(region.attrib["stride"]) for region in regions[:index])
    shape = count, int(regions[index].attrib["height"]), int(regions[index].attrib["width"])
    contents = _contents(RawArray(path, start, shape, dtype, plane_bytes=stride))
    contents.series, contents.series_count = index, len(regions)
    if xml.find("{*}Calibrations/{*}WavelengthMapping") is not None:
        contents.notes += (_SPECTRAL,)

    place = _HEADER_BYTES + size
    with contents.optional("time stamps"):
        for entry in xml.iterfind("{*}MetaFormat/{*}MetaBlock/*"):
            if entry.tag.endswith("TimeStamp"):
                shape = min(count, _CLOCKS_READ), 1, 1
                ticks = np.ravel(RawArray(path, place, shape, "<i8", plane_bytes=stride))
                contents.set_intervals(np.diff(ticks) / float(entry.attrib["resolution"]))
                break
            place += int(entry.attrib["bitDepth"]) // 8
    return contents
