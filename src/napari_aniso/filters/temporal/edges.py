"""The dark strips that a scanner or a field stop leaves along a frame's edges.

They belong to the instrument, so they must not travel when frames are moved onto each other.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...kernels.blocks import Block

Strips: TypeAlias = tuple[int, ...]  # their widths at the top, bottom, left and right

_SEARCHED, _FEWEST = 48, 16  # lines from an edge; a strip takes up to half of them
_STEEP = 7.0  # times the median step between lines
_RISE = 2  # lines, over which a strip ends


def dark_strips(u: Block) -> Strips:
    widths = []
    for lines in (u.swapaxes(0, 1), u.transpose(2, 0, 1)):
        count = min(_SEARCHED, len(lines) // 2)
        for end in (lines[:count], lines[::-1][:count]):
            widths.append(_width(_means(end)) if count >= _FEWEST else 0)
    return tuple(widths)


def _means(lines: Block) -> NDArray[Any]:
    sums = np.einsum("lzi->l", lines)
    if not np.isnan(sums).any():
        return np.asarray(sums)
    return np.asarray(np.nansum(lines, (1, 2)) / np.maximum(np.isfinite(lines).sum((1, 2)), 1))


def _width(levels: NDArray[Any]) -> int:
    """A strip ends in a step that no specimen makes along a whole line, and is darker than all."""
    steps = levels[_RISE:] - levels[:-_RISE]
    at = int(steps[: len(steps) // 2].argmax())
    is_steep = steps[at] > _STEEP * np.sort(np.abs(steps))[len(steps) // 2]
    return (at + _RISE + 1) * bool(is_steep and levels[: at + 1].max() < levels[at + _RISE :].min())
