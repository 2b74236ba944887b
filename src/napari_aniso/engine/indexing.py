"""NumPy's indexing, for arrays that can only deliver boxes."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.regions import Region


def indexed(read: Callable[[Region], NDArray[Any]], key: Any, shape: tuple[int, ...]) -> Any:
    """What ``key`` selects from an array whose boxes, without steps, come from ``read``."""
    region, within = split_index(key, shape)
    box = read(tuple(slice(part.start, part.stop) for part in region))
    return box[tuple(slice(None, None, part.step) for part in region)][within]


def split_index(key: Any, shape: tuple[int, ...]) -> tuple[Region, tuple[Any, ...]]:
    """Split a NumPy index into the region to read, and the index to apply to that."""
    items = list(key) if isinstance(key, tuple) else [key]
    missing = len(shape) - sum(item is not None and item is not Ellipsis for item in items)
    if missing < 0:
        raise IndexError(f"Too many indices for an array of shape {shape}.")
    gap = next((at for at, item in enumerate(items) if item is Ellipsis), len(items))
    items[gap : gap + 1] = [slice(None)] * missing

    region: list[slice] = []
    within: list[Any] = []
    for item in items:
        if item is None:
            within.append(None)
            continue
        positions = range(shape[len(region)])
        if isinstance(item, slice):
            chosen = positions[item]
            direction = 1 if chosen.step > 0 else -1
            chosen = chosen[::direction]
            region.append(slice(chosen[0], chosen[-1] + 1, chosen.step) if chosen else slice(0, 0))
            within.append(slice(None, None, direction))
        elif np.ndim(item) == 0:
            position = positions[operator.index(item)]
            region.append(slice(position, position + 1, 1))
            within.append(0)
        else:
            listed = np.arange(len(positions))[item]
            low, high = (int(listed.min()), int(listed.max()) + 1) if listed.size else (0, 0)
            region.append(slice(low, high, 1))
            within.append(listed - low)
    return tuple(region), tuple(within)
