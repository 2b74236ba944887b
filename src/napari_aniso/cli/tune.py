"""``napari-aniso tune``"""

from pathlib import Path
from typing import Any

import click

from napari_aniso.batch.guarding import paths_of
from napari_aniso.batch.settings import Settings
from napari_aniso.cli.filter_options import FilterCommand, checked_params, method_option
from napari_aniso.cli.options import (
    EXISTING_PATH,
    PATH,
    dark_option,
    layout_options,
    overwrite_option,
    prepare_output,
    quiet_option,
    series_option,
)
from napari_aniso.cli.output import Reporter


@click.command(cls=FilterCommand)
@click.argument("source", metavar="INPUT", type=EXISTING_PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The recipe to write, a .json file.")
@method_option
@layout_options
@series_option
@dark_option
@overwrite_option
@quiet_option
def tune(
    source: Path,
    output: Path,
    method: str | None,
    axes: str | None,
    along: str | None,
    spacing: tuple[float, ...] | None,
    series: int | None,
    dark: Path | None,
    overwrite: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Search for the best settings from the noisy data alone, and save them as a recipe.

    A filter or a parameter that you give stays fixed. Use the recipe with denoise --recipe,
    or load it in the panel.
    """
    params = checked_params(method or "auto", flags)
    settings = Settings(method or "auto", params, axes, along, spacing, series=series, dark=dark)
    with Reporter(quiet) as reporter:
        recording = settings.open(source)
        read = [*paths_of(recording), *settings.other_inputs()]
        prepare_output(output, (".json",), read, overwrite)
        reporter.introduce(source, recording)
        recipe = reporter.run("tuning", settings.recipe_for(recording, tune=True))
        for channel in () if recipe.verdict else recipe.channels:
            reporter.say(f"  {channel.noise.describe()}")
        reporter.show_recipe(recipe)
        reporter.show_verdict(source, recipe)
        recipe.save(output)
        reporter.say(f"  wrote {output}")
