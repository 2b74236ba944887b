"""The manifest validates and resolves, from this installation and from a built wheel."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import npe2
import pytest
from npe2.manifest.utils import import_python_name
from packaging.requirements import Requirement

import napari_aniso

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def check_manifest():
    """Return the file that napari finds, having imported all that it names."""
    manifest = npe2.PluginManifest.from_distribution("napari-aniso")
    manifest.validate_imports()
    assert "Denoise" in [widget.display_name for widget in manifest.contributions.widgets]
    assert "Framework :: napari" in manifest.package_metadata.classifier
    widget = import_python_name(manifest.contributions.commands[0].python_name)
    return Path(sys.modules[widget.__module__].__file__)


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_editable_installation():
    assert check_manifest().is_relative_to(ROOT / "src")


def test_a_wheel_built_from_the_source_archive(tmp_path):
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    sources = [path for path in (ROOT / "src").rglob("*.*") if "__pycache__" not in path.parts]
    assert {path.relative_to(ROOT / "src").as_posix() for path in sources} <= packed
    assert any(name.endswith("licenses/LICENSE") for name in packed)

    check = f"import runpy; print(runpy.run_path({__file__!r})['check_manifest']())"
    found = python("-c", check, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "site"})
    assert Path(found.strip()).resolve().is_relative_to(tmp_path.resolve() / "site")


def test_no_qt_binding_is_forced_on_the_user():
    assert not re.search(r"pyqt\d|pyside", " ".join(PROJECT["dependencies"]), re.IGNORECASE)


def test_the_citation_names_this_version():
    cited = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {napari_aniso.__version__}\n" in cited


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, encoding="utf-8")
    return done.stdout if done.returncode == 0 else None


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_code_that_differs_from_a_release_has_another_version():
    """A release is a tag such as v0.3.0, or one of the two commits from before there were tags."""
    for release in [*(git("tag", "--list", "v*") or "").split(), "76fe27c", "58300f8"]:
        if git("diff", "--name-only", release, "--", "src"):
            theirs = git("show", f"{release}:src/napari_aniso/__init__.py") or ""
            assert f'"{napari_aniso.__version__}"' not in theirs, (
                f"{release} has this version too: raise it in __init__.py and CITATION.cff"
            )


def test_an_intel_mac_is_asked_for_nothing_that_needs_a_compiler():
    mac = {"platform_system": "Darwin", "platform_machine": "x86_64"}
    listed = map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["vendor"])
    asked = [need for need in listed if not need.marker or need.marker.evaluate(mac)]
    assert "pylibCZIrw" not in [need.name for need in asked]
    assert not all("0.63" in need.specifier for need in asked if need.name == "numba")
