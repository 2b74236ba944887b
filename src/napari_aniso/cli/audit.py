"""``napari-aniso audit``"""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from napari_aniso.api.auditing import audit_steps
from napari_aniso.atomic import write_atomically
from napari_aniso.auditing import Audit
from napari_aniso.batch.guarding import paths_of
from napari_aniso.batch.settings import Settings
from napari_aniso.cli.filter_options import (
    FilterCommand,
    checked_params,
    load_recipe,
    method_option,
)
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


@click.command(cls=FilterCommand)
@click.argument("source", metavar="INPUT", type=EXISTING_PATH)
@click.option(
    "--recipe",
    metavar="FILE",
    help="The settings to audit: a recipe, or a result that carries one. Default: Auto's.",
)
@method_option
@click.option(
    "--regions",
    metavar="LABELS",
    type=EXISTING_PATH,
    help="An image of labels in the shape of one frame, with 0 for the background.",
)
@click.option("-o", "--output", type=PATH, help="A .csv file for the share that each region keeps.")
@layout_options
@series_option
@overwrite_option
@quiet_option
def audit(
    source: Path,
    recipe: str | None,
    method: str | None,
    regions: Path | None,
    output: Path | None,
    axes: str | None,
    along: str | None,
    spacing: tuple[float, ...] | None,
    series: int | None,
    overwrite: bool,
    quiet: bool,
    **flags: Any,
) -> None:
    """Say what denoising does to measurements on the raw recording INPUT.

    It tells how much activity and motion the result keeps, and where what was removed does not
    look like noise. It needs no clean copy, and writes no image.
    """
    if recipe is not None and method is not None:
        raise click.UsageError("Give --recipe or --method, not both: a recipe names its filter.")
    if output is not None and regions is None:
        raise click.UsageError("The output has a row for each region: give --regions too.")
    stored = None if recipe is None else load_recipe(recipe)
    params = checked_params(stored.method if stored else method or "auto", flags)
    settings = Settings(stored or method or "auto", params, axes, along, spacing, series=series)
    with Reporter(quiet) as reporter:
        recording = settings.open(source)
        drawn = Settings().open(regions) if regions else None
        if output is not None and drawn is not None:
            prepare_output(output, (".csv",), [*paths_of(recording), *paths_of(drawn)], overwrite)
        reporter.introduce(source, recording)
        chosen = reporter.run("tuning", settings.recipe_for(recording))
        reporter.show_recipe(chosen)
        labels = None if drawn is None else np.asarray(drawn.data)
        try:
            found = reporter.run("auditing", audit_steps(recording.data, chosen, labels))
        except TypeError as error:
            raise click.BadParameter(
                f"{regions} must hold whole numbers, one for each region.", param_hint="--regions"
            ) from error
        if output is not None:
            write_atomically(output, _table(found))
    click.echo(found)


def _table(found: Audit) -> str:
    """What cannot be told is left empty."""
    kept = found.kept if found.kept.ndim > 1 else found.kept[:, np.newaxis]
    rows = [
        f"{label},{channel},{'' if math.isnan(share) else f'{share:.3f}'}\n"
        for label, shares in zip(found.labels, kept, strict=True)
        for channel, share in enumerate(shares)
    ]
    return "".join(["label,channel,kept\n", *rows])
