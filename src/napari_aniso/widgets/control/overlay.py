"""The layer over the preview: the residual, the edge map, or the pixels that count as edges."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from napari import Viewer
from napari.layers import Image
from napari.utils import Colormap
from psygnal import Signal

from napari_aniso.widgets.analysis import checking, tuning
from napari_aniso.widgets.canvas.picture import Picture
from napari_aniso.widgets.control.lane import Lane
from napari_aniso.widgets.control.live import Live
from napari_aniso.widgets.model.view import Array, Frame, View

RESIDUAL, EDGE_MAP, EDGES_AT_K = "Denoise residual", "Denoise edge map", "Denoise edges at K"
_MARK = Colormap([(0, 0, 0, 0), (1, 0.25, 0.55, 0.6)], name="aniso edges")


class _Drawn(NamedTuple):
    view: View
    pixels: Array
    style: dict[str, Any]


class Overlay:
    changed = Signal()

    def __init__(self, live: Live) -> None:
        viewer: Viewer = live.session.viewer
        self.picture = Picture(viewer, RESIDUAL)
        self.kind: str | None = None  # also the layer's name
        self._live = live
        self._lane = Lane()
        self._drawn: _Drawn | None = None
        self._shown: _Drawn | None = None

    @property
    def busy(self) -> bool:
        return self._lane.busy

    def set_kind(self, kind: str | None) -> None:
        if kind != self.kind:
            self.kind = kind
            self.cancel()
            self.refresh()
            self.changed.emit()

    def cancel(self) -> None:
        self._lane.cancel()
        self._drawn = self._shown = None

    def refresh(self) -> None:
        frame = self._live.frame
        if self.kind is None or frame is None:
            self.cancel()
        else:
            self._lane.submit(_compute(self.kind, frame), self._on_done, grace=1)

    def draw(self, source: Image, wanted: View, *, visible: bool) -> None:
        if self.kind is None:
            self.picture.put_away()
            return
        if self._drawn is not None and self._drawn is not self._shown:
            self._shown = view, pixels, style = self._drawn
            self.picture.name = self.kind
            self.picture.show(source, view, pixels, style)
            if not self.picture.layer.name.startswith(self.kind):
                self.picture.layer.name = self.kind
        drawn = self._drawn
        fits = drawn is not None and drawn.view.on_plane_of(wanted) == drawn.view
        self.picture.set_visible(visible and fits)

    def _on_done(self, drawn: _Drawn) -> None:
        self._drawn = drawn
        self.changed.emit()


def _compute(kind: str, frame: Frame) -> Generator[None, None, _Drawn]:
    yield
    if kind == EDGES_AT_K:
        plane = tuning.edges_at_k(frame).astype(np.float32)
        style = {"colormap": _MARK, "contrast_limits": [0, 1]}
    else:
        plane = checking.residual(frame) if kind == RESIDUAL else checking.edge_map(frame)
        sizes = np.abs(plane[np.isfinite(plane)])
        top = float(np.percentile(sizes, 99.5)) or float(sizes.max()) if sizes.size else 0
        top = top or 1.0
        style = {"colormap": "gray", "contrast_limits": [-top if kind == RESIDUAL else 0, top]}
    shape = frame.before.shape[: -1 if frame.source.rgb else None]
    return _Drawn(frame.view, plane.reshape(shape), style)
