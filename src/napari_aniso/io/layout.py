"""How a recording's axes are arranged in a format that prescribes their order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from numpy.typing import NDArray

from napari_aniso.engine.regions import Region

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """The axes as stored, and which axis of the recording each one is."""

    axes: str
    order: tuple[int, ...]
    independent: str  # the letters that stand in for axes of independent planes

    @classmethod
    def of(cls, axes: str, prescribed: str) -> Self:
        """Sort the axes into the prescribed order, lending a free letter to each unnamed one."""
        stand_ins = [letter for letter in "TZC" if letter not in axes][: axes.count("_")]
        if len(stand_ins) < axes.count("_"):
            raise ValueError(
                f"TIFF and OME-Zarr hold at most five axes, and this recording has {axes}. "
                "Export each position as a file of its own."
            )
        for letter in stand_ins:
            axes = axes.replace("_", letter, 1)
        stored = "".join(sorted(axes, key=prescribed.index))
        return cls(stored, tuple(map(axes.index, stored)), "".join(stand_ins))

    def arrange(self, values: Sequence[T]) -> tuple[T, ...]:
        """Put one value for each axis into the stored order."""
        return tuple(values[axis] for axis in self.order)

    def place(self, region: Region, block: NDArray[Any]) -> tuple[Region, NDArray[Any]]:
        """Put a region and its pixels into the stored order."""
        return self.arrange(region), block.transpose(self.order)
