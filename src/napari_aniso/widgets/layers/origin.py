"""The file that a layer came from, and whether the layer still holds that file's pixels."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from napari.layers import Image

from napari_aniso.engine import Recipe
from napari_aniso.engine.axes import letter_for
from napari_aniso.runtime.regions import pieces, whole

if TYPE_CHECKING:
    from napari_aniso.io import Recording

# Keys of a layer's metadata. Their values are plain, so that any writer can store them.
FILE_KEY = "napari_aniso_file"
SERIES_KEY = "napari_aniso_series"
AS_READ_KEY = "napari_aniso_array"  # the name of our reader's dask array, which an edit changes
MADE_FROM_KEY = "napari_aniso_made_from"  # the file behind a result
WRITTEN_KEY = "napari_aniso_written_to"  # the file that a result on disk is read from
RECIPE_KEY = "napari_aniso_recipe"
CALIBRATION_KEY = "napari_aniso_calibration"  # what the layer's own scale and labels do not say

_SAMPLED_SIDE, _COMPARED_SIDE = 512, 4096


class Match(NamedTuple):
    """How a layer lies in a recording."""

    file_axes: tuple[int | None, ...]  # for each axis of the layer; None if the file lacks it
    channel: int | None  # None: the layer holds all channels


def file_of(layer: Image) -> Path | None:
    """The file that the layer was opened from, if that is known."""
    path = layer.metadata.get(FILE_KEY) or layer.source.path
    return Path(path) if path else None


def is_as_read(layer: Image) -> bool:
    """Whether the layer holds the very array that this plugin's reader gave it."""
    data = layer.data[0] if layer.multiscale else layer.data
    return bool(getattr(data, "name", None) == layer.metadata.get(AS_READ_KEY, ""))


def axis_labels(axes: str, independent: Sequence[str] = ()) -> list[str]:
    """An independent axis gets its name, such as "detector", or napari's number."""
    names = (name if not letter_for(name) else "" for name in independent)
    return [
        next(names, "") or str(at - len(axes)) if axis == "_" else axis.lower()
        for at, axis in enumerate(axes)
    ]


def calibration_note(recording: "Recording", shape: Sequence[int], match: Match) -> dict[str, Any]:
    """What the file says of a layer's axes and channels, for its metadata."""

    def of_layer(values: Sequence[Any], otherwise: Any) -> list[Any]:
        return [otherwise if axis is None else values[axis] for axis in match.file_axes]

    is_whole = of_layer(recording.axes, "_").count("_") == recording.axes.count("_")
    channels = slice(None) if match.channel is None else slice(match.channel, match.channel + 1)
    return {
        "shape": list(shape),
        "axes": "".join(of_layer(recording.axes, "_")),
        "spacing": [abs(step) for step in of_layer(recording.spacing, 1.0)],
        "units": [unit or "" for unit in of_layer(recording.units, "")],
        "origin": of_layer(recording.origin, 0.0),
        "channel_names": list(recording.channel_names[channels]),
        "channel_colors": list(recording.channel_colors[channels]),
        "independent": list(recording.independent) if is_whole else [],
        "files": [str(file) for file in recording.files],
        "row_interval": list(recording.header.get("row interval", ())),  # of a line scan
    }


def stored_recipe(recording: "Recording", channel: int | None) -> dict[str, Any] | None:
    """The recipe that made the file or one channel of it, for a layer's metadata."""
    with suppress(ValueError, LookupError, TypeError):  # that must not lock away the pixels
        if (recipe := recording.recipe) is not None:
            return (recipe if channel is None else recipe.for_channel(channel)).to_dict()
        if channel is not None and (stored := recording.record["recipes"][channel]):
            return Recipe.from_dict(stored).to_dict()
    return None


def matching(
    pixels: Any, recording: "Recording", *, everywhere: bool
) -> Generator[float, None, Match | None]:
    """Find `pixels` in `recording`, whole or as one channel: by a few planes, or by every pixel."""
    channels = range(recording.length("C")) if recording.length("C") > 1 else ()
    for channel in (None, *channels):
        axes = _paired_axes(tuple(pixels.shape), recording, whole=channel is None)
        if axes is not None:
            match = Match(axes, channel)
            if (yield from _equal(pixels, recording, match, everywhere)):
                return match
    return None


def _paired_axes(
    shape: tuple[int, ...], recording: "Recording", *, whole: bool
) -> tuple[int | None, ...] | None:
    """Readers differ in which axes of length 1 they keep."""
    stored = recording.data.shape
    axes = [axis for axis, letter in enumerate(recording.axes) if whole or letter != "C"]
    if shape == tuple(stored[axis] for axis in axes):
        return tuple(axes)
    axes = [axis for axis in axes if stored[axis] > 1]
    if [length for length in shape if length > 1] != [stored[axis] for axis in axes]:
        return None
    if not {recording.axes.index(letter) for letter in "YX"} <= set(axes):
        return None
    remaining = iter(axes)
    return tuple(next(remaining) if length > 1 else None for length in shape)


def _equal(
    pixels: Any, recording: "Recording", match: Match, everywhere: bool
) -> Generator[float, None, bool]:
    side = _COMPARED_SIDE if everywhere else _SAMPLED_SIDE
    piece = [
        side if axis is not None and recording.axes[axis] in "YX" else 1 for axis in match.file_axes
    ]
    counts = [math.ceil(length / step) for length, step in zip(pixels.shape, piece, strict=True)]
    if everywhere:
        regions, total = pieces(whole(pixels.shape), piece), math.prod(counts)
    else:
        corners = ([0] * len(counts), [n // 2 for n in counts], [n - 1 for n in counts])
        sampled = [
            tuple(slice(at * step, (at + 1) * step) for at, step in zip(corner, piece, strict=True))
            for corner in corners
        ]
        regions, total = iter(sampled), len(sampled)
    for done, region in enumerate(regions):
        yield done / total
        there = [slice(None)] * len(recording.axes)
        for axis, part in zip(match.file_axes, region, strict=True):
            if axis is not None:
                there[axis] = part
        if match.channel is not None:
            there[recording.axes.index("C")] = slice(match.channel, match.channel + 1)
        own, stored = np.asarray(pixels[region]), np.asarray(recording.data[tuple(there)])
        if not np.array_equal(own.ravel(), stored.ravel(), equal_nan=True):
            return False
    return True
