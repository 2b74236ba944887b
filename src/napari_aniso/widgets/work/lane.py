"""A worker thread on which the newest request wins.

napari's `thread_worker` shares one pool that is as small as the number of cores, so a long Apply
would starve the preview, and it sends the GUI every value that is yielded.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from napari.utils.notifications import notification_manager, show_error, show_warning
from qtpy.QtCore import QObject, Qt, Signal  # type: ignore[attr-defined]

THREAD_NAME = "napari-aniso lane"
Result = TypeVar("Result")
Work = Generator[Any, None, Result]

_WAIT = 0.01  # seconds
_running = threading.local()


class _Abandoned(BaseException):
    """Not an Exception, so that no handler inside the work can swallow it."""


def checkpoint() -> None:
    """Does what a yield does, for work that is deep inside a function. Outside a lane, nothing."""
    if (pause := getattr(_running, "pause", None)) is not None:
        pause()


def report(error: Exception) -> None:
    """Notify the user. Bad input explains itself; anything else comes with its traceback."""
    if isinstance(error, ValueError | OSError | MemoryError):
        show_error(str(error) or "There is not enough free memory.")
    else:
        notification_manager.receive_error(type(error), error, error.__traceback__)


class _Relay(QObject):
    """Calls functions on the GUI thread. It outlives every lane, so a late worker is harmless."""

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        posted: Any = self.posted  # PyQt's stubs lack the second argument
        posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def _call(self, function: Callable[[], None]) -> None:
        function()


_relay = cache(_Relay)


@dataclass(eq=False)
class _Task:
    work: Work[Any]
    on_done: Callable[[Any], None] | None
    on_yield: Callable[[Any], None] | None
    on_error: Callable[[Exception], None] | None
    started: float = math.inf
    deadline: float = math.inf  # abandoned at the first yield after it
    silenced: bool = False
    unseen: list[Any] = field(default_factory=list)  # the newest yield that the GUI has not had


class Lane:
    """Runs one generator at a time and calls back on the GUI thread. Its thread ends when idle.

    After its first step, work stands still for as long as `gives_way` is true.
    """

    def __init__(self, gives_way: Callable[[], bool] = bool) -> None:
        self._gives_way = gives_way
        self._relay = _relay()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._waiting: _Task | None = None
        self._open: list[_Task] = []  # submitted, and not yet answered

    @property
    def busy(self) -> bool:
        """Whether an answer is still to come."""
        return any(not task.silenced for task in self._open)

    def submit(
        self,
        work: Work[Result],
        on_done: Callable[[Result], None] | None = None,
        *,
        on_yield: Callable[[Any], None] | None = None,
        on_error: Callable[[Exception], None] | None = None,
        grace: float = 0,
    ) -> None:
        """Run `work` in place of earlier work.

        Work that began under `grace` seconds ago may use the rest of that time and still answer.
        Otherwise a steady drag would abandon every request and show nothing until it stopped.
        """
        if not grace:
            self.cancel()
        task = _Task(work, on_done, on_yield, on_error)
        with self._lock:
            if self._waiting is not None:
                self._open.remove(self._waiting)
            for earlier in self._open:
                earlier.deadline = min(earlier.deadline, earlier.started + grace)
            self._open.append(task)
            self._waiting = task
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name=THREAD_NAME)
                self._thread.start()

    def cancel(self) -> None:
        """Abandon all work at its next yield. None of its callbacks is called from now on."""
        with self._lock:
            for task in self._open:
                task.silenced, task.deadline = True, -math.inf
            self._open.clear()
            self._waiting = None

    def _serve(self) -> None:
        while True:
            with self._lock:
                task, self._waiting = self._waiting, None
                if task is None:
                    self._thread = None
                    return
                task.started = time.monotonic()
            try:
                answer = self._drive(task)
            except Exception as error:
                answer = partial(_fail, task, error)
            self._post(partial(self._finish, task, answer))

    def _drive(self, task: _Task) -> Callable[[], None] | None:
        """Run the work, and return the call that gives its result to the GUI."""
        warned: set[str] = set()

        def warn(kind: str, _flag: int) -> None:
            if kind not in warned:
                warned.add(kind)
                self._post(partial(show_warning, f"Denoising met a numerical problem: {kind}."))

        _running.pause = partial(self._pause, task)
        with (
            np.errstate(divide="call", over="call", invalid="call", call=warn),
            contextlib.closing(task.work),
            contextlib.suppress(_Abandoned),
        ):
            while True:
                try:
                    value = next(task.work)
                except StopIteration as end:
                    return partial(task.on_done, end.value) if task.on_done else None
                if value is not None and task.on_yield is not None:
                    self._offer(task, value)
                self._pause(task)
        return None

    def _pause(self, task: _Task) -> None:
        # The main thread counts as ended while Python waits for this one in order to exit.
        while threading.main_thread().is_alive() and time.monotonic() <= task.deadline:
            if not self._gives_way():
                return
            time.sleep(_WAIT)
        raise _Abandoned

    def _offer(self, task: _Task, value: Any) -> None:
        with self._lock:
            announced = bool(task.unseen)
            task.unseen[:] = [value]
        if not announced:
            self._post(partial(self._deliver, task))

    def _post(self, function: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # Qt has shut down
            self._relay.posted.emit(function)

    def _deliver(self, task: _Task) -> None:
        with self._lock:
            value = task.unseen.pop()
        if not task.silenced and task.on_yield is not None:
            task.on_yield(value)

    def _finish(self, task: _Task, answer: Callable[[], None] | None) -> None:
        if task.silenced:
            return
        with self._lock:
            self._open.remove(task)
        if answer is not None:
            answer()


def _fail(task: _Task, error: Exception) -> None:
    if task.on_error is not None:
        task.on_error(error)
    report(error)
