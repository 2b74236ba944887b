"""From an Image layer to the `Source` that workers use."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_aniso.engine import Preview, guess_axes
from napari_aniso.engine.axes import letter_for
from napari_aniso.engine.reading import check_image
from napari_aniso.widgets.layers.geometry import array_shape
from napari_aniso.widgets.layers.isolated import isolated
from napari_aniso.widgets.layers.origin import CALIBRATION_KEY, is_as_read
from napari_aniso.widgets.layers.source import Source, checksum

_SMALL_FILE_BYTES = 256 * 2**20  # it fits in the preview's cache, and is read in a moment
_SAMPLE, _MAPPED_SAMPLE = 2**18, 2**14  # pixels


def is_labelled(layer: Image) -> bool:
    return any(map(letter_for, layer.axis_labels))


def is_calibrated(layer: Image) -> bool:
    steps = _steps(layer)
    return any(step.magnitude != 1 or _unit_name(step) for step in steps)


def noted(layer: Image) -> dict[str, Any]:
    """The calibration in the layer's metadata, if it is for an array of this shape."""
    note = layer.metadata.get(CALIBRATION_KEY, {})
    return note if tuple(note.get("shape", ())) == array_shape(layer) else {}


def guessed_axes(viewer: Viewer | None, layer: Image) -> str:
    """From its file unless the layer's labels disagree, else from any labels, else the shape."""
    labels = list(layer.axis_labels)
    axes = str(noted(layer).get("axes", ""))
    agree = (letter_for(label) in (None, axis) for label, axis in zip(labels, axes, strict=False))
    if axes and all(agree) and (axes.endswith("C") or not layer.rgb):
        return axes
    # The viewer also shows the labels of other layers, which say nothing about this one.
    if viewer is not None and not any(map(is_labelled, [layer, *viewer.layers])):
        of_viewer = list(viewer.dims.axis_labels[-layer.ndim :])
        labels = of_viewer if len(of_viewer) == layer.ndim else labels
    return guess_axes(array_shape(layer), labels, rgb=layer.rgb)


def pixels_of(layer: Image) -> Any:
    """Full resolution, for a worker. Of a pyramid, `np.asarray(layer.data)` is the coarsest."""
    return isolated(layer.data[0] if layer.multiscale else layer.data)


def stamp(layer: Image) -> object:
    """It changes with most edits: a checksum of pixels from all over, or a dask array's name."""
    data = layer.data[0] if layer.multiscale else layer.data
    array = data.data if hasattr(data, "dims") else data
    if not isinstance(array, np.ndarray):
        return getattr(array, "name", None)
    is_mapped = isinstance(array, np.memmap)  # where each row that is touched costs a read
    while array.size > (_MAPPED_SAMPLE if is_mapped else _SAMPLE):
        lengths = np.array(array.shape, float)
        lengths[-1] /= 1000 if is_mapped else 1
        lengths[:-2] /= 1 if is_mapped else 1000  # planes are left out last
        axis = int(np.where(np.array(array.shape) > 1, lengths, 0).argmax())
        array = array[(slice(None),) * axis + (slice(None, None, 2),)]
    return checksum(array)


def read_source(layer: Image, axes: str, preview: Preview | None = None) -> Source:
    """Describe `layer` without reading a pixel. Pass an earlier `preview` to keep its cache."""
    levels = (pixels_of(layer), *(list(layer.data)[1:] if layer.multiscale else ()))
    check_image(levels[0])
    steps = _steps(layer)
    corner = layer.data_to_world(np.zeros(layer.ndim))
    origin = [float(start) * unit for start, unit in zip(corner, layer.units, strict=True)]
    # The filters compare the spatial steps, so z in µm beside x in nm needs one unit.
    x_step = steps[axes.index("X")]
    for axis, step in enumerate(steps):
        has_units = _unit_name(step) and _unit_name(x_step)
        if axes[axis] in "ZY" and has_units and step.is_compatible_with(x_step):
            steps[axis], origin[axis] = step.to(x_step.units), origin[axis].to(x_step.units)
    size = math.prod(levels[0].shape) * np.dtype(levels[0].dtype).itemsize
    source = Source(
        levels=levels,
        axes=axes,
        spacing=tuple(float(step.magnitude) for step in steps) + (1.0,) * layer.rgb,
        units=tuple(map(_unit_name, steps)) + ("",) * layer.rgb,
        origin=tuple(float(start.magnitude) for start in origin) + (0.0,) * layer.rgb,
        rgb=layer.rgb,
        preview=preview or Preview(levels[0]),
        small_file=is_as_read(layer) and size <= _SMALL_FILE_BYTES,
    )
    return source if is_calibrated(layer) else _with_noted(source, noted(layer))


def _with_noted(source: Source, note: dict[str, Any]) -> Source:
    """A step holds only while its axis keeps its letter: a z step is no frame interval."""
    if not note:
        return source
    holds = [own == theirs for own, theirs in zip(source.axes, note["axes"], strict=True)]
    taken: dict[str, Any] = {
        name: tuple(
            theirs if valid else own
            for own, theirs, valid in zip(getattr(source, name), note[name], holds, strict=True)
        )
        for name in ("spacing", "units", "origin")
    }
    return replace(source, **taken)


def _steps(layer: Image) -> list[Any]:
    """As quantities with units."""
    stretch = np.linalg.norm(layer.affine.linear_matrix, axis=0).round(12)
    pairs = zip(layer.scale * stretch, layer.units, strict=True)
    return [abs(float(step)) * unit for step, unit in pairs]


def _unit_name(step: Any) -> str:
    name = f"{step.units:~}".replace("\u03bc", "µ")  # newer versions of pint write a Greek mu
    return "" if name in ("px", "pixel") else name
