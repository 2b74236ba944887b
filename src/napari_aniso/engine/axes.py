"""Axis letters: checking them, guessing them, and turning spacing into the filters' steps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..filters import Filter
from ..kernels.blocks import Triple

INDEPENDENT = "_"
_COUPLING_ORDER = "TZYX"
_NAMES = {
    "T": ("t", "time", "frame", "frames", "timepoint"),
    "Z": ("z", "depth", "slice", "slices", "plane"),
    "C": ("c", "ch", "channel", "channels", "s", "rgb", "band", "color", "colour"),
    "Y": ("y", "row", "rows"),
    "X": ("x", "col", "column", "columns"),
}


def checked_axes(axes: Any, ndim: int | None = None) -> str:
    """``axes`` in capitals."""
    if not isinstance(axes, str):
        raise TypeError(f"axes={axes!r:.60} is not accepted: use a string such as 'TYX'")
    letters = axes.upper()
    named = letters.replace(INDEPENDENT, "")
    if not set("YX") <= set(named) <= set("TZCYX") or len(set(named)) < len(named):
        raise ValueError(
            f"axes={axes!r:.60} is not accepted: use Y, X and any of T, Z and C, each once, "
            "such as 'TYX' (and _ for any other axis)"
        )
    if ndim is not None and len(letters) != ndim:
        raise ValueError(
            f"axes={axes!r} names {len(letters)} axes but the image has {ndim}: "
            f"give one letter for each, such as {guess_axes((9,) * ndim)!r}"
        )
    return letters


def default_axes(shape: Sequence[int], as_movie: bool) -> str:
    """The axes of an array that comes without any."""
    if len(shape) > 2 and shape[-1] in (3, 4):
        colour = guess_axes(shape, rgb=True)
        raise ValueError(
            f"The last axis of shape {tuple(shape)} may be colour: pass axes={colour!r} if it is, "
            f"or axes={guess_axes(shape)!r} if it is not"
        )
    return "TYX" if as_movie and len(shape) == 3 else "YX".rjust(len(shape), INDEPENDENT)


def letter_for(label: Any) -> str | None:
    """The axis letter that a name such as "time" stands for."""
    name = str(label).strip().lower()
    return next((letter for letter, names in _NAMES.items() if name in names), None)


def guess_axes(shape: Sequence[int], labels: Sequence[Any] | None = None, rgb: bool = False) -> str:
    """Axes from their labels where those say, and from ImageJ's order TZCYX where not.

    With ``rgb``, the last axis of ``shape`` is colour and needs no label.
    """
    letters: list[str | None] = [None] * len(shape)
    if rgb:
        letters[-1] = "C"
    for axis, label in enumerate((labels or ())[: len(shape) - rgb]):
        if letter_for(label) not in letters:
            letters[axis] = letter_for(label)
    for letter in "XY":
        if letter not in letters:
            if None not in letters:
                return guess_axes(shape, rgb=rgb)
            letters[len(letters) - 1 - letters[::-1].index(None)] = letter
    free = [axis for axis, letter in enumerate(letters) if letter is None]
    spare = [letter for letter in "TZ" if letter not in letters]
    if "C" not in letters and free:
        few = [axis for axis in free if 1 < shape[axis] <= 3]
        if few or len(free) > len(spare):
            channel = (few or free)[-1]
            letters[channel] = "C"
            free.remove(channel)
    for axis, letter in zip(free[max(len(free) - len(spare), 0) :], spare, strict=False):
        letters[axis] = letter
    return "".join(letter or INDEPENDENT for letter in letters)


def long_axes(axes: str, shape: Sequence[int]) -> str:
    """The axes that have more than one position. Files often carry a T or Z of length 1."""
    return "".join(letter for letter, size in zip(axes, shape, strict=True) if size > 1)


def series_letter(axes: str, shape: Sequence[int]) -> str:
    """The axis along which frames follow each other: T, else Z, else none."""
    return next((letter for letter in "TZ" if letter in long_axes(axes, shape)), "")


def default_along(axes: str, kind: type[Filter], params: Mapping[str, Any]) -> str:
    if kind.most_axes(params) == 4 and kind.couples_time and "T" in axes and "Z" in axes:
        return "TZYX"
    if kind.most_axes(params) >= 3 and "Z" in axes:
        return "ZYX"
    return "TYX" if kind.couples_time and "T" in axes else "YX"


def checked_along(along: Any, axes: str, kind: type[Filter], params: Mapping[str, Any]) -> str:
    """The coupled axes in the order TZYX."""
    most = kind.most_axes(params)
    if not isinstance(along, str):
        raise TypeError(f"along={along!r:.60} is not accepted: use a string such as 'YX'")
    letters = "".join(letter for letter in _COUPLING_ORDER if letter in along.upper())
    if "C" in along.upper():
        raise ValueError(f"along={along!r}: channels are never coupled; leave C out, as in 'YX'")
    if len(letters) != len(along) or len(letters) < 2:
        raise ValueError(
            f"along={along!r:.60} is not accepted: use two or three of T, Z, Y and X, "
            "such as 'YX', or all four"
        )
    if len(letters) == 4 and most < 4:
        raise ValueError(
            f"along={along!r} couples four axes, which {kind.name} cannot: use along='ZYX' to go "
            "volume by volume, along='TYX' to go plane by plane through time, or temporal_diffusion"
        )
    if missing := [letter for letter in letters if letter not in axes]:
        raise ValueError(
            f"along={along!r} couples {missing[0]}, which the image's axes {axes!r} lack: "
            "name that axis in axes, or use along='YX'"
        )
    if len(letters) > most:
        scheme = f" with scheme={params['scheme']!r}" if most < kind.max_axes else ""
        raise ValueError(f"along={along!r}: {kind.name}{scheme} works in the plane; use along='YX'")
    if "window" in kind.__dataclass_fields__ and not letters.endswith("YX"):
        raise ValueError(f"along={along!r}: {kind.name} has a window in the plane; include Y and X")
    return letters


def checked_spacing(spacing: Any, axes: str) -> tuple[float, ...]:
    """One positive step for each axis. A negative one is a flipped axis, as in napari."""
    if spacing is None:
        return (1.0,) * len(axes)
    wanted = f"use one finite, non-zero number for each of the axes {axes!r}"
    if isinstance(spacing, str):
        raise TypeError(f"spacing={spacing!r:.80} is not accepted: {wanted}")
    try:
        steps = tuple(abs(float(step)) for step in spacing)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"spacing={spacing!r:.80} is not accepted: {wanted}") from None
    if len(steps) != len(axes) or not all(0 < step < math.inf for step in steps):
        raise ValueError(f"spacing={spacing!r:.80} is not accepted: {wanted}")
    return steps


def grid_steps(
    axes: str, along: str, spacing: Sequence[float], params: Mapping[str, Any]
) -> Triple:
    """h along (z, y, x): each spatial step over the smallest. Seconds never meet micrometres."""
    spatial = {letter: spacing[axes.index(letter)] for letter in along if letter != "T"}
    smallest = min(spatial.values())
    h = {letter: min(step / smallest, 1e9) for letter, step in spatial.items()}
    if "Z" in h:
        h["Z"] *= params.get("z_scale", 1.0)
    h["T"] = params.get("time_scale", 1.0)
    return h[along[-3]] if len(along) > 2 else math.inf, h[along[-2]], h[along[-1]]
