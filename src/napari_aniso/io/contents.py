"""What a reader found in a file, and how that becomes a recording."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from napari_aniso.io.recording import Recording, checked_axes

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
        named = self._guess_axes() if axes is None else checked_axes(axes, data.shape)
        # Steps go by name, so that a z step never turns into a frame interval.
        steps = [self.steps.get(axis, (1.0, None)) for axis in named]
        notes = self.notes
        if (
            "Z" in named
            and data.shape[named.index("Z")] > 1
            and self.steps.keys() & {"X", "Z"} == {"X"}
        ):
            notes += ("the file gives no z step, so it counts as 1; --spacing sets it",)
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
        letters = list(self.axes)
        # Formats have no name for independent planes, so our own files note the stand-ins.
        stand_ins = str(self.record.get("independent", ""))
        if "C" not in letters and letters[-1] == UNNAMED and len(letters) > 2:
            if self.levels[0].shape[-1] in (3, 4):
                letters[-1] = "C"
        for order, names in ((range(len(letters))[::-1], "XY"), (range(len(letters)), "TZC")):
            free = [name for name in names if name not in letters]
            for index in order:
                if letters[index] == UNNAMED and free:
                    letters[index] = free.pop(0)
        return "".join("_" if axis in UNNAMED + stand_ins else axis for axis in letters)
