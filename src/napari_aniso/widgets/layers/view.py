"""The part of a source that is on screen, and its preview."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from napari_aniso.engine import Recipe
from napari_aniso.runtime.regions import Region
from napari_aniso.widgets.layers.source import Source

Array = NDArray[Any]


@dataclass(frozen=True)
class View:
    """A rectangle on the two `shown` axes, at one index of the others, with all of its colours."""

    region: Region
    shown: tuple[int, int]  # in the array's order
    across: int  # the one of them that runs from left to right
    depth: int | None = None  # in the 3-D view, the third axis that the region spans

    @property
    def start(self) -> tuple[int, ...]:
        return tuple(part.start for part in self.region)

    @property
    def spanned(self) -> tuple[int, ...]:
        return self.shown if self.depth is None else (self.depth, *self.shown)

    @property
    def origin(self) -> Array:
        """The first pixel's row and column."""
        return np.array([self.region[axis].start for axis in self.shown])

    @property
    def size(self) -> tuple[int, int]:
        rows, columns = (self.region[axis] for axis in self.shown)
        return rows.stop - rows.start, columns.stop - columns.start

    def planes(self, block: Array) -> Array:
        """The region's pixels as (colour, row, column)."""
        moved = np.moveaxis(block, self.shown, (-2, -1))
        return moved.reshape(-1, *moved.shape[-2:])

    def with_part(self, axis: int, start: int, stop: int) -> Self:
        part = slice(int(start), int(stop))
        return replace(self, region=(*self.region[:axis], part, *self.region[axis + 1 :]))

    def centre(self, side: int) -> Self:
        """The middle of the view, at most `side` pixels each way."""
        view = self
        for axis, length in zip(self.shown, self.size, strict=True):
            if length > side:
                start = self.region[axis].start + (length - side) // 2
                view = view.with_part(axis, start, start + side)
        return view

    def on_plane_of(self, other: Self) -> Self:
        """The same rectangle, at the frame and slice of `other`."""
        view = other
        for axis in self.spanned:
            view = view.with_part(axis, self.region[axis].start, self.region[axis].stop)
        return view

    def channel(self, source: Source) -> int:
        """The first channel in view."""
        return int(self.start[source.axes.index("C")]) if "C" in source.axes else 0


@dataclass(frozen=True, eq=False)
class Frame:
    """A preview. `before` and `after` cover the view's region and keep every axis."""

    source: Source
    recipe: Recipe
    view: View
    before: Array
    after: Array
    iteration: int
    final: bool
    stamp: int  # a checksum of `before` when it was read
    averaged: Array | None = None  # how many frames went into each pixel, if the filter counts them
    extent: tuple[float, float] | None = None  # of the intensities that a final picture should show
    partners: tuple["Frame", ...] = ()  # of the other selected layers

    @property
    def planes(self) -> str:
        return "frames" if "T" in self.recipe.along else "slices"

    @cached_property
    def averaging(self) -> str:
        """In words; empty unless this is the final picture of a filter that averages frames."""
        if not self.final or self.averaged is None or len(self.recipe.along) < 3:
            return ""
        sample = self.averaged.ravel()[:: 1 + self.averaged.size // 20_000]
        if not (known := sample[np.isfinite(sample)]).size:
            return ""
        few, usual, many = np.percentile(known, (1, 50, 99))
        planes = self.planes
        if round(usual) < 2:
            return f"Few {planes} were averaged here (1 to {many:.0f}): they differ too much."
        return f"About {usual:.0f} {planes} were averaged here ({few:.0f} to {many:.0f})."

    @property
    def pair(self) -> tuple[Array, Array]:
        """Before and after as (colour, row, column)."""
        return self.view.planes(self.before), self.view.planes(self.after)
