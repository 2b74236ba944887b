"""Each filter's function says what its declaration says, to readers and to type checkers."""

import doctest
import inspect
import pickle
import re
import runpy
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import napari_aniso
from napari_aniso import denoise
from napari_aniso.filters import FILTERS
from napari_aniso.tuning import K_RULES
from tests.scenes import every_filter, noisy

ROOT = Path(__file__).parents[1]
SHARED = [
    p.name for p in inspect.signature(denoise).parameters.values() if p.kind == p.KEYWORD_ONLY
]
every_function = pytest.mark.parametrize("name", ["denoise", "tune", "estimate_noise", *FILTERS])


def leaves(hint):
    """The plain types and the literal values in an annotation."""
    parts = typing.get_args(hint)
    return set().union(*map(leaves, parts)) if parts else {hint}


def sections(function):
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(function), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@every_filter
def test_names_and_defaults_are_the_declared_ones(method):
    image, *keywords = inspect.signature(getattr(napari_aniso, method)).parameters.values()
    declared = {p.name: p.default for p in FILTERS[method].parameters()}
    declared["fixed_pattern"] = None  # so that a dark frame can switch it on
    assert image.name == "image"
    assert {p.name: p.default for p in keywords} == declared | dict.fromkeys(SHARED)
    assert {p.kind for p in keywords} == {inspect.Parameter.KEYWORD_ONLY}


@every_filter
def test_types_and_choices_are_the_declared_ones(method):
    hints = typing.get_type_hints(getattr(napari_aniso, method))
    plain = {"float": {float}, "int": {int}, "bool": {bool}, "ranks": {int}}
    for p in FILTERS[method].parameters():
        expected = plain.get(p.kind, set(p.choices)) | set(K_RULES if p.name == "k" else ())
        if p.default is None or p.name == "fixed_pattern":
            expected.add(type(None))
        assert leaves(hints[p.name]) == expected, p.name


@every_filter
def test_every_argument_reaches_denoise(method, monkeypatch):
    function = getattr(napari_aniso, method)
    arguments = {name: object() for name in inspect.signature(function).parameters}

    def denoise(image, method, **rest):
        return {"image": image, "method": method, **rest}

    monkeypatch.setattr(inspect.getmodule(function), "denoise", denoise)
    assert function(**arguments) == arguments | {"method": method}


def test_the_stubs_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "scripts" / "write_stubs.py")["stubs"]().items():
        assert path.read_text("utf-8") == text, "run: python scripts/write_stubs.py"


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(napari_aniso.median)) is napari_aniso.median


@every_filter
def test_the_defaults_give_what_the_name_gives(method):
    u = noisy((4, 40, 48))
    assert_array_equal(getattr(napari_aniso, method)(u), denoise(u, method))


def test_a_dark_frame_needs_no_switch():
    pattern = np.random.default_rng(1).normal(0, 20, (40, 48))
    u = noisy((40, 48), 1)
    result = napari_aniso.gaussian(u + pattern, sigma=0, dark=100 + pattern + np.zeros((8, 1, 1)))
    assert np.std(result - u) < 2
    with pytest.raises(ValueError, match="fixed_pattern=False"):
        napari_aniso.gaussian(u, dark=pattern, fixed_pattern=False)


@every_function
def test_every_parameter_is_described(name):
    function = getattr(napari_aniso, name)
    found = sections(function)
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?\n    \S", found["Parameters"], re.M)
    assert ", ".join(entries).split(", ") == list(inspect.signature(function).parameters)
    if name in FILTERS:
        assert re.search(r"::\n\n    \S", found["Notes"]), "the equation is missing"
        assert found["References"].startswith(".. [1] ")


@every_function
def test_the_example_runs(name):
    (example,) = doctest.DocTestFinder().find(getattr(napari_aniso, name))
    assert any(f"{name}(" in line.source for line in example.examples)
    assert not doctest.DocTestRunner().run(example).failed


def test_the_stub_lists_what_is_exported():
    stub = Path(napari_aniso.__file__).with_suffix(".pyi").read_text("utf-8")
    assert sorted(re.findall(r'^    "(\w+)",', stub, re.M)) == sorted(napari_aniso.__all__)
    assert all(getattr(napari_aniso, name) for name in dir(napari_aniso))
    assert not hasattr(napari_aniso, "perona")


CALLER = """
import numpy as np
import napari_aniso as na
from napari_aniso import NoiseModel, Verdict, perona_malik

u = np.zeros((9, 9))
perona_malik(u, k=3, rate=0.5, diffusivity="tukey", axes="YX", dtype="input", progress=print)
perona_malik(u, k=[3.0, "mad"], iterations=(2, 4), despike=True, dark=u, spacing=(1, 1))
na.fourth_order(u, ranks=(4, 6))
na.tensor_diffusion(u, diffusivity="uttenweiler")
verdict: Verdict | None = na.tune(u).verdict
sd: float = NoiseModel().sd
version: str = na.__version__
perona_malik(u, iteratons=3)  # call-arg
perona_malik(u, window=3)  # call-arg
perona_malik(u, iterations=2.5)  # arg-type
perona_malik(u, k="large")  # arg-type
perona_malik(u, diffusivity="uttenweiler")  # arg-type
perona_malik(u, axes=3)  # arg-type
na.temporal_diffusion(u, motion="global")  # arg-type
na.perona(u)  # attr-defined
"""


def test_mypy_finds_the_wrong_calls_and_only_those(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER, "utf-8")
    # From the project's root, it shares the cache of the type check that comes before the tests.
    command = [
        sys.executable,
        "-m",
        "mypy",
        "src/napari_aniso/__init__.pyi",
        tmp_path / "caller.py",
    ]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    found = re.findall(r"caller\.py:(\d+): error: .*\[([\w-]+)\]$", printed, re.M)
    lines = enumerate(CALLER.splitlines(), 1)
    assert found == [(str(n), line.split("# ")[1]) for n, line in lines if "# " in line], printed
