"""Calibration and channels from the private tags of microscopes."""

from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_aniso.io.contents import Contents, hex_color
from napari_aniso.io.units import convert, unit_for_axis


def read_lsm(tiff: Any, contents: Contents) -> None:
    """Zeiss LSM, in metres and seconds. It fills in a z step even where there is no z."""
    info = tiff.lsm_metadata
    for axis in "ZYX" if "Z" in contents.axes else "YX":
        _set_metres(contents, axis, info.get(f"VoxelSize{axis}"))
    contents.set_step("T", info.get("TimeIntervall"), "s")
    stamps = np.ravel(info.get("TimeStamps", ()))
    if len(stamps) == contents.length("T"):
        contents.set_intervals(np.diff(stamps))
    channels = info.get("ChannelColors") or {}
    contents.channel_names = channels.get("ColorNames", ())
    contents.channel_colors = [hex_color(color) for color in channels.get("Colors", ())]


def read_micromanager(tiff: Any, contents: Contents) -> None:
    """Micro-Manager's plan of the acquisition. It gives a pixel size of 0 for unknown."""
    summary = (tiff.micromanager_metadata or {}).get("Summary", {})
    plane = tiff.pages.first.tags.valueof("MicroManagerMetadata") or {}
    size = plane.get("PixelSizeUm", summary.get("PixelSize_um"))
    for axis in "YX" if size is not None else "":
        contents.steps.pop(axis, None)
        contents.set_step(axis, size, "µm")
    contents.set_step("Z", summary.get("z-step_um"), "µm")
    contents.set_step("T", float(summary.get("Interval_ms") or 0) / 1000, "s")
    if names := summary.get("ChNames"):
        contents.channel_names = names
    elif tiff.is_ndtiff:
        index = tifffile.read_ndtiff_index(Path(tiff.filehandle.path).with_name("NDTiff.index"))
        names = [entry[0].get("channel") for entry in index]
        contents.channel_names = [name for name in dict.fromkeys(names) if isinstance(name, str)]
    if colors := summary.get("ChColors"):
        contents.channel_colors = [f"{int(color) & 0xFFFFFF:06X}" for color in colors]
    contents.doubtful_axes = False


def read_fluoview(tiff: Any, contents: Contents) -> None:
    """Olympus FluoView and Andor iQ."""
    for name, _, _, step, unit in tiff.fluoview_metadata["Dimensions"]:
        axis = {"TIME": "T"}.get(name.upper(), name.upper())
        if axis in (*"TZYX",) and unit_for_axis(axis, unit):
            contents.set_step(axis, step, unit)


def _set_metres(contents: Contents, axis: str, size: Any) -> None:
    if isinstance(size, float):
        contents.set_step(axis, convert(size, "m", "µm"), "µm")
