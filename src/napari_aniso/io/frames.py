"""Read a folder of numbered frames as one recording."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.errors import UnreadableError
from napari_aniso.io.frame_names import arrange, without_previews
from napari_aniso.io.lazy import LazyArray, region_shape
from napari_aniso.io.views import Joined
from napari_aniso.runtime.regions import Region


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
        raise UnreadableError(f"{folder} holds no TIFF or PNG frames, and no video.")
    every, files = files, without_previews(files)
    first = read(files[0])
    if previews := len(every) - len(files):
        first.notes += (f"{previews} preview files are left out",)
    if len(files) == 1 or set(files) <= set(first.files):
        return replace(first, files=first.files or files)
    if first.files:
        raise UnreadableError(
            f"{folder} holds more than the set of files that {files[0].name} belongs to. Give "
            "that file as the input, or a folder as the output."
        )
    found = arrange(folder, files)
    taken = {"T": UNNAMED, "Z": UNNAMED, "C": "channel file"}
    if found.channels and "C" not in first.axes:
        first.channel_names, first.channel_colors = found.channels, ()
    return replace(
        first,
        levels=[FileStack(folder, found.names, first.levels[0], read)],
        axes=[*(taken[axis] if axis in first.axes else axis for axis in found.axes), *first.axes],
        origin=first.origin and (*[0.0] * len(found.axes), *first.origin),
        files=files,
        doubtful_axes=found.axes != ["C"] or first.doubtful_axes,
        notes=first.notes + found.notes,
        record={},
    )


def read_videos(folder: Path, files: list[Path], read: Callable[[Path], Contents]) -> Contents:
    """Join the numbered files into which a miniscope cuts its recording."""
    if (found := arrange(folder, files)).axes not in ([], ["T"]):
        raise UnreadableError(f"{folder} holds videos of more than one movie. Give one of them.")
    files = [folder / name for name in found.names.flat]
    parts = [read(file) for file in files]
    kinds = [(part.levels[0].shape[1:], part.levels[0].dtype) for part in parts]
    if odd := [file for file, kind in zip(files, kinds, strict=True) if kind != kinds[0]]:
        raise UnreadableError(
            f"{odd[0]} differs from {files[0].name} in size or colour. Move it out of the folder."
        )
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return replace(
        parts[0],
        levels=[Joined(folder, [part.levels[0] for part in parts])],
        files=files,
        notes=(*notes, *found.notes, f"its {len(files)} videos are joined into one movie"),
    )
