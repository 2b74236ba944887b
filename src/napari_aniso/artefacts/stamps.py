"""What a camera or a program wrote into the frames: counters, time stamps, text and bars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..noise.model import NoiseModel
from ..noise.spikes import Floats
from .base import SHORTEST, Artefact, Finding, Plane, Sample

_FEWEST_FRAMES = 6
_FAR = 6.0  # times the usual difference
_GAP = 8  # px; as between two letters
_MOST_BOXES, _MOST_OF_THE_FIELD = 256, 0.25


class Stamps(Artefact):
    name = "spare_stamps"
    label = "Leave stamped pixels"
    help = (
        "Frame counters, time stamps and burnt-in text that were found take no part, and come back "
        "unchanged."
    )
    words = "stamped pixels"
    order = 1
    sets_aside = True

    def find(self, sample: Sample) -> Finding:
        planes = sample.planes()
        if not len(planes) or min(planes.shape[1:]) < SHORTEST:
            return Finding()
        marked = _burnt_in(planes)
        for flip in (slice(None), slice(None, None, -1)):
            marked[flip][0] |= _counter(planes[:, flip][:, :3])
        boxes = _boxes(marked)
        if not 0 < len(boxes) <= _MOST_BOXES or marked.mean() > _MOST_OF_THE_FIELD:
            return Finding()
        return Finding({"stamps": boxes}, is_certain=True)

    def is_known(self, noise: NoiseModel) -> bool:
        return bool(noise.mark("stamps"))

    def check(self, noise: NoiseModel, shape: tuple[int, ...]) -> None:
        boxes = noise.mark("stamps")
        if not isinstance(boxes, tuple) or any(np.shape(box) != (4,) for box in boxes):
            raise ValueError("The recipe's stamps are not boxes of four numbers: tune again")

    def remove(self, plane: Plane, own: Any, series: Sequence[Any]) -> None:
        y, x = (part.start for part in plane.area)
        for box in plane.noise.mark("stamps"):
            top, bottom, left, right = np.maximum(np.subtract(box, (y, y, x, x)), 0).astype(int)
            plane.values[top:bottom, left:right] = np.nan


def _burnt_in(planes: Floats) -> NDArray[np.bool_]:
    """Touching pixels that only ever hold ink or paper, where noise gives others many values."""
    marked: NDArray[np.bool_] = np.zeros(planes.shape[1:], bool)
    if len(planes) < _FEWEST_FRAMES:
        return marked
    low, high = planes.min(0), planes.max(0)
    swings = high - low
    is_plain = ((planes == low) | (planes == high)).all(0)
    usual = swings[~is_plain & ~np.isnan(swings)][::7]
    if not usual.size or is_plain.mean() > _MOST_OF_THE_FIELD:
        return marked
    swing = np.quantile(usual, 0.9)
    is_plain &= (swings == 0) | (swings > 2 * swing)
    # Neither padding, nor a pixel of the background that caught no photon.
    is_plain &= (high > np.nanmin(low)) & (np.abs(high - np.nanmedian(high)) > swing)
    # Four in a line: among many pixels, two may keep their value by chance.
    for view, out in zip((is_plain, is_plain.T), [marked, marked.T], strict=True):
        starts = view[:, :-3] & view[:, 1:-2] & view[:, 2:-1] & view[:, 3:]
        for i in range(4):
            out[:, i : out.shape[1] - 3 + i] |= starts
    return marked


def _counter(rows: Floats) -> NDArray[np.bool_]:
    """A run at an end of the first of three rows that has nothing to do with the other two.

    No optics could draw that, and a bad row would be bad along all its length.
    """
    first, second = np.abs(np.nan_to_num(np.diff(rows, axis=1))).mean(0)
    usual = second.mean() or np.inf
    is_odd = first > _FAR * np.maximum(second, usual)
    marked = np.zeros(len(first), bool)
    for odd, out in ((is_odd, marked), (is_odd[::-1], marked[::-1])):
        places = np.flatnonzero(odd)
        run = places[np.cumsum(np.diff(places, prepend=0) > _GAP) == 0]
        if len(run) >= _GAP // 2 and run[-1] < 0.75 * len(first):
            out[: run[-1] + 1] = True
    return marked


def _boxes(marked: NDArray[np.bool_]) -> list[list[int]]:
    """Top, bottom, left and right. Short gaps in a row are closed, and alike rows joined."""
    boxes: dict[tuple[int, int, int], list[int]] = {}
    for y in np.flatnonzero(marked.any(1)).tolist():
        places = np.flatnonzero(marked[y])
        for run in np.split(places, np.flatnonzero(np.diff(places) > _GAP) + 1):
            left, right = int(run[0]), int(run[-1]) + 1
            top = boxes.pop((y, left, right), [y])[0]
            boxes[y + 1, left, right] = [top, y + 1, left, right]
    return list(boxes.values())
