"""Keeps a preview of the current settings, for the plane on screen."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image
from psygnal import Signal

from napari_aniso.engine import Recipe, Snapshot, warm_up
from napari_aniso.engine.contrast import contrast_limits
from napari_aniso.filters import FILTERS
from napari_aniso.filters.temporal_diffusion import TemporalDiffusion
from napari_aniso.runtime.threads import relayed
from napari_aniso.widgets.layers.geometry import (
    CALIBRATION,
    PausedError,
    camera,
    in_view,
    volume_in_view,
    whole_plane,
)
from napari_aniso.widgets.layers.look import LOOK, is_see_through, stretch_for, stretched_limits
from napari_aniso.widgets.layers.roles import user_images
from napari_aniso.widgets.layers.source import Source, checksum
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.session.session import Session
from napari_aniso.widgets.work.lane import Lane, Result, Work
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions

_WHOLE_PLANE_PIXELS = 1100**2  # a plane in memory up to this size needs no new run after a pan
_MAX_SIDE = 2048
_MAX_VOXELS = 2**22  # in the 3-D view; about a second's work
_GRACE = 0.1  # seconds
_STRETCHED = "The faint result is shown with more contrast than its layer."
_warm: set[str] = set()


class _Partner(NamedTuple):
    source: Source
    view: View
    fit: Callable[[Recipe], Generator[float, None, Recipe]]


class Live:
    """Keeps the state's `view`, `frame` and `activity`. Other selected layers are `partners`."""

    frame_changed = Signal()
    view_changed = Signal()
    panned = Signal()
    stepped = Signal(View)  # to another part of the same axes, before napari has painted it

    def __init__(self, session: Session) -> None:
        self.session, self.store = session, session.store
        self.partners: dict[Image, Source] = {}
        self.lane = Lane()
        self._ahead = Lane()
        self._asked: object = None
        self._events, self._partner_events = Subscriptions(), Subscriptions()
        self._soon = Later(self._refresh)
        self._after_pan = Later(self._on_pan, 80)
        self._when_slow = Later(self._say_working, 400)

    @property
    def frame(self) -> Frame | None:
        return self.store.state.frame

    @property
    def view(self) -> View | None:
        return self.store.state.view

    @property
    def enabled(self) -> bool:
        return self.store.state.enabled and not self.store.state.is_denoised

    @property
    def pictured(self) -> list[tuple[Image, Frame]]:
        """Each layer that has a preview, the session's own first."""
        if (frame := self.frame) is None or frame.source is not self.session.source:
            return []
        layers = {source: layer for layer, source in self.partners.items()}
        others = [(layers[one.source], one) for one in frame.partners if one.source in layers]
        return [(self.session.layer, frame), *others]

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending or self._after_pan.pending

    def open(self) -> None:
        session, viewer = self.session, self.session.viewer
        dims, lens = viewer.dims.events, camera(viewer).events
        self._events.add(self._on_source, session.current.source_changed)
        self._events.add(self._refresh, session.editor.changed)
        self._events.add(self._on_state, self.store.changed)
        self._events.add(self._on_selection, session.following.layers_changed)
        self._events.add(
            self._on_partner_changed, session.current.pixels_changed, session.adopting.adopted
        )
        self._events.add(self._soon.ask, dims.order, dims.ndisplay, dims.ndim)
        self._events.add(self._on_slice, dims.point)
        self._events.add(self._soon.ask, session.current.placement_changed)
        self._events.add(self._say_what_is_shown, session.current.placement_changed)
        self._events.add(self._after_pan.ask, lens.center, lens.zoom)
        if hasattr(viewer, "canvas"):
            self._events.add(self._after_pan.ask, viewer.canvas.events.size)
        if not user_images(viewer) and session.editor.method not in _warm:
            self._ahead.submit(_warming(session.editor.method, "YX"))  # while the user finds a file

    def close(self) -> None:
        self._ahead.cancel()
        self._events.clear()
        self._soon.cancel()
        self._after_pan.cancel()
        self._partner_events.clear()
        self.partners = {}
        self._pause("")

    def set_enabled(self, enabled: bool) -> None:
        if enabled:
            self.session.denoise_again()
        self.store.update(enabled=enabled, dismissed=self.store.state.dismissed and not enabled)

    def _on_state(self, changed: frozenset[str]) -> None:
        if changed & {"enabled", "is_denoised"}:
            self._refresh()
        if "frame" in changed:
            self.frame_changed.emit()
        if "view" in changed:
            self.view_changed.emit()

    def _on_selection(self) -> None:
        session, partners = self.session, {}
        self._partner_events.clear()
        for layer in session.following.targets:
            if layer is not session.layer:
                with suppress(ValueError, TypeError):  # Apply will say what is wrong with it
                    partners[layer] = self.partners.get(layer) or session.current.source_of(layer)
                moves = (layer.events[name] for name in (*CALIBRATION, "data"))
                self._partner_events.add(self._on_partner_event, *moves)
                looks = (layer.events[name] for name in LOOK)
                self._partner_events.add(self._on_partner_look, *looks)
        if partners != self.partners:
            self.partners = partners
            self._soon.ask()

    def _on_partner_look(self, _event: object = None) -> None:
        self.session.current.placement_changed.emit()

    def _on_partner_event(self, event: Any) -> None:
        self._on_partner_changed(event.source)

    def _on_partner_changed(self, layer: Image) -> None:
        if self.partners.pop(layer, None) is not None:
            with suppress(ValueError, TypeError):
                self.partners[layer] = self.session.current.source_of(layer)
            self._soon.ask()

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
            view = self._wanted(session.layer, source)
        except PausedError as reason:
            self._pause(f"Preview paused. {reason}")
            return
        views = {}
        for layer, other in self.partners.items():
            with suppress(PausedError):
                views[layer] = other, self._wanted(layer, other)
        asked = source, recipe, view, list(views.values()), session.store.state.match_noise
        if asked == self._asked:
            return
        self._asked = asked
        partners = [
            _Partner(*seen, session.fitting(layer, seen[0])) for layer, seen in views.items()
        ]
        if self.view is not None and self.view.spanned != view.spanned:
            self.lane.cancel()
            self.store.update(frame=None)
        elif self.view not in (None, view):
            self.stepped.emit(view)  # first: a worker that had already started would slow it
        self.lane.submit(
            _together(source, recipe, view, partners)
            if partners
            else _frames(source, recipe, view),
            self._on_done,
            on_yield=self._on_frame,
            on_error=self._on_error,
            grace=_GRACE,
        )
        self._when_slow.ask()
        if recipe.method not in _warm:
            self._say(f"Preparing {FILTERS[recipe.method].label}…")
        self.store.update(view=view)

    def _wanted(self, layer: Image, source: Source) -> View:
        viewer = self.session.viewer
        if viewer.dims.ndisplay == 3:
            return volume_in_view(viewer, layer, _MAX_VOXELS)
        view = whole_plane(viewer, layer)
        if source.lazy or len(source.levels) > 1 or math.prod(view.size) > _WHOLE_PLANE_PIXELS:
            view = in_view(viewer, layer)
        if max(view.size) > _MAX_SIDE and math.prod(view.size) > _WHOLE_PLANE_PIXELS:
            if is_see_through(layer):  # it would be hidden, and vanish round the preview
                raise PausedError("Zoom in: a blended layer is previewed only if all in view is.")
            return view.centre(_MAX_SIDE)
        return view

    def _pause(self, reason: str) -> None:
        self.lane.cancel()
        self._when_slow.cancel()
        self._asked = None
        self.store.update(frame=None, view=None, activity=reason)

    def _on_frame(self, frame: Frame) -> None:
        self._when_slow.cancel()
        layers = {frame.source: self.session.layer} | {s: one for one, s in self.partners.items()}
        for each in (frame, *frame.partners):
            if each.extent is not None and each.source in layers:
                stretch_for(layers[each.source], each.extent)
        self.store.update(frame=frame)
        if frame.averaged is not None and not frame.final:
            self._say(f"Provisional picture, from three {frame.planes}. Averaging more…")
        elif not frame.final and not frame.iteration:
            self._say("Provisional picture, from this plane alone. Preparing to average…")
        elif not frame.final:
            total = frame.recipe.params.get("iterations", "?")
            self._say(f"Iteration {frame.iteration} of {total}…")

    def _on_done(self, frame: Frame) -> None:
        self._on_frame(frame)
        self._say_what_is_shown()

    def _say_what_is_shown(self) -> None:
        if (frame := self.frame) is not None and frame.final and not self.lane.busy:
            is_stretched = any(stretched_limits(layer) for layer, _ in self.pictured)
            self._say(f"{_coverage(frame)} {_STRETCHED * is_stretched}".strip())

    def _on_error(self, error: Exception) -> None:
        if not self.lane.busy:
            self._when_slow.cancel()
            self.store.update(frame=None, activity=f"The preview failed: {error}")

    def _say_working(self) -> None:
        if self.lane.busy and self.session.editor.method in _warm:
            self._say("Working…")

    def _say(self, activity: str) -> None:
        self.store.update(activity=activity)


