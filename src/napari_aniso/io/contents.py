"""What a reader found in a file, and how that becomes a recording."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from napari_aniso.engine.axes import checked_axes, guess_axes
from napari_aniso.io.recording import NO_Z_STEP, Recording

UNNAMED = "?"


@dataclass
class Contents:
    """A file in its own words, before guesses and the user's corrections."""

    levels: list[Any]
    axes: str  # as Recording.axes, and UNNAMED where the file is silent
    steps: dict[str, tuple[float, Any]] = field(default_factory=dict)  # axis -> size, unit
    origin: tuple[float, ...] = ()
    channel_names: tuple[str, ...] = ()
    channel_colors: tuple[str, ...] = ()
    rgb: bool = False
    doubtful_axes: bool = False
    spans_files: bool = False
    notes: tuple[str, ...] = ()
    record: dict[str, Any] = field(default_factory=dict)

    def set_step(self, axis: str, size: Any, unit: Any) -> None:
        """Note an axis's step, unless the file gives none or nonsense (such as zero)."""
        try:
            size = abs(float(size))
        except (TypeError, ValueError):
            return
        if math.isfinite(size) and size > 0:
            self.steps[axis] = size, unit

    def to_recording(self, path: Path, axes: str | None, series: int) -> Recording:
        """Name the axes, by the user's word or else the file's, and attach the calibration."""
        data = self.levels[0]
        assumed = axes is None and (UNNAMED in self.axes or self.doubtful_axes)
        named = self._guess_axes() if axes is None else checked_axes(axes, data.ndim)
        # Steps go by name, so that a z step never turns into a frame interval.
        steps = [self.steps.get(axis, (1.0, None)) for axis in named]
        notes = self.notes
        if (
            "Z" in named
            and data.shape[named.index("Z")] > 1
            and self.steps.keys() & {"X", "Z"} == {"X"}
        ):
            notes += (NO_Z_STEP,)
        return Recording(
            data,
            named,
            spacing=[size for size, _ in steps],
            units=[unit for _, unit in steps],
            channel_names=self.channel_names,
            channel_colors=self.channel_colors,
            origin=self.origin,
            rgb=self.rgb,
            axes_assumed=assumed,
            levels=self.levels,
            path=path,
            series=series,
            notes=notes,
            record=self.record,
        )

    def _guess_axes(self) -> str:
        shape = self.levels[0].shape
        colour = len(shape) > 2 and self.axes[-1] == UNNAMED and shape[-1] in (3, 4)
        known = [index for index, axis in enumerate(self.axes) if axis != "_"]
        guesses = iter(
            guess_axes(
                [shape[index] for index in known],
                [self.axes[index] for index in known],
                rgb=colour and "C" not in self.axes,
            )
        )
        letters = ["_" if axis == "_" else next(guesses) for axis in self.axes]
        # Formats have no name for independent planes, so our own files note the stand-ins.
        stand_ins = str(self.record.get("independent", ""))
        return "".join("_" if axis in stand_ins else axis for axis in letters)


def letters_for(codes: str) -> str:
    """Translate the axis codes of tifffile and bioio: S is colour, I and Q are unnamed."""
    if "S" in codes:
        codes = codes.replace("C", "_").replace("S", "C")
    return "".join(c if c in "TZCYX" else UNNAMED if c in "IQ" else "_" for c in codes)
