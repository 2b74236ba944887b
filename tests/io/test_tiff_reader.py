import pickle
import struct

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

from napari_aniso.io import UnreadableError, open_recording, raw
from tests.io.files import cut_short, hyperstack, noisy

FLAVOURS = {
    "plain": {"metadata": None},
    "shaped": {},
    "big-endian": {"byteorder": ">"},
    "bigtiff": {"bigtiff": True},
    "lzw": {"compression": "lzw", "metadata": None},
    "tiled": {"tile": (16, 16), "compression": "zlib"},
    "imagej": {"imagej": True},
    "imagej past 4 GiB": {"imagej": True, "truncate": True},
    "ome": {"ome": True},
    "ome compressed": {"ome": True, "compression": "zlib"},
}
PIXELS = noisy(6, 40, 48)


@pytest.mark.parametrize("options", FLAVOURS.values(), ids=FLAVOURS)
def test_every_flavour_gives_its_pixels_here_and_on_a_worker(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, **options)
    data = open_recording(tmp_path / "a.tif").data
    np.testing.assert_array_equal(data, PIXELS, strict=True)
    sent = pickle.dumps(data)
    assert len(sent) < 1000
    np.testing.assert_array_equal(pickle.loads(sent)[2:5, 3:30, 7:], PIXELS[2:5, 3:30, 7:])


@pytest.mark.parametrize("options", FLAVOURS.values(), ids=FLAVOURS)
def test_a_file_cut_anywhere_is_refused_or_whole(tmp_path, options):
    path = tmp_path / "cut.tif"
    refused = 0
    for fraction in (0, 0.0002, 0.004, 0.1, 0.3, 0.5, 0.7, 0.9, 0.96, 0.99, 0.9995):
        tifffile.imwrite(path, PIXELS, **options)
        cut_short(path, fraction)
        try:
            data = open_recording(path).data
        except UnreadableError as error:
            refused += "cut.tif is truncated or damaged" in str(error)
        else:  # only padding was lost
            np.testing.assert_array_equal(data, PIXELS)
    assert refused >= 10


@pytest.fixture(scope="module", params=["plain", "tiled"])
def lazy(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("lazy") / "a.tif"
    tifffile.imwrite(path, PIXELS, **FLAVOURS[request.param])
    return open_recording(path).data


@given(index=basic_indices(PIXELS.shape, allow_newaxis=True) | st.just(([4, 1, 1], 3)))
def test_indexing_is_numpys(lazy, index):
    np.testing.assert_array_equal(lazy[index], PIXELS[index], strict=True)


@pytest.mark.parametrize("flavour", ["plain", "lzw"])
def test_huge_planes_are_read_in_bands(tmp_path, monkeypatch, flavour):
    monkeypatch.setattr(raw, "CHUNK_BYTES", 8 * 48 * 2)
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, rowsperstrip=8, **FLAVOURS[flavour])
    data = open_recording(tmp_path / "a.tif").data
    assert data.chunks == (1, 8, 48)
    np.testing.assert_array_equal(data[1:3, 5:20], PIXELS[1:3, 5:20])


def test_imagej_calibration_and_channels(tmp_path):
    green = np.outer([0, 1, 0], np.arange(256)).astype("uint8")
    hyperstack(tmp_path / "a.tif", Labels=["GFP", "DAPI"] * 12, LUTs=[green, green[[0, 2, 1]]])
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.axes_assumed) == ("TZCYX", False)
    assert recording.spacing == (1.5, 0.5, 1, 0.25, 0.2)
    assert recording.units == ("s", "µm", None, "µm", "µm")
    assert recording.channel_names == ("GFP", "DAPI")
    assert recording.channel_colors == ("00FF00", "0000FF")


def test_imagej_slice_labels_are_not_channel_names(tmp_path):
    hyperstack(tmp_path / "a.tif", Labels=[f"plane {n}" for n in range(24)])
    assert open_recording(tmp_path / "a.tif").channel_names == ()


@pytest.mark.parametrize("unit", ["micron", "microns", "um", "\\u00B5m", "\\u03BCm"])
def test_imagej_spellings_of_micrometres(tmp_path, unit):
    hyperstack(tmp_path / "a.tif", unit=unit, zunit="nm", spacing=300, tunit="min")
    recording = open_recording(tmp_path / "a.tif")
    assert recording.step("Z") == (0.3, "µm")
    assert recording.step("T") == (1.5, "min")


def test_ome_calibration_in_mixed_units_and_from_timestamps(tmp_path):
    metadata = {
        "axes": "TZYX",
        "PhysicalSizeX": 0.1,
        "PhysicalSizeY": 0.1,
        "PhysicalSizeZ": 250,
        "PhysicalSizeZUnit": "nm",
        "Plane": {"DeltaT": [0, 1, 20, 21, 40, 41], "DeltaTUnit": ["ms"] * 6},
    }
    tifffile.imwrite(tmp_path / "a.ome.tif", noisy(3, 2, 8, 9), metadata=metadata)
    recording = open_recording(tmp_path / "a.ome.tif")
    assert recording.spacing == (20, 0.25, 0.1, 0.1)
    assert recording.units == ("ms", "µm", "µm", "µm")


@pytest.mark.parametrize(
    ("resolution", "unit", "step"),
    [(72, "inch", None), (1, "none", None), (50_000, "centimeter", (0.2, "µm"))],
)
def test_resolution_tags(tmp_path, resolution, unit, step):
    tifffile.imwrite(
        tmp_path / "a.tif", PIXELS[0], resolution=[resolution] * 2, resolutionunit=unit
    )
    assert open_recording(tmp_path / "a.tif").step("X") == step


