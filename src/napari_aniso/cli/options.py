"""Options that say how to read a recording, shared by the commands."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from napari_aniso.batch.guarding import Inputs, check_output
from napari_aniso.io.paths import user_path

F = TypeVar("F", bound=Callable[..., Any])


class _UserPath(click.Path):
    """Windows shells do not expand ``~``."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(user_path(value), param, ctx)


PATH = _UserPath(path_type=Path, readable=False)
EXISTING_PATH = _UserPath(path_type=Path, exists=True)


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


def _series(context: Any, option: Any, text: str | None) -> int | str | None:
    if text is not None and text.lower() == "all":
        return "all"
    if text is not None and not text.strip().isdecimal():
        raise click.BadParameter(f"{text!r} must be a number from 0 up, or all.")
    return None if text is None else int(text)


axes_option = click.option(
    "--axes",
    metavar="LETTERS",
    callback=_letters("TZCYX_", "TYX"),
    help="What the file's axes are: one of TZCYX for each, or _ for independent planes. "
    "Default: what the file says.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
series_option = click.option(
    "--series",
    metavar="N",
    type=click.IntRange(min=0),
    help="Which image to read from a file that holds several, counted from 0.",
)
every_series_option = click.option(
    "--series",
    metavar="N|all",
    callback=_series,
    help="Which image to read from a file that holds several, counted from 0; or all of them, "
    "whose results then end in _s0, _s1 and so on.",
)
dark_option = click.option(
    "--dark",
    metavar="FILE",
    type=EXISTING_PATH,
    help="One or more frames taken without light, at the same camera settings. They tell the "
    "camera's fixed pattern.",
)
_LAYOUT = (
    axes_option,
    click.option(
        "--along",
        metavar="LETTERS",
        callback=_letters("TZYX", "YX or TYX"),
        help="The axes to smooth along: YX, ZYX, TYX or TZYX. Default: the filter's choice.",
    ),
    click.option(
        "--spacing",
        metavar="STEPS",
        callback=_steps,
        help="The step along each axis, such as 0.5,0.1,0.1. Default: the file's calibration.",
    ),
)


def layout_options(command: F) -> F:
    """Add --axes, --along and --spacing."""
    for option in reversed(_LAYOUT):
        command = option(command)
    return command


def prepare_output(
    output: Path, suffixes: tuple[str, ...], sources: list[Path], overwrite: bool
) -> None:
    """Check a recipe's or report's place before the work that leads to it."""
    if output.suffix.lower() not in suffixes:
        raise click.UsageError(f"The output {output} must end in {suffixes[0]}.")
    check_output(output, Inputs(sources), overwrite)
    output.parent.mkdir(parents=True, exist_ok=True)
