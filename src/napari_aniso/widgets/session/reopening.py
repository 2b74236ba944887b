"""Opens a dropped file again, with its channels and calibration, in place of its plain layer."""

from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from napari_aniso.widgets.layers import origin
from napari_aniso.widgets.layers.reading import is_calibrated, noted, pixels_of
from napari_aniso.widgets.layers.roles import RESULTS, is_helper
from napari_aniso.widgets.opening import add_opened
from napari_aniso.widgets.reader import Opened, opened
from napari_aniso.widgets.session.session import Session
from napari_aniso.widgets.session.settings import SETTINGS, Settings
from napari_aniso.widgets.work.task import Task


def would_gain(layer: Image) -> bool:
    """Whether the layer's file holds channels or a calibration that the layer does not show."""
    note = noted(layer)
    if "taken_from" not in note or is_calibrated(layer) or layer in RESULTS:
        return False
    lengths = dict(zip(note["axes"], note["shape"], strict=True))
    has_channels = lengths.get("C", 1) > 1 and not layer.rgb
    return bool(has_channels or any(note["units"]) or set(note["spacing"]) != {1})


def reopen(session: Session, task: Task) -> None:
    layer, viewer = session.layer, session.viewer
    if layer is None or task.busy or (path := origin.file_of(layer)) is None:
        return

    def finish(found: "_Found") -> str:
        contents, is_unchanged, has_same_values = found
        overlays = _overlays(viewer, layer, contents, is_unchanged)
        # They all leave first, or napari would warn of layers with and without units.
        leaving = [*filter(is_helper, viewer.layers), *overlays, *[layer] * is_unchanged]
        for one in leaving:
            viewer.layers.remove(one)
        layer.visible = False
        layers = add_opened(viewer, contents)
        if has_same_values:
            _carry_settings(layer, layers)
        for one in overlays:
            for name in ("scale", "translate", "units"):
                setattr(one, name, getattr(layers[0], name)[-one.ndim :])
            viewer.add_layer(one)
        session.following.select(layers)
        viewer.reset_view()
        return "" if is_unchanged else "Your edited layer is kept, hidden."

    work = _reading(path, layer.metadata.get(origin.SERIES_KEY), pixels_of(layer))
    task.start("Opening", work, finish, layer)


class _Found(NamedTuple):
    contents: Opened
    is_unchanged: bool  # the layer holds nothing that the file does not
    has_same_values: bool  # as it has not if the file calibrates them


def _reading(path: Path, series: int | None, pixels: Any) -> Generator[float, None, _Found]:
    from napari_aniso.io import open_recording

    yield 0.0
    may_be_edited = isinstance(pixels, np.ndarray)
    for as_stored in (False, True):
        recording = open_recording(path, series=series, as_stored=as_stored)
        if (yield from origin.matching(pixels, recording, everywhere=may_be_edited)):
            return _Found(opened(path, series), True, not as_stored)
    return _Found(opened(path, series), False, False)


def _carry_settings(old: Image, layers: list[Image]) -> None:
    known = SETTINGS.get(old)
    if known is None or known.recipe is None or known.method not in known.tuned:
        return
    for channel, layer in enumerate(layers):
        axes = noted(layer)["axes"]
        with suppress(ValueError):  # the user had given the axes other letters
            recipe = known.recipe if len(layers) == 1 else known.recipe.for_channel(channel)
            recipes = {recipe.method: recipe.for_data(axes)}
            SETTINGS[layer] = Settings(axes, recipe.method, recipes=recipes, tuned=set(recipes))


def _overlays(viewer: Viewer, old: Image, contents: Opened, is_replaced: bool) -> list[Layer]:
    """Labels, points and results in the plain layer's pixels, which need the scale to stay on it.

    If another plain image is open, it cannot be told which one they belong to.
    """
    plain = [
        layer
        for layer in viewer.layers
        if not (is_helper(layer) or (layer is old and is_replaced))
        and set(layer.scale) == {1}
        and not any(layer.translate)
    ]
    if any(isinstance(one, Image) and one not in RESULTS and one is not old for one in plain):
        return []
    same_axes = len(contents.layers[0][1]["scale"]) == old.ndim
    return [one for one in plain if one.ndim == 2 or (same_axes and one.ndim <= old.ndim)]
