"""Options that choose and set a filter. The flags derive from the filters' declarations."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from napari_aniso.engine import Recipe
from napari_aniso.filters import FILTERS, Parameter
from napari_aniso.io import open_recording
from napari_aniso.io.errors import explain
from napari_aniso.io.formats import output_format
from napari_aniso.io.paths import user_path
from napari_aniso.tuning import K_RULES
from napari_aniso.tuning.request import per_channel

METHOD = click.Choice(["auto", *FILTERS], case_sensitive=False)

method_option = click.option(
    "--method",
    type=METHOD,
    metavar="NAME",
    help="A filter from the list below. Default: auto, which chooses filter and settings.",
)


class FilterCommand(click.Command):
    """A command with a flag for every parameter of any filter."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        declared = defaultdict(list)
        for kind in FILTERS.values():
            for parameter in kind.parameters():
                declared[parameter.name].append(parameter)
        self._flags = [_flag(parameters) for parameters in declared.values()]
        self.params.extend(self._flags)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        general = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        for title, options in (
            ("Options", [option for option in general if option not in self._flags]),
            ("Filter parameters", self._flags),
        ):
            with formatter.section(title):
                formatter.write_dl([row for o in options if (row := o.get_help_record(ctx))])
        with formatter.section("Filters, and the parameters that each takes"):
            formatter.write_dl(
                (name, f"{kind.summary} ({', '.join(map(_with_default, kind.parameters()))})")
                for name, kind in FILTERS.items()
            )


def checked_params(method: str, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, refused before any file is opened if no filter takes them."""
    params = {name: value for name, value in flags.items() if value is not None}
    counts = (len(v) for name, v in params.items() if isinstance(v, tuple) and name != "ranks")
    channels = max(counts, default=1)
    refusals = []
    for kind in FILTERS.values() if method == "auto" else [FILTERS[method]]:
        try:
            per_channel(kind, params, channels)
        except (TypeError, ValueError) as error:
            refusals.append(error)
        else:
            return params
    # Under auto, a bad value says more than a filter that lacks the parameter.
    raise click.UsageError(str(min(refusals, key=lambda error: isinstance(error, TypeError))))


def recipe_file(text: str) -> Path | None:
    """The file that --recipe names, unless it gives the JSON text itself."""
    return (
        None if text.lstrip().startswith("{") and text.rstrip().endswith("}") else user_path(text)
    )


def load_recipe(text: str) -> Recipe:
    """Read a recipe from its file, from a result that carries it, or from JSON text."""
    try:
        if (path := recipe_file(text)) is None:
            return Recipe.from_json(text)
        recipe = open_recording(path).recipe if output_format(path) else Recipe.load(path)
    except (OSError, ValueError) as error:
        raise click.BadParameter(explain(error), param_hint="--recipe") from error
    if recipe is None:
        raise click.BadParameter(
            f"{text} carries no recipe. Give a result of napari-aniso, or a recipe file.",
            param_hint="--recipe",
        )
    return recipe


def _flag(parameters: list[Parameter]) -> click.Option:
    """One flag for the parameters of one name. Each filter checks the value by its own limits."""
    first = parameters[0]
    name = first.name.replace("_", "-")
    if first.kind == "bool":
        return click.Option([f"--{name}/--no-{name}"], default=None, help=first.help)
    if first.kind == "choice":
        choices = list(dict.fromkeys(choice for p in parameters for choice in p.choices))
        help = f"{first.help} One of: {', '.join(choices)}."
        return click.Option([f"--{name}"], type=click.Choice(choices), metavar="NAME", help=help)
    help = first.help
    if first.name == "k":
        help += (
            " In the image's intensity units; one for each channel as 12,300; or a rule: "
            f"{', '.join(K_RULES)}."
        )
    metavar = {"ranks": "LOW,HIGH", "int": "N"}.get(first.kind, "X")
    return click.Option([f"--{name}"], callback=_numbers, metavar=metavar, help=help)


def _numbers(context: Any, option: Any, text: str | None) -> Any:
    """A number, or one for each channel, with commas. K may also be the name of a rule."""
    rules = list(K_RULES) if option.name == "k" else []
    if text is None or text in rules:
        return text
    try:
        numbers = tuple(map(_number, text.split(",")))
    except ValueError:
        others = f", nor one of {', '.join(rules)}" if rules else ""
        raise click.BadParameter(f"{text!r} is not a number{others}.") from None
    return numbers[0] if len(numbers) == 1 else numbers


def _number(text: str) -> float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def _with_default(parameter: Parameter) -> str:
    name = parameter.name.replace("_", "-")
    unstated = parameter.default is None or parameter.default is False
    return name if unstated else f"{name}={parameter.default}"
