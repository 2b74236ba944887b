"""Calibration and channels from ImageJ's metadata."""

import re
from typing import Any

from napari_aniso.io.contents import Contents, hex_color
from napari_aniso.io.provenance import KEY, parse_record

INFO_PREFIX = f"{KEY} = "
_STRAIGHT_LINE = 0


def read_imagej(imagej: dict[str, Any], contents: Contents) -> None:
    """Take the z step, frame interval, channels and our record from ImageJ's metadata."""
    # ImageJ leaves out a z step of 1, and a time unit of seconds.
    if "spacing" in imagej or ("X" in contents.steps and "Z" in contents.axes):
        contents.set_step("Z", imagej.get("spacing", 1), imagej.get("zunit", imagej.get("unit")))
    contents.set_step("T", imagej.get("finterval"), imagej.get("tunit", "s"))
    for line in str(imagej.get("Info", "")).splitlines():
        if line.startswith(INFO_PREFIX):
            contents.record = parse_record(line.removeprefix(INFO_PREFIX))
    if contents.record and "spacing" not in imagej:
        contents.steps.pop("Z", None)  # our own files state every step that is known
    # ImageJ calls the planes of any plain stack slices, whatever they are.
    plain_stack = "Z" in contents.axes and "T" not in contents.axes and "spacing" not in imagej
    contents.doubtful_axes = plain_stack and not contents.record

    _read_values(imagej, contents)

    channels = imagej.get("channels", 1)
    labels = _as_list(imagej.get("Labels"))
    names = labels[:channels]
    name_channels = bool(contents.record) or len(set(names)) == channels > 1
    if name_channels and labels == names * (len(labels) // channels):
        contents.channel_names = names
    if tables := _as_list(imagej.get("LUTs")):
        contents.channel_colors = [hex_color(table[:, -1]) for table in tables]
        if all(table[:, 0].min() == 255 and not table[:, -1].any() for table in tables):
            contents.channel_colors, contents.inverted = (), True


def _read_values(imagej: dict[str, Any], contents: Contents) -> None:
    """ImageJ calibrates 8 and 16 bits by a function. That is also how it stores signed pixels."""
    if "cf" not in imagej or contents.levels[0].dtype.kind not in "ui":
        return
    with contents.optional("calibration of values"):
        if imagej["cf"] != _STRAIGHT_LINE:  # the noise is best filtered before a curve bends it
            names = (name for name in imagej if re.fullmatch(r"cf|c\d|vunit|zeroclip", name))
            contents.header = contents.header | {"imagej values": {n: imagej[n] for n in names}}
            contents.notes += ("the values are read as stored, before ImageJ's calibration curve",)
        elif (line := (float(imagej["c0"]), float(imagej["c1"]))) != (0, 1) and line[1]:
            contents.values = line


def _as_list(value: Any) -> list[Any]:
    """tifffile gives a single label or colour table bare, and several as a list."""
    return value if isinstance(value, list) else [] if value is None else [value]
