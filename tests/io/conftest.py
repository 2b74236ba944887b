import pytest

from napari_aniso.batch import streaming


@pytest.fixture
def small_blocks(monkeypatch):
    """Make the smallest recording stream in many blocks."""
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "2")
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 1)
    monkeypatch.setattr(streaming, "OVERLAPPING_BLOCK_BYTES", 1)
