"""Keeps a preview of the current settings, for the plane on screen."""

import math
from collections.abc import Generator
from contextlib import closing

from psygnal import Signal

from napari_aniso.engine import Recipe, warm_up
from napari_aniso.filters import FILTERS
from napari_aniso.widgets.canvas.geometry import PausedError, camera, in_view, whole_plane
from napari_aniso.widgets.canvas.helper import user_images
from napari_aniso.widgets.control.lane import Lane
from napari_aniso.widgets.control.session import Session
from napari_aniso.widgets.model.source import Source
from napari_aniso.widgets.model.view import Frame, View
from napari_aniso.widgets.subscriptions import Later, Subscriptions

_WHOLE_PLANE_PIXELS = 1100**2  # a plane in memory up to this size needs no new run after a pan
_MAX_SIDE = 2048
_GRACE = 0.1  # seconds
_warm: set[str] = set()


class Live:
    """`frame` is the newest preview. `view` is what is wanted, and None while paused."""

    frame_changed = Signal()
    view_changed = Signal()
    status_changed = Signal()
    panned = Signal()
    stepped = Signal(View)  # to another part of the same axes, before napari has painted it

    def __init__(self, session: Session) -> None:
        self.session = session
        self.enabled = True
        self.frame: Frame | None = None
        self.view: View | None = None
        self.status = ""
        self.lane = Lane()
        self._ahead = Lane()
        self._asked: tuple[Source, Recipe, View] | None = None
        self._events = Subscriptions()
        self._soon = Later(self._refresh)
        self._after_pan = Later(self._on_pan, 80)
        self._when_slow = Later(self._say_working, 400)

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending or self._after_pan.pending

    def open(self) -> None:
        session, viewer = self.session, self.session.viewer
        dims, lens = viewer.dims.events, camera(viewer).events
        self._events.add(self._on_source, session.source_changed)
        self._events.add(self._refresh, session.settings_changed)
        self._events.add(self._soon.ask, dims.order, dims.ndisplay, dims.ndim)
        self._events.add(self._on_slice, dims.point)
        self._events.add(self._soon.ask, session.placement_changed)
        self._events.add(self._after_pan.ask, lens.center, lens.zoom)
        if hasattr(viewer, "canvas"):
            self._events.add(self._after_pan.ask, viewer.canvas.events.size)
        if not user_images(viewer) and session.method not in _warm:
            self._ahead.submit(_warming(session.method, "YX"))  # while the user finds a file

    def close(self) -> None:
        self._ahead.cancel()
        self._events.clear()
        self._soon.cancel()
        self._after_pan.cancel()
        self._pause("")

    def set_enabled(self, enabled: bool) -> None:
        self.enabled = enabled
        self._refresh()
        self.view_changed.emit()
        self.status_changed.emit()

    def _on_slice(self, _event: object = None) -> None:
        session = self.session
        # napari may be half way through a removal.
        if self.view is None or session.layer not in session.viewer.layers:
            self._soon.ask()
        else:
            self._refresh()

    def _on_pan(self) -> None:
        self._refresh()
        self.panned.emit()

    def _on_source(self) -> None:
        self._pause("")

    def _refresh(self) -> None:
        session = self.session
        source, recipe = session.source, session.recipe
        if source is None or recipe is None or not self.enabled:
            self._pause("")
            return
        try:
            view = self._wanted(source)
        except PausedError as reason:
            self._pause(f"Preview paused. {reason}")
            return
        if (source, recipe, view) == self._asked:
            return
        self._asked = source, recipe, view
        if self.view is not None and self.view.shown != view.shown:
            self.lane.cancel()
            self._set_frame(None)
        elif self.view not in (None, view):
            self.stepped.emit(view)  # first: a worker that had already started would slow it
        self.lane.submit(
            _frames(source, recipe, view),
            self._on_done,
            on_yield=self._on_frame,
            on_error=self._on_error,
            grace=_GRACE,
        )
        self._when_slow.ask()
        if recipe.method not in _warm:
            self._say(f"Preparing {FILTERS[recipe.method].label}: slow only the first time…")
        if view != self.view:
            self.view = view
            self.view_changed.emit()

    def _wanted(self, source: Source) -> View:
        viewer, layer = self.session.viewer, self.session.layer
        view = whole_plane(viewer, layer)
        if source.lazy or len(source.levels) > 1 or math.prod(view.size) > _WHOLE_PLANE_PIXELS:
            return in_view(viewer, layer).centre(_MAX_SIDE)
        return view

    def _pause(self, reason: str) -> None:
        self.lane.cancel()
        self._when_slow.cancel()
        self._asked = None
        self._set_frame(None)
        if self.view is not None:
            self.view = None
            self.view_changed.emit()
        self._say(reason)

    def _on_frame(self, frame: Frame) -> None:
        self._when_slow.cancel()
        self._set_frame(frame)
        if not frame.final:
            total = frame.recipe.params.get("iterations", "?")
            self._say(f"Iteration {frame.iteration} of {total}…")

    def _on_done(self, frame: Frame) -> None:
        self._on_frame(frame)
        rows, columns = frame.view.size
        if (rows, columns) == tuple(frame.source.shape[axis] for axis in frame.view.shown):
            self._say("")
        elif _MAX_SIDE in (rows, columns):
            self._say(f"The preview covers the middle {columns} × {rows} pixels. Zoom in to judge.")
        else:
            self._say(f"The preview covers the {columns} × {rows} pixels in view.")

    def _on_error(self, error: Exception) -> None:
        if not self.lane.busy:
            self._when_slow.cancel()
            self._set_frame(None)
            self._say(f"The preview failed: {error}")

    def _set_frame(self, frame: Frame | None) -> None:
        if frame is not self.frame:
            self.frame = frame
            self.frame_changed.emit()

    def _say_working(self) -> None:
        if self._asked is not None and self._asked[1].method in _warm:
            self._say("Working…")

    def _say(self, status: str) -> None:
        if status != self.status:
            self.status = status
            self.status_changed.emit()


def _warming(method: str, along: str) -> Generator[None, None, None]:
    warm_up(method, along)
    _warm.add(method)
    yield


def _frames(source: Source, recipe: Recipe, view: View) -> Generator[Frame | None, None, Frame]:
    """Yield the intermediate iterations of a slow filter, and return the last."""
    if recipe.method not in _warm:
        yield from _warming(recipe.method, recipe.along)
    with closing(source.preview.run(recipe, view.region)) as snapshots:
        for snapshot in snapshots:
            if snapshot is None:
                yield None
                continue
            after = source.as_result(snapshot.after)
            frame = Frame(
                source, recipe, view, snapshot.before, after, snapshot.iteration, snapshot.final
            )
            if frame.final:
                return frame
            yield frame
    raise RuntimeError("The preview ended without a result.")
