"""``napari-aniso compare``"""

from pathlib import Path
from typing import Any

import click

from napari_aniso import compare as comparing
from napari_aniso.batch.guarding import paths_of
from napari_aniso.batch.settings import Settings
from napari_aniso.cli.filter_options import METHOD, load_recipe
from napari_aniso.cli.options import (
    EXISTING_PATH,
    PATH,
    layout_options,
    overwrite_option,
    prepare_output,
    quiet_option,
    series_option,
)
from napari_aniso.cli.output import Reporter
from napari_aniso.io import Recording


@click.command()
@click.argument("source", metavar="INPUT", type=EXISTING_PATH)
@click.option(
    "-o", "--output", type=PATH, required=True, help="The report to write, an .html file."
)
@click.option(
    "--reference",
    metavar="CLEAN",
    type=EXISTING_PATH,
    help="A clean image of the same shape and intensity scale, to score the filters against.",
)
@click.option(
    "--method",
    "methods",
    metavar="NAME",
    type=METHOD,
    multiple=True,
    help="A filter to include, or auto; repeat for more. "
    f"Default: {', '.join(comparing.DEFAULT_METHODS)}.",
)
@click.option(
    "--recipe",
    "recipes",
    metavar="FILE",
    multiple=True,
    help="Saved settings to include; repeat for more.",
)
@click.option(
    "--region",
    metavar="RANGES",
    help="The part to show: an index or START:STOP for each axis, such as 10,0:256,:. "
    "Default: the centre of the middle plane.",
)
@layout_options
@series_option
@overwrite_option
@quiet_option
def compare(
    source: Path,
    output: Path,
    reference: Path | None,
    methods: tuple[str, ...],
    recipes: tuple[str, ...],
    region: str | None,
    axes: str | None,
    along: str | None,
    spacing: tuple[float, ...] | None,
    series: int | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Run several filters on one region, and write pictures and measures as one HTML file."""
    chosen: list[Any] = [*methods, *(load_recipe(text) for text in recipes)]
    with Reporter(quiet) as reporter:
        recording = Settings(axes=axes, spacing=spacing, series=series).open(source)
        clean = Settings().open(reference) if reference else None
        read = [*paths_of(recording), *(paths_of(clean) if clean else [])]
        prepare_output(output, (".html", ".htm"), read, overwrite)
        reporter.introduce(source, recording)
        work = comparing.compare(
            recording.data,
            chosen or None,
            axes=recording.axes,
            along=along,
            spacing=recording.spacing,
            region=None if region is None else _parse_region(region, recording),
            reference=clean.data if clean else None,
        )
        comparison = reporter.run("comparing", work)
        comparing.write_report(
            comparison,
            output,
            title=source.name,
            channel_names=recording.channel_names or None,
            overwrite=overwrite,
        )
        for channel in range(len(comparison.limits)):
            if len(comparison.limits) > 1:
                reporter.say(f"  channel {channel}")
            table = comparison.table(channel)
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            for row in table:
                reporter.say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
        for failed in (row for row in comparison.rows if row.error):
            reporter.say(f"  {failed.label} did not run: {failed.error}")
        reporter.say(f"  wrote {output}")


def _parse_region(text: str, recording: Recording) -> tuple[slice, ...]:
    shape = recording.data.shape
    region = []
    try:
        for part, length in zip(text.split(","), shape, strict=True):
            first, colon, last = (piece.strip() for piece in part.partition(":"))
            start = int(first or 0) if colon else int(first)
            stop = int(last or length) if colon else start + 1
            if not 0 <= start < stop <= length:
                raise ValueError
            region.append(slice(start, stop))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} needs an index or START:STOP for each of the axes {recording.axes}, "
            f"within the shape {shape}.",
            param_hint="--region",
        ) from None
    return tuple(region)
