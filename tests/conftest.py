import os
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def settings_folder(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own settings, or those of another test."""
    folder = tmp_path_factory.getbasetemp() / f"settings-{uuid.uuid4().hex}"
    monkeypatch.setenv("NAPARI_ANISO_SETTINGS", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which is not part of the project."""
    beside_the_project = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("NAPARI_ANISO_DATA", beside_the_project))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set NAPARI_ANISO_DATA to their folder")
    return folder
