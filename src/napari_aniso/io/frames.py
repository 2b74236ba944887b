"""Read a folder of numbered frames as one recording."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.lazy import LazyArray, region_shape
from napari_aniso.runtime.regions import Region

_NUMBER = re.compile(r"\d+")


class FileStack(LazyArray):
    """Files of one shape in one folder, stacked along the axes of a table of their names."""

    def __init__(
        self, folder: Path, names: Any, first: Any, read: Callable[[Path], Contents]
    ) -> None:
        self._names = np.array(names, object)
        chunks = *[1] * self._names.ndim, *getattr(first, "chunks", first.shape)
        super().__init__(folder, (*self._names.shape, *first.shape), first.dtype, chunks)
        self._read_file = read

    def _read(self, region: Region) -> NDArray[Any]:
        block = np.empty(region_shape(region), self.dtype)
        count = self._names.ndim
        for index, name in np.ndenumerate(self._names[region[:count]]):
            frame = self._read_file(self.path / name).levels[0]
            if (frame.shape, frame.dtype) != (self.shape[count:], self.dtype):
                raise UnreadableError(
                    f"{self.path / name} is {frame.dtype} {frame.shape}, but the first frame is "
                    f"{self.dtype} {self.shape[count:]}. Move it out of the folder."
                )
            block[index] = frame[region[count:]]
        return block


def read_frames(folder: Path, files: list[Path], read: Callable[[Path], Contents]) -> Contents:
    """Stack a folder's files, given in natural order. The first one gives the calibration."""
    if not files:
        raise UnreadableError(f"{folder} holds no TIFF or PNG frames.")
    first = read(files[0])
    if len(files) == 1 or set(files) <= set(first.files):
        return replace(first, files=first.files or files)
    if first.files:
        raise UnreadableError(
            f"{folder} holds more than the set of files that {files[0].name} belongs to. Give "
            "that file as the input, or a folder as the output."
        )
    return replace(
        first,
        levels=[FileStack(folder, [file.name for file in files], first.levels[0], read)],
        axes=[UNNAMED if "T" in first.axes else "T", *first.axes],
        origin=first.origin and (0.0, *first.origin),
        files=files,
        doubtful_axes=True,
        notes=first.notes + _check_numbering(folder, files),
        record={},
    )


def _check_numbering(folder: Path, files: list[Path]) -> tuple[str, ...]:
    """Refuse to pass off unrelated images, or interleaved channels, as frames. Note gaps."""
    pattern = _NUMBER.split(files[0].stem)
    for file in files:
        if _NUMBER.split(file.stem) != pattern:
            raise UnreadableError(
                f"{folder} is no series of numbered frames: {files[0].name} and {file.name} "
                "differ in more than a number. Give each series a folder of its own, or treat "
                "the files one by one by giving a folder as the output."
            )
    numbers = [map(int, _NUMBER.findall(file.stem)) for file in files]
    counters = [column for column in zip(*numbers, strict=True) if len(set(column)) == len(files)]
    if not counters:
        raise UnreadableError(
            f"{folder} has no one number that counts its frames ({files[0].name} to "
            f"{files[-1].name}). Give each channel, slice or position a folder of its own."
        )
    steps = [later - earlier for earlier, later in itertools.pairwise(counters[0])]
    for file, step in zip(files, steps, strict=False):
        if step != min(steps):
            return (f"the numbering has a gap after {file.name}",)
    return ()
