"""``napari-aniso denoise``"""

import time
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from napari_aniso.batch.running import Outcome, Settings, plan_batch, run_batch, summarize
from napari_aniso.cli.filter_options import (
    FilterCommand,
    checked_params,
    load_recipe,
    method_option,
    recipe_file,
)
from napari_aniso.cli.options import (
    PATH,
    dark_option,
    every_series_option,
    layout_options,
    overwrite_option,
    quiet_option,
)
from napari_aniso.cli.output import Reporter
from napari_aniso.io.formats import OUTPUT_FORMATS

_DTYPES = ("input", "float32", "float64", "uint8", "uint16", "uint32", "int8", "int16", "int32")


@click.command(cls=FilterCommand)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=PATH,
    required=True,
    help="A .tif, .ome.tif, .ome.zarr, .png or .mrc file for one input, or else a folder.",
)
@method_option
@click.option(
    "--recipe",
    "recipe_text",
    metavar="FILE",
    help="Replay saved settings: a recipe file, an earlier result, or the JSON text itself.",
)
@layout_options
@every_series_option
@dark_option
@click.option(
    "--dtype",
    type=click.Choice(_DTYPES, case_sensitive=False),
    metavar="TYPE",
    help=f"The result's pixel type: {', '.join(_DTYPES)}. Integers are rounded and clipped. "
    "Default: float32, but the input's for float64 and in a PNG.",
)
@click.option(
    "--format",
    "format_",
    type=click.Choice(OUTPUT_FORMATS, case_sensitive=False),
    help="The format of results in a folder. Default: that of each input.",
)
@click.option(
    "--ome-zarr-version", type=click.Choice(["0.4", "0.5"]), default="0.5", show_default=True
)
@click.option(
    "--frames",
    is_flag=True,
    help="Read each input folder as the numbered frames of one recording. "
    "A file as the output implies this.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
@overwrite_option
@quiet_option
def denoise(
    inputs: tuple[str, ...],
    output: Path,
    method: str | None,
    recipe_text: str | None,
    axes: str | None,
    along: str | None,
    spacing: tuple[float, ...] | None,
    series: int | str | None,
    dark: Path | None,
    dtype: str | None,
    format_: str | None,
    ome_zarr_version: str,
    frames: bool,
    scheduler: str | None,
    overwrite: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Denoise files, folders or patterns, of any size.

    Results keep axes and calibration, carry their recipe, and appear only when complete.
    After an interruption, the same command skips what is finished and continues the rest.

    Exit status: 0 all done, 1 some input failed, 2 bad arguments, 130 interrupted.
    """
    recipe = None if recipe_text is None else load_recipe(recipe_text)
    if method and recipe:
        raise click.UsageError("Give --method or --recipe, not both: a recipe names its filter.")
    params = checked_params(recipe.method if recipe else method or "auto", flags)
    settings = Settings(
        recipe or method or "auto",
        params,
        axes,
        along,
        spacing,
        dtype,
        None if isinstance(series, str) else series,
        ome_zarr_version,
        dark,
        also_read=(file,) if recipe_text and (file := recipe_file(recipe_text)) else (),
    )
    try:
        tasks = plan_batch(
            inputs, output, format=format_, frames=frames, all_series=series == "all"
        )
    except (FileNotFoundError, ValueError) as error:
        raise click.UsageError(str(error)) from error

    started = time.monotonic()
    outcomes: list[Outcome] = []
    introduced = None
    batch = run_batch(tasks, settings, overwrite=overwrite, scheduler=scheduler)
    with Reporter(quiet) as reporter, closing(batch):
        if len(tasks) > 1 and not recipe and "k" not in params:
            reporter.say("Each file gets its own settings. For the same on all, give --recipe.")
        for event in batch:
            if isinstance(event, Outcome):
                outcomes.append(event)
                _report(reporter, event, replayed=recipe is not None)
                continue
            if event.task is not introduced:
                introduced = event.task
                reporter.introduce(event.task.source, event.recording)
            if event.warning:
                reporter.warn(event.warning)
            reporter.progress(f"{event.stage} {len(outcomes) + 1}/{len(tasks)}", event.overall)
        reporter.say(f"{summarize(outcomes)} in {time.monotonic() - started:.1f} s")
        if failed := [outcome for outcome in outcomes if outcome.status == "failed"]:
            if len(tasks) > 1:
                reporter.say("Failed: " + ", ".join(str(outcome.task.source) for outcome in failed))
            raise click.exceptions.Exit(1)


def _report(reporter: Reporter, outcome: Outcome, replayed: bool) -> None:
    source, output = outcome.task.source, outcome.task.output
    if outcome.recipe is not None:
        reporter.show_recipe(outcome.recipe)
        if not replayed:  # or the verdict would be about another recording
            reporter.show_verdict(source, outcome.recipe)
        reporter.say(f"  wrote {output}")
        for note in outcome.notes:
            reporter.say(f"  {note}")
    elif outcome.status == "included":
        reporter.say(f"{source}: {outcome.message}")
    elif outcome.status == "skipped":
        reporter.say(f"{source}: already done, in {output}")
    else:
        named = outcome.message.startswith(str(source))
        reporter.complain(f"Error: {'' if named else f'{source}: '}{outcome.message}")
