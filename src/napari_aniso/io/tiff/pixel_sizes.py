"""The pixel size in the private tags of electron microscopes, cameras and slide scanners."""

import re
from collections.abc import Callable
from typing import Any

from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.units import convert, unit_for_axis

Reader = Callable[[Any, Contents], None]

_NUMBER = r"(?P<size>[\d.]+(?:[eE][-+]?\d+)?)"
# A tag, the pattern of the pixel's width in its text, and the unit unless the pattern has one.
_IN_TEXT = (
    (270, rf"(?s)^Aperio.*\|MPP = {_NUMBER}", "µm"),
    (270, rf"# Pixel_size {_NUMBER} m", "m"),  # Dectris Pilatus
    (270, rf'(?s)DICOM_PIXEL_SPACING"[^>]*>\s*(?:&quot;|"){_NUMBER}', "mm"),  # Philips
    (700, rf"""<iScan [^>]*ScanRes=["']{_NUMBER}""", "µm"),  # Ventana
    (34683, rf'<pixelWidth unit="(?P<unit>\w+)">{_NUMBER}', ""),  # Phenom
    (34683, rf'<PixelSize>\s*<X unit="(?P<unit>\w+)"[^>]*>{_NUMBER}', ""),  # Thermo Fisher TEM
    (50431, rf"PixelSizeX={_NUMBER}", "m"),  # Tescan
    (65001, rf'"sensorPixelSize.width"[^>]*>{_NUMBER}', "m"),  # Falcon's EER
)
_GATAN_AXES = {"X": (65003, 65009), "Y": (65004, 65010), "Z": (65005, 65011)}  # unit, step


def reader_for(page: Any) -> Reader | None:
    """What reads the tags of the program that wrote a page."""
    tags = page.tags
    signs: dict[Reader, Any] = {
        _read_fei: page.is_fei,
        _read_zeiss: page.is_sem,
        _read_olympus: 33560 in tags,
        _read_tvips: page.is_tvips,
        _read_nih: page.is_nih,
        _read_gatan: isinstance(tags.valueof(65009), float),
        _read_jeol: "<TemReporter" in page.description,
        _read_amt: "XpixCal=" in page.description,
        _read_streak: page.is_streak,
        _read_text: _size_in_text(page),
    }
    return next((reader for reader, sign in signs.items() if sign), None)


def _set(contents: Contents, x: Any, y: Any, unit: Any) -> None:
    """These programs put a screen's or the camera's resolution into the usual tags."""
    for axis, size in (("X", x), ("Y", y)):
        contents.steps.pop(axis, None)
        if size and (symbol := unit_for_axis(axis, unit)):
            to = "µm" if symbol in ("m", "cm", "mm") else symbol
            contents.set_step(axis, f"{convert(float(size), symbol, to):.9g}", to)


def _size_in_text(page: Any) -> tuple[str, str] | None:
    for code, pattern, unit in _IN_TEXT:
        text = page.tags.valueof(code)
        text = text.decode("latin-1") if isinstance(text, bytes) else text
        if isinstance(text, str) and (found := re.search(pattern, text)):
            return found["size"], unit or found["unit"]
    return None


def _read_text(page: Any, contents: Contents) -> None:
    size, unit = _size_in_text(page) or ("", "")
    _set(contents, size, size, unit)


def _read_fei(page: Any, contents: Contents) -> None:
    """FEI and Thermo Fisher scanning microscopes, in metres."""
    info = page.parent.fei_metadata
    scan, image = info.get("Scan", {}), info.get("Image", {})
    _set(contents, scan.get("PixelWidth"), scan.get("PixelHeight"), "m")
    if "X" not in contents.steps and (width := info.get("IRBeam", {}).get("HFW")):
        size = width / image["ResolutionX"]  # of the navigation camera
        _set(contents, size, size, "m")
    if 0 < (rows := image.get("ResolutionY", 0)) < contents.length("Y"):
        bar = contents.length("Y") - rows
        contents.notes += (f"the last {bar} rows are the data bar, and are filtered with the rest",)


