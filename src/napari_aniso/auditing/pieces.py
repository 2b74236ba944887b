"""The pieces of a recording that an audit reads. Their total size is bounded."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_PIECE_PIXELS = 1 << 23
_SAMPLE_PIXELS, _REGION_PIXELS = 1 << 24, 1 << 27  # in all pieces, without and with regions
_SIDE, _LARGEST_SIDE, _SLICES = 128, 192, 24
_FEWEST_FRAMES = 128  # in a piece of a longer movie
_MARGIN = {"Z": 3, "Y": 12, "X": 12}  # the filter needs a region's surroundings

Box = dict[str, slice]  # along T, Z, Y and X


class Piece(NamedTuple):
    box: Box
    labels: tuple[int, ...] = ()  # the regions that are measured in it


def spread(sizes: Mapping[str, int]) -> list[Piece]:
    """The whole recording if it is small, and else pieces spread over its field and its length."""
    lengths = dict(sizes)
    for letter, least in (("Z", _SLICES), ("YX", _SIDE), ("T", _FEWEST_FRAMES), ("Z", 1)):
        while math.prod(lengths.values()) > _PIECE_PIXELS:
            longest = max(letter, key=lengths.__getitem__)
            if lengths[longest] <= least:
                break
            lengths[longest] = max(-(-lengths[longest] // 2), least)
    if lengths == sizes:
        return [Piece({letter: slice(0, size) for letter, size in sizes.items()})]
    if lengths["T"] > 2 * _FEWEST_FRAMES:  # more places, each for a shorter time
        lengths["T"] = -(-lengths["T"] // 2)
    slots = math.prod(-(-sizes[letter] // lengths[letter]) for letter in sizes)
    count = min(_SAMPLE_PIXELS // math.prod(lengths.values()), slots)
    pieces = []
    for i in range(count):
        even, golden = (i + 0.5) / count, (0.3 + 0.618034 * i) % 1
        places = {"T": even, "Z": golden, "Y": even, "X": golden}
        starts = {a: round(places[a] * (sizes[a] - lengths[a])) for a in sizes}
        pieces.append(Piece({a: slice(starts[a], starts[a] + lengths[a]) for a in sizes}))
    return pieces


def around(labels: NDArray[np.integer[Any]], sizes: Mapping[str, int]) -> list[Piece]:
    """Pieces that hold the regions 1, 2, ... of ``labels``, which is indexed (z, y, x).

    Neighbours share a piece. Of a very large region, the part around one of its pixels is taken.
    """
    from scipy import ndimage

    groups = collections.defaultdict(list)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        most = _SLICES, _LARGEST_SIDE, _LARGEST_SIDE
        if any(part.stop - part.start > n for part, n in zip(box, most, strict=True)):
            inside = labels[box] == label
            middle = np.unravel_index(np.flatnonzero(inside)[inside.sum() // 2], inside.shape)
            box = tuple(
                slice(max(p.start + i - n // 2, p.start), min(p.start + i + n // 2, p.stop))
                for p, i, n in zip(box, map(int, middle), most, strict=True)
            )
        cell = (part.start // n for part, n in zip(box, (_SLICES, _SIDE, _SIDE), strict=True))
        groups[tuple(cell)].append((label, box))
    pieces, areas = [], []
    for members in groups.values():
        place = {}
        for axis, letter in enumerate("ZYX"):
            start = min(box[axis].start for _, box in members) - _MARGIN[letter]
            stop = max(box[axis].stop for _, box in members) + _MARGIN[letter]
            place[letter] = slice(max(start, 0), min(stop, sizes[letter]))
        pieces.append(Piece(place, tuple(label for label, _ in members)))
        areas.append(math.prod(part.stop - part.start for part in place.values()))
    for piece, area in zip(pieces, areas, strict=True):
        fitting = min(_REGION_PIXELS // sum(areas), 2 * _PIECE_PIXELS // area)
        frames = min(max(fitting, _FEWEST_FRAMES // 4), sizes["T"])
        piece.box["T"] = slice((sizes["T"] - frames) // 2, (sizes["T"] + frames) // 2)
    read = np.cumsum([pixels(piece) for piece in pieces])
    return [piece for piece, n in zip(pieces, read, strict=True) if n <= _REGION_PIXELS]


def pixels(piece: Piece) -> int:
    return math.prod(int(part.stop - part.start) for part in piece.box.values())


def checked_regions(regions: Any, axes: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """An image of labels, indexed (z, y, x). Those of a plane hold in every slice."""
    if not hasattr(regions, "shape") or np.dtype(regions.dtype).kind not in "bui":
        raise TypeError(
            f"regions={regions!r:.60} is not accepted: use an array of whole numbers, with 0 for "
            "the background"
        )
    layouts = [[a for a, letter in enumerate(axes) if letter in own] for own in ("YX", "ZYX")]
    shapes = [tuple(shape[axis] for axis in layout) for layout in layouts]
    if tuple(regions.shape) not in shapes:
        raise ValueError(
            f"regions has shape {tuple(regions.shape)}: draw them on one frame of the image, "
            f"which has shape {' or '.join(map(str, dict.fromkeys(shapes)))}"
        )
    letters = [axes[axis] for axis in layouts[shapes.index(tuple(regions.shape))]]
    labels = np.asarray(regions).transpose([letters.index(a) for a in "ZYX" if a in letters])
    if labels.min() < 0:
        raise ValueError("regions has negative labels: use 0 for the background, and 1 or more")
    return labels if labels.ndim == 3 else labels[np.newaxis]
