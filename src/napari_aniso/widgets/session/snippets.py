"""A recipe as text: Python, a sentence for a paper, and a few words for the panel."""

import pprint
import textwrap
from importlib.metadata import version

from napari_aniso.artefacts import ARTEFACTS
from napari_aniso.engine import Recipe
from napari_aniso.filters import Parameter

_COUPLED = {
    "YX": "plane by plane",
    "ZYX": "in three dimensions",
    "TYX": "jointly over space and time",
    "TZYX": "jointly over the volume and time",
}
_PREPARATIONS = {
    name: f"{'removal' if step.label.startswith('Remove') else 'exclusion'} of {step.words}"
    for name, step in ARTEFACTS.items()
} | {"stabilize": "variance stabilisation"}


def as_python(recipe: Recipe, dtype: str | None) -> str:
    stored = pprint.pformat(recipe.to_dict(), width=84, sort_dicts=False)
    keyword = f", dtype={dtype!r}" if dtype else ""
    return (
        "from napari_aniso import Recipe, denoise\n\n"
        f"recipe = Recipe.from_dict(\n{textwrap.indent(stored, '    ')}\n)\n"
        f"result = denoise(image, recipe{keyword})  # image: the array, with axes {recipe.axes}\n"
    )


def summary(recipe: Recipe) -> str:
    """Such as "Perona-Malik, plane by plane (K 12, 10 iterations)"."""
    params = recipe.params
    facts = [f"K {params['k']:.3g}"] if "k" in params else []
    facts += [f"{params['iterations']} iterations"] if "iterations" in params else []
    facts += ["faithful"] if params.get("faithful") else []
    facts += layout(recipe)
    words = f"{recipe.channels[0].filter.label}, {_COUPLED.get(recipe.along, recipe.along)}"
    return f"{words} ({', '.join(facts)})" if facts else words


def layout(recipe: Recipe) -> list[str]:
    """The ways in which the pixels are taken apart and filtered separately."""
    count = recipe.params["interleave"]
    return [f"{count} alternating series"] * (count > 1) + ["a raw colour mosaic"] * recipe.params[
        "mosaic"
    ]


def steps(recipe: Recipe) -> str:
    """What is done before the filter, in words; empty if nothing is."""
    done = (_where(recipe, name, words) for name, words in _PREPARATIONS.items())
    return " and ".join(filter(None, done))


def as_methods_text(recipe: Recipe) -> str:
    kind = recipe.channels[0].filter
    settings = [
        f"{parameter.label} = {_values(recipe, parameter)}"
        for parameter in kind.parameters()
        if parameter.kind != "bool"
        and (parameter.name != "time_scale" or "T" in recipe.along)
        and (parameter.name != "interleave" or recipe.params["interleave"] > 1)
    ]
    switches = (p for p in kind.parameters() if p.kind == "bool" and p.name not in _PREPARATIONS)
    settings += filter(None, (_where(recipe, p.name, f"“{p.label}”") for p in switches))
    before = steps(recipe)
    return (
        f"Images were denoised {_COUPLED.get(recipe.along, f'along {recipe.along}')} with the "
        f"{kind.label} filter{f' ({kind.citation})' if kind.citation else ''} of napari-aniso "
        f"{version('napari-aniso')}"
        f"{', after ' + before if before else ''}"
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
