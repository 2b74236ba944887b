"""Keeps the page in front up to date with the preview."""

import time
from functools import partial
from typing import Any

from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs.page import NothingToShowError, Page
from napari_aniso.widgets.work.lane import Lane, Work
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions

_SLOW_MS = 600
_PROGRESS_SECONDS = 0.7  # each report repaints the window, which takes time from the work


class Analyst:
    """An analysis stands still while the preview or Auto needs the processor."""

    def __init__(self, display: Display, jobs: Jobs) -> None:
        self.display, self.live = display, display.live
        self.page: Page | None = None
        self._key: object = None
        self._advanced = 0.0
        preview = self.live.lane
        self.lane = Lane(gives_way=lambda: preview.busy or jobs.is_searching)
        self._when_slow = Later(self._show_working, _SLOW_MS, after_pause=True)
        self._events = Subscriptions()
        self._soon = Later(self._run)
        self._after_pause = Later(self._run, 200, after_pause=True)

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending or self._after_pause.pending

    def open(self) -> None:
        self._events.add(self.refresh, self.live.frame_changed, self.display.line.changed)
        self._events.add(self._mark, self.live.session.editor.changed, self.live.view_changed)
        self._events.add(self._on_pan, self.live.panned)

    def close(self) -> None:
        self._events.clear()
        self.cancel()

    def set_page(self, page: Page | None) -> None:
        self.cancel()
        self._show_working()
        self.page = page
        self._soon.ask()

    def refresh(self) -> None:
        if self.live.frame is None:
            self.cancel()
        if self.page is None or self.page.instant or self.live.frame is None:
            self._soon.ask()
        else:
            self._after_pause.ask()

    def stop(self) -> None:
        """Until the settings, the plane or the page's controls change."""
        self.cancel()
        if self.page is not None:
            self.page.show_stopped()

    def _show_working(self) -> None:
        if self.page is not None:
            self.page.set_working(self.lane.busy)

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
        self._when_slow.cancel()
        self._key = None

    def _run(self) -> None:
        page, frame = self.page, self.live.frame
        if page is None:
            return
        if frame is None or (frame.view.depth is None and self.display.line.view is None):
            self._clear(page, "")
        elif frame.view.depth is not None and page.needs_plane:
            self._clear(page, "This page measures a plane. Switch to the 2-D view to use it.")
        elif frame.final or page.instant:
            try:
                self._start(page, *page.request(frame))
            except NothingToShowError as reason:
                self._clear(page, str(reason))

    def _start(self, page: Page, key: object, work: Work[Any]) -> None:
        if key != self._key:
            self._key, self._advanced = key, 0.0
            self._when_slow.ask()
            self.lane.submit(
                work,
                partial(self._present, page),
                on_yield=page.advance if page.shows_every_step else partial(self._advance, page),
                on_error=lambda error: self._clear(page, f"This failed: {error}"),
                grace=0.05 if page.instant else 0,
            )

    def _advance(self, page: Page, value: Any) -> None:
        if time.monotonic() > self._advanced + _PROGRESS_SECONDS:
            page.advance(value)
            self._advanced = time.monotonic()

    def _clear(self, page: Page, reason: str) -> None:
        self.cancel()
        page.set_working(False)
        page.clear(reason)

    def _present(self, page: Page, result: Any) -> None:
        page.set_working(False)
        page.present(result)
        page.mark()
