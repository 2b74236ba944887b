"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", ["README.md", "docs/python.md", "docs/measures.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = examples(ROOT / name, "python"), {}
    assert blocks
    for block in blocks:
        exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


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
