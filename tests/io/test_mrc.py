import io

import mrcfile
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_aniso.batch.streaming import save_to_file
from napari_aniso.engine import finish
from napari_aniso.io import Recording, UnreadableError, open_recording
from tests.io.files import cut_short, noisy
from tests.io.running import in_memory, recipe_for, through_file


def write(path, pixels, stack=False, **header):
    with mrcfile.new(path, pixels) as file:
        if stack:
            file.set_image_stack()
        file.voxel_size = 2, 3, 4
        for name, value in header.items():
            file.header[name] = value


@pytest.mark.parametrize(
    ("shape", "stack", "axes"),
    [
        ((8, 9), False, "YX"),
        ((5, 8, 9), False, "ZYX"),
        ((5, 8, 9), True, "_YX"),
        ((2, 5, 8, 9), False, "_ZYX"),
    ],
)
@pytest.mark.parametrize("dtype", ["float32", ">i2"])
def test_there_and_back_by_the_formats_own_library(
    tmp_path, small_blocks, shape, stack, axes, dtype
):
    pixels = noisy(*shape, dtype=dtype)
    write(tmp_path / "a.mrc", pixels, stack, nxstart=-2, origin=(0, 0, 0) if stack else (1, 2, 3))
    source = open_recording(tmp_path / "a.mrc")
    assert (source.axes, source.step("X"), source.step("Y")) == (axes, (2, "Å"), (3, "Å"))
    assert source.origin[-1] == (-4 if stack else 1)
    assert_array_equal(source.data, np.flip(pixels, -2))

    result = through_file(source, tmp_path / "b.mrc")
    assert (result.axes, result.spacing, result.recipe) == (
        axes,
        source.spacing,
        recipe_for(source),
    )
    complaints = io.StringIO()
    assert mrcfile.validate(result.path, complaints), complaints.getvalue()
    with mrcfile.open(result.path) as ours, mrcfile.open(source.path) as theirs:
        assert_array_equal(np.flip(ours.data, -2), in_memory(source), strict=True)
        assert ours.header.dmax == ours.data.max()
        assert ours.voxel_size.item()[: len(axes.strip("_"))] == (2, 3, 4)[: len(axes.strip("_"))]
        for name in ("ispg", "nxstart", "mz"):
            assert ours.header[name] == theirs.header[name]
        assert ours.header.origin.item() == theirs.header.origin.item()


def test_a_map_in_another_axis_order_and_without_stamps(tmp_path):
    pixels = noisy(5, 8, 9, dtype="float32")
    write(tmp_path / "a.map", pixels, mapc=3, mapr=1, maps=2, map=b"", machst=0, mx=8, my=5, mz=9)
    source = open_recording(tmp_path / "a.map")
    assert source.axes == "YXZ"
    with mrcfile.open(through_file(source, tmp_path / "b.map").path) as result:
        assert_array_equal(result.data, in_memory(source)[::-1].transpose(2, 0, 1))
        assert result.voxel_size.item() == pytest.approx((18 / 8, 24 / 5, 20 / 9))


def test_bytes_that_imod_marks_as_unsigned(tmp_path):
    pixels = noisy(8, 9, dtype="uint8")
    write(tmp_path / "a.mrc", pixels.view("int8"))
    with (tmp_path / "a.mrc").open("r+b") as file:
        file.seek(152)
        file.write(b"IMOD")
    source = open_recording(tmp_path / "a.mrc")
    assert_array_equal(source.data, pixels[::-1], strict=True)
    result = through_file(source, tmp_path / "b.mrc", dtype="input")
    assert_array_equal(mrcfile.read(result.path)[::-1], in_memory(source, dtype="input"))


def test_a_movie_in_micrometres(tmp_path):
    source = Recording(noisy(5, 8, 9), "TYX", (2, 0.1, 0.1), ("s", "µm", "µm"))
    result = through_file(source, tmp_path / "a.mrc")
    assert (result.axes, result.spacing, result.units) == ("TYX", source.spacing, source.units)
    with mrcfile.open(result.path) as file:
        assert (file.is_image_stack(), file.voxel_size.x) == (True, 1000)


@pytest.mark.parametrize("fraction", [0.1, 0.9])
def test_a_truncated_file(tmp_path, fraction):
    write(tmp_path / "a.mrc", noisy(5, 8, 9))
    cut_short(tmp_path / "a.mrc", fraction)
    with pytest.raises(UnreadableError, match="truncated"):
        open_recording(tmp_path / "a.mrc")


@pytest.mark.parametrize("as_stored", [False, True])
def test_the_top_stays_at_the_top_between_mrc_and_tiff(tmp_path, small_blocks, as_stored):
    pixels = noisy(2, 60, 9)
    write(tmp_path / "a.mrc", pixels)
    source = open_recording(tmp_path / "a.mrc", as_stored=as_stored)
    assert_array_equal(mrcfile.read(finish(save_to_file(source, tmp_path / "b.mrc"))), pixels)
    upright = finish(save_to_file(source, tmp_path / "a.tif"))
    assert_array_equal(tifffile.imread(upright), pixels if as_stored else pixels[:, ::-1])
    if not as_stored:
        assert_array_equal(source.data[1, 50:7:-3], pixels[1, ::-1][50:7:-3])
        back = finish(save_to_file(open_recording(upright), tmp_path / "c.mrc"))
        assert_array_equal(mrcfile.read(back), pixels)


@pytest.mark.parametrize(("source", "step"), [("in.tif", 1), ("in.mrc", -1)])
def test_a_result_of_an_earlier_release_has_the_rows_of_its_input(tmp_path, source, step):
    record = f'napari-aniso = {{"format": 1, "version": "0.1.0", "source": "{source}"}}'
    with mrcfile.new(tmp_path / "a.mrc", noisy(8, 9)) as file:
        file.set_extended_header(np.frombuffer(record.encode(), "V1"))
    assert_array_equal(open_recording(tmp_path / "a.mrc").data, noisy(8, 9)[::step])
