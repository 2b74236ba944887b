"""Write PNG: one plane of 8- or 16-bit grey, or of 8-bit colour."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from napari_aniso.io.layout import Layout
from napari_aniso.io.png.reader import GREY_AND_ALPHA
from napari_aniso.io.provenance import KEY
from napari_aniso.io.raw import flush_to_disk, write_raw
from napari_aniso.io.recording import RGB_COLORS, Recording
from napari_aniso.io.writer import Writer
from napari_aniso.runtime.regions import Region


class PngWriter(Writer):
    """PNG cannot be written in parts, so blocks gather in a raw file that is encoded last."""

    def __init__(self, recording: Recording, dtype: np.dtype[Any]) -> None:
        super().__init__(recording, dtype, Layout.of(recording, "TZYXC"))
        self.notes = [note for note in self.notes if note not in self.layout.notes()]
        height, width, channels = map(recording.length, "YXC")
        if self.nbytes != height * width * channels * dtype.itemsize or channels > 4:
            raise ValueError(
                f"PNG holds one plane, and this is {recording.describe()}. Write a .tif instead."
            )
        if dtype.name not in (("uint8", "uint16") if channels == 1 else ("uint8",)):
            raise ValueError(
                f"PNG results hold uint8, or uint16 without colour, not {dtype}. "
                "Write a .tif instead, or round with --dtype uint8."
            )
        is_colour = recording.rgb or (
            channels == 3 and recording.channel_colors in ((), RGB_COLORS[:3])
        )
        if channels > 1 and not is_colour and recording.channel_names != GREY_AND_ALPHA:
            raise ValueError(
                f"PNG would take these {channels} channels for red, green, blue or transparency. "
                "Write a .tif instead."
            )
        if recording.inverted:
            raise ValueError("PNG cannot say that zero is white. Write a .tif instead.")

    def open(
        self, path: Path, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        super().open(path, record, block, resume=resume)
        if not resume:
            self.path.touch()
            with self._raw.open("wb") as file:
                file.truncate(self.nbytes)

    def _write(self, region: Region, block: NDArray[Any]) -> None:
        write_raw(self._raw, 0, self.layout.shape, region, block)

    def finish(self, record: dict[str, Any]) -> None:
        steps = {axis: step for axis in "YX" if (step := self.stored.step(axis))}
        text = PngInfo()
        text.add_text(KEY, json.dumps({**record, "steps": steps}))
        pixels = np.fromfile(self._raw, self.dtype).reshape(*map(self.stored.length, "YXC"))
        plane = pixels[..., 0] if pixels.shape[-1] == 1 else pixels
        Image.fromarray(plane).save(self.path, format="PNG", pnginfo=text)
        flush_to_disk(self.path)

    @property
    def _raw(self) -> Path:
        return self.path.with_suffix(".raw")