def _coverage(frame: Frame) -> str:
    view = frame.view
    sides = [view.region[axis].stop - view.region[axis].start for axis in view.spanned]
    size = " × ".join(map(str, sides[::-1]))
    if sides == [frame.source.shape[axis] for axis in view.spanned]:
        return ""
    if view.depth is not None:
        return f"The preview is a box of {size} voxels. Shift-drag to move it."
    if _MAX_SIDE in sides:
        return f"The preview covers the middle {size} pixels. Zoom in to judge."
    return f"The preview covers the {size} pixels in view."


def _extent(before: Array, after: Array) -> tuple[float, float] | None:
    """It is at least as wide as the noise, or an empty field would be all blotches."""
    step = 1 + after.size // 50_000 | 1
    raw, result = (one.ravel()[::step].astype(float) for one in (before, after))
    if not (known := np.isfinite(raw) & np.isfinite(result)).any():
        return None
    low, high = contrast_limits(result[known])
    return low, max(high, low + float(np.std(raw[known] - result[known])))


def _warming(method: str, along: str) -> Generator[None, None, None]:
    warm_up(method, along)
    _warm.add(method)
    yield


def _unseen(work: Work[Result]) -> Generator[None, None, Result]:
    return relayed(work, lambda _: None)


def _together(
    source: Source, recipe: Recipe, view: View, partners: Sequence[_Partner]
) -> Generator[None, None, Frame]:
    """All layers at once, so that channels never show different frames."""
    frames = []
    for other, part, fit in partners:
        own = yield from _unseen(fit(recipe))
        frames.append((yield from _unseen(_frames(other, own, part))))
    first = yield from _unseen(_frames(source, recipe, view))
    return replace(first, partners=tuple(frames))


def _frames(source: Source, recipe: Recipe, view: View) -> Generator[Frame | None, None, Frame]:
    """Yield the intermediate iterations of a slow filter, and return the last."""

    def framed(snapshot: Snapshot) -> Frame:
        pair = snapshot.before, source.as_result(snapshot.after)
        progress = snapshot.iteration, snapshot.final
        stamp = checksum(snapshot.before)
        extent = _extent(*pair) if snapshot.final else None
        return Frame(source, recipe, view, *pair, *progress, stamp, snapshot.frames, extent)

    if recipe.method not in _warm:
        if recipe.method == TemporalDiffusion.name:
            yield framed((yield from source.preview.sketch(recipe, view.region)))
        yield from _warming(recipe.method, recipe.along)
    with closing(source.preview.run(recipe, view.region)) as snapshots:
        for snapshot in snapshots:
            if snapshot is None:
                yield None
                continue
            if (frame := framed(snapshot)).final:
                return frame
            yield frame
    raise RuntimeError("The preview ended without a result.")
