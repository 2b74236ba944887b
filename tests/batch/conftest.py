import pytest

from napari_aniso.batch.local import DenoiseBlock
from napari_aniso.io import open_recording
from tests.io.conftest import small_blocks  # noqa: F401
from tests.io.files import movie


@pytest.fixture
def source(tmp_path):
    movie(tmp_path / "in.tif", 6, 8, 9)
    return open_recording(tmp_path / "in.tif")


@pytest.fixture
def computed(monkeypatch):
    """The regions that were filtered."""
    regions, compute = [], DenoiseBlock.compute
    monkeypatch.setattr(
        DenoiseBlock, "compute", lambda self: regions.append(self.region) or compute(self)
    )
    return regions
