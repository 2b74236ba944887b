import json
import shutil

import numpy as np
import pytest
import zarr

from napari_aniso.io import Recording, UnreadableError, open_recording
from tests.io.files import cut_short, noisy, ome_zarr
from tests.io.running import through_file

PIXELS = noisy(4, 20, 24)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_pixels_and_calibration(tmp_path, version):
    ome_zarr(tmp_path / "a.zarr", PIXELS, version, omero={"channels": [{"label": "GFP"}]})
    recording = open_recording(tmp_path / "a.zarr")
    np.testing.assert_array_equal(recording.data, PIXELS, strict=True)
    assert (recording.axes, recording.axes_assumed) == ("TYX", False)
    assert recording.spacing == (2, 100, 100)
    assert recording.units == ("ms", "nm", "nm")
    assert recording.origin == (0, 50, 70)
    assert recording.channel_names == ("GFP",)


def test_the_transform_of_all_levels_applies_after_that_of_one(tmp_path):
    outer = {"coordinateTransformations": [{"type": "scale", "scale": [10, 1, 2]}]}
    ome_zarr(tmp_path / "a.zarr", PIXELS, multiscale=outer)
    recording = open_recording(tmp_path / "a.zarr")
    assert (recording.spacing, recording.origin) == ((20, 100, 200), (0, 50, 140))


def test_axes_go_by_type_and_units_may_be_misspelt(tmp_path):
    axes = [{"name": name, "type": "space", "unit": "microns"} for name in ("depth", "row", "col")]
    ome_zarr(tmp_path / "a.zarr", PIXELS, axes=axes)
    recording = open_recording(tmp_path / "a.zarr")
    assert (recording.axes, recording.units) == ("ZYX", ("µm",) * 3)


def test_bioformats2raw_series(tmp_path):
    path = tmp_path / "a.zarr"
    zarr.open_group(path, mode="w", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    for index in range(2):
        ome_zarr(path / str(index), PIXELS + index)
    assert "2 images" in open_recording(path).notes[0]
    np.testing.assert_array_equal(open_recording(path, series=1).data, PIXELS + 1)


@pytest.mark.parametrize(("names", "axes"), [(None, "TYX"), (["z", "y", "x"], "ZYX")])
def test_a_plain_array(tmp_path, names, axes):
    zarr.create_array(tmp_path / "a.zarr", data=PIXELS, dimension_names=names)
    recording = open_recording(tmp_path / "a.zarr")
    assert (recording.axes, recording.axes_assumed) == (axes, names is None)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({}, "without an OME-Zarr image"),
        ({"plate": {"wells": [{"path": "B/3"}]}}, "lacks its well B/3"),
        ({"ome": {"version": "0.9", "multiscales": [{}]}}, "OME-Zarr 0.9"),
        ({"multiscales": [{"axes": []}]}, "damaged"),
    ],
)
def test_groups_that_hold_no_usable_image(tmp_path, attributes, message):
    zarr.open_group(tmp_path / "a.zarr", mode="w").update_attributes(attributes)
    with pytest.raises(UnreadableError, match=message):
        open_recording(tmp_path / "a.zarr")


@pytest.mark.parametrize(
    "claim",
    [{"shape": [10**9, 20, 24]}, {"shape": [10**6] * 3}, {"chunks": [1, 10**6, 10**6]}],
)
def test_an_absurd_header(tmp_path, claim):
    ome_zarr(tmp_path / "a.zarr", PIXELS)
    header = tmp_path / "a.zarr" / "full" / ".zarray"
    header.write_text(json.dumps(json.loads(header.read_text()) | claim))
    with pytest.raises(UnreadableError, match="past the limit"):
        open_recording(tmp_path / "a.zarr")


def test_a_truncated_chunk(tmp_path):
    ome_zarr(tmp_path / "a.zarr", PIXELS, "0.5")
    cut_short(tmp_path / "a.zarr" / "full" / "c" / "1" / "0" / "0")
    with pytest.raises(UnreadableError, match=r"a\.zarr is truncated"):
        open_recording(tmp_path / "a.zarr").data[1]


def test_opening_an_empty_store_creates_nothing(tmp_path):
    (tmp_path / "a.zarr").mkdir()
    with pytest.raises(UnreadableError, match=r"a\.zarr"):
        open_recording(tmp_path / "a.zarr")
    assert not list((tmp_path / "a.zarr").iterdir())


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_half_copied_store_is_noted_and_a_blank_one_of_ours_is_not(tmp_path, version):
    blank = Recording(np.zeros((6, 8, 9)), "TYX")
    path = through_file(blank, tmp_path / "a.zarr", ome_zarr_version=version).path
    assert open_recording(path).notes == ()
    shutil.rmtree(path / "0" / ("c/5" if version == "0.5" else "5"))
    assert "1 of its 6 chunks are not stored" in open_recording(path).notes[0]


def test_the_images_of_a_plate_are_its_series(tmp_path):
    plate = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    plate.attrs["plate"] = {"wells": [{"path": "B/3"}, {"path": "C/1"}]}
    for number, well in enumerate(("B/3", "C/1")):
        plate.create_group(well).attrs["well"] = {"images": [{"path": "0"}]}
        ome_zarr(tmp_path / "a.zarr" / well / "0", PIXELS + number)
    second = open_recording(tmp_path / "a.zarr", series=1)
    assert (second.series_name, second.series_count) == ("C/1/0", 2)
    np.testing.assert_array_equal(second.data, PIXELS + 1)
