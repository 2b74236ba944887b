"""A recording: pixels together with their axes and calibration."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_aniso.engine import Recipe
from napari_aniso.engine.axes import checked_axes, checked_spacing
from napari_aniso.io.units import convert, unit_for_axis

NO_Z_STEP = "the file gives no z step, so it counts as 1; --spacing sets it"
RGB_COLORS = ("FF0000", "00FF00", "0000FF", "FFFFFF")
# XML cannot hold these, and instruments do leave them in names.
_NOT_TEXT = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]+")


@dataclass(frozen=True, eq=False)
class Recording:
    """An image, stack or movie, from a file or from a layer.

    Attributes
    ----------
    data
        Anything with ``shape``, ``dtype`` and slicing. From a file, it reads only what is sliced.
    axes
        One of ``TZCYX`` for each axis, or ``_`` for independent planes.
    spacing, units, origin
        One entry for each axis; where unknown 1, None and 0. Units become symbols such as
        ``µm`` and ``s``, and all lengths are converted to the unit of X.
    channel_names, channel_colors
        One for each channel, or empty. Colours are written ``RRGGBB``.
    rgb
        The last axis holds red, green, blue and perhaps alpha.
    axes_assumed
        The file does not say reliably what its axes are.
    levels
        The pyramid, finest first. Without one, just ``data``.
    notes
        What a user should know about how the file was read.
    record
        What this plugin stored in the file, if it wrote it.
    independent
        What each ``_`` axis is, such as "detector", or "" where that is unknown.
    inverted
        Zero is white.
    series, series_count, series_name
        Which of the file's images this is, of how many, and what the file calls it.
    files
        Every file or store that is read. By default, just ``path``.
    header
        What only some formats can take over, such as MRC's placement, or the ``row interval`` of
        a line scan: a size and a unit, or empty if those are unknown.
    """

    data: Any
    axes: str
    spacing: Sequence[float] = ()
    units: Sequence[str | None] = ()
    channel_names: Sequence[str] = ()
    channel_colors: Sequence[str] = ()
    origin: Sequence[float] = ()
    rgb: bool = False
    axes_assumed: bool = False
    levels: Sequence[Any] = ()
    path: Path | None = None
    series: int = 0
    notes: Sequence[str] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    independent: Sequence[str] = ()
    inverted: bool = False
    series_count: int = 1
    series_name: str = ""
    files: Sequence[Path] = ()
    header: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = tuple(self.data.shape)
        axes = checked_axes(self.axes, len(shape))
        spacing = [float(step) for step in _for_each_axis("spacing", self.spacing, axes, 1.0)]
        origin = [float(start) for start in _for_each_axis("origin", self.origin, axes, 0.0)]
        units = list(map(unit_for_axis, axes, _for_each_axis("units", self.units, axes, None)))
        checked_spacing(spacing, axes)
        if length := units[axes.index("X")]:
            for index, unit in enumerate(units):
                if unit and axes[index] in "ZY":
                    spacing[index] = convert(spacing[index], unit, length)
                    origin[index] = convert(origin[index], unit, length)
                    units[index] = length
        channels = shape[axes.index("C")] if "C" in axes else 1
        names, colors = (
            tuple(values) if values is not None and len(values) == channels else ()
            for values in (self.channel_names, self.channel_colors)
        )
        unnamed = axes.count("_")
        independent = self.independent if len(self.independent) == unnamed else [""] * unnamed
        for name, value in {
            "axes": axes,
            "spacing": tuple(spacing),
            "units": tuple(units),
            "origin": tuple(origin),
            "channel_names": tuple(map(_as_text, names)),
            "series_name": _as_text(self.series_name),
            "independent": tuple(map(_as_text, independent)),
            "files": tuple(self.files) or (() if self.path is None else (self.path,)),
            "channel_colors": colors,
            "rgb": self.rgb and axes.endswith("C") and channels in (3, 4),
            "levels": tuple(self.levels) or (self.data,),
        }.items():
            object.__setattr__(self, name, value)

    @property
    def recipe(self) -> Recipe | None:
        """The recipe that made this file, if this plugin wrote it."""
        stored = self.record.get("recipe")
        return None if stored is None else Recipe.from_dict(stored)

    def with_spacing(self, spacing: Sequence[float]) -> Recording:
        """The same recording with other steps. A length without a unit takes that of X."""
        length = self.units[self.axes.index("X")]
        return replace(
            self,
            spacing=spacing,
            units=[unit or length for unit in self.units],
            notes=[note for note in self.notes if note != NO_Z_STEP],
        )

    def length(self, axis: str) -> int:
        """The length of a named axis; 1 if there is none."""
        return int(self.data.shape[self.axes.index(axis)]) if axis in self.axes else 1

    def step(self, axis: str) -> tuple[float, str | None] | None:
        """The size of a step along a named axis and its unit, if either is known."""
        if axis not in self.axes:
            return None
        index = self.axes.index(axis)
        step = abs(self.spacing[index]), self.units[index]
        return None if step == (1.0, None) else step

    def describe(self) -> str:
        """Axes, shape, type and calibration in one line."""
        parts = [f"{self.axes} {'x'.join(map(str, self.data.shape))} {self.data.dtype}"]
        for axis in "TZYX":
            if step := self.step(axis):
                parts.append(f"{axis.lower()} {step[0]:.4g} {step[1] or ''}".rstrip())
        return ", ".join(parts)


def _as_text(name: object) -> str:
    return _NOT_TEXT.sub(" ", str(name)).strip()


def _for_each_axis(name: str, values: Sequence[Any] | None, axes: str, default: Any) -> list[Any]:
    if values is None or len(values) == 0:
        return [default] * len(axes)
    if len(values) != len(axes):
        raise ValueError(f"{name}={tuple(values)} needs one value for each of the axes {axes}.")
    return list(values)
