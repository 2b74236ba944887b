"""A recipe as text to paste: Python, a command, and a sentence for a paper."""

import json
import os
import pprint
import shlex
import subprocess
import textwrap
from importlib.metadata import version
from pathlib import Path

from napari_aniso.engine import Recipe
from napari_aniso.filters import Parameter

_COUPLED = {
    "YX": "plane by plane",
    "ZYX": "in three dimensions",
    "TYX": "jointly over space and time",
}
_PREPARATIONS = {"despike": "removal of spikes", "stabilize": "variance stabilisation"}


def as_python(recipe: Recipe, dtype: str | None) -> str:
    stored = pprint.pformat(recipe.to_dict(), width=84, sort_dicts=False)
    keyword = f", dtype={dtype!r}" if dtype else ""
    return (
        "from napari_aniso import Recipe, denoise\n\n"
        f"recipe = Recipe.from_dict(\n{textwrap.indent(stored, '    ')}\n)\n"
        f"result = denoise(image, recipe{keyword})  # image: the array, with axes {recipe.axes}\n"
    )


def as_command(recipe: Recipe, dtype: str | None, file: Path | None) -> str:
    from napari_aniso.io.formats import bare_name

    given = file or Path("INPUT.tif")
    output = given.with_name(f"{bare_name(given)}_denoised.ome.tif")
    words = ["napari-aniso", "denoise", str(given), "-o", str(output), "--axes", recipe.axes]
    words += ["--spacing", ",".join(map(repr, recipe.spacing))]
    words += ["--dtype", dtype] if dtype else []
    words += ["--recipe", json.dumps(recipe.to_dict(), separators=(",", ":"))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def as_methods_text(recipe: Recipe) -> str:
    kind = recipe.channels[0].filter
    settings = [
        f"{parameter.label} = {_values(recipe, parameter)}"
        for parameter in kind.parameters()
        if parameter.kind != "bool" and (parameter.name != "time_scale" or "T" in recipe.along)
    ]
    before = [
        text for name, words in _PREPARATIONS.items() if (text := _where(recipe, name, words))
    ]
    return (
        f"Images were denoised {_COUPLED.get(recipe.along, f'along {recipe.along}')} with the "
        f"{kind.label} filter{f' ({kind.citation})' if kind.citation else ''} of napari-aniso "
        f"{version('napari-aniso')}"
        f"{', after ' + ' and '.join(before) if before else ''}"
        f"{', using ' + '; '.join(settings) if settings else ''}."
    )


def _where(recipe: Recipe, option: str, words: str) -> str:
    on = [str(i + 1) for i, channel in enumerate(recipe.channels) if channel.filter.params[option]]
    if len(on) in (0, len(recipe.channels)):
        return words if on else ""
    return f"{words} in channel {', '.join(on)}"


def _values(recipe: Recipe, parameter: Parameter) -> str:
    values = [channel.filter.params[parameter.name] for channel in recipe.channels]
    texts = [f"{value:.4g}" if isinstance(value, float) else str(value) for value in values]
    unit = {"intensity": " intensity units", "px": " px"}.get(parameter.unit, "")
    return texts[0] + unit if len(set(texts)) == 1 else f"{', '.join(texts)}{unit} by channel"
