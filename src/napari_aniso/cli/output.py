"""What the commands print: progress on a terminal, and plain lines everywhere."""

import os
import sys
import threading
import time
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

import click

from napari_aniso.engine import Recipe, finish
from napari_aniso.io import Recording
from napari_aniso.kernels import status

T = TypeVar("T")
_SECONDS_BETWEEN_LOG_LINES = 30
STALL_SECONDS = 60.0


class Reporter:
    """Names are printed as they are, never read as markup."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar = None if quiet or not _may_be_terminal() else _progress_bar()
        self._logged = self._moved = time.monotonic()
        self._state: tuple[str, float] = "starting", 0.0
        self._printing = threading.RLock()
        self._ended = threading.Event()
        self._listening, self._has_explained = ExitStack(), False

    def __enter__(self) -> Self:
        # A thread of its own, since a read from a dead network drive never returns.
        threading.Thread(target=self._watch, name="napari-aniso-watchdog", daemon=True).start()
        self._listening.enter_context(status.on_compiling(self._explain_compiling))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self._ended.set()
        self._listening.close()
        self._hide_bar()

    def _explain_compiling(self) -> None:
        self._moved = time.monotonic()
        if not self._has_explained:
            self._has_explained = True
            self.say(f"  {status.EXPLANATION}")

    def say(self, line: str) -> None:
        """Print a line, unless asked to be quiet."""
        if not self._quiet:
            self._print(line, err=False)

    def complain(self, line: str) -> None:
        """Print an error."""
        self._print(line, err=True)

    def warn(self, line: str) -> None:
        """Print a warning, even if asked to be quiet."""
        self.complain(f"Warning: {line}")

    def progress(self, label: str, fraction: float) -> None:
        """Move the bar. A log file, such as a cluster job's, gets a line now and then instead."""
        if (label, fraction) != self._state:
            self._state, self._moved = (label, fraction), time.monotonic()
        if self._bar is not None:
            with self._printing:
                self._bar.update(self._bar.task_ids[0], description=label, completed=fraction)
                self._bar.start()
        elif time.monotonic() - self._logged > _SECONDS_BETWEEN_LOG_LINES:
            self._logged = time.monotonic()
            self.say(f"  {label} {fraction:.0%}")

    def run(self, label: str, work: Generator[float, None, T]) -> T:
        """Drive a piece of work, showing its progress."""
        return finish(work, lambda fraction: self.progress(label, fraction))

    def introduce(self, path: Path, recording: Recording) -> None:
        """Say how a file was read, and what had to be assumed."""
        self._moved = time.monotonic()
        series = f", {series_label(recording)}" if recording.series_count > 1 else ""
        self.say(f"{path}{series}: {recording.describe()}")
        if recording.axes_assumed:
            self.say(f"  assumed axes {recording.axes}; if that is wrong, give --axes")
        for note in recording.notes:
            self.say(f"  {note}")

    def show_recipe(self, recipe: Recipe) -> None:
        """Say which filter runs, with the settings of each channel."""
        for index in range(len(recipe.channels)):
            params = recipe.for_channel(index).params
            params = {name: value for name, value in params.items() if value is not False}
            settings = " ".join(f"{name}={_short(value)}" for name, value in params.items())
            channel = f"channel {index}: " if len(recipe.channels) > 1 else ""
            self.say(f"  {channel}{recipe.method} along {recipe.along}, {settings}")

    def show_verdict(self, path: Path, recipe: Recipe) -> None:
        """Say what Auto found and did. Doubts name the file, as they may stand alone."""
        if recipe.verdict is not None:
            self.say(f"  {recipe.verdict.text}")
            for doubt in recipe.verdict.doubts:
                self.warn(f"{path}: {doubt}")

    def _print(self, line: str, err: bool) -> None:
        with self._printing:
            self._hide_bar()
            click.echo(line, err=err)

    def _hide_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _watch(self) -> None:
        """Say when nothing moves, and again each time that the wait has doubled."""
        since, patience = self._moved, STALL_SECONDS
        while not self._ended.wait(STALL_SECONDS / 20):
            if since != self._moved:
                since, patience = self._moved, STALL_SECONDS
            if (idle := time.monotonic() - since) > patience:
                patience *= 2
                self.warn(
                    f"No progress for {idle:.0f} s ({self._state[0]} at {self._state[1]:.0%}). A "
                    "slow block or a drive or worker that does not answer can cause this. If you "
                    "stop the run, the same command continues it."
                )


def series_label(recording: Recording) -> str:
    """A series' number, with its name if it has one."""
    name = f" ({recording.series_name})" if recording.series_name else ""
    return f"series {recording.series}{name}"


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace(" ", "")


def _may_be_terminal() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or bool(os.environ.get("FORCE_COLOR")))


def _progress_bar() -> Any:
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1)
    return bar
