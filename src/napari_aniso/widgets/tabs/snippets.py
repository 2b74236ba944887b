"""A recipe as text to paste: Python, and a sentence for a paper."""

import pprint
import textwrap
from importlib.metadata import version

from napari_aniso.engine import Recipe
from napari_aniso.filters import Parameter

_COUPLED = {
    "YX": "plane by plane",
    "ZYX": "in three dimensions",
    "TYX": "jointly over space and time",
    "TZYX": "jointly over the volume and time",
}
_PREPARATIONS = {
    "fixed_pattern": "subtraction of the camera's fixed pattern",
    "row_offsets": "levelling of row offsets",
    "column_offsets": "levelling of column offsets",
    "ripple": "subtraction of periodic ripple",
    "despike": "removal of spikes",
    "stabilize": "variance stabilisation",
}


def as_python(recipe: Recipe, dtype: str | None) -> str:
    stored = pprint.pformat(recipe.to_dict(), width=84, sort_dicts=False)
    keyword = f", dtype={dtype!r}" if dtype else ""
    return (
        "from napari_aniso import Recipe, denoise\n\n"
        f"recipe = Recipe.from_dict(\n{textwrap.indent(stored, '    ')}\n)\n"
        f"result = denoise(image, recipe{keyword})  # image: the array, with axes {recipe.axes}\n"
    )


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
