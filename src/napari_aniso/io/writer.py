"""What streaming needs from each output format."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.engine.regions import Region
from napari_aniso.io.recording import Recording

Step = Callable[[], object]
RGB_COLORS = ("FF0000", "00FF00", "0000FF", "FFFFFF")


class Writer(ABC):
    """Writes one result block by block, in any order and from any process.

    A writer holds no pixels and no open file, so that it can be sent to a cluster's workers.
    """

    def __init__(self, path: Path, recording: Recording, dtype: np.dtype[Any]) -> None:
        self.path = path.absolute()
        self.dtype = dtype
        self.nbytes = math.prod(recording.data.shape) * dtype.itemsize

    def space_needed(self) -> int:
        """The least disk space that the result can take."""
        return self.nbytes

    def block_multiple(self, recording: Recording) -> tuple[int, ...]:
        """What the lengths of a block must be multiples of, unless it spans the axis."""
        return (1,) * len(recording.axes)

    @abstractmethod
    def open(
        self, recording: Recording, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        """Create the file, or take up a part-written one, for blocks of the given shape."""

    @abstractmethod
    def write(self, region: Region, block: NDArray[Any]) -> None:
        """Store a block, given in the recording's own axis order."""

    def later_stages(self) -> list[list[Step]]:
        """Work that follows the last block. Each stage needs the one before it to be complete."""
        return []

    @abstractmethod
    def finish(self, recording: Recording, record: dict[str, Any]) -> None:
        """Complete the file."""


def channel_colors(recording: Recording) -> Sequence[str]:
    """The colour of each channel, if known."""
    return RGB_COLORS[: recording.length("C")] if recording.rgb else recording.channel_colors
