"""What plain TIFF tags say about pixel size and colour."""

import math
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC

from napari_aniso.io.contents import SAMPLES, Contents, hex_color
from napari_aniso.io.units import convert, unit_symbol
from napari_aniso.io.views import PaletteColours

_RESOLUTION_UNITS = {2: "in", 3: "cm", 4: "mm", 5: "µm"}
# Dots per inch that programs fill in when they know no pixel size.
_FINEST_SCREEN = 300
_PRINT_RESOLUTIONS = (2.54, 64, 72, 75, 96, 100, 120, 144, 150, 200, 300, 360, 400, 600, 720, 1200)
_OTHER_COLOURS = {
    PHOTOMETRIC.SEPARATED: ("cyan ink", "magenta ink", "yellow ink", "black ink"),
    PHOTOMETRIC.CIELAB: ("L*", "a*", "b*"),
}
# How often a colour table for intensities goes up or down. Fire does twice, a photo's palette
# dozens of times.
_MOST_SWEEPS = 8


def read_resolution(page: Any, contents: Contents, imagej: dict[str, Any]) -> None:
    """Take the pixel size from the resolution tags, in ImageJ's unit if there is one."""
    for axis in "YX":
        resolution = page.tags.valueof(f"{axis}Resolution")
        if not isinstance(resolution, tuple) or len(resolution) != 2 or not all(resolution):
            continue
        size = resolution[1] / resolution[0]
        stated = imagej.get(f"{axis.lower()}unit", imagej.get("unit"))
        tagged = _RESOLUTION_UNITS.get(page.resolutionunit)
        if tagged == "cm" and unit_symbol(stated) == "µm":
            stated = None  # as Micro-Manager writes it, and ImageJ reads it
        unit = unit_symbol(stated) if stated else tagged
        if (unit == "in" or (unit == "cm" and not stated)) and _is_for_display(size, unit):
            continue
        if unit and not stated:
            size, unit = convert(size, unit, "µm"), "µm"
        if unit or size != 1:
            contents.set_step(axis, size, unit)


def _is_for_display(size: float, unit: str) -> bool:
    dots = 1 / convert(size, unit, "in")
    usual = any(math.isclose(dots, value, rel_tol=0.005) for value in _PRINT_RESOLUTIONS)
    return usual or (unit == "in" and dots <= _FINEST_SCREEN)


def read_colour(page: Any, contents: Contents, *, measured: bool) -> None:
    """Note what the values mean. ``measured`` says that a program for microscopy wrote them."""
    contents.inverted = page.photometric == PHOTOMETRIC.MINISWHITE
    is_rgb = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    if SAMPLES in contents.axes and not (is_rgb and contents.length(SAMPLES) in (3, 4)):
        contents.axes[contents.axes.index(SAMPLES)] = "sample" if "C" in contents.axes else "C"
        contents.channel_names = _OTHER_COLOURS.get(page.photometric, ())
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        _read_palette(np.asarray(page.colormap).T, contents, measured)


def _read_palette(palette: Any, contents: Contents, measured: bool) -> None:
    """A palette either tints intensities, or lists colours whose indices must not be averaged."""
    palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    table = palette.astype(float)
    sweeps = np.abs(np.diff(table, axis=0)).sum(axis=0) / np.maximum(np.ptp(table, axis=0), 1)
    is_fine = len(np.unique(palette, axis=0)) >= max(min(len(palette) // 4, 64), 16)
    if sweeps.max() > _MOST_SWEEPS or not (is_fine or measured):
        contents.levels = [PaletteColours(level, palette) for level in contents.levels]
        contents.axes.append(SAMPLES)
        contents.notes += ("the pixels are indices into a palette, and are read as its colours",)
        return
    is_linear = np.allclose(table, np.linspace(table[0], table[-1], len(table)), atol=2)
    contents.inverted = bool(table[0].sum() > table[-1].sum() and is_linear)
    if not is_linear:
        contents.notes += ("the palette only tints intensities; the result keeps those, in grey",)
    elif not contents.inverted and np.ptp(table[-1]):
        contents.channel_colors = [hex_color(table[-1])]
