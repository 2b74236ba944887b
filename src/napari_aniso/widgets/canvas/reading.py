"""From an Image layer to the `Source` that workers use."""

from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_aniso.engine import Preview, guess_axes
from napari_aniso.engine.axes import letter_for
from napari_aniso.engine.reading import check_image
from napari_aniso.widgets.canvas.geometry import array_shape
from napari_aniso.widgets.model.isolated import isolated
from napari_aniso.widgets.model.source import Source

FILE_KEY = "napari_aniso_file"  # in the metadata of a layer that `launch` opened


def guessed_axes(viewer: Viewer, layer: Image) -> str:
    """From the layer's axis labels, else the viewer's, else the shape."""
    of_viewer = viewer.dims.axis_labels[-layer.ndim :]
    labels = list(layer.axis_labels)
    if len(of_viewer) == layer.ndim and not any(map(letter_for, labels)):
        labels = list(of_viewer)
    return guess_axes(array_shape(layer), labels, rgb=layer.rgb)


def pixels_of(layer: Image) -> Any:
    """Full resolution, for a worker. Of a pyramid, `np.asarray(layer.data)` is the coarsest."""
    return isolated(layer.data[0] if layer.multiscale else layer.data)


def read_source(layer: Image, axes: str, preview: Preview | None = None) -> Source:
    """Describe `layer` without reading a pixel. Pass an earlier `preview` to keep its cache."""
    levels = (pixels_of(layer), *(list(layer.data)[1:] if layer.multiscale else ()))
    check_image(levels[0])
    stretch = np.linalg.norm(layer.affine.linear_matrix, axis=0).round(12)
    steps = [
        abs(float(step)) * unit
        for step, unit in zip(layer.scale * stretch, layer.units, strict=True)
    ]
    # The filters compare the spatial steps, so z in µm beside x in nm needs one unit.
    x_step = steps[axes.index("X")]
    for axis, step in enumerate(steps):
        if axes[axis] in "ZY" and _unit_name(step) and _unit_name(x_step):
            steps[axis] = step.to(x_step.units) if step.is_compatible_with(x_step) else step
    return Source(
        levels=levels,
        axes=axes,
        spacing=tuple(float(step.magnitude) for step in steps) + (1.0,) * layer.rgb,
        units=tuple(map(_unit_name, steps)) + ("",) * layer.rgb,
        rgb=layer.rgb,
        preview=preview or Preview(levels[0]),
    )


def _unit_name(step: object) -> str:
    name = f"{step.units:~}"  # type: ignore[attr-defined]
    return "" if name in ("px", "pixel") else name


def file_of(layer: Image) -> Path | None:
    """The file that the layer was opened from, if that is known."""
    path = layer.source.path or layer.metadata.get(FILE_KEY)
    return Path(path) if path else None
