"""What the commands print: progress on a terminal, and plain lines everywhere."""

import time
from collections.abc import Generator
from pathlib import Path
from types import TracebackType
from typing import Self, TypeVar

import click
from rich import progress as bars
from rich.console import Console

from napari_aniso.engine import Recipe, finish
from napari_aniso.io import Recording

T = TypeVar("T")
_SECONDS_BETWEEN_LOG_LINES = 30


class Reporter:
    """Names are printed as they are, never read as markup."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        console = Console(stderr=True)
        self._animated = console.is_terminal and not quiet
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeRemainingColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=1)
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self._hide_bar()

    def say(self, line: str) -> None:
        """Print a line, unless asked to be quiet."""
        if not self._quiet:
            self._hide_bar()
            click.echo(line)

    def complain(self, line: str) -> None:
        """Print an error."""
        self._hide_bar()
        click.echo(line, err=True)

    def progress(self, label: str, fraction: float) -> None:
        """Move the bar. A log file, such as a cluster job's, gets a line now and then instead."""
        if self._animated:
            self._bar.update(self._task, description=label, completed=fraction)
            self._bar.start()
        elif time.monotonic() - self._logged > _SECONDS_BETWEEN_LOG_LINES:
            self._logged = time.monotonic()
            self.say(f"  {label} {fraction:.0%}")

    def run(self, label: str, work: Generator[float, None, T]) -> T:
        """Drive a piece of work, showing its progress."""
        return finish(work, lambda fraction: self.progress(label, fraction))

    def introduce(self, path: Path, recording: Recording) -> None:
        """Say how a file was read, and what had to be assumed."""
        self.say(f"{path}: {recording.describe()}")
        if recording.axes_assumed:
            self.say(f"  assumed axes {recording.axes}; if that is wrong, give --axes")
        for note in recording.notes:
            self.say(f"  {note}")

    def show_recipe(self, recipe: Recipe) -> None:
        """Say which filter runs, with the settings of each channel."""
        for index in range(len(recipe.channels)):
            params = recipe.for_channel(index).params
            settings = " ".join(f"{name}={_short(value)}" for name, value in params.items())
            channel = f"channel {index}: " if len(recipe.channels) > 1 else ""
            self.say(f"  {channel}{recipe.method} along {recipe.along}, {settings}")

    def _hide_bar(self) -> None:
        if self._animated:
            self._bar.stop()


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace(" ", "")
