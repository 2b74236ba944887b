"""Notices pixels that were changed in place, as by `layer.data[...] = …; layer.refresh()`."""

from collections.abc import Generator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image

from napari_aniso.widgets.layers.source import checksum
from napari_aniso.widgets.layers.view import Frame
from napari_aniso.widgets.preview.live import Live
from napari_aniso.widgets.session.settings import was_edited
from napari_aniso.widgets.work.lane import Lane
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions

_POLL_MS = 400


class Watch:
    """napari has no event for this: it sends `set_data` for a refresh as for any other slicing.

    So checksums decide. A hidden layer sends nothing, and is looked at now and then.
    """

    def __init__(self, live: Live) -> None:
        self._live, self._session = live, live.session
        self._watched: list[Image] = []
        self._places: WeakKeyDictionary[Image, object] = WeakKeyDictionary()
        self._refreshed: set[int] = set()
        self._lane, self._polling = Lane(), Lane()
        self._events, self._layer_events = Subscriptions(), Subscriptions()
        self._soon = Later(self._check)
        self._poll_soon = Later(self._poll, _POLL_MS)

    @property
    def busy(self) -> bool:
        return self._soon.pending or self._lane.busy

    def open(self) -> None:
        following = self._session.following
        self._events.add(self._on_layers, following.layers_changed, following.layer_changed)
        self._poll_soon.ask()

    def close(self) -> None:
        self._events.clear()
        self._layer_events.clear()
        self._watched = []
        for part in (self._soon, self._poll_soon, self._lane, self._polling):
            part.cancel()

    def look(self) -> None:
        """Check the arrays in memory now."""
        self._soon.ask()

    def _on_layers(self) -> None:
        layers = [self._session.layer, *self._session.following.targets]
        self._watched = [layer for layer in dict.fromkeys(layers) if layer is not None]
        self._layer_events.clear()
        for layer in self._watched:
            self._places.setdefault(layer, self._place(layer))
            self._layer_events.add(self._on_sliced, layer.events.set_data)

    def _place(self, layer: Image) -> object:
        dims = self._session.viewer.dims
        return dims.point, dims.order, dims.ndisplay, layer.corner_pixels.tolist()

    def _on_sliced(self, event: Any) -> None:
        layer = event.source
        before, self._places[layer] = self._places.get(layer), self._place(layer)
        if before == self._places[layer]:
            self._refreshed.add(id(layer))
            self._soon.ask()

    def _poll(self) -> None:
        self._poll_soon.ask()
        if not (self._polling.busy or all(layer.visible for layer in self._watched)):
            self._compare(self._polling, set())

    def _check(self) -> None:
        refreshed, self._refreshed = self._refreshed, set()
        self._compare(self._lane, refreshed)

    def _compare(self, lane: Lane, refreshed: set[int]) -> None:
        session = self._session
        for layer in self._watched:
            if was_edited(layer):
                session.current.renew(layer)
        # A lazy layer is read again only when napari has just done the same.
        pairs = [
            (layer, frame)
            for layer, frame in self._live.pictured
            if frame.source.in_memory is not None or id(layer) in refreshed
        ]

        def renew(stale: list[bool]) -> None:
            current = [frame.source for _, frame in self._live.pictured]
            for (layer, frame), is_stale in zip(pairs, stale, strict=True):
                if is_stale and frame.source in current:
                    session.current.renew(layer)

        if pairs:
            lane.submit(_stale([frame for _, frame in pairs]), renew)


def _stale(frames: list[Frame]) -> Generator[None, None, list[bool]]:
    yield
    return [
        checksum(np.asarray(frame.source.data[frame.view.region], frame.before.dtype))
        != frame.stamp
        for frame in frames
    ]