@pytest.mark.parametrize(
    ("shape", "axes"), [((6, 8, 9), "TYX"), ((4, 5, 8, 9), "TZYX"), ((2, 2, 2, 2, 8, 9), "_TZCYX")]
)
def test_unnamed_axes_are_assumed(tmp_path, shape, axes):
    tifffile.imwrite(tmp_path / "a.tif", noisy(*shape))
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.axes_assumed) == (axes, True)


def test_a_plain_imagej_stack_is_only_assumed_to_be_z(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, imagej=True, metadata={"axes": "ZYX"})
    assert open_recording(tmp_path / "a.tif").axes_assumed
    corrected = open_recording(tmp_path / "a.tif", "tyx")
    assert (corrected.axes, corrected.axes_assumed) == ("TYX", False)


def test_a_renamed_axis_takes_the_step_of_its_new_name(tmp_path):
    hyperstack(tmp_path / "a.tif", PIXELS, "ZYX")
    assert open_recording(tmp_path / "a.tif", "TYX").step("T") == (1.5, "s")


@pytest.mark.parametrize("axes", ["YX", "TZX", "YYX", "AYX"])
def test_axes_that_do_not_fit(tmp_path, axes):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS)
    with pytest.raises(ValueError, match=f"axes='{axes}'"):
        open_recording(tmp_path / "a.tif", axes)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(
    ("shape", "planar", "axes"), [((8, 9, 3), "contig", "YXC"), ((3, 8, 9), "separate", "CYX")]
)
def test_colour(tmp_path, shape, planar, axes, compression):
    pixels = noisy(*shape, dtype="uint8")
    tifffile.imwrite(
        tmp_path / "a.tif", pixels, photometric="rgb", planarconfig=planar, compression=compression
    )
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.rgb) == (axes, axes == "YXC")
    np.testing.assert_array_equal(recording.data[1:3, 2:5, 1:], pixels[1:3, 2:5, 1:])


def test_planes_appended_one_by_one_are_one_movie(tmp_path):
    for plane in PIXELS:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(open_recording(tmp_path / "a.tif").data, PIXELS)


def test_several_series_are_announced_and_can_be_picked(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for size, pixels in ((0.1, PIXELS), (0.3, PIXELS[0])):
            tiff.write(pixels, metadata={"PhysicalSizeX": size})
    assert "2 images" in open_recording(tmp_path / "a.ome.tif").notes[0]
    second = open_recording(tmp_path / "a.ome.tif", series=1)
    assert second.step("X") == (0.3, "µm")
    np.testing.assert_array_equal(second.data, PIXELS[0])
    with pytest.raises(ValueError, match="choose from 0 to 1"):
        open_recording(tmp_path / "a.ome.tif", series=2)


def test_a_pyramid_gives_its_levels(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(PIXELS, subifds=1, tile=(16, 16))
        tiff.write(PIXELS[:, ::2, ::2], subfiletype=1, tile=(16, 16))
    fine, coarse = open_recording(tmp_path / "a.ome.tif").levels
    np.testing.assert_array_equal(fine, PIXELS)
    np.testing.assert_array_equal(coarse, PIXELS[:, ::2, ::2])


@pytest.mark.parametrize("frames", [7, 90_000_000, 10**12])
@pytest.mark.parametrize(
    ("options", "claim"),
    [
        ({"imagej": True}, "frames={}\n"),
        ({"ome": True}, 'SizeT="{}"'),
        ({}, '"shape": [{},'),
    ],
    ids=["imagej", "ome", "shaped"],
)
def test_a_header_that_claims_more_frames_than_there_are(tmp_path, options, claim, frames):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PIXELS, metadata={"axes": "TYX"}, **options)
    honest = tifffile.tiffcomment(path)
    assert claim.format(6) in honest
    tifffile.tiffcomment(path, honest.replace(claim.format(6), claim.format(frames)))
    with pytest.raises(UnreadableError, match="past the limit" if frames > 7 else "truncated"):
        open_recording(path)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("side", [10**6, 2**32 - 1])
def test_a_header_that_claims_a_huge_plane(tmp_path, side, compression):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PIXELS[0], metadata=None, compression=compression)
    with tifffile.TiffFile(path) as tiff:
        tags = tiff.pages.first.tags
        offsets = [tags[name].valueoffset for name in ("ImageWidth", "ImageLength")]
    content = bytearray(path.read_bytes())
    for offset in offsets:
        struct.pack_into("<I", content, offset, side)
    path.write_bytes(content)
    with pytest.raises(UnreadableError, match="damaged"):
        open_recording(path)


def test_damaged_pixels_name_the_file_when_they_are_read(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PIXELS, compression="zlib")
    with tifffile.TiffFile(path) as tiff:
        start = tiff.pages[3].dataoffsets[0]
    content = bytearray(path.read_bytes())
    content[start : start + 50] = bytes(50)
    path.write_bytes(content)
    with pytest.raises(UnreadableError, match=r"a\.tif is truncated or damaged"):
        open_recording(path).data[3]


def test_a_file_that_shrinks_after_opening(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS)
    data = open_recording(tmp_path / "a.tif").data
    cut_short(tmp_path / "a.tif")
    with pytest.raises(UnreadableError, match="changed while"):
        data[5]


def test_complex_pixels(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS.astype("complex64"))
    with pytest.raises(UnreadableError, match="complex64"):
        open_recording(tmp_path / "a.tif")
