"""Calibration and channels from the three TIFF dialects: plain, ImageJ and OME."""

import itertools
import statistics
from typing import Any
from xml.etree.ElementTree import Element

from napari_aniso.io.contents import Contents
from napari_aniso.io.provenance import KEY, parse_record
from napari_aniso.io.units import convert, unit_symbol

INFO_PREFIX = f"{KEY} = "
_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}
# Dots per inch that programs fill in when they know no pixel size.
_PRINT_RESOLUTIONS = {1, 72, 96, 100, 150, 300, 600}


def read_resolution(page: Any, contents: Contents, imagej: dict[str, Any]) -> None:
    """Take the pixel size from the resolution tags, in ImageJ's unit if there is one."""
    for axis in "YX":
        resolution = page.tags.valueof(f"{axis}Resolution")
        if not isinstance(resolution, tuple) or len(resolution) != 2 or not all(resolution):
            continue
        size = resolution[1] / resolution[0]
        stated = imagej.get(f"{axis.lower()}unit", imagej.get("unit"))
        unit = unit_symbol(stated) if stated else _RESOLUTION_UNITS.get(page.resolutionunit)
        if unit == "in" and round(1 / size) in _PRINT_RESOLUTIONS:
            continue
        if unit and not stated:
            size, unit = convert(size, unit, "µm"), "µm"
        if unit or size != 1:
            contents.set_step(axis, size, unit)


def read_imagej(imagej: dict[str, Any], contents: Contents) -> None:
    """Take the z step, frame interval, channels and our record from ImageJ's metadata."""
    # ImageJ leaves out a z step of 1, and a time unit of seconds.
    if "spacing" in imagej or ("X" in contents.steps and "Z" in contents.axes):
        contents.set_step("Z", imagej.get("spacing", 1), imagej.get("zunit", imagej.get("unit")))
    contents.set_step("T", imagej.get("finterval"), imagej.get("tunit", "s"))
    for line in str(imagej.get("Info", "")).splitlines():
        if line.startswith(INFO_PREFIX):
            contents.record = parse_record(line.removeprefix(INFO_PREFIX))
    # ImageJ calls the planes of any plain stack slices, whatever they are.
    plain_stack = "Z" in contents.axes and "T" not in contents.axes and "spacing" not in imagej
    contents.doubtful_axes = plain_stack and not contents.record

    channels = imagej.get("channels", 1)
    labels = _as_list(imagej.get("Labels"))
    names = labels[:channels]
    if channels > 1 and len(set(names)) == channels and labels == names * (len(labels) // channels):
        contents.channel_names = tuple(names)
    contents.channel_colors = tuple(
        bytes(table[:, -1]).hex().upper() for table in _as_list(imagej.get("LUTs"))
    )


def read_ome(root: Element, index: int, contents: Contents) -> None:
    """Take calibration, channels and our record from OME-XML."""
    pixels = root.findall("{*}Image/{*}Pixels")[index]
    for axis in "ZYX":
        name = f"PhysicalSize{axis}"
        contents.set_step(axis, pixels.get(name), pixels.get(f"{name}Unit", "µm"))
    contents.set_step("T", *_interval_from_timestamps(pixels))
    contents.set_step("T", pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))
    channels = pixels.findall("{*}Channel")
    if any(channel.get("Name") for channel in channels):
        contents.channel_names = tuple(channel.get("Name", "") for channel in channels)
    if all(channel.get("Color", "").lstrip("-").isdigit() for channel in channels):
        contents.channel_colors = tuple(
            f"{int(channel.attrib['Color']) >> 8 & 0xFFFFFF:06X}" for channel in channels
        )
    for entry in root.iterfind(f".//{{*}}MapAnnotation//{{*}}M[@K='{KEY}']"):
        contents.record = parse_record(entry.text)
    plain_stack = "Z" in contents.axes and "T" not in contents.axes and "Z" not in contents.steps
    contents.doubtful_axes = plain_stack and not contents.record


def _interval_from_timestamps(pixels: Element) -> tuple[float | None, str]:
    planes = [
        plane
        for plane in pixels.iterfind("{*}Plane[@DeltaT]")
        if plane.get("TheZ") == plane.get("TheC") == "0"
    ]
    if len(planes) < 2:
        return None, "s"
    times = sorted(float(plane.attrib["DeltaT"]) for plane in planes)
    interval = statistics.median(later - earlier for earlier, later in itertools.pairwise(times))
    return interval, planes[0].get("DeltaTUnit", "s")


def _as_list(value: Any) -> list[Any]:
    """tifffile gives a single label or colour table bare, and several as a list."""
    return value if isinstance(value, list) else [] if value is None else [value]
