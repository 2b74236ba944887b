"""What a comparison holds, and its table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from napari_aniso.engine import Recipe
from napari_aniso.runtime.regions import Region

MISSING = "-"


@dataclass(frozen=True)
class Column:
    """A measure. `best` picks the winner, for measures that have one."""

    name: str
    help: str
    format: str
    best: Callable[[list[float]], float] | None = None

    def text(self, value: float) -> str:
        if math.isnan(value):
            return MISSING
        if 100 <= abs(value) < 1e9 and self.format.endswith("g"):
            return f"{value:.0f}"  # camera counts read badly as 1.02e+03
        return format(value, self.format).removesuffix(".")


PSNR = Column("PSNR (dB)", "Against the reference and its range. Higher is better.", ".2f", max)
SSIM = Column("SSIM", "Structural similarity to the reference; 1 is best.", ".3f", max)
Q = Column("Q", "Universal quality index against the reference; 1 is best.", ".3f", max)
ERROR = Column("RMS error", "Against the reference, in intensity units.", "#.4g", min)
ESTIMATED_ERROR = Column(
    "Estimated error",
    "The RMS error, in intensity units, estimated from the noise without a clean image. "
    "Lower is better. It is a rough guide, and roughest for filters with a median.",
    "#.3g",
    min,
)
REMOVED = Column(
    "Removed SD",
    "The SD of what the filter removed. Above the noise's SD, signal went with it.",
    "#.3g",
)
MEAN_SHIFT = Column("Mean shift (%)", "How much the region's mean intensity changed.", "+z.2f")
STRUCTURE = Column(
    "Lost structure (%)",
    "The share of pixels where what was removed forms lines or patches. Noise stays under 0.1.",
    ".2f",
)
TIME = Column(
    "Time (ms)",
    "Filtering the region, with the margin and neighbouring planes that the filter needs.",
    ".1f",
)


@dataclass(frozen=True, eq=False)
class Row:
    """The input, the reference or one filter's result.

    `picture` is the region's middle plane: YX, or YXC with several channels. `measures` has one
    dictionary for each channel, by column name. A filter that could not run has only an `error`.
    """

    label: str
    picture: NDArray[np.float32] | None = None
    measures: tuple[dict[str, float], ...] = ()
    recipe: Recipe | None = None
    seconds: float = math.nan
    error: str | None = None

    def value(self, column: Column, channel: int) -> float:
        return self.measures[channel].get(column.name, math.nan) if self.measures else math.nan

    def plane(self, channel: int) -> NDArray[np.float32]:
        if self.picture is None:
            raise ValueError(f"{self.label} has no picture: {self.error}")
        return np.atleast_3d(self.picture)[..., channel]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The input's row, the reference's if there is one, then one for each filter.

    `limits` (contrast) and `noise` (in words) have one entry for each channel of the region, and
    every `channel` argument counts from the region's first.
    """

    rows: tuple[Row, ...] = field(repr=False)
    columns: tuple[Column, ...] = field(repr=False)
    axes: str
    region: Region
    limits: tuple[tuple[float, float], ...]
    noise: tuple[str, ...]

    @property
    def channels(self) -> range:
        """The region's channels, as the image numbers them."""
        first = self.region[self.axes.index("C")].start if "C" in self.axes else 0
        return range(first, first + len(self.limits))

    def table(self, channel: int = 0) -> list[list[str]]:
        """The header, then one line for each row."""
        return [["Filter", *(column.name for column in self.columns)]] + [
            [row.label, *(column.text(row.value(column, channel)) for column in self.columns)]
            for row in self.rows
        ]

    def winners(self, column: Column, channel: int = 0) -> list[Row]:
        """The filters with the best value, as printed; none if the column ranks nothing."""
        values = {row: row.value(column, channel) for row in self.rows if row.recipe}
        ranked = [value for value in values.values() if not math.isnan(value)]
        if column.best is None or len(ranked) < 2:
            return []
        best = column.text(column.best(ranked))
        return [row for row, value in values.items() if column.text(value) == best]
