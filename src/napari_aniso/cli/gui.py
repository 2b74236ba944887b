"""``napari-aniso gui``"""

import importlib.util
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import click

from napari_aniso.batch.guarding import Inputs, paths_of
from napari_aniso.cli.options import EXISTING_PATH, PATH, axes_option, series_option
from napari_aniso.cli.output import Reporter
from napari_aniso.io import open_recording

_BINDINGS = ("PyQt6", "PySide6", "PyQt5")


@click.command()
@click.argument("file", type=EXISTING_PATH, required=False)
@axes_option
@series_option
@click.option("--sample", is_flag=True, help="Open a noisy sample instead of a file.")
@click.option(
    "--screenshot",
    type=PATH,
    metavar="PNG",
    help="Apply the filter, save a picture of the window, and quit.",
)
def gui(
    file: Path | None, axes: str | None, series: int | None, sample: bool, screenshot: Path | None
) -> None:
    """Open napari with the Denoise panel, and FILE with its axes and calibration."""
    if file and sample:
        raise click.UsageError("Give a FILE or --sample, not both.")
    if screenshot and not (file or sample):
        raise click.UsageError("--screenshot needs a FILE or --sample.")
    if file:
        recording = open_recording(file, axes, series=series)
        Reporter(quiet=False).introduce(file, recording)
        if screenshot and (harmed := Inputs(paths_of(recording)).harmed_by(screenshot)):
            raise click.UsageError(f"The screenshot would replace {harmed}. Give it another name.")
    _check_desktop()
    _replace_read_only_home(click.get_current_context())

    from napari_aniso.widgets.launch import launch

    launch(file, axes=axes, series=series, sample=sample, screenshot=screenshot)
    if screenshot:
        click.echo(f"wrote {screenshot}")


def _check_desktop() -> None:
    """Without these, Qt aborts the process or napari prints a long traceback."""
    if not any(map(importlib.util.find_spec, _BINDINGS)):
        raise click.ClickException(
            "The window needs a Qt binding: pip install PyQt6 (or PySide6). "
            "The other commands work without one."
        )
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise click.ClickException(
            "There is no display. Run this on a desktop, over ssh -X or under xvfb-run. "
            "The other commands work without one."
        )


def _replace_read_only_home(context: click.Context) -> None:
    """napari does not start unless it can write its icons, settings and compiled code."""
    with suppress(RuntimeError):  # a container's user may have no home at all
        if os.access(Path.home(), os.W_OK):
            return
    folder = context.with_resource(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"):
        os.environ.setdefault(name, folder)
