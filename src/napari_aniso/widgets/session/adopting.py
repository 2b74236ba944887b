"""Finds the axes, calibration and recipe of layers that another reader opened without them."""

from collections.abc import Generator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from napari import Viewer
from napari.layers import Image
from psygnal import Signal

from napari_aniso.widgets.layers.origin import (
    CALIBRATION_KEY,
    RECIPE_KEY,
    SERIES_KEY,
    calibration_note,
    file_of,
    is_as_read,
    matching,
    stored_recipe,
)
from napari_aniso.widgets.layers.reading import is_calibrated, is_labelled, pixels_of
from napari_aniso.widgets.layers.roles import user_images
from napari_aniso.widgets.work.lane import Lane
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions


class Adopting:
    """What it finds goes into the layer's metadata.

    The layer's own scale stays, because labels and points that lie over it would be left behind.
    """

    adopted = Signal(object)  # the layer
    finished = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._looked_at: WeakKeyDictionary[Image, int] = WeakKeyDictionary()  # the id of its data
        self.refusals: WeakKeyDictionary[Image, str] = WeakKeyDictionary()
        self.lane = Lane()
        self._events = Subscriptions()
        self._soon = Later(self._next)

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending

    def open(self) -> None:
        self._events.add(self.look, self._viewer.layers.events.inserted)
        self.look()

    def close(self) -> None:
        self._events.clear()
        self._soon.cancel()
        self.lane.cancel()

    def look(self, _event: object = None) -> None:
        """Take up new layers, and those whose data has been replaced."""
        if self._waiting():
            self._soon.ask()

    def _waiting(self) -> list[Image]:
        return [
            layer
            for layer in user_images(self._viewer)
            if file_of(layer) is not None
            and self._looked_at.get(layer) != id(layer.data)
            and not is_as_read(layer)
        ]

    def _next(self) -> None:
        if self.lane.busy:
            return
        if not (waiting := self._waiting()):
            self.finished.emit()
            return
        layer = waiting[-1]
        path, data = file_of(layer), id(layer.data)
        assert path is not None

        def finish(found: dict[str, Any] | str) -> None:
            self._looked_at[layer] = data
            self._soon.ask()
            before = layer.metadata.pop(CALIBRATION_KEY, None)
            self.refusals.pop(layer, None)
            if before and "taken_from" in before:
                layer.metadata.pop(RECIPE_KEY, None)
            if isinstance(found, dict):
                if recipe := found.pop("recipe"):
                    layer.metadata[RECIPE_KEY] = recipe
                layer.metadata[CALIBRATION_KEY] = found
            elif found:
                self.refusals[layer] = found
            if layer.metadata.get(CALIBRATION_KEY) != before:
                self.adopted.emit(layer)

        is_described = is_calibrated(layer) and is_labelled(layer)  # by its own reader
        work = _calibration(pixels_of(layer), path, layer.metadata.get(SERIES_KEY), is_described)
        self.lane.submit(work, finish, on_error=lambda _: finish(""))


def _calibration(
    pixels: Any, path: Path, series: int | None, is_described: bool
) -> Generator[float, None, dict[str, Any] | str]:
    """What the file says of the layer's axes, or else what to tell the user, if anything."""
    from napari_aniso.io import open_recording

    yield 0.0
    try:
        recording = open_recording(path, series=series)
        says_nothing = recording.axes_assumed and not any(map(recording.step, "TZYX"))
        if says_nothing and not recording.record:
            return ""
        match = yield from matching(pixels, recording, everywhere=False)
        if match is None:  # other readers neither turn an MRC upright nor calibrate values
            recording = open_recording(path, series=series, as_stored=True)
            match = yield from matching(pixels, recording, everywhere=False)
    except (ValueError, OSError):
        return ""  # a format that only the other reader knows
    if match is None:
        if is_described:
            return ""
        return f"This layer differs from {path.name}, so that file's calibration is not used."
    more = {"taken_from": path.name, "recipe": stored_recipe(recording, match.channel)}
    return calibration_note(recording, pixels.shape, match) | more
