"""Puts on the canvas what `state.shown` says, and turns gestures there into changes of state."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Image
from psygnal import Signal

from napari_aniso.widgets.layers.look import denoised_look, is_see_through
from napari_aniso.widgets.layers.roles import RESULTS, channel_name, results_of, user_images
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.preview.cover import Cover
from napari_aniso.widgets.preview.gestures import HoldKey, drag
from napari_aniso.widgets.preview.helper import Helper, keep_above
from napari_aniso.widgets.preview.live import Live
from napari_aniso.widgets.preview.outlines import Mover, Outlines, ProfileLine, prepare_shapes
from napari_aniso.widgets.preview.overlay import Overlay
from napari_aniso.widgets.preview.picture import Picture
from napari_aniso.widgets.state import Presence, Shown, shown
from napari_aniso.widgets.work.lane import Lane
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions

_PREVIEW = "Denoise preview"
_STAND_IN_MS = 150
_ONLY_TEXT = frozenset({"activity", "outcome", "problem", "has_targets", "compiled"})


class Display:
    changed = Signal()  # `split` or the overlay's kind

    def __init__(self, live: Live) -> None:
        self.live, self.session, self.store = live, live.session, live.store
        self.viewer = self.session.viewer
        self.preview = Picture(self.viewer, _PREVIEW)
        self.pictures = [self.preview]  # one more for each other selected layer
        self.line = ProfileLine(self.viewer, "Denoise profile")
        self.divider = Outlines(self.viewer, "Denoise divider")
        self.overlay = Overlay(self.viewer, self.store)
        self._cover = Cover()
        self._key = HoldKey(self.viewer, self.hold)
        self._preparing = Lane()
        self._events = Subscriptions()
        self._soon = Later(self._draw)
        self._over_soon = Later(self._draw_over, 1)
        self._standing_in = Later(self._on_overdue, _STAND_IN_MS)

    @property
    def busy(self) -> bool:
        drawing = self._soon.pending or self._over_soon.pending
        return drawing or self.overlay.busy or self._preparing.busy

    @property
    def split(self) -> bool:
        return self.store.state.split

    @property
    def line_width(self) -> int:
        return self.store.state.line_width

    @property
    def helpers(self) -> list[Helper]:
        return [*self.pictures, self.overlay.picture, self.divider, self.line]

    def open(self) -> None:
        session, events, layers = self.session, self._events, self.viewer.layers.events
        events.add(self._on_state, self.store.changed)
        events.add(self._on_step, self.live.stepped)
        events.add(self._wake, session.editor.edited)
        events.add(self._on_source, session.current.source_changed)
        events.add(
            self._soon.ask, session.current.placement_changed, session.following.layers_changed
        )
        events.add(self._soon.ask, self.overlay.computed, layers.moved)
        events.add(self._on_removed, layers.removed)
        events.add(self._on_lifted, self._cover.lifted)
        events.add(self._on_line_deleted, self.line.deleted)
        events.add(self._on_divider_deleted, self.divider.deleted)
        events.add(self._on_overlay_deleted, self.overlay.picture.deleted)
        events.add(self._on_revealed, self.line.revealed)
        events.add(self._on_divider_revealed, self.divider.revealed)
        events.add(self._on_overlay_revealed, self.overlay.picture.revealed)
        for picture in self.pictures:
            self._listen_to(picture)
        self.viewer.mouse_drag_callbacks.append(self._on_drag)
        self._key.bind()

    def close(self) -> None:
        self._events.clear()
        for part in (self._soon, self._over_soon, self._standing_in, self._preparing, self.overlay):
            part.cancel()
        self._key.unbind()
        self.viewer.mouse_drag_callbacks.remove(self._on_drag)
        self._cover.set([])
        for helper in reversed(self.helpers):
            helper.remove()

    def hold(self, held: bool) -> None:
        self.store.update(held=held)

    def rest(self) -> None:
        """Step aside for a result, at once, until the settings change."""
        self.store.update(resting=True)
        self._draw()

    def set_mode(self, *, split: bool = False, overlay: str | None = None) -> None:
        self.store.update(split=split, overlay=overlay)
        self._wake()

    def set_line_width(self, width: int) -> None:
        self.store.update(line_width=width)
        self.line.changed.emit()

    def draw_shape(self, kind: str) -> None:
        self._restore_line()
        self.line.draw(kind, self.session.layer)

    def centre_line(self) -> None:
        self._restore_line()
        if (view := self.session.visible_part()) is not None:
            self.line.centre(view)

    # From the state to the canvas

    def _on_state(self, changed: frozenset[str]) -> None:
        state = self.store.state
        if "overlay" in changed:
            self.overlay.cancel()
        if changed & {"overlay", "frame"}:
            self.overlay.refresh()
        if changed & {"overlay", "split"}:
            self.changed.emit()
        if changed & {"frame", "view"}:
            if state.frame is None or state.frame.view == state.view:
                self._standing_in.cancel()
                self.store.update(overdue=False)
            else:
                self._standing_in.ask()
        if "held" in changed or ("frame" in changed and state.frame is not None):
            self._draw()
        elif changed - _ONLY_TEXT:
            self._soon.ask()

    def _on_overdue(self) -> None:
        self.store.update(overdue=True)

    def _on_step(self, view: View) -> None:
        if (frame := self.live.frame) is not None and frame.view.spanned == view.spanned:
            self.preview.carry(self.session.layer, frame.view.on_plane_of(view))
            self.line.carry(view)
            self.divider.carry(view)

    def _draw(self) -> None:
        self._soon.cancel()
        plan, view = shown(self.store.state), self.live.view
        pictured = self.live.pictured if view is not None else []
        if view is None or not pictured or plan.preview in (Presence.REMOVED, Presence.PUT_AWAY):
            self._withdraw(plan, keeps_line=bool(pictured) and plan.line is Presence.VISIBLE)
            return
        while len(self.pictures) < len(pictured):
            self.pictures.append(Picture(self.viewer, _PREVIEW))
            self._listen_to(self.pictures[-1])
        covered = []
        for picture, (layer, frame) in zip(self.pictures, pictured, strict=False):
            stack = [layer, *results_of(self.viewer, layer)]
            top = max(stack, key=self.viewer.layers.index)
            place = frame.view.on_plane_of(view) if picture is self.preview else frame.view
            picture.rename(f"Preview: {channel_name(layer)}" if len(pictured) > 1 else _PREVIEW)
            picture.show(layer, place, _pixels(frame, plan.original), denoised_look(layer), top)
            keep_above(self.viewer, picture.layer, top, directly=True)
            picture.set_presence(plan.preview)
            if picture.visible and (is_see_through(layer) or view.depth is not None):
                covered += stack
        for picture in self.pictures[len(pictured) :]:
            picture.remove()
        self._cover.set(covered)
        self._over_soon.ask()

    def _withdraw(self, plan: Shown, keeps_line: bool) -> None:
        self._over_soon.cancel()
        if keeps_line:
            self._over_soon.ask()
        self._cover.set([])
        source = self.session.layer
        wanted = *[plan.preview] * len(self.pictures), plan.overlay, plan.divider, plan.line
        for helper, presence in reversed(list(zip(self.helpers, wanted, strict=True))):
            if presence is Presence.VISIBLE and not (keeps_line and helper is self.line):
                presence = Presence.HIDDEN
            ndim = 2 if helper.layer is None else helper.layer.ndim
            is_misfit = source is not None and ndim not in (2, source.ndim)
            helper.set_presence(Presence.REMOVED if is_misfit else presence)

    def _draw_over(self) -> None:
        """What lies over the preview. It has an event of its own, to keep each event short."""
        state, layer, source = self.store.state, self.session.layer, self.session.source
        if source is None or state.frame is None or state.view is None:
            return
        if state.view.depth is not None:  # they all lie in a plane
            for helper in (self.overlay.picture, self.divider, self.line):
                helper.put_away()
            return
        if not Outlines.prepared and not self._preparing.busy:
            # Only now, because napari compiles for this, and the preview comes first.
            self._preparing.submit(prepare_shapes(), self._over_soon.ask)
        plan = shown(state)
        images = [*user_images(self.viewer), *(p.layer for p in self.pictures if p.layer)]
        top = max(images, key=self.viewer.layers.index)
        self.overlay.draw(layer, state.view, plan.overlay, top)
        if state.split:
            self._place_divider(layer, state.frame.view.on_plane_of(state.view), state.divide_at)
        self.divider.set_presence(plan.divider)
        if plan.line is Presence.VISIBLE:
            self.line.follow(layer, source.shape, state.view, state.line_width)
            self.line.set_visible(True)
        for helper in (self.overlay.picture, self.divider, self.line):
            keep_above(self.viewer, helper.layer, top, directly=False)
            top = helper.layer or top

    def _place_divider(self, layer: Image, view: View, share: float) -> None:
        ends = np.array([(0, 0), view.size], dtype=float)
        ends[:, view.shown.index(view.across)] = _columns(view, share)
        self.divider.place(layer, view, [(view.origin + ends - 0.5, "line")], max(view.size) / 300)

    # From the canvas to the state

    def _listen_to(self, picture: Picture) -> None:
        self._events.add(self._on_preview_deleted, picture.deleted)
        self._events.add(self._on_revealed, picture.revealed)
        self._events.add(self._soon.ask, picture.eye_changed)

    def _wake(self) -> None:
        state = self.store.state
        self.store.update(resting=False, dismissed=False, enabled=state.enabled or state.dismissed)

    def _restore_line(self) -> None:
        self.store.update(line_wanted=True)
        self._draw_over()

    def _on_source(self) -> None:
        selected = self.viewer.layers.selection
        self._wake()
        on_result = any(layer in RESULTS and layer is not self.session.layer for layer in selected)
        self.store.update(line_wanted=True, resting=on_result)
        self._soon.ask()

    def _on_removed(self, event: Any) -> None:
        if event.value in RESULTS and not results_of(self.viewer, self.session.layer):
            self.store.update(resting=False)

    def _on_lifted(self) -> None:
        self.store.update(resting=True)

    def _on_drag(self, _viewer: object, event: Any) -> Iterator[None]:
        if None not in (self.live.frame, self.session.layer) and self.viewer.dims.ndisplay == 2:
            assert self.live.frame is not None
            yield from drag(
                self.viewer, event, self.session.layer, self.live.frame.view, self._grab
            )

    def _grab(self, point: Array, reach: float) -> Mover | None:
        assert self.live.frame is not None
        view = self.live.frame.view
        across = view.shown.index(view.across)

        def move_divider(to: Array) -> None:
            share = (to[across] + 0.5 - view.origin[across]) / view.size[across]
            self.store.update(divide_at=float(np.clip(share, 0, 1)))

        for ends, _ in self.divider.outlines if self.divider.visible else ():
            if abs(ends[0, across] - point[across]) <= reach:
                return move_divider
        return self.line.grab(point, reach) if self.line.visible else None

    def _on_revealed(self) -> None:
        self.store.update(resting=False, dismissed=False, enabled=True)

    def _on_divider_revealed(self) -> None:
        self.store.update(split=True)
        self._on_revealed()

    def _on_overlay_revealed(self) -> None:
        self.store.update(overlay=self.overlay.picture.name)
        self._on_revealed()

    def _on_preview_deleted(self) -> None:
        state = self.store.state
        self.store.update(dismissed=state.enabled or state.dismissed, enabled=False)

    def _on_line_deleted(self) -> None:
        self.store.update(line_wanted=False)
        self.line.changed.emit()

    def _on_divider_deleted(self) -> None:
        self.store.update(split=False)

    def _on_overlay_deleted(self) -> None:
        self.store.update(overlay=None)


def _columns(view: View, share: float) -> int:
    return round(share * view.size[view.shown.index(view.across)])


def _pixels(frame: Frame, original: float) -> Array:
    """The preview, with the pixels before denoising on this share of it from the left."""
    if not original:
        return frame.after
    left = (slice(None),) * frame.view.across + (slice(0, _columns(frame.view, original)),)
    pixels = frame.after.copy()
    pixels[left] = frame.before[left]
    return pixels
