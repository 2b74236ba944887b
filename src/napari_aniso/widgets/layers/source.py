"""The array being denoised, and what its axes mean."""

import math
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.engine import Preview
from napari_aniso.engine.axes import INDEPENDENT


def checksum(pixels: NDArray[Any]) -> int:
    return zlib.crc32(pixels.tobytes())


@dataclass(frozen=True, eq=False)
class Source:
    """A layer's pixels and calibration. Every tuple has one entry for each array axis."""

    levels: tuple[Any, ...]
    axes: str
    spacing: tuple[float, ...]
    units: tuple[str, ...]  # "" where there is none
    origin: tuple[float, ...]
    rgb: bool
    preview: Preview
    small_file: bool = False
    token: object = field(default_factory=object)  # to recognise it by, without keeping its pixels

    @property
    def data(self) -> Any:
        """Full resolution."""
        return self.levels[0]

    @property
    def cached(self) -> Any:
        """`data` behind the cache that reads each chunk once."""
        return self.preview.image

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def in_memory(self) -> NDArray[Any] | None:
        """The NumPy array, bare or inside an xarray, if there is one."""
        held = self.data.data if hasattr(self.data, "dims") else self.data
        return held if isinstance(held, np.ndarray) else None

    @property
    def lazy(self) -> bool:
        """Whether reading all pixels may be slow."""
        return self.in_memory is None and not self.small_file

    @property
    def result_dtype(self) -> str | None:
        """Colour keeps its type, because napari shows RGB floats on a scale of 0 to 1."""
        return "input" if self.rgb else None

    def as_result(self, pixels: NDArray[Any]) -> NDArray[Any]:
        """Previewed pixels in the type that Apply gives."""
        if not self.rgb or np.dtype(self.data.dtype).kind not in "iu":
            return pixels
        limits = np.iinfo(self.data.dtype)
        return np.asarray(np.clip(np.rint(pixels), limits.min, limits.max), self.data.dtype)

    def length(self, letter: str) -> int:
        return self.shape[self.axes.index(letter)] if letter in self.axes else 1

    def unit(self, axis: int) -> str:
        """What a distance along `axis` is measured in, for a plot's label."""
        if self.units[axis]:
            return self.units[axis]
        if not math.isclose(self.spacing[axis], 1):
            return "scaled units"
        return "frame" if self.axes[axis] == "T" else "px"

    def describe_steps(self) -> str:
        """Such as "z 0.2 µm, pixel 0.034 µm"; empty where nothing is calibrated."""
        steps = {
            letter.lower(): f"{step:.3g} {unit}".strip()
            for letter, step, unit in zip(self.axes, self.spacing, self.units, strict=True)
            if letter in "TZYX" and (unit or step != 1)
        }
        if "x" in steps and steps["x"] == steps.get("y"):
            del steps["y"]
            steps["pixel"] = steps.pop("x")
        return ", ".join(f"{name} {step}" for name, step in steps.items())

    def couplings(self, max_axes: int) -> list[str]:
        """The choices for `along`."""
        third = [letter for letter in "ZT" if max_axes > 2 and self.length(letter) > 1]
        both = ["TZYX"] if max_axes > 3 and len(third) == 2 else []
        return ["YX", *(letter + "YX" for letter in third), *both]


def fits_dark(source: Source, shape: tuple[int, ...]) -> bool:
    """Whether an array could be dark frames for `source`, with or without its channels."""
    frames = (
        tuple(n for letter, n in zip(source.axes, source.shape, strict=True) if letter in letters)
        for letters in ("YX", "CYX")
    )
    return any(tuple(shape[-len(frame) :]) == frame for frame in frames)


def relabelled(axes: str, axis: int, letter: str) -> str:
    """`axes` with `letter` on `axis`. An axis that had the letter gets the old one in exchange."""
    letters = list(axes)
    if letter != INDEPENDENT and letter in axes:
        letters[axes.index(letter)] = axes[axis]
    letters[axis] = letter
    for needed in "YX":
        if needed not in letters:
            raise ValueError(f"One axis must be {needed}: give {needed} to another axis first.")
    return "".join(letters)
