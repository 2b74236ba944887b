"""Stored kernels are used again, and never once their source has changed."""

import importlib
import sys
from pathlib import Path

import pytest

from napari_aniso.kernels import cache, compiling

MODULE = """
from __future__ import annotations
from napari_aniso.kernels.compiling import kernel
from .helper import FACTOR

@kernel
def scaled(n: int) -> int:
    return FACTOR * n
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a small package as a new process would. Gives 7 scaled, and whether it compiled."""
    package = tmp_path / "some_kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "scaling.py").write_text(MODULE, "utf-8")
    (package / "helper.py").write_text("from .deeper import FACTOR", "utf-8")
    (package / "deeper.py").write_text("FACTOR = 2", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(cache, "_chosen", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    compiled, compile_ = [], compiling._compile
    monkeypatch.setattr(compiling, "_compile", lambda f: compiled.append(f) or compile_(f))

    def start(meanwhile=lambda: None):
        compiled.clear()
        cache._text.cache_clear()
        cache._imported.cache_clear()
        module = importlib.import_module("some_kernels.scaling")
        meanwhile()
        result = module.scaled(7)
        for name in [name for name in sys.modules if name.startswith("some_kernels")]:
            del sys.modules[name]
        return result, bool(compiled)

    return start


def test_a_change_in_a_helpers_helper_is_compiled(start, tmp_path):
    assert [start(), start()] == [(14, True), (14, False)]
    (tmp_path / "some_kernels/deeper.py").write_text("FACTOR = 3", "utf-8")
    assert [start(), start()] == [(21, True), (21, False)]


def test_other_files_and_dates_do_not_matter(start, tmp_path):
    start()
    (tmp_path / "some_kernels/another.py").write_text("FACTOR = 5", "utf-8")
    (tmp_path / "some_kernels/scaling.py").write_text(MODULE, "utf-8")
    assert start() == (14, False)


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_code_on(start, tmp_path):
    deeper = tmp_path / "some_kernels/deeper.py"
    assert start(lambda: deeper.write_text("FACTOR = 3", "utf-8")) == (14, True)
    assert start() == (21, True)


def test_a_damaged_file_is_replaced(start, tmp_path):
    start()
    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert [start(), start()] == [(14, True), (14, False)]


def test_a_kernel_runs_where_no_cache_can_be_written(start, tmp_path):
    (tmp_path / "cache").touch()
    assert start() == (14, True)


def test_a_read_only_installation_uses_the_next_folder(start, tmp_path, monkeypatch):
    (tmp_path / "closed").touch()
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "closed/cache", tmp_path / "home"])
    assert [start(), start()] == [(14, True), (14, False)]


def test_kernels_import_only_what_the_digest_sees():
    """That is: their own folder, with a relative import at the top of the file."""
    for path in Path(cache.__file__).parent.glob("*.py"):
        if path.stem in cache._NOT_COMPILED:
            continue
        lines = path.read_text("utf-8").splitlines()
        unseen = ("from ..", "from napari_aniso", "import napari_aniso")
        assert not [line for line in lines if line.strip().startswith(unseen)], path
        assert not [line for line in lines if line[:1] == " " and "from ." in line[:14]], path
