"""Keeps the page in front up to date with the preview."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.session.view import Frame
from napari_aniso.widgets.work.lane import Lane, Work
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions


class NothingToShowError(Exception):
    """The page does not apply. The message says what would make it."""


class Follower(Protocol):
    instant: bool

    def request(self, frame: Frame) -> tuple[object, Work[Any]]: ...
    def advance(self, value: Any) -> None: ...
    def present(self, result: Any) -> None: ...
    def mark(self) -> None: ...
    def clear(self, reason: str) -> None: ...


class Analyst:
    def __init__(self, display: Display) -> None:
        self.display, self.live = display, display.live
        self.page: Follower | None = None
        self._key: object = None
        self.lane = Lane()
        self._events = Subscriptions()
        self._soon = Later(self._run)
        self._after_pause = Later(self._run, 200, after_pause=True)

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending or self._after_pause.pending

    def open(self) -> None:
        self._events.add(self.refresh, self.live.frame_changed, self.display.line.changed)
        self._events.add(self._mark, self.live.session.settings_changed, self.live.view_changed)
        self._events.add(self._on_pan, self.live.panned)

    def close(self) -> None:
        self._events.clear()
        self.cancel()

    def set_page(self, page: Follower | None) -> None:
        self.cancel()
        self.page = page
        self._soon.ask()

    def refresh(self) -> None:
        if self.live.frame is None:
            self.cancel()
        if self.page is None or self.page.instant or self.live.frame is None:
            self._soon.ask()
        else:
            self._after_pause.ask()

    def _on_pan(self) -> None:
        if self.page is not None and not self.page.instant:
            self.refresh()

    def _mark(self) -> None:
        if self.page is not None and self.live.frame is not None:
            self.page.mark()

    def cancel(self) -> None:
        self.lane.cancel()
        self._soon.cancel()
        self._after_pause.cancel()
        self._key = None

    def _run(self) -> None:
        page, frame = self.page, self.live.frame
        if page is None:
            return
        if frame is None or self.display.line.view is None:
            page.clear("")
            return
        if not (frame.final or page.instant):
            return
        try:
            key, work = page.request(frame)
        except NothingToShowError as reason:
            self.cancel()
            page.clear(str(reason))
            return
        if key != self._key:
            self._key = key
            present: Callable[[Any], None] = partial(self._present, page)
            self.lane.submit(
                work,
                present,
                on_yield=page.advance,
                on_error=lambda error: page.clear(f"This failed: {error}"),
                grace=0.05 if page.instant else 0,
            )

    def _present(self, page: Follower, result: Any) -> None:
        page.present(result)
        page.mark()
