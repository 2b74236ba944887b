"""Write PNG: one plane of 8- or 16-bit grey, or of 8-bit colour."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from napari_aniso.engine.regions import Region
from napari_aniso.io.layout import Layout
from napari_aniso.io.provenance import KEY
from napari_aniso.io.recording import Recording
from napari_aniso.io.writer import Writer


class PngWriter(Writer):
    """PNG cannot be written in parts, so blocks gather in a raw file that is encoded last."""

    def __init__(self, path: Path, recording: Recording, dtype: np.dtype[Any]) -> None:
        super().__init__(path, recording, dtype)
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
        self._layout = Layout.of(recording.axes, "TZYXC")
        self._shape = self._layout.arrange(recording.data.shape)

    def open(
        self, recording: Recording, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        if not resume:
            self.path.touch()
            with self._raw.open("wb") as file:
                for _ in range(recording.length("Y")):
                    file.write(bytes(self.nbytes // recording.length("Y")))

    def write(self, region: Region, block: NDArray[Any]) -> None:
        region, block = self._layout.place(region, block)
        np.memmap(self._raw, self.dtype, "r+", shape=self._shape)[region] = block

    def finish(self, recording: Recording, record: dict[str, Any]) -> None:
        steps = {axis: step for axis in "YX" if (step := recording.step(axis))}
        text = PngInfo()
        text.add_text(KEY, json.dumps({**record, "steps": steps}))
        pixels = np.fromfile(self._raw, self.dtype).reshape(*map(recording.length, "YXC"))
        plane = pixels[..., 0] if pixels.shape[-1] == 1 else pixels
        Image.fromarray(plane).save(self.path, format="PNG", pnginfo=text)

    @property
    def _raw(self) -> Path:
        return self.path.with_suffix(".raw")
