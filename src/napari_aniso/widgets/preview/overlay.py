"""The layer over the preview: the residual, or a map of edges or of the frames averaged."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from napari import Viewer
from napari.layers import Image
from napari.utils import Colormap
from psygnal import Signal

from napari_aniso.engine.contrast import contrast_limits
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.preview import maps
from napari_aniso.widgets.preview.picture import Picture
from napari_aniso.widgets.state import Presence, Store
from napari_aniso.widgets.work.lane import Lane

RESIDUAL, EDGE_MAP, EDGES_AT_K = "Denoise residual", "Denoise edge map", "Denoise edges at K"
AVERAGED = "Denoise frames averaged"
_MARK = Colormap([(0, 0, 0, 0), (1, 0.25, 0.55, 0.6)], name="aniso edges")


class _Drawn(NamedTuple):
    view: View
    pixels: Array
    style: dict[str, Any]


class Overlay:
    computed = Signal()

    def __init__(self, viewer: Viewer, store: Store) -> None:
        self.picture = Picture(viewer, RESIDUAL)
        self._store = store
        self._lane = Lane()
        self._drawn: _Drawn | None = None
        self._shown: _Drawn | None = None

    @property
    def kind(self) -> str | None:
        """Also the layer's name."""
        return self._store.state.overlay

    @property
    def busy(self) -> bool:
        return self._lane.busy

    def cancel(self) -> None:
        self._lane.cancel()
        self._drawn = self._shown = None

    def refresh(self) -> None:
        frame = self._store.state.frame
        if self.kind is None or frame is None or frame.view.depth is not None:
            self.cancel()
        else:
            self._lane.submit(_compute(self.kind, frame), self._on_done, grace=1)

    def draw(self, source: Image, wanted: View, presence: Presence, above: Image) -> None:
        drawn = self._drawn
        if self.kind is not None and drawn is not None and drawn is not self._shown:
            self._shown = view, pixels, style = drawn
            self.picture.rename(self.kind)
            self.picture.show(source, view, pixels, style, above)
        fits = drawn is not None and drawn.view.on_plane_of(wanted) == drawn.view
        is_late = presence is Presence.VISIBLE and not fits
        self.picture.set_presence(Presence.HIDDEN if is_late else presence)

    def _on_done(self, drawn: _Drawn) -> None:
        self._drawn = drawn
        self.computed.emit()


def _compute(kind: str, frame: Frame) -> Generator[None, None, _Drawn]:
    yield
    if kind == EDGES_AT_K:
        plane = maps.edges_at_k(frame).astype(np.float32)
        style = {"colormap": _MARK, "contrast_limits": [0, 1]}
    elif kind == AVERAGED:
        counts = np.ones(frame.after.shape) if frame.averaged is None else frame.averaged
        plane = maps.grey(frame, counts)
        style = {"colormap": "viridis", "contrast_limits": [1, max(2, contrast_limits(plane)[1])]}
    else:
        plane = maps.residual(frame) if kind == RESIDUAL else maps.edge_map(frame)
        top = contrast_limits(np.abs(plane))[1]
        style = {"colormap": "gray", "contrast_limits": [-top if kind == RESIDUAL else 0, top]}
    shape = frame.before.shape[: -1 if frame.source.rgb else None]
    return _Drawn(frame.view, plane.reshape(shape), style)
