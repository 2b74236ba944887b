"""napari's way to the formats that this plugin reads: lazy, with axes and calibration."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from napari_aniso.engine.contrast import contrast_limits
from napari_aniso.widgets.layers import origin

if TYPE_CHECKING:
    from napari_aniso.io import Recording

LayerData = tuple[Any, dict[str, Any], str]
Paths = str | Sequence[str]

_SAMPLED_SIDE = 1024
_COLOURS = ("magenta", "green", "cyan", "yellow", "red", "blue")
_NAMED = {
    "FF0000": "red",
    "00FF00": "green",
    "0000FF": "blue",
    "00FFFF": "cyan",
    "FF00FF": "magenta",
    "FFFF00": "yellow",
    "FFFFFF": "gray",
    "808080": "gray",  # what OMERO writes for no colour
}


class Opened(NamedTuple):
    layers: list[LayerData]
    notes: list[str]  # for the user


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]]:
    return read


def read(path: Paths) -> list[LayerData]:
    from napari.utils.notifications import show_info

    first, *others = [path] if isinstance(path, str) else path
    if others:
        raise ValueError("These files cannot be stacked. Open them without 'as Stack'.")
    layers, notes = opened(Path(first))
    for note in notes:
        show_info(note)
    return layers


def opened(path: Path, series: int | None = None) -> Opened:
    """It touches no viewer, so a worker may call it."""
    from napari_aniso.io import open_recording

    recording = open_recording(path, series=series)
    notes = [note for note in recording.notes if "--series" not in note]
    if recording.series_count > 1 and series is None:
        notes.append(
            f"this is image {recording.series} of 0 to {recording.series_count - 1}; "
            "napari-aniso gui FILE --series N opens another"
        )
    return Opened(channel_layers(recording), [f"{path.name}: {note}" for note in notes])


def channel_layers(recording: "Recording") -> list[LayerData]:
    """One lazy layer for each channel. An axis that is only guessed to hold channels stays."""
    import dask.array as da

    levels = [
        da.from_array(
            level,
            getattr(level, "chunks", None) or -1,
            name=False,
            fancy=False,
            meta=np.empty((0,) * level.ndim, level.dtype),
        )
        for level in recording.levels
    ]
    count = recording.length("C")
    if count == 1 or recording.rgb or recording.axes_assumed:
        layers = [layer_data(recording, levels)]
    else:
        layers = [layer_data(recording, levels, channel) for channel in range(count)]
    for data, keywords, _ in layers:
        keywords["metadata"][origin.AS_READ_KEY] = (data[0] if len(levels) > 1 else data).name
        if recording.axes_assumed and not any(map(recording.step, "TZ")):
            del keywords["axis_labels"]
    return layers


def layer_data(recording: "Recording", levels: list[Any], channel: int | None = None) -> LayerData:
    """`levels` of the recording, or one channel of them, as an Image layer."""
    from napari_aniso.io.formats import bare_name

    assert recording.path is not None
    letters, name = recording.axes, bare_name(recording.path)
    axes = [axis for axis, letter in enumerate(letters) if letter != "C" or channel is None]
    key = tuple(slice(None) if axis in axes else channel for axis in range(len(letters)))
    levels = levels if channel is None else [level[key] for level in levels]
    shown = axes[: len(axes) - recording.rgb]
    own = slice(None) if channel is None else slice(channel, channel + 1)
    names, colours = recording.channel_names[own], recording.channel_colors[own]
    metadata: dict[str, Any] = {
        origin.FILE_KEY: str(recording.path.absolute()),
        origin.SERIES_KEY: recording.series,
        origin.CALIBRATION_KEY: origin.calibration_note(
            recording, levels[0].shape, origin.Match(tuple(axes), channel)
        ),
    }
    if recipe := origin.stored_recipe(recording, channel):
        metadata[origin.RECIPE_KEY] = recipe
    keywords: dict[str, Any] = {
        "name": name,
        "multiscale": len(levels) > 1,
        "rgb": recording.rgb,
        "scale": [recording.spacing[axis] for axis in shown],
        "translate": [recording.origin[axis] for axis in shown],
        "units": [recording.units[axis] or "pixel" for axis in shown],
        "axis_labels": origin.axis_labels(
            "".join(letters[axis] for axis in shown), recording.independent
        ),
        "metadata": metadata,
    }
    if channel is not None:
        keywords["name"] = f"{name}: {names[0] if names else f'channel {channel}'}"
        keywords["blending"] = "additive"
        keywords["colormap"] = _COLOURS[channel % len(_COLOURS)]
    if len(colours) == 1 and colours[0] != "000000":
        keywords["colormap"] = _NAMED.get(colours[0].upper(), f"#{colours[0]}")
    if recording.inverted and channel is None and not recording.rgb:
        keywords["colormap"] = "gray_r"
    if not recording.rgb:
        keywords["contrast_limits"] = contrast_limits(_middle(recording, channel))
    return levels if len(levels) > 1 else levels[0], keywords, "image"


def _middle(recording: "Recording", channel: int | None) -> Any:
    """Of the plane that napari shows first."""
    coarsest = recording.levels[-1]
    key = tuple(
        slice(max(0, length // 2 - _SAMPLED_SIDE), length // 2 + _SAMPLED_SIDE)
        if letter in "YX"
        else channel
        if letter == "C" and channel is not None
        else (length - 1) // 2
        for letter, length in zip(recording.axes, coarsest.shape, strict=True)
    )
    return np.asarray(coarsest[key])
