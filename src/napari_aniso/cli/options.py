"""Options that say how to read a recording, shared by the commands."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from napari_aniso.batch.staging import check_output

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
EXISTING_PATH = click.Path(path_type=Path, exists=True)


def _letters(allowed: str, example: str) -> Callable[[Any, Any, str | None], str | None]:
    def check(context: Any, option: Any, text: str | None) -> str | None:
        if text is None:
            return None
        named = text.upper().replace("_", "") if "_" in allowed else text.upper()
        if not named or len(set(named)) < len(named) or not set(named) <= set(allowed):
            raise click.BadParameter(
                f"{text!r} must be letters out of {allowed}, each once, such as {example}."
            )
        return text.upper()

    return check


def _steps(context: Any, option: Any, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        steps = tuple(float(part) for part in text.split(","))
    except ValueError:
        steps = ()
    if not steps or not all(math.isfinite(step) and step != 0 for step in steps):
        raise click.BadParameter(
            f"{text!r} must be one step for each axis, none zero, such as 0.5,0.1,0.1."
        )
    return steps


axes_option = click.option(
    "--axes",
    metavar="LETTERS",
    callback=_letters("TZCYX_", "TYX"),
    help="What the file's axes are: one of TZCYX for each, or _ for independent planes. "
    "Default: what the file says.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only errors.")
series_option = click.option(
    "--series",
    metavar="N",
    type=click.IntRange(min=0),
    help="Which image to read from a file that holds several, counted from 0.",
)
_LAYOUT = (
    axes_option,
    click.option(
        "--along",
        metavar="LETTERS",
        callback=_letters("TZYX", "YX or TYX"),
        help="The axes to smooth along, such as YX, ZYX or TYX. Default: the filter's choice.",
    ),
    click.option(
        "--spacing",
        metavar="STEPS",
        callback=_steps,
        help="The step along each axis, such as 0.5,0.1,0.1. Default: the file's calibration.",
    ),
    series_option,
)


def layout_options(command: F) -> F:
    """Add --axes, --along, --spacing and --series."""
    for option in reversed(_LAYOUT):
        command = option(command)
    return command


def prepare_output(
    output: Path, suffixes: tuple[str, ...], sources: list[Path], overwrite: bool
) -> None:
    """Check a recipe's or report's place before the work that leads to it."""
    if output.suffix.lower() not in suffixes:
        raise click.UsageError(f"The output {output} must end in {suffixes[0]}.")
    for source in sources:
        check_output(output, source, overwrite)
    output.parent.mkdir(parents=True, exist_ok=True)
