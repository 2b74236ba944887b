"""Calibration and axes from the two kinds of file that MetaMorph and MetaXpress write."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import tifffile

from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.units import unit_for_axis

_PLANES_READ = 100
_DAY = 86400


def read_stk(tiff: Any, contents: Contents) -> None:
    """An STK stack. Its clock gives Julian days, and milliseconds since midnight."""
    info = tiff.stk_metadata
    unit = unit_for_axis("X", info.get("CalibrationUnits"))
    for axis in "YX" if unit and info.get("SpatialCalibration", 1) else "":
        contents.set_step(axis, info.get(f"{axis}Calibration"), unit)
    if "Z" in contents.axes:
        contents.set_step("Z", np.median(info["ZDistance"]), "µm")
    if clock := tiff.pages.first.tags.valueof("UIC2tag"):
        times = clock["DateCreated"].astype(float) * _DAY + clock["TimeCreated"] / 1000
        contents.taken_at = float(times[0])
        if "T" in contents.axes:
            contents.set_intervals(np.diff(times).round(3))


def read_metaseries(tiff: Any, contents: Contents) -> None:
    """A MetaSeries TIFF. Only what changes from plane to plane tells what its stack is."""
    planes = [tiff.metaseries_metadata.get("PlaneInfo", {})]
    with suppress(ValueError, KeyError, SyntaxError):
        for number in range(1, min(contents.length(UNNAMED), _PLANES_READ)):
            text = tiff.pages.get(number).aspage().description
            planes.append(tifffile.tifffile.metaseries_description_metadata(text)["PlaneInfo"])
    first = planes[0]
    if "Y" in contents.axes[:2] and not tiff.is_imagej:
        declared = tiff.metaseries_metadata.get("SetInfo", {}).get("number-of-planes")
        contents.mind_count("planes", declared, len(tiff.pages))
    unit = unit_for_axis("X", first.get("spatial-calibration-units"))
    for axis in "YX" if unit and first.get("spatial-calibration-state") else "":
        contents.set_step(axis, first.get(f"spatial-calibration-{axis.lower()}"), unit)
    stamps = [plane.get("acquisition-time-local") for plane in planes]
    times = [(s - datetime.min).total_seconds() for s in stamps if isinstance(s, datetime)]
    contents.taken_at = times[0] if times else None
    lights = [str(plane.get("_IllumSetting_", "")) for plane in planes]
    if len(set(lights)) == 1 and lights[0]:
        contents.channel_names = lights[:1]
    if len(planes) == 1:
        return

    place = contents.axes.index(UNNAMED)
    rises = np.diff([float(plane.get("z-position", 0)) for plane in planes])
    usual = float(np.median(rises))
    if len(set(lights)) == contents.length(UNNAMED):
        contents.axes[place], contents.channel_names = "C", lights
    elif len(set(lights)) > 1 or len({plane.get("stage-label") for plane in planes}) > 1:
        contents.axes[place], contents.doubtful_axes = "plane", True
    elif usual and np.allclose(rises, usual, rtol=0.5, atol=0):
        contents.axes[place] = "Z"
        contents.set_step("Z", f"{rises.mean():.6g}", "µm")
    elif len(times) == len(planes) and (np.diff(times) > 0).all():
        # A fast z stream notes one position for all of its planes, and so looks like a movie.
        contents.axes[place], contents.doubtful_axes = "T", True
        contents.set_intervals(np.diff(times).round(3))
