import struct
import zlib

import imagecodecs
import numpy as np
import pytest

from napari_aniso.io import Recording, UnreadableError, open_recording
from tests.io.files import cut_short, hyperstack, noisy


@pytest.mark.parametrize("shape", [(8, 9), (8, 9, 3), (8, 9, 4)])
@pytest.mark.parametrize(("dtype", "gain"), [("uint8", 1), ("uint16", 300)])
def test_png_keeps_its_depth(tmp_path, shape, dtype, gain):
    pixels = noisy(*shape, dtype=dtype) * gain
    imagecodecs.imwrite(tmp_path / "a.png", pixels)
    recording = open_recording(tmp_path / "a.png")
    np.testing.assert_array_equal(recording.data, pixels, strict=True)
    assert recording.rgb == (len(shape) == 3)


@pytest.mark.parametrize("fraction", [0, 0.01, 0.6])
def test_a_truncated_png(tmp_path, fraction):
    imagecodecs.imwrite(tmp_path / "a.png", noisy(40, 40))
    cut_short(tmp_path / "a.png", fraction)
    with pytest.raises(UnreadableError, match=r"a\.png is truncated"):
        open_recording(tmp_path / "a.png")


def test_a_png_that_claims_an_absurd_size(tmp_path):
    content = bytearray(imagecodecs.png_encode(noisy(8, 9)))
    struct.pack_into(">II", content, 16, 900_000, 900_000)
    struct.pack_into(">I", content, 29, zlib.crc32(content[12:29]))
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(UnreadableError, match="past the limit"):
        open_recording(tmp_path / "a.png")


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        open_recording(tmp_path / "a.tif")


def test_a_recording_from_a_layer_normalises_its_units():
    units = ["second", "nanometer", "pixel", "micrometer", "micrometer"]
    recording = Recording(np.zeros((2,) * 5), "tzcyx", [2, 500, 1, 0.1, 0.1], units)
    assert recording.describe() == "TZCYX 2x2x2x2x2 float64, t 2 s, z 0.5 µm, y 0.1 µm, x 0.1 µm"


def test_a_result_with_a_record_of_format_1_opens_whole(tmp_path):
    """This text is what release 0.1 stored. It must never be edited."""
    info = (
        'napari-aniso = {"format": 1, "version": "0.1.0", "recipe": {"format": "napari-aniso '
        'recipe", "version": 1, "method": "perona_malik", "axes": "_YX", "along": "YX", "spacing": '
        '[1.0, 0.25, 0.2], "channels": [{"params": {"k": 20.0, "iterations": 3}, "noise": {}}]}, '
        '"source": "in.tif", "request": null, "independent": "T"}'
    )
    hyperstack(tmp_path / "a.tif", noisy(5, 8, 9), "TYX", Info=info)
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.record["source"]) == ("_YX", "in.tif")
    assert (recording.recipe.method, recording.recipe.params["k"]) == ("perona_malik", 20)