def _read_zeiss(page: Any, contents: Contents) -> None:
    """Entries are a label, a value and a unit. Older versions have only bare numbers."""
    info, width = page.parent.sem_metadata, contents.length("X")
    bare = info.get("", ())
    size, unit = (bare[3] * 1024 / width if len(bare) > 3 else None), "m"
    for key, pixels in (("ap_width", width), ("ap_image_pixel_size", 1)):
        if len(entry := info.get(key, ())) == 3 and unit_for_axis("X", entry[2]):
            size, unit = entry[1] / pixels, entry[2]
    _set(contents, size, size, unit)


def _read_olympus(page: Any, contents: Contents) -> None:
    """analySIS, iTEM and cellSens. An uncalibrated image has pixels of one metre."""
    info = page.tags.valueof(33560)
    if isinstance(info, dict) and 0 < info.get("pixelsizex", 0) < 1:
        _set(contents, info["pixelsizex"], info["pixelsizey"], "m")


def _read_tvips(page: Any, contents: Contents) -> None:
    info = page.parent.tvips_metadata
    if size := info.get("PixelSizeX"):
        # Older versions of tifffile turn the nanometres into metres.
        _set(contents, size, info["PixelSizeY"], "nm" if info["PhysicalPixelSizeX"] > 1 else "m")


def _read_nih(page: Any, contents: Contents) -> None:
    info = page.parent.nih_metadata
    if info["XScale"] > 0 and unit_for_axis("X", unit := _decoded(info["XUnit"])):
        size = 1 / float(info["XScale"])
        _set(contents, size, size * (float(info["PixelAspectRatio"]) or 1), unit)


def _decoded(text: Any) -> str:
    return text.decode("mac-roman") if isinstance(text, bytes) else str(text)


def _read_gatan(page: Any, contents: Contents) -> None:
    """DigitalMicrograph. A diffraction pattern's unit, such as 1/nm, is no length."""
    value = page.tags.valueof
    (x_unit, x), (y_unit, y), (z_unit, z) = (map(value, tags) for tags in _GATAN_AXES.values())
    _set(contents, x, y if y_unit == x_unit else None, x_unit)
    for axis in "TZ":
        if unit_for_axis(axis, z_unit) and contents.axes[0] == UNNAMED:
            contents.axes[0] = axis
            contents.set_step(axis, z, z_unit)
    if (offset := value(65024, 0), gain := value(65025, 1)) != (0, 1):
        contents.notes += (
            f"the values are read as stored; their calibration (origin {offset:g}, scale {gain:g}) "
            "stays with the original",
        )


def _read_jeol(page: Any, contents: Contents) -> None:
    """SightX tags the pixels of its camera, on which the specimen is magnified."""
    forming = "".join(
        re.findall(r"(?s)<ImageFormingSystem.*</ImageFormingSystem>", page.description)
    )
    found = dict(re.findall(r"<(?:\w+:)?(ModeString|SelectorValue)>([^<]*)<", forming))
    x = y = None
    if found.get("ModeString") == "MAG" and "eosTEM" in page.description:
        x, y = (
            1 / dots / float(found["SelectorValue"]) for dots in page.get_resolution("centimeter")
        )
    _set(contents, x, y, "cm")


def _read_amt(page: Any, contents: Contents) -> None:
    """AMT's cameras give pixels for each unit."""
    found = dict(re.findall(r"(XpixCal|YpixCal|Unit)=(\S+)", page.description))
    _set(contents, 1 / float(found["XpixCal"]), 1 / float(found["YpixCal"]), found["Unit"])


def _read_streak(page: Any, contents: Contents) -> None:
    """The rows of Hamamatsu's streak cameras are time, and their columns mostly wavelengths."""
    _set(contents, None, None, None)
    contents.notes += ("the scales of this streak image stay with the original",)
