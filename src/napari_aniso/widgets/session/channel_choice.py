"""Which channel the controls show, in a layer that has a C axis."""

import numpy as np
from psygnal import Signal

from napari_aniso.widgets.layers.geometry import to_data
from napari_aniso.widgets.session.current_layer import CurrentLayer
from napari_aniso.widgets.work.subscriptions import Subscriptions


class ChannelChoice:
    changed = Signal()

    def __init__(self, current: CurrentLayer) -> None:
        self._current, self._viewer = current, current.viewer
        self.only: int | None = None  # None: the sliders move all channels together
        self._in_view = 0
        self._events = Subscriptions()

    @property
    def shown(self) -> int:
        return self._in_view if self.only is None else self.only

    def open(self) -> None:
        self._events.add(self._on_source, self._current.outdated)
        self._events.add(self._on_slice, self._viewer.dims.events.point)

    def close(self) -> None:
        self._events.clear()

    def set_only(self, channel: int | None) -> None:
        self.only = channel
        if channel is not None and (axis := self._slider_axis()) is not None:
            dims, layer = self._viewer.dims, self._current.layer
            position = to_data(self._viewer, layer, dims.point)
            position[axis] = channel
            dims.set_point(axis + dims.ndim - layer.ndim, layer.data_to_world(position)[axis])
        self.changed.emit()

    def _slider_axis(self) -> int | None:
        source, layer = self._current.source, self._current.layer
        if source is not None and 0 <= source.axes.find("C") < layer.ndim <= self._viewer.dims.ndim:
            return source.axes.index("C")
        return None

    def _displayed(self) -> int:
        source, axis = self._current.source, self._slider_axis()
        if source is None or axis is None:
            return 0
        at = to_data(self._viewer, self._current.layer, self._viewer.dims.point)[axis]
        return int(np.clip(round(at), 0, source.length("C") - 1))

    def _on_source(self) -> None:
        self.only, self._in_view = None, self._displayed()

    def _on_slice(self, _event: object = None) -> None:
        if (channel := self._displayed()) != self._in_view:
            self._in_view = channel
            if self.only is not None:
                self.only = channel
            self.changed.emit()
