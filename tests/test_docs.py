"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner

import napari_aniso
from napari_aniso import samples
from napari_aniso.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", ["README.md", "docs/python.md", "docs/measures.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = examples(ROOT / name, "python"), {}
    assert blocks
    for block in blocks:
        exec(block, names)


def write_recordings():
    """The files that the tasks speak of."""
    movie = samples.filament_movie(shape=(8, 64, 72)).noisy
    Path("raw").mkdir()
    small = {"shape": (32, 48, 48)}
    tifffile.imwrite("cells.tif", samples.calcium_labels(**small))
    for name, (pixels, axes) in {
        "movie": (movie, "TYX"),
        "calcium": (samples.calcium_movie(**small).noisy, "TYX"),
        "spots": (samples.spot_movie(**small).noisy, "TYX"),
        "stack": (movie, "ZYX"),
        "series": (movie.reshape(2, 4, 64, 72), "TZYX"),
        "channels": (np.stack([movie[0], 50 * movie[7]]), "CYX"),
        "raw/cell_1": (movie[:4], "TYX"),
        "raw/cell_2": (movie[4:], "TYX"),
    }.items():
        tifffile.imwrite(f"{name}.tif", pixels, imagej=True, metadata={"axes": axes})


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tasks/*.md")), ids=lambda page: page.name)
def test_a_task_runs_as_it_is_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recordings()
    lines, blocks, names = "".join(examples(page, "sh")).splitlines(), examples(page, "python"), {}
    assert re.match(r"# .*\n\n!\[", page.read_text("utf-8")), "it opens with a picture"
    assert lines
    assert blocks
    for line in lines:
        _, *arguments = shlex.split(line)
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()
    for block in blocks:
        exec(block, names)


def test_the_reference_has_every_public_name():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    listed = re.findall(r"^::: napari_aniso\.(\w+)$", text, re.M)
    assert sorted(listed) == sorted(napari_aniso.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_picture_is_shown_somewhere():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [path.name for path in ROOT.glob("docs/images/*") if f"/{path.name})" not in text] == []


def test_a_new_filter_is_one_file(tmp_path):
    package = shutil.copytree(ROOT / "src/napari_aniso", tmp_path / "napari_aniso")
    (source,) = examples(ROOT / "docs/architecture.md", "py")
    (package / "filters/midrange.py").write_text(source, "utf-8")
    code = """
import numpy as np, tifffile
from napari_aniso import Recipe, denoise, tune
from napari_aniso.cli import main
ramp = np.arange(400.0, dtype="f4").reshape(20, 20) ** 2
assert denoise(ramp, "midrange", window=5)[9, 9] == (ramp[7, 7] + ramp[11, 11]) / 2
assert Recipe.from_json(tune(ramp, "midrange").to_json()).method == "midrange"
tifffile.imwrite("in.tif", ramp)
main(["denoise", "in.tif", "-o", "out.tif", "--method", "midrange", "--window", "5"])
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert list(tmp_path.glob("out*.tif"))


def test_a_new_artefact_is_one_file(tmp_path):
    package = shutil.copytree(ROOT / "src/napari_aniso", tmp_path / "napari_aniso")
    (package / "artefacts/odd_rows.py").write_text(
        """
from .base import Artefact, Finding

class OddRows(Artefact):
    name, label, help, words, order = "odd_rows", "Level odd rows", "As it says.", "odd rows", -1

    def find(self, sample):
        step = (sample.stacks[..., 1::2, :] - sample.stacks[..., ::2, :]).mean()
        return Finding({"odd rows": float(step)}, is_likely=abs(step) > 1)

    def remove(self, plane, own, series):
        plane.values[(plane.area[0].start + 1) % 2 :: 2] -= plane.noise.mark("odd rows")
"""
    )
    code = """
import numpy as np, tifffile
from napari_aniso import Recipe, denoise, tune
from napari_aniso.cli import main
image = np.random.default_rng(0).normal(100, 2, (64, 64)).astype("f4")
image[1::2] += 9
recipe = Recipe.from_json(tune(image, "gaussian", sigma=0).to_json())
assert "to remove odd rows" in recipe.verdict.text
assert abs(denoise(image, recipe)[1::2].mean() - 100) < 0.2
tifffile.imwrite("in.tif", image)
main(["denoise", "in.tif", "-o", "out.tif", "--method", "gaussian", "--odd-rows"])
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert list(tmp_path.glob("out*.tif"))
