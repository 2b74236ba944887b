import errno
import os
from pathlib import Path

import pytest

from napari_aniso import atomic


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path, monkeypatch):
    atomic.write_atomically(tmp_path / "a.json", "5 µm")

    def fill_up(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(OSError, match=r"No space.*a\.json"):
        atomic.write_atomically(tmp_path / "a.json", "new")
    assert {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()} == {"a.json": "5 µm"}


def test_a_scanner_that_holds_the_file_for_a_moment_as_on_windows(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * 2

    def held(self, target):
        if refusals:
            raise refusals.pop()
        replace(self, target)

    monkeypatch.setattr(atomic, "_WAITS", (0, 0))
    monkeypatch.setattr(Path, "replace", held)
    atomic.write_atomically(tmp_path / "a", b"whole")
    assert (tmp_path / "a").read_bytes() == b"whole"
