"""``napari-aniso info``"""

from collections.abc import Iterator
from pathlib import Path

import click

from napari_aniso.cli.options import PATH, axes_option, series_option
from napari_aniso.cli.output import Reporter, series_label
from napari_aniso.io import Recording, open_recording
from napari_aniso.io.errors import explain
from napari_aniso.io.limits import format_bytes

_STEPS = {"X": "pixel width", "Y": "pixel height", "Z": "z step", "T": "frame interval"}
_AXES = {"T": "time", "Z": "depth", "C": "channels", "Y": "rows", "X": "columns"}


@click.command()
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@axes_option
@series_option
def info(files: tuple[Path, ...], axes: str | None, series: int | None) -> None:
    """Print each series of a file, with its axes, calibration and channels, as denoise reads it."""
    reporter, failed = Reporter(quiet=False), False
    for file in files:
        number, count = series or 0, None
        while number < (count or number + 1):
            try:
                recording = open_recording(file, axes, series=number)
            except (OSError, ValueError) as error:
                reporter.complain(f"Error: {explain(error)}")
                failed, count = True, count or number + 1
            else:
                if count is None:
                    count = recording.series_count if series is None else number + 1
                    reporter.say(f"{file}: {recording.series_count} series")
                reporter.say(f"  {series_label(recording)}: {recording.describe()}")
                for label, text in _facts(recording):
                    reporter.say(f"    {label:<16}{text}")
            number += 1
    if failed:
        raise click.exceptions.Exit(1)


def _facts(recording: Recording) -> Iterator[tuple[str, str]]:
    independent = iter(recording.independent)
    names = [_AXES.get(a) or next(independent) or "independent planes" for a in recording.axes]
    axes = ", ".join(f"{name} {n}" for name, n in zip(names, recording.data.shape, strict=True))
    yield "axes", axes + " (assumed; --axes corrects them)" * recording.axes_assumed
    for axis, label in _STEPS.items():
        if axis in "YX" or recording.length(axis) > 1:
            step = recording.step(axis)
            yield label, f"{step[0]:.7g} {step[1] or '(no unit)'}" if step else "not given"
    if recording.rgb:
        yield "channels", "red, green, blue" + ", alpha" * (recording.length("C") == 4)
    elif recording.channel_names or recording.channel_colors:
        blank = [""] * recording.length("C")
        colors = [f"#{color}" for color in recording.channel_colors]
        for number, words in enumerate(
            zip(recording.channel_names or blank, colors or blank, strict=True)
        ):
            yield f"channel {number}", " ".join(filter(None, words))
    if recording.inverted:
        yield "display", "zero is white"
    size = format_bytes(recording.data.nbytes)
    yield "size", size + f", from {len(recording.files)} files" * (len(recording.files) > 1)
    if len(recording.levels) > 1:
        yield "pyramid", f"{len(recording.levels)} levels"
    if isinstance(stored := recording.record.get("recipe"), dict):
        source = recording.record.get("source")
        yield "denoised", f"by {stored.get('method')}" + f", from {source}" * bool(source)
    for note in recording.notes:
        yield "note", note
