"""What streaming needs from each output format."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.layout import Layout
from napari_aniso.io.recording import Recording
from napari_aniso.runtime.regions import Region

Step = Callable[[], object]
MIRRORED = "the rows keep their stored order, so other programs show the result mirrored"
UNCALIBRATED = (
    "ImageJ's calibration of the values is dropped; a .tif with --dtype input would keep it"
)


class Writer(ABC):
    """Writes one result block by block, in any order.

    A writer holds no pixels and no open file, so that it can be sent to a cluster's workers.
    """

    path: Path
    # Whether no two blocks share a file, so that each process may store its own.
    keeps_blocks_apart = False

    def __init__(self, recording: Recording, dtype: np.dtype[Any], layout: Layout) -> None:
        self.dtype, self.layout = dtype, layout
        self.stored = layout.stored(recording)
        self.nbytes = math.prod(layout.shape) * dtype.itemsize
        self.notes = layout.notes()
        if recording.header.get("bottom_up"):
            self.notes.append(MIRRORED)
        if "imagej values" in recording.header:
            self.notes.append(UNCALIBRATED)
        # What the lengths of a block must be multiples of, unless it spans the axis.
        self.block_multiple = (1,) * len(recording.axes)

    def space_needed(self) -> int:
        """The least disk space that the result can take."""
        return self.nbytes

    def open(
        self, path: Path, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        """Create the file, or take up a part-written one, for blocks of the given shape."""
        self.path = path.absolute()

    def write(self, region: Region, block: NDArray[Any]) -> None:
        """Store a block, given in the recording's own axis order."""
        for stored_region, pixels in self.layout.place(region, block):
            self._write(stored_region, pixels)

    @abstractmethod
    def _write(self, region: Region, block: NDArray[Any]) -> None:
        """Store a block, given in the file's axis order."""

    def later_stages(self) -> list[list[Step]]:
        """Work that follows the last block. Each stage needs the one before it to be complete."""
        return []

    @abstractmethod
    def finish(self, record: dict[str, Any]) -> None:
        """Complete the file."""
