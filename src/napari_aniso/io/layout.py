"""How a recording's axes are arranged in a format that prescribes their order."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.lazy import region_indices
from napari_aniso.io.recording import RGB_COLORS, Recording
from napari_aniso.runtime.regions import Region

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """The axes as stored, and which axis of the recording each one is.

    Formats know only TZCYX. Axes of independent planes borrow the letters that are free. Where
    those are too few, they join the channels, which no program mixes either.
    """

    axes: str
    shape: tuple[int, ...]
    order: tuple[int, ...]
    borrowed: dict[str, str]  # letter -> the name of the axis that it stands in for
    joined: dict[int, tuple[str, int]]  # axis of the recording -> its name and length
    channels: tuple[Sequence[str], Sequence[str]]  # the recording's own names and colours
    row_interval: Sequence[Any] | None  # of a line scan, as in `Recording.header`

    @classmethod
    def of(cls, recording: Recording, prescribed: str, stand_ins: str | None = None) -> Self:
        """Sort the axes into the prescribed order."""
        shape = recording.data.shape
        places = {letter: axis for axis, letter in enumerate(recording.axes) if letter != "_"}
        unnamed = [axis for axis, letter in enumerate(recording.axes) if letter == "_"]
        names = dict(zip(unnamed, recording.independent, strict=True))
        # What is known not to be time must not pass for it in other programs.
        free = [a for a in stand_ins or ("CZ" if any(names.values()) else "TZC") if a not in places]
        if len(free) < len(unnamed):
            free = ["C"] * ("C" in free)
        # Among themselves, the independent axes keep their order.
        letters = sorted(free[: len(unnamed)], key=prescribed.index)
        lent = dict(zip(letters, unnamed[len(unnamed) - len(letters) :], strict=True))
        places |= lent
        borrowed = {letter: names[axis] for letter, axis in lent.items()}
        joined = {axis: (names[axis], shape[axis]) for axis in unnamed if axis not in lent.values()}
        axes = "".join(sorted(places, key=prescribed.index))
        lengths = {letter: shape[axis] for letter, axis in places.items()}
        if joined:
            lengths["C"] *= math.prod(length for _, length in joined.values())
        channels = recording.channel_names, channel_colors(recording)
        stored_shape = tuple(lengths[letter] for letter in axes)
        order = tuple(map(places.__getitem__, axes))
        rows = recording.header.get("row interval")
        return cls(axes, stored_shape, order, borrowed, joined, channels, rows)

    def arrange(self, values: Sequence[T]) -> tuple[T, ...]:
        """Put one value for each axis of the recording into the stored order."""
        return tuple(values[axis] for axis in self.order)

    def place(self, region: Region, block: NDArray[Any]) -> Iterator[tuple[Region, NDArray[Any]]]:
        """Yield the stored regions that a region of the recording covers, with their pixels."""
        block = block.transpose(*self.joined, *self.order)
        if not self.joined:
            yield self.arrange(region), block
            return
        lengths, place = [length for _, length in self.joined.values()], self.axes.index("C")
        for within, index in region_indices(tuple(region[axis] for axis in self.joined)):
            first = (
                int(np.ravel_multi_index(index, lengths)) * self.shape[place] // math.prod(lengths)
            )
            stored = list(self.arrange(region))
            stored[place] = slice(first + stored[place].start, first + stored[place].stop)
            yield tuple(stored), block[within]

    def stored(self, recording: Recording) -> Recording:
        """The recording as the file describes it, without pixels."""

        def arranged(values: Sequence[T], default: T) -> list[T]:
            pairs = zip(self.axes, self.arrange(values), strict=True)
            return [default if letter in self.borrowed else value for letter, value in pairs]

        names, colors = self.channels
        if in_channels := self._in_channels():
            labels = [[f"{name or 'plane'} {i}" for i in range(n)] for name, n in in_channels]
            own = names or [f"channel {i}" for i in range(recording.length("C"))]
            labels += [list(own)] if names or len(own) > 1 else []
            names = [", ".join(parts) for parts in itertools.product(*labels)]
            colors = list(colors) * math.prod(length for _, length in in_channels)
        return replace(
            recording,
            data=_Shape(self.shape, np.dtype(recording.data.dtype)),
            levels=(),
            files=(),
            record={},
            axes=self.axes,
            spacing=arranged(recording.spacing, 1.0),
            units=arranged(recording.units, None),
            origin=arranged(recording.origin, 0.0),
            channel_names=names,
            channel_colors=colors,
            rgb=recording.rgb and not self.joined,
        )

    def record(self) -> dict[str, Any]:
        """What `Contents` needs to give the independent axes back."""
        layout: dict[str, Any] = {"names": list(self.borrowed.values())}
        if self._in_channels():
            layout |= {"channels": self.channels, "in channels": list(self.joined.values())}
        if self.row_interval is not None:
            layout["row interval"] = self.row_interval
        return {"independent": "".join(self.borrowed), "layout": layout}

    def notes(self) -> list[str]:
        """Where other programs will find the independent axes."""
        homes = [*self.borrowed.items(), *(("C", name) for name, _ in self.joined.values())]
        return [
            f"the {name or 'unnamed'} axis is stored along {letter}, as the format has none for it"
            for letter, name in homes
        ]

    def _in_channels(self) -> list[tuple[str, int]]:
        """The independent axes along C, slowest first."""
        axes = list(self.joined.values())
        if "C" in self.borrowed:
            length = self.shape[self.axes.index("C")] // math.prod(n for _, n in axes)
            axes.append((self.borrowed["C"], length))
        return axes


@dataclass(frozen=True)
class _Shape:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


def channel_colors(recording: Recording) -> Sequence[str]:
    """The colour of each channel, if known."""
    return RGB_COLORS[: recording.length("C")] if recording.rgb else recording.channel_colors
