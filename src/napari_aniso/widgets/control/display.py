"""Shows the preview on the canvas: plain, split, or the original while a key is held."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from psygnal import Signal

from napari_aniso.widgets.canvas.gestures import HoldKey, drag
from napari_aniso.widgets.canvas.helper import keep_above_images
from napari_aniso.widgets.canvas.outlines import Mover, Outlines, ProfileLine, prepare_shapes
from napari_aniso.widgets.canvas.picture import Picture, look
from napari_aniso.widgets.control.lane import Lane
from napari_aniso.widgets.control.live import Live
from napari_aniso.widgets.control.overlay import Overlay
from napari_aniso.widgets.model.view import Array, Frame, View
from napari_aniso.widgets.subscriptions import Later, Subscriptions

_LAG_MS = 150


class Display:
    changed = Signal()  # `split` or the overlay's kind

    def __init__(self, live: Live) -> None:
        self.live, self.session, self.viewer = live, live.session, live.session.viewer
        self.preview = Picture(self.viewer, "Denoise preview")
        self.line = ProfileLine(self.viewer, "Denoise profile")
        self.divider = Outlines(self.viewer, "Denoise divider")
        self.overlay = Overlay(live)
        self._helpers = (self.preview, self.overlay.picture, self.divider, self.line)
        self.split = False
        self.line_width = 1
        self._divide_at = 0.5  # as a share of the previewed width
        self._held = False
        self._resting = False  # a result has just been added, and should be seen
        self._dismissed = False  # the user deleted the preview layer, perhaps with all others
        self._line_wanted = True
        self._key = HoldKey(self.viewer, self.hold)
        self._preparing = Lane()
        self._events = Subscriptions()
        self._soon = Later(self._draw)
        self._over_soon = Later(self._draw_over, 1)
        self._lagging = Later(self._draw, _LAG_MS)

    @property
    def busy(self) -> bool:
        drawing = self._soon.pending or self._over_soon.pending
        return drawing or self.overlay.busy or self._preparing.busy

    def open(self) -> None:
        session, live, events = self.session, self.live, self._events
        events.add(self._on_frame, live.frame_changed)
        events.add(self._on_view, live.view_changed)
        events.add(self._on_step, live.stepped)
        events.add(self._wake, session.settings_changed)
        events.add(self._on_source, session.source_changed)
        events.add(self._soon.ask, session.placement_changed)
        layers = self.viewer.layers.events
        events.add(self._soon.ask, self.overlay.changed, layers.inserted, layers.removed)
        events.add(self._on_preview_deleted, self.preview.deleted)
        events.add(self._on_line_deleted, self.line.deleted)
        events.add(self._on_divider_deleted, self.divider.deleted)
        events.add(self._on_overlay_deleted, self.overlay.picture.deleted)
        events.add(self._on_revealed, *(helper.revealed for helper in self._helpers))
        events.add(self._on_divider_revealed, self.divider.revealed)
        events.add(self._on_overlay_revealed, self.overlay.picture.revealed)
        self.viewer.mouse_drag_callbacks.append(self._on_drag)
        self._key.bind()

    def close(self) -> None:
        self._events.clear()
        self._soon.cancel()
        self._over_soon.cancel()
        self._lagging.cancel()
        self._preparing.cancel()
        self._key.unbind()
        self.viewer.mouse_drag_callbacks.remove(self._on_drag)
        self.overlay.cancel()
        self._remove_layers()

    def hold(self, held: bool) -> None:
        self._held = held
        self._draw()

    def rest(self) -> None:
        """Step aside for a result until the settings change."""
        self._resting = True
        self._soon.ask()

    def set_mode(self, *, split: bool = False, overlay: str | None = None) -> None:
        self.split = split
        self.overlay.set_kind(overlay)
        self._wake()
        self._soon.ask()
        self.changed.emit()

    def set_line_width(self, width: int) -> None:
        self.line_width = width
        self._soon.ask()
        self.line.changed.emit()

    def draw_shape(self, kind: str) -> None:
        self._restore_line()
        self.line.draw(kind, self.session.layer)

    def centre_line(self) -> None:
        self._restore_line()
        if (view := self.session.visible_part()) is not None:
            self.line.centre(view)

    def _restore_line(self) -> None:
        self._line_wanted = True
        self._draw_over()

    def _on_source(self) -> None:
        self._line_wanted = True
        self._soon.ask()

    def _wake(self) -> None:
        if self._dismissed:
            self._dismissed = False
            self.live.set_enabled(True)
        if self._resting:
            self._resting = False
            self._soon.ask()

    def _on_frame(self) -> None:
        self.overlay.refresh()
        if self.live.frame is None:
            self._soon.ask()
        else:
            self._draw()

    def _on_view(self) -> None:
        # For a moment the last picture stands in on the new frame, or playing would flicker
        # between noisy and denoised. After that it is hidden until the right one comes.
        self._lagging.ask()
        self._soon.ask()

    def _on_step(self, view: View) -> None:
        if (frame := self.live.frame) is not None and frame.view.shown == view.shown:
            self.preview.carry(self.session.layer, frame.view.on_plane_of(view))
            self.line.carry(view)
            self.divider.carry(view)

    def _draw(self) -> None:
        self._soon.cancel()
        layer, source, frame, view = (
            self.session.layer,
            self.session.source,
            self.live.frame,
            self.live.view,
        )
        self._dismissed &= not self.live.enabled
        if layer is None or source is None or self._dismissed:
            self._remove_layers()
            return
        if not self.live.enabled:
            for helper in self._helpers:
                helper.put_away()
            return
        if frame is None or view is None:
            for helper in self._helpers:
                if helper.layer is not None and helper.layer.ndim not in (2, layer.ndim):
                    helper.remove()
                helper.set_visible(False)
            return
        if frame.view == view:
            self._lagging.cancel()
        place = frame.view.on_plane_of(view)
        self.preview.show(layer, place, self._pixels(frame), look(layer))
        fits = place == frame.view or self._lagging.pending
        self.preview.set_visible(fits and (self._held or not self._resting))
        self._over_soon.ask()

    def _draw_over(self) -> None:
        """What lies over the preview. It has an event of its own, to keep each event short."""
        layer, source = self.session.layer, self.session.source
        frame, view = self.live.frame, self.live.view
        if source is None or frame is None or view is None:
            return
        if not Outlines.prepared and not self._preparing.busy:
            # Only now, because numba compiles one thing at a time and the preview comes first.
            self._preparing.submit(prepare_shapes(), self._over_soon.ask)
        self.overlay.draw(layer, view, visible=not (self._held or self._resting))
        self._draw_divider(frame.view.on_plane_of(view))
        if self._line_wanted:
            self.line.follow(layer, source.shape, view, self.line_width)
            self.line.set_visible(True)
        keep_above_images(self.viewer, [helper.layer for helper in self._helpers])

    def _pixels(self, frame: Frame) -> Array:
        if self._held:
            return frame.before.astype(frame.after.dtype)
        if not self.split:
            return frame.after
        left = (slice(None),) * frame.view.across + (slice(0, self._columns_left(frame.view)),)
        pixels = frame.after.copy()
        pixels[left] = frame.before[left]
        return pixels

    def _columns_left(self, view: View) -> int:
        return round(self._divide_at * view.size[view.shown.index(view.across)])

    def _draw_divider(self, view: View) -> None:
        if not self.split:
            self.divider.put_away()
            return
        ends = np.array([(0, 0), view.size], dtype=float)
        ends[:, view.shown.index(view.across)] = self._columns_left(view)
        line = view.origin + ends - 0.5
        self.divider.place(self.session.layer, view, [(line, "line")], max(view.size) / 300)
        self.divider.set_visible(not (self._held or self._resting))

    def _remove_layers(self) -> None:
        self._line_wanted = True
        for helper in reversed(self._helpers):
            helper.remove()

    def _on_drag(self, _viewer: object, event: Any) -> Iterator[None]:
        if self.session.layer is not None and self.live.frame is not None:
            yield from drag(
                self.viewer, event, self.session.layer, self.live.frame.view, self._grab
            )

    def _grab(self, point: Array, reach: float) -> Mover | None:
        assert self.live.frame is not None
        view = self.live.frame.view
        across = view.shown.index(view.across)

        def move_divider(to: Array) -> None:
            share = (to[across] + 0.5 - view.origin[across]) / view.size[across]
            self._divide_at = float(np.clip(share, 0, 1))
            self._soon.ask()

        for ends, _ in self.divider.outlines if self.divider.visible else ():
            if abs(ends[0, across] - point[across]) <= reach:
                return move_divider
        return self.line.grab(point, reach) if self.line.visible else None

    def _on_revealed(self) -> None:
        self._wake()
        if not self.live.enabled:
            self.live.set_enabled(True)

    def _on_divider_revealed(self) -> None:
        self.set_mode(split=True, overlay=self.overlay.kind)

    def _on_overlay_revealed(self) -> None:
        self.set_mode(split=self.split, overlay=self.overlay.picture.name)

    def _on_preview_deleted(self) -> None:
        self._dismissed = self.live.enabled
        self.live.set_enabled(False)

    def _on_line_deleted(self) -> None:
        self._line_wanted = False
        self.line.changed.emit()

    def _on_divider_deleted(self) -> None:
        self.set_mode(overlay=self.overlay.kind)

    def _on_overlay_deleted(self) -> None:
        self.set_mode(split=self.split)
