"""What a reader found in a file, and how that becomes a recording."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from napari_aniso.engine.axes import checked_axes, guess_axes, letter_for
from napari_aniso.io.recording import NO_Z_STEP, RGB_COLORS, Recording
from napari_aniso.io.units import unit_for_axis
from napari_aniso.io.views import Flipped, Regrouped, Rescaled, SamplesAsChannels

UNNAMED = "?"
SAMPLES = "S"
_LETTERS = (*"TZCYX", UNNAMED)
_SAMPLE_NAMES = ("red", "green", "blue", "alpha")
_ASIDE = re.compile(
    r"(thumb(nail)?s?|label|macro|preview|overview|map)([ _]?image)?", re.IGNORECASE
)
_UNEVEN = 0.25  # of the usual interval


@dataclass
class Contents:
    """A file in its own words, before guesses and the user's corrections.

    Each entry of ``axes`` is one of TZCYX, SAMPLES for red, green and blue, UNNAMED where the
    file is silent, or a word such as "detector" for independent planes.
    """

    levels: list[Any]
    axes: list[str]
    steps: dict[str, tuple[float, Any]] = field(default_factory=dict)  # axis -> size, unit
    origin: tuple[float, ...] = ()
    channel_names: Sequence[str] = ()
    channel_colors: Sequence[str] = ()
    inverted: bool = False
    bottom_up: bool = False  # the first row is the one that is shown lowest
    values: tuple[float, float] | None = None  # the offset and gain that give the true values
    doubtful_axes: bool = False
    series: int = 0
    series_count: int = 1
    series_name: str = ""
    files: Sequence[Path] = ()  # all that are read, if there are several
    taken_at: float | None = None  # seconds, by the microscope's clock
    notes: tuple[str, ...] = ()
    record: dict[str, Any] = field(default_factory=dict)
    header: dict[str, Any] = field(default_factory=dict)

    def length(self, axis: str) -> int:
        """The length of an axis; 1 if there is none."""
        return int(self.levels[0].shape[self.axes.index(axis)]) if axis in self.axes else 1

    def set_step(self, axis: str, size: Any, unit: Any) -> None:
        """Note an axis's step, unless the file gives none or nonsense (such as zero)."""
        try:
            size = abs(float(size))
        except (TypeError, ValueError):
            return
        if math.isfinite(size) and size > 0:
            self.steps[axis] = size, unit

    def set_intervals(self, intervals: ArrayLike, unit: str = "s") -> None:
        """Take the frame interval from the measured times between frames."""
        times = np.asarray(intervals, float)
        if not times.size or not (usual := float(np.median(times))) > 0:
            return
        self.set_step("T", f"{usual:.7g}", unit)
        if np.abs(times - usual).max() > _UNEVEN * usual:
            self.notes += (
                f"the frames are {times.min():.4g} to {times.max():.4g} {unit} apart; the frame "
                "interval is the median",
            )

    def set_row_interval(self, size: Any = None, unit: Any = "s") -> None:
        """Note that the rows follow each other in time, and how quickly if that is known."""
        interval = (float(size), unit_for_axis("T", unit)) if size else ()
        self.header = self.header | {"row interval": interval}

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Read metadata that comes in many variants. An odd one must not lock away the pixels."""
        try:
            yield
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            TypeError,
            ValueError,
            SyntaxError,  # as of XML
            struct.error,
        ) as error:
            self.notes += (f"its {what} cannot be read ({error!r:.80}); check the calibration",)

    def select(self, axis: str, index: int | range) -> None:
        """Keep some positions along an axis, or one and drop the axis."""
        place = self.axes.index(axis)
        self.levels = [Regrouped(level, place, index) for level in self.levels]
        if isinstance(index, int):
            del self.axes[place]

    def mind_count(self, what: str, declared: Any, held: int, read: int | None = None) -> None:
        """Say so unless the file holds as many as it declares, and all of those are read."""
        declared, read = int(declared or held), held if read is None else read
        if not declared == held == read:
            taken = "" if read == held else f"; {read} are read"
            self.notes += (f"the file declares {declared} {what} and holds {held}{taken}",)

    def mind_gaps(self, present: NDArray[np.bool_]) -> None:
        """Deal with planes that were never taken. ``present`` spans the leading axes.

        Black planes would darken their neighbours, so an unfinished end is left out.
        """
        for axis in [axis for axis in "TZ" if axis in self.axes[: present.ndim]][:1]:
            place = self.axes.index(axis)
            taken = np.moveaxis(present, place, 0).reshape(present.shape[place], -1)
            complete = np.flatnonzero((taken | ~taken[0]).all(axis=1))
            # A channel that is taken only now and then is no unfinished end.
            regular = len(complete) == complete[-1] + 1 and not taken[len(complete) + 1 :].any()
            regular &= len(complete) > 1 or not taken[1:].any()
            last = complete[-1] if regular else np.flatnonzero(taken.any(axis=1)).max(initial=0)
            if last + 1 < len(taken):
                self.notes += (
                    f"the recording was stopped, or a file of it is missing: only the first "
                    f"{last + 1} of {len(taken)} {'time points' if axis == 'T' else 'slices'} are "
                    "complete, and are read",
                )
                self.select(axis, range(last + 1))
                present = present.take(range(last + 1), place)
        if missing := present.size - np.count_nonzero(present):
            self.notes += (
                f"{missing} of the {present.size} planes were never taken and are read as black; "
                "if they lie within a stack or movie, smooth --along YX only",
            )

    def to_recording(self, path: Path, axes: str | None, as_stored: bool = False) -> Recording:
        """Name the axes, by the user's word or else the file's, and attach the calibration."""
        self._restore_independent_axes()
        rgb = self._settle_colour()
        self._settle_line_scan()
        self._settle_storage(as_stored)
        data = self.levels[0]
        assumed = axes is None and (UNNAMED in self.axes or self.doubtful_axes)
        named = self._guess_axes() if axes is None else checked_axes(axes, data.ndim)
        # Steps go by name, so that a z step never turns into a frame interval.
        steps = [self.steps.get(axis, (1.0, None)) for axis in named]
        notes, independent = list(self.notes), []
        for letter, word, length in zip(named, self.axes, data.shape, strict=True):
            if letter == "Z" and length > 1 and self.steps.keys() & {"X", "Z"} == {"X"}:
                notes.append(NO_Z_STEP)
            if letter == "_":
                independent.append("" if word in (*_LETTERS, "_") else word)
                if independent[-1]:
                    notes.append(f"the {length} planes along the {word} axis are not mixed")
        return Recording(
            data,
            named,
            spacing=[size for size, _ in steps],
            units=[unit for _, unit in steps],
            channel_names=self.channel_names,
            channel_colors=self.channel_colors,
            origin=self.origin,
            rgb=rgb,
            axes_assumed=assumed,
            levels=self.levels,
            path=path,
            series=self.series,
            notes=tuple(notes),
            record=self.record,
            independent=independent,
            inverted=self.inverted,
            series_count=self.series_count,
            series_name=self.series_name,
            files=self.files,
            header=self.header,
        )

    def _settle_colour(self) -> bool:
        """Make samples channels, and tell whether they are the last axis and the only channels."""
        if SAMPLES not in self.axes:
            return False
        place, count = self.axes.index(SAMPLES), self.length(SAMPLES)
        if "C" not in self.axes:
            self.axes[place] = "C"
            last = place == len(self.axes) - 1
            self.channel_names, self.channel_colors = (), () if last else RGB_COLORS[:count]
            return last
        channels = self.length("C")
        names = list(self.channel_names)
        if len(names) != channels:
            names = [f"channel {number}" for number in range(channels)]
        self.levels = [SamplesAsChannels(a, self.axes.index("C"), place) for a in self.levels]
        self.channel_names = [f"{name} {s}" for name in names for s in _SAMPLE_NAMES[:count]]
        self.channel_colors = RGB_COLORS[:count] * channels
        self.notes += (f"each of the {channels} channels is in colour, and becomes {count}",)
        del self.axes[place]
        return False

    def _settle_storage(self, as_stored: bool) -> None:
        """Give rows and values as the format's own programs show them."""
        if self.bottom_up and "Y" in self.axes:
            if as_stored:
                self.header = self.header | {"bottom_up": True}
            else:
                self.levels = [Flipped(level, self.axes.index("Y")) for level in self.levels]
        if self.values:
            offset, gain = self.values
            formula = f"{offset:g} + {gain:g} × the stored value"
            if as_stored:
                self.notes += (f"the calibration of its values, {formula}, is left out",)
            else:
                self.levels = [Rescaled(level, offset, gain) for level in self.levels]
                self.notes += (f"its values are read as calibrated: {formula}",)

    def _settle_line_scan(self) -> None:
        """The picture of an x-z or x-t scan has depth or time for rows."""
        rows = next((axis for axis in "ZT" if axis in self.axes), None)
        if rows and "Y" not in self.axes and "X" in self.axes and UNNAMED not in self.axes:
            self.axes[self.axes.index(rows)] = "Y"
            self.steps.pop("Y", None)
            step = self.steps.pop(rows, None)
            if rows == "T":
                self.set_row_interval(*step or ())
            else:
                self.steps |= {"Y": step} if step else {}
                self._note_line_scan("z", step)
        elif "row interval" in (stored := self.record.get("layout", {})):
            self.set_row_interval(*stored["row interval"])
        elif "Y" in self.steps and unit_for_axis("T", self.steps["Y"][1]):
            self.set_row_interval(*self.steps["Y"])
        if (interval := self.header.get("row interval")) is not None:
            self.steps.pop("Y", None)
            if "X" in self.steps:
                self.steps["Y"] = self.steps["X"][0], None  # so that rows count as much as columns
            self._note_line_scan("time", interval)

    def _note_line_scan(self, rows: str, step: Any) -> None:
        apart = f", {step[0]:.4g} {step[1]} apart" if step else ""
        self.notes += (f"this is a line scan: its rows (Y) are steps in {rows}{apart}",)

    def _restore_independent_axes(self) -> None:
        """Formats have no name for independent planes, so our own files note the stand-ins."""
        stand_ins = str(self.record.get("independent", ""))
        stored = self.record.get("layout", {})
        words = dict(zip(stand_ins, stored.get("names", ()), strict=False))
        if "channels" in stored:
            self.channel_names, self.channel_colors = stored["channels"]
        if (joined := stored.get("in channels")) and "C" in self.axes:
            names, lengths = zip(*joined, strict=True)
            place = self.axes.index("C")
            table = np.arange(self.length("C")).reshape(*lengths, -1)
            self.levels = [Regrouped(level, place, table) for level in self.levels]
            self.axes[place:place] = [name or "_" for name in names]
            if self.origin:
                self.origin = (*self.origin[:place], *[0.0] * len(names), *self.origin[place:])
        self.axes = [words.get(a) or "_" if a in list(stand_ins) else a for a in self.axes]

    def _guess_axes(self) -> str:
        shape = self.levels[0].shape
        colour = len(shape) > 2 and self.axes[-1] == UNNAMED and shape[-1] in (3, 4)
        known = [index for index, axis in enumerate(self.axes) if axis in _LETTERS]
        guesses = iter(
            guess_axes(
                [shape[index] for index in known],
                [self.axes[index] for index in known],
                rgb=colour and "C" not in self.axes,
            )
        )
        return "".join(next(guesses) if axis in _LETTERS else "_" for axis in self.axes)


def axis_named(name: object, taken: Sequence[str]) -> str:
    """The entry of `Contents.axes` for a name that a file's writer was free to choose."""
    if letter := letter_for(name):
        return UNNAMED if letter in taken else letter
    word = str(name or "").strip().lower()
    is_placeholder = re.fullmatch(r"((phony_)?(dim|axis)\w*)?[-_ ]?\d*", word)
    return UNNAMED if is_placeholder else word


def is_aside(name: object) -> bool:
    """Whether an image's name says that it is a thumbnail, a slide's label or a preview."""
    return bool(_ASIDE.fullmatch(str(name or "").rpartition("/")[2].strip()))


def first_measured(names: Sequence[object]) -> int:
    """Which of a file's images to read unasked."""
    return next((number for number, name in enumerate(names) if not is_aside(name)), 0)


def hex_color(red_green_blue: Sequence[float]) -> str:
    """Three values from 0 to 255 as ``RRGGBB``."""
    return (
        bytes(min(max(round(float(value)), 0), 255) for value in red_green_blue[:3]).hex().upper()
    )
