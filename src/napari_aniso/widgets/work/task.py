"""One long job at a time, with progress and Cancel."""

import time
from collections.abc import Callable
from typing import Any

from psygnal import Signal

from napari_aniso.widgets.work.lane import Lane, Result, Work

_PROGRESS_SECONDS = 0.25  # each report repaints the window, which takes time from the work


class Task:
    """`work` yields its progress from 0 to 1. `outcome` tells how the last job ended."""

    changed = Signal()

    def __init__(self) -> None:
        self.title = ""
        self.progress = 0.0
        self.outcome = ""
        self.subject: object = None
        self.error: Exception | None = None  # why the last job did not finish
        self.lane = Lane()
        self._shown = 0.0

    @property
    def busy(self) -> bool:
        return self.lane.busy

    def start(
        self,
        title: str,
        work: Work[Result],
        on_done: Callable[[Result], str],
        subject: object = None,
    ) -> None:
        """Start `work` on `subject`. `on_done` takes its result and returns the outcome."""

        def finish(result: Any) -> None:
            outcome = ""
            try:
                outcome = on_done(result)
            finally:
                if not self.busy:  # unless `on_done` started the next job
                    self.say(outcome)

        self.title, self.progress, self.outcome, self.subject = title, 0.0, "", subject
        self.error = None
        self.lane.submit(work, finish, on_yield=self._on_progress, on_error=self._on_error)
        self.changed.emit()

    def cancel(self, reason: str = "Cancelled.") -> None:
        if self.busy:
            self.lane.cancel()
            self.error = RuntimeError(reason)
            self.say(reason)

    def say(self, outcome: str) -> None:
        if not self.busy:
            self.outcome, self.subject = outcome, None
            self.changed.emit()

    def _on_progress(self, progress: float) -> None:
        is_due = not self.progress or time.monotonic() > self._shown + _PROGRESS_SECONDS
        if is_due and abs(progress - self.progress) >= 0.002:
            self.progress, self._shown = progress, time.monotonic()
            self.changed.emit()

    def _on_error(self, error: Exception) -> None:
        self.error = error
        self.say(f"{self.title} failed: {error}")
