"""What programs and stored recipes rely on. Add to the fixtures; never change or remove."""

import inspect
import json
from pathlib import Path

import click
import numpy as np
import pytest
import yaml

import napari_aniso
from napari_aniso import NoiseModel, Recipe, Verdict, denoise, measure, samples
from napari_aniso.cli import main
from napari_aniso.filters import FILTERS

FIXTURES = Path(__file__).parent / "fixtures"
PIXELS = [
    108.388,
    110.177,
    144.083,
    148.493,
    106.362,
    116.592,
    144.355,
    149.025,
]  # as first released


def arguments(function):
    """Positional arguments with their places, keywords, and defaults."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        where = f"{place}:" if p.kind == p.POSITIONAL_OR_KEYWORD else ""
        yield where + p.name + ("" if p.default is p.empty else f"={p.default!r}")


def interface():
    found = {}
    for module in (napari_aniso, measure, samples):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isfunction(member):
                found[f"{module.__name__}.{name}"] = list(arguments(member))
    found["napari_aniso"] = dir(napari_aniso)
    for kind in (Recipe, NoiseModel, Verdict):
        names = [*dir(kind), *kind.__dataclass_fields__]
        found[kind.__name__] = sorted({name for name in names if not name.startswith("_")})
    for name, kind in FILTERS.items():
        found[f"filter {name}"] = [
            f"{p.name}:{choice}" if choice else p.name
            for p in kind.parameters()
            for choice in p.choices or [None]
        ]
    context = click.Context(main)
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        found[f"command {name}"] = [flag for p in command.params for flag in p.opts]
    manifest = yaml.safe_load(
        Path(napari_aniso.__file__).with_name("napari.yaml").read_text("utf-8")
    )
    found["widgets"] = [widget["display_name"] for widget in manifest["contributions"]["widgets"]]
    found["samples"] = [sample["key"] for sample in manifest["contributions"]["sample_data"]]
    return found


def test_the_public_interface_only_grows():
    promised, present = json.loads((FIXTURES / "interface.json").read_text("utf-8")), interface()
    lost = {name: set(parts) - set(present.get(name, ())) for name, parts in promised.items()}
    assert not {name: parts for name, parts in lost.items() if parts}
    assert promised.keys() <= present.keys()


def test_a_recipe_of_format_1_opens_whole_and_gives_its_pixels():
    recipe = Recipe.load(FIXTURES / "recipe-v1.json")
    stored = json.loads((FIXTURES / "recipe-v1.json").read_text("utf-8"))
    assert (recipe.method, recipe.axes, recipe.along) == ("tensor_diffusion", "TCYX", "TYX")
    assert recipe.spacing == (2, 1, 0.1, 0.1)
    for channel, entry in zip(recipe.channels, stored["channels"], strict=True):
        assert entry["params"].items() <= channel.filter.params.items()
        assert entry["noise"].items() <= vars(channel.noise).items()

    t, c, y, x = np.indices((4, 2, 24, 24))
    image = 100 + 40 * (x > 11) + (7 * t + 3 * c + 13 * x * y + 5 * y) % 17
    assert denoise(image, recipe)[1, :, 9, 10:14].ravel() == pytest.approx(PIXELS, abs=0.01)


def test_a_recipe_of_format_1_keeps_its_rule_for_hot_pixels():
    """Today's rule would keep the second of the three as well."""
    stored = json.loads((FIXTURES / "recipe-v1.json").read_text("utf-8"))
    params = {"iterations": 0, "window": 3, "stabilize": False, "despike": True}
    noise = {"sd": 2, "read_noise": 2, "gain": 4, "offset": 100, "correlation": 0, "spikes": 0.001}
    stored |= {"method": "median", "along": "YX", "channels": [{"params": params, "noise": noise}]}
    image = np.full((9, 27), 100.0)
    image[4, 4::9] += 25, 36, 90
    assert denoise(image, Recipe.from_dict(stored), axes="YX")[4, 4::9].tolist() == [125, 100, 100]


def test_a_recipe_of_format_2_opens_whole_and_gives_its_pixels():
    recipe = Recipe.load(FIXTURES / "recipe-v2.json")
    stored = json.loads((FIXTURES / "recipe-v2.json").read_text("utf-8"))
    again = json.loads(json.dumps(recipe.to_dict()))["channels"][0]
    for part in ("params", "noise"):
        assert stored["channels"][0][part].items() <= again[part].items()
    assert recipe.verdict.doubts == ("A doubt.",)

    t, y, x = np.indices((9, 32, 32))
    image = 100 + 40 * (x > 15 + t // 4) + (7 * t * t + 13 * x * y + 5 * y * t + 3 * x * x) % 17
    pixels = [106.84, 108.17, 107.95, 114.53, 149.31, 146.48, 146.38]
    assert denoise(image, recipe)[4, 9, 13:20] == pytest.approx(pixels, abs=0.02)


def long_movie():
    """A still lattice, a spot that jumps about, and a patch that blinks."""
    t, _, y, x = np.indices((130, 2, 32, 32))
    spot = 40 * np.exp(-((x - 8 - t % 3 / 2) ** 2 + (y - 9) ** 2) / 4)
    lattice = 30 * np.cos(x / 1.5) * np.cos(y / 1.5) * (y > 18)
    blinks = 6 * (x > 20) * (t // 16 % 2)
    return 100 + spot + lattice + blinks + np.random.RandomState(0).normal(0, 5, t.shape)


def test_a_recipe_of_format_3_opens_whole_and_gives_its_pixels():
    recipe = Recipe.load(FIXTURES / "recipe-v3.json")
    stored = json.loads((FIXTURES / "recipe-v3.json").read_text("utf-8"))
    for channel, entry in zip(recipe.channels, stored["channels"], strict=True):
        assert entry["params"].items() <= channel.filter.params.items()
    pixels = [113.13, 112.36, 99.6, 100.72, 99.91, 116.43, 114.96, 99.75, 99.86, 100.59]
    assert denoise(long_movie(), recipe)[71, :, 9, 7:27:4].ravel() == pytest.approx(
        pixels, abs=0.03
    )


def test_a_recipe_of_format_2_runs_without_the_later_stages():
    stored = json.loads((FIXTURES / "recipe-v2.json").read_text("utf-8"))
    later = "refit", "shapes", "faithful", "quick", "still_edges", "spare_dim"
    recipe = Recipe.from_json(Recipe.from_dict(stored).to_json())
    assert not any(recipe.params[name] for name in later)
    pixels = [118.04, 107.72, 98.5, 101.77, 99.32]  # as released
    assert denoise(long_movie()[:, 0], recipe)[71, 9, 7:27:4] == pytest.approx(pixels, abs=0.02)
