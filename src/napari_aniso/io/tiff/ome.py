"""OME-XML: calibration, channels, and the files of a set."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from napari_aniso.io.contents import Contents
from napari_aniso.io.provenance import KEY, parse_record

_PLACEHOLDER = (1.0, "µm")  # what Bio-Formats puts into the tags of an uncalibrated image


def read_ome(root: Element, image: Element, contents: Contents, *, clock_first: bool) -> None:
    """Take calibration, channels and our record from one image's description."""
    (pixels,) = image.findall("{*}Pixels")
    if contents.steps.get("X") == contents.steps.get("Y") == _PLACEHOLDER:
        del contents.steps["X"], contents.steps["Y"]
    for axis in "ZYX":
        name = f"PhysicalSize{axis}"
        contents.set_step(axis, pixels.get(name), pixels.get(f"{name}Unit", "µm"))
    planes = [
        plane
        for plane in pixels.iterfind("{*}Plane[@DeltaT]")
        if plane.get("TheZ") == plane.get("TheC") == "0"
    ]
    increment = float(pixels.get("TimeIncrement", 0))
    contents.set_step("T", increment, pixels.get("TimeIncrementUnit", "s"))
    if planes and (clock_first or not increment > 0):
        times = sorted(float(plane.attrib["DeltaT"]) for plane in planes)
        contents.set_intervals(np.diff(times), planes[0].get("DeltaTUnit", "s"))
    channels = pixels.findall("{*}Channel")
    if any(channel.get("Name") for channel in channels):
        contents.channel_names = [channel.get("Name", "") for channel in channels]
    colors = [channel.get("Color", "") for channel in channels]
    if any(colors) and all(color.lstrip("-").isdigit() for color in filter(None, colors)):
        contents.channel_colors = [f"{int(color or -1) >> 8 & 0xFFFFFF:06X}" for color in colors]
    for entry in root.iterfind(f".//{{*}}MapAnnotation//{{*}}M[@K='{KEY}']"):
        contents.record = parse_record(entry.text)
    plain_stack = "Z" in contents.axes and "T" not in contents.axes and "Z" not in contents.steps
    contents.doubtful_axes = plain_stack and not contents.record


def named_files(path: Path, element: Element) -> list[Path]:
    """The files in which a description says its planes are."""
    names = (entry.get("FileName") for entry in element.iterfind(".//{*}TiffData/{*}UUID"))
    return [path.parent / name for name in dict.fromkeys(names) if name]


def metadata_file(path: Path, root: Element | None) -> Path | None:
    """The companion or master file, if this one holds only pixels."""
    pointer = None if root is None else root.find("{*}BinaryOnly[@MetadataFile]")
    return None if pointer is None else path.parent / pointer.attrib["MetadataFile"]
