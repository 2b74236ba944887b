"""A result as a layer, in its source's place."""

import weakref
from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_aniso.engine import Recipe
from napari_aniso.widgets.layers import origin
from napari_aniso.widgets.layers.geometry import calibration
from napari_aniso.widgets.layers.look import denoised_look, is_see_through
from napari_aniso.widgets.layers.reading import guessed_axes, is_labelled, noted
from napari_aniso.widgets.layers.roles import RESULTS, channel_name, results_of
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.preview.helper import add_unselected

_LONGEST_NAME = 18  # of a longer one, napari's list would cut out what tells channels apart
_HIDDEN_BY_RESULT: weakref.WeakSet[Image] = weakref.WeakSet()


def newest_result(viewer: Viewer, layer: Image) -> Image | None:
    results = results_of(viewer, layer)
    return next((result for result in reversed(list(RESULTS)) if result in results), None)


def add_result(
    viewer: Viewer,
    layer: Image,
    source: Source,
    recipe: Recipe,
    levels: list[Any],
    path: Path | None,
) -> Image:
    """Add it directly over `layer`, and hide what would otherwise be seen through it."""
    placement = calibration(layer)
    if is_labelled(layer) and guessed_axes(None, layer) != source.axes:  # corrected in the panel
        placement["axis_labels"] = origin.axis_labels(source.axes[: layer.ndim])
    result = Image(
        levels if len(levels) > 1 else levels[0],
        name=f"{layer.name if len(layer.name) <= _LONGEST_NAME else channel_name(layer)} denoised",
        multiscale=len(levels) > 1,
        rgb=layer.rgb,
        metadata=_metadata(layer, source, recipe, path),
        visible=False,  # or a lazy result would first compute frame 0
        **placement,
        **denoised_look(layer),
    )
    result.contrast_limits_range = layer.contrast_limits_range
    earlier = results_of(viewer, layer)
    RESULTS[result] = weakref.ref(layer)
    add_unselected(viewer, result, max([layer, *earlier], key=viewer.layers.index))
    result.visible = True
    for old in earlier:
        old.visible = False
    if is_see_through(layer):
        layer.visible = False
        _HIDDEN_BY_RESULT.add(layer)
    return result


def uncover_source(viewer: Viewer, layer: Image) -> None:
    """After a result has been deleted, its channel must not be missing from the picture."""
    results = results_of(viewer, layer)
    is_missing = layer in viewer.layers and not any(one.visible for one in [layer, *results])
    if is_missing and layer in _HIDDEN_BY_RESULT:
        (results[-1] if results else layer).visible = True


def _metadata(layer: Image, source: Source, recipe: Recipe, path: Path | None) -> dict[str, Any]:
    """All that a writer needs, since napari gives it nothing but the layer's own state."""
    file = origin.file_of(layer) or layer.metadata.get(origin.MADE_FROM_KEY)
    note = noted(layer) | {
        "shape": list(source.shape),
        "axes": source.axes,
        "spacing": list(source.spacing),
        "units": list(source.units),
        "origin": list(source.origin),
        "input_type": np.dtype(source.data.dtype).name,
        "channel": layer.name,
    }
    if "input_type" in noted(layer):  # denoised a second time
        note["input_type"] = noted(layer)["input_type"]
    metadata: dict[str, Any] = {origin.RECIPE_KEY: recipe.to_dict(), origin.CALIBRATION_KEY: note}
    if file is not None:
        metadata[origin.MADE_FROM_KEY] = str(file)
    if path is not None:
        metadata[origin.WRITTEN_KEY] = str(path)
    return metadata
