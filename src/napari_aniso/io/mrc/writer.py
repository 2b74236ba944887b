"""Write MRC2014: an image, a stack of images, a volume or a stack of volumes."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mrcfile.utils
import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.layout import Layout
from napari_aniso.io.mrc.reader import HEADER, RECORD_PREFIX
from napari_aniso.io.provenance import KEY
from napari_aniso.io.raw import CHUNK_BYTES, flush_to_disk, write_raw
from napari_aniso.io.recording import Recording
from napari_aniso.io.units import convert
from napari_aniso.io.writer import MIRRORED, Writer
from napari_aniso.runtime.regions import Region

_TYPES = ("int8", "uint8", "int16", "uint16", "float16", "float32")
_IMAGE_STACK, _VOLUME, _VOLUME_STACK = 0, 1, 401


class MrcWriter(Writer):
    """The record takes the place of the extended header."""

    def __init__(self, recording: Recording, dtype: np.dtype[Any]) -> None:
        super().__init__(recording, dtype, Layout.of(recording, "CTZYX", stand_ins="TC"))
        if dtype.name not in _TYPES:
            raise ValueError(f"MRC cannot hold {dtype}. Choose a dtype out of {', '.join(_TYPES)}.")
        stacked = [a for a in "CT" if self.stored.length(a) > 1]
        if recording.length("C") > 1 or len(stacked) > 1 or self.layout.joined:
            raise ValueError(
                f"MRC holds one channel with up to one axis beside Z, and this is "
                f"{recording.describe()}. Write a .tif instead."
            )
        self._stack = stacked[0] if stacked else ""
        self._type = np.dtype("uint16" if dtype.name == "uint8" else dtype)  # its bytes are signed
        self.nbytes = math.prod(self.layout.shape) * self._type.itemsize
        self.notes = [note for note in self.notes if note not in (*self.layout.notes(), MIRRORED)]
        self.notes += ["MRC cannot say that zero is white"] * recording.inverted
        self._offset = 0

    def open(
        self, path: Path, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        super().open(path, record, block, resume=resume)
        if not resume:
            steps = {axis: step for axis in "TZYX" if (step := self.stored.step(axis))}
            axes = self._stack + "Z" * (self.stored.length("Z") > 1) + "YX"
            more = {"axes": axes, "steps": steps, "bottom_up": True, **self.layout.record()}
            extended = RECORD_PREFIX + json.dumps(record | more).encode()
            extended += b" " * (-len(extended) % 16)
            with self.path.open("wb") as file:
                file.write(self._header(len(extended)).tobytes() + extended)
                file.truncate(file.tell() + self.nbytes)
        self._offset = HEADER.itemsize + int(np.fromfile(self.path, HEADER, 1)["nsymbt"][0])

    def _write(self, region: Region, block: NDArray[Any]) -> None:
        block = block.astype(self._type, copy=False)
        if not self.stored.header.get("bottom_up"):  # MRC stores the bottom row first
            height, rows = self.layout.shape[-2], region[-2]
            region = (*region[:-2], slice(height - rows.stop, height - rows.start), region[-1])
            block = block[..., ::-1, :]
        write_raw(self.path, self._offset, self.layout.shape, region, block)

    def finish(self, record: dict[str, Any]) -> None:
        """Viewers take their contrast from the statistics in the header."""
        header = np.fromfile(self.path, HEADER, 1)
        low, high, count, mean, squares = math.inf, -math.inf, 0, 0.0, 0.0
        with self.path.open("r+b") as file:
            file.seek(self._offset)
            while data := file.read(CHUNK_BYTES):
                values = np.frombuffer(data, self._type)
                if (values := values[np.isfinite(values)].astype(float)).size:
                    low, high = min(low, values.min()), max(high, values.max())
                    shift, share = values.mean() - mean, values.size / (count + values.size)
                    squares += values.var() * values.size + shift**2 * count * share
                    mean, count = mean + shift * share, count + values.size
            if count:
                header[["dmin", "dmax", "dmean", "rms"]] = low, high, mean, (squares / count) ** 0.5
            file.seek(0)
            file.write(header.tobytes())
        flush_to_disk(self.path)

    def _header(self, extended_bytes: int) -> NDArray[Any]:
        stored, header = self.stored, np.zeros(1, HEADER)
        width, height, depth = map(stored.length, "XYZ")
        sections = math.prod(self.layout.shape) // (width * height)
        kind = _IMAGE_STACK if depth == 1 else _VOLUME if depth == sections else _VOLUME_STACK
        steps = [self._in_angstroms(stored.spacing, axis) for axis in "XYZ"]
        steps[2] = steps[2] if depth > 1 else steps[0]
        entries = {
            **dict(zip(("nx", "ny", "nz"), (width, height, sections), strict=True)),
            **dict(zip(("mx", "my", "mz"), (width, height, depth), strict=True)),
            **{"mapc": 1, "mapr": 2, "maps": 3, "ispg": kind, "nversion": 20141, "map": b"MAP "},
            **{"dmin": 0, "dmax": -1, "dmean": -2, "rms": -1},  # which stands for unknown
            "mode": mrcfile.utils.mode_from_dtype(self._type),
            "machst": mrcfile.utils.machine_stamp_from_byte_order("="),
            "cella": tuple(np.abs(steps) * (width, height, depth)),
            "cellb": (90, 90, 90),
            "origin": tuple(self._in_angstroms(stored.origin, axis) for axis in "XYZ"),
            # Of the registered kinds, this one with no values for each section is skipped unread.
            "exttyp": b"AGAR",
            "nsymbt": extended_bytes,
            "nlabl": 1,
            **stored.header.get("mrc", {}),
        }
        for name, value in entries.items():
            header[name] = value
        header["label"][0, 0] = f"Written by {KEY}".encode()
        return header

    def _in_angstroms(self, values: Sequence[float], axis: str) -> float:
        """Zero stands for unknown."""
        place = self.stored.axes.find(axis)
        unit = self.stored.units[place] if place >= 0 else None
        return convert(values[place], unit, "Å") if unit else 0.0
