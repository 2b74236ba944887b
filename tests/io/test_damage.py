"""Whatever bytes of a header are hit, the result is a recording or one clear kind of error."""

import contextlib

import numpy as np
import pytest

from napari_aniso.io import Recording, UnreadableError, open_recording
from napari_aniso.io.units import convert
from tests.io.files import noisy
from tests.io.running import through_file

TRIALS = 100
SOURCE = Recording(noisy(3, 2, 6, 7), "TCYX", (2, 1, 0.1, 0.1), ("s", None, "µm", "µm"), ("a", "b"))


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.zarr"])
def test_random_damage(tmp_path, name):
    path = through_file(SOURCE, tmp_path / name).path
    header = path / "zarr.json" if path.is_dir() else path
    sound, random = np.fromfile(header, np.uint8), np.random.default_rng(0)
    opened = 0
    for _ in range(TRIALS):
        damaged = sound.copy()
        damaged[random.integers(len(sound), size=2)] = random.choice(list(b"\0\1\xff019-e"), 2)
        header.write_bytes(damaged.tobytes())
        with contextlib.suppress(UnreadableError):
            recording = open_recording(path)
            assert np.asarray(recording.data).shape == recording.data.shape
            opened += 1
    assert 0 < opened < TRIALS


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.zarr"])
@pytest.mark.parametrize(("step", "unit"), [(0.3, "Å"), (1e-11, "m"), (5, "pm"), (2e10, "nm")])
def test_extreme_pixel_sizes_survive(tmp_path, name, step, unit):
    source = Recording(noisy(6, 7), "YX", (step, step), (unit, unit))
    size, kept_unit = through_file(source, tmp_path / name).step("X")
    assert convert(size, kept_unit, unit) == pytest.approx(step, rel=1e-6)
