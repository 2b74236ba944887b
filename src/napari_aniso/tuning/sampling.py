"""A bounded, repeatable sample of a recording."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.facts import LARGEST_VALUE
from ..runtime.regions import Region

_MOST_DARK_PIXELS = 1 << 25


def channel_count(shape: Sequence[int], axes: str) -> int:
    return shape[axes.index("C")] if "C" in axes else 1


def spread(
    shape: Sequence[int], axes: str, channel: int, size: dict[int, int], count: int
) -> list[Region]:
    """Up to ``count`` regions of one channel, spread evenly over all other axes.

    ``size`` gives their length on some axes; it is 1 on the rest. The positions depend on the
    shape alone, so any storage and any order of the axes give the same sample.
    """
    lengths = [min(size.get(axis, 1), n) for axis, n in enumerate(shape)]
    order = sorted(range(len(shape)), key=lambda axis: "_TZCYX".index(axes[axis]))
    outer = [a for a in order if axes[a] not in "CYX"]
    plane = [a for a in order if axes[a] in "YX"]
    slots = {axis: -(-shape[axis] // lengths[axis]) for axis in outer + plane}
    count = min(count, math.prod(slots.values()))
    starts = np.zeros((count, len(shape)), int)
    for group in (outer, plane):
        total = math.prod(slots[axis] for axis in group)
        for axis, slot in zip(
            group, _lattice([slots[a] for a in group], count, total), strict=True
        ):
            room = shape[axis] - lengths[axis]
            starts[:, axis] = slot * room // (slots[axis] - 1) if slots[axis] > 1 else room // 2
    if "C" in axes:
        starts[:, axes.index("C")] = channel
    corners = dict.fromkeys(map(tuple, starts.tolist()))
    return [tuple(slice(s, s + n) for s, n in zip(c, lengths, strict=True)) for c in corners]


def _lattice(slots: list[int], count: int, total: int) -> list[NDArray[np.intp]]:
    """``count`` cells of a grid: all in turn if it is small, else evenly along every axis."""
    if not slots:
        return []
    i = np.arange(count)
    if total <= count:
        return list(np.unravel_index(i % total, slots))
    irrational = [(i + 0.5) / count] + [(0.5 + i * step) % 1 for step in (0.618034, 0.414214)]
    by_length = np.argsort(np.argsort([-n for n in slots], kind="stable"))
    return [
        (irrational[min(r, 2)] * n).astype(np.intp) for r, n in zip(by_length, slots, strict=True)
    ]


def read_stack(image: Any, axes: str, region: Region, depth: int | None) -> NDArray[np.float64]:
    """A region as floats indexed (depth, y, x), with NaN for every hole."""
    values = np.array(image[region], float)
    values[np.abs(values) > LARGEST_VALUE] = np.nan
    kept = [*([] if depth is None else [depth]), axes.index("Y"), axes.index("X")]
    values = np.moveaxis(values, kept, range(-len(kept), 0))
    return np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))


def dark_frames(dark: Any, shape: Sequence[int], axes: str, channel: int) -> NDArray[np.float64]:
    """One channel's dark frames, indexed (frame, y, x).

    ``dark`` is one plane or a stack of them, with or without the image's channel axis.
    """
    if not hasattr(dark, "shape") or np.dtype(dark.dtype).kind not in "buif":
        raise TypeError(f"dark={dark!r:.60} is not accepted: pass the dark frame as an array")
    letters = [letter for letter in axes if letter in "CYX"]
    layouts = [letters, sorted(letters, key="CYX".index), [a for a in letters if a != "C"]]
    for layout in layouts:
        sizes = tuple(shape[axes.index(letter)] for letter in layout)
        if tuple(dark.shape[-len(sizes) :]) == sizes and math.prod(dark.shape):
            break
    else:
        raise ValueError(
            f"The dark frame has shape {tuple(dark.shape)}, but the image's frames have {sizes}: "
            "record it with the same crop and binning"
        )
    own = "".join(layout).rjust(len(dark.shape), "_")
    plane = {own.index(letter): dark.shape[own.index(letter)] for letter in "YX"}
    count = max(_MOST_DARK_PIXELS // math.prod(plane.values()), 8)
    regions = spread(dark.shape, own, channel, plane, count)
    frames = np.concatenate([read_stack(dark, own, region, None) for region in regions])
    if np.isnan(frames).all():
        raise ValueError("The dark frame holds no finite value: choose another")
    return frames
