"""What the formats keep, checked by our reader and by independent ones."""

import json
import os
import re
from dataclasses import replace

import dask.array as da
import numpy as np
import ome_types
import pytest
import tensorstore
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageSequence

from napari_aniso.batch import streaming
from napari_aniso.batch.streaming import save_to_file
from napari_aniso.engine import finish
from napari_aniso.io import Recording, open_recording
from napari_aniso.io.tiff import writer as tiff_writer
from napari_aniso.io.zarr.writer import halve
from tests.io.files import noisy
from tests.io.running import in_memory, in_order, recipe_for, through_file

SUFFIXES = [".tif", ".ome.tif", ".ome.zarr"]
SOURCE = Recording(
    noisy(3, 4, 2, 20, 24),
    "TZCYX",
    spacing=(1.5, 0.5, 1, 0.25, 0.2),
    units=("s", "µm", None, "µm", "µm"),
    channel_names=("α-tubulin <b>&", "=1+1"),
    channel_colors=("FF00FF", "00FF00"),
)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_pixels_calibration_channels_and_recipe_survive(tmp_path, suffix):
    result = through_file(SOURCE, tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(in_order(result, "TZCYX"), in_memory(SOURCE), strict=True)
    assert [result.step(axis) for axis in "TZYX"] == [SOURCE.step(axis) for axis in "TZYX"]
    assert result.channel_names == SOURCE.channel_names
    assert result.channel_colors == SOURCE.channel_colors
    assert result.recipe == recipe_for(SOURCE)
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_calibration_is_invented(tmp_path, suffix):
    result = through_file(Recording(noisy(5, 8, 9), "ZYX"), tmp_path / f"a{suffix}")
    assert (result.spacing, result.units) == ((1, 1, 1), (None,) * 3)
    assert (result.axes, result.axes_assumed) == ("ZYX", False)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_spacing_without_units_survives(tmp_path, suffix):
    source = Recording(noisy(5, 8, 9), "ZYX", spacing=(5, -0.5, 0.5))
    result = through_file(source, tmp_path / f"a{suffix}")
    assert (result.spacing, result.units) == ((5, 0.5, 0.5), (None,) * 3)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_independent_planes_stay_independent(tmp_path, suffix):
    source = Recording(noisy(2, 3, 8, 9), "_TYX")
    result = through_file(source, tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(in_order(result, "_TYX"), in_memory(source))


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=8)
@given(
    axes=st.sampled_from(["YX", "TYX", "CYX", "ZCYX", "TZCYX"]).flatmap(st.permutations),
    lengths=st.lists(st.integers(1, 5), min_size=5, max_size=5),
    dtype=st.sampled_from([None, "input", "uint8", "int16", "float64"]),
)
def test_any_axis_order_shape_and_type(tmp_path_factory, suffix, axes, lengths, dtype):
    source = Recording(noisy(*lengths[: len(axes)]), "".join(axes))
    result = through_file(source, tmp_path_factory.mktemp("any") / f"a{suffix}", dtype=dtype)
    # TIFF keeps no axis of length 1.
    kept = [axis for axis in source.axes if axis in result.axes]
    assert all(source.length(axis) == result.length(axis) for axis in "TZCYX")
    expected = in_memory(source, dtype=dtype).reshape([source.length(axis) for axis in kept])
    np.testing.assert_array_equal(in_order(result, kept), expected, strict=True)


@pytest.mark.parametrize(
    ("name", "dtype", "axes"),
    [
        ("a.tif", "input", "YXC"),
        ("a.tif", None, "CYX"),
        ("a.ome.tif", None, "YXC"),
        ("a.ome.zarr", None, "CYX"),
        ("a.png", None, "YXC"),
    ],
)
def test_colour_stays_colour(tmp_path, name, dtype, axes):
    source = Recording(noisy(8, 9, 3, dtype="uint8"), "YXC", rgb=True)
    result = through_file(source, tmp_path / name, dtype=dtype)
    assert result.axes == axes
    assert result.rgb or result.channel_colors == ("FF0000", "00FF00", "0000FF")
    expected = in_memory(source, dtype=result.data.dtype)
    np.testing.assert_array_equal(in_order(result, "YXC"), expected)


def test_png_keeps_16_bits_calibration_and_recipe(tmp_path, small_blocks):
    source = Recording(noisy(20, 24) * 200, "YX", (0.2, 0.2), ("µm", "µm"))
    result = through_file(source, tmp_path / "a.png")
    np.testing.assert_array_equal(result.data, in_memory(source, dtype="input"), strict=True)
    assert (result.step("X"), result.recipe) == ((0.2, "µm"), recipe_for(source))


@pytest.mark.parametrize(
    ("source", "name", "dtype", "message"),
    [
        (SOURCE, "a.png", None, "one plane"),
        (Recording(noisy(8, 9), "YX"), "a.png", "float32", "not float32"),
        (SOURCE, "a.tif", "int64", "cannot hold int64"),
        (SOURCE, "a.jpg", None, "no known format"),
        (Recording(noisy(2, 8, 9, dtype="uint8"), "CYX"), "a.png", None, "transparency"),
        (Recording(noisy(8, 9), "YX", inverted=True), "a.png", None, "zero is white"),
        (SOURCE, "a.mrc", None, "one channel"),
        (Recording(noisy(8, 9), "YX"), "a.mrc", "float64", "cannot hold float64"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_at_once(tmp_path, source, name, dtype, message):
    with pytest.raises(ValueError, match=message):
        through_file(source, tmp_path / name, dtype=dtype)
    assert not list(tmp_path.iterdir())


def test_a_large_result_becomes_bigtiff(tmp_path, monkeypatch):
    monkeypatch.setattr(tiff_writer, "CLASSIC_TIFF_BYTES", 1000)
    result = through_file(SOURCE, tmp_path / "a.tif")
    with tifffile.TiffFile(result.path) as tiff:
        assert (tiff.is_bigtiff, tiff.is_ome) == (True, True)
    assert result.spacing == SOURCE.spacing
    np.testing.assert_array_equal(result.data, in_memory(SOURCE))


def test_imagej_gets_seconds(tmp_path):
    source = Recording(noisy(5, 8, 9), "TYX", (20, 100, 100), ("ms", "nm", "nm"))
    result = through_file(source, tmp_path / "a.tif")
    assert (result.spacing, result.units) == ((0.02, 100, 100), ("s", "nm", "nm"))


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif"])
def test_pillow_reads_the_same_planes(tmp_path, suffix):
    result = through_file(SOURCE, tmp_path / f"a{suffix}")
    with Image.open(result.path) as image:
        description, resolution = image.tag_v2[270], float(image.tag_v2[282])
        planes = [np.array(page) for page in ImageSequence.Iterator(image)]
    np.testing.assert_array_equal(planes, in_memory(SOURCE).reshape(-1, 20, 24))
    if suffix == ".tif":
        stated = {"channels=2", "slices=4", "frames=3", "unit=micron", "spacing=0.5"}
        assert {*stated, "finterval=1.5"} <= set(description.splitlines())
    assert resolution == (5 if suffix == ".tif" else 50_000)


def test_ome_xml_follows_the_schema(tmp_path):
    result = through_file(SOURCE, tmp_path / "a.ome.tif")
    ome = ome_types.from_tiff(result.path, validate=True)
    pixels = ome.images[0].pixels
    assert pixels.dimension_order.value == "XYCZT"
    assert (pixels.physical_size_x, pixels.physical_size_z, pixels.time_increment) == (
        0.2,
        0.5,
        1.5,
    )
    assert [channel.name for channel in pixels.channels] == list(SOURCE.channel_names)
    assert pixels.channels[0].color.as_rgb_tuple() == (255, 0, 255)


@pytest.mark.parametrize(("version", "driver"), [("0.4", "zarr"), ("0.5", "zarr3")])
def test_tensorstore_reads_the_pyramid(tmp_path, small_blocks, version, driver):
    source = Recording(
        noisy(2, 301, 530), "TYX", (2, 0.5, 0.5), ("s", "µm", "µm"), origin=(0, 10, 20)
    )
    path = through_file(source, tmp_path / "a.zarr", ome_zarr_version=version).path
    if version == "0.4":
        ome = json.loads((path / ".zattrs").read_text())
        assert ome["multiscales"][0]["version"] == "0.4"
        assert json.loads((path / "0" / ".zarray").read_text())["dimension_separator"] == "/"
    else:
        ome = json.loads((path / "zarr.json").read_text())["attributes"]["ome"]
        assert ome["version"] == "0.5"
    image = ome["multiscales"][0]
    assert image["axes"][::2] == [
        {"name": "t", "type": "time", "unit": "second"},
        {"name": "x", "type": "space", "unit": "micrometer"},
    ]
    assert image["datasets"][2]["coordinateTransformations"] == [
        {"type": "scale", "scale": [2, 2, 2]},
        {"type": "translation", "translation": [0, 10.75, 20.75]},
    ]
    expected = in_memory(source)
    for dataset in image["datasets"]:
        store = {"driver": "file", "path": str(path / dataset["path"])}
        level = tensorstore.open({"driver": driver, "kvstore": store}).result()
        np.testing.assert_array_equal(level.read().result(), expected)
        expected = halve(expected)
    assert level.shape == (2, 76, 133)


def test_halving_averages_and_keeps_the_type():
    pixels = np.array([[255, 255, 9], [255, 251, 3], [1, 3, 7]], "uint8")
    expected = np.array([[254, 6], [2, 7]], "uint8")
    np.testing.assert_array_equal(halve(pixels), expected, strict=True)


def test_holes_in_a_pyramid(tmp_path):
    pixels = noisy(2, 20, 300, dtype="float32")
    pixels[1], pixels[0, 0, :2] = np.nan, (np.inf, -np.inf)
    fine, coarse = through_file(Recording(pixels, "TYX"), tmp_path / "a.zarr").levels
    np.testing.assert_array_equal(np.isfinite(fine), np.isfinite(pixels))
    assert np.isfinite(coarse[0]).sum() == 10 * 150 - 1


def test_a_record_from_a_newer_release_does_not_hide_the_pixels(tmp_path):
    path = through_file(SOURCE, tmp_path / "a.ome.tif").path
    xml = tifffile.tiffcomment(path)
    newer, count = re.subn(r'(version(&quot;|"): )\d,', r"\g<1>99,", xml)
    assert count == 1
    tifffile.tiffcomment(path, newer.encode())
    result = open_recording(path)
    np.testing.assert_array_equal(result.data, in_memory(SOURCE))
    with pytest.raises(ValueError, match="newer napari-aniso"):
        _ = result.recipe


REAL = {
    "formats/12bit_in_16_saturated.tif": ("YX", {"X": 2.4859}),
    "formats/imagej_float32_tyx_finterval.tif": ("TYX", {"T": 59.86, "X": 0.35144}),
    "formats/imagej_hyperstack_tzcyx.tif": ("TZCYX", {"Z": 0.38, "X": 0.21667}),
    "formats/lzw_8bit.tif": ("YX", {}),
    "formats/mitotic_plate.ome.zarr": ("TCZYX", {"T": 1, "Z": 3, "X": 0.085196}),
    "formats/ome_bigendian_tzyx.ome.tif": ("TZYX", {"T": 10, "Z": 1, "X": 0.065}),
    "formats/rgb_8bit.tif": ("YXC", {}),
    "timelapse/actin_gliding.tif": ("TYX", {}),
    "timelapse/calcium_twophoton.tif": ("TYX", {}),
    "timelapse/microtubules_static_200hz.tif": ("ZYX", {}),
    "volumes/chromosomes_zyx.tif": ("ZYX", {"Z": 0.15, "X": 0.033854}),
    "volumes/spots_zcyx.tif": ("ZCYX", {"Z": 0.4, "X": 0.094134}),
}


@pytest.mark.parametrize("name", REAL)
def test_real_recordings_keep_axes_and_calibration(shared_data, tmp_path, name):
    axes, steps = REAL[name]
    steps = {**steps, "Y": steps["X"]} if steps else {}
    source = open_recording(shared_data / name)
    assert source.axes == axes
    assert source.axes_assumed == ("calcium" in name or "200hz" in name)
    if name.endswith(".tif"):
        np.testing.assert_array_equal(source.data, tifffile.imread(source.path))
    expected = in_memory(source).squeeze()
    for recording in (source, *(through_file(source, tmp_path / f"a{s}") for s in SUFFIXES)):
        for axis in "TZYX":
            if source.length(axis) > 1:
                unit = "s" if axis == "T" else "µm"
                step = (pytest.approx(steps[axis], rel=1e-4), unit) if axis in steps else None
                assert recording.step(axis) == step
        if recording is not source:
            order = [axis for axis in axes if axis in recording.axes]
            np.testing.assert_array_equal(in_order(recording, order).squeeze(), expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("axes", ["_YX", "T_ZYX", "_CYX", "_TZCYX", "__TZYX", "_ZYXC"])
def test_a_named_axis_is_never_stored_as_time(tmp_path, small_blocks, suffix, axes):
    lengths = {"_": 2, "T": 2, "Z": 2, "C": 3, "Y": 4, "X": 5}
    names = ("tile", "phase")[: axes.count("_")]
    source = Recording(noisy(*map(lengths.get, axes)), axes, independent=names, rgb=True)
    source = replace(source, channel_names=["a", "b", "c"][: source.length("C")])
    result = through_file(source, tmp_path / f"a{suffix}")
    assert "T" not in result.record["independent"]
    assert result.independent == names
    assert result.channel_names == source.channel_names or result.rgb
    unnamed = iter(place for place, axis in enumerate(result.axes) if axis == "_")
    order = [next(unnamed) if axis == "_" else result.axes.index(axis) for axis in axes]
    np.testing.assert_array_equal(np.transpose(result.data, order), in_memory(source))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_character_in_a_name_leaves_a_readable_result(tmp_path, suffix):
    names = ['GFP "bright"', "a\0\x1b\ufffe\udc80b", "&amp; <", "same", "same", "細胞"]
    source = Recording(noisy(6, 8, 9), "CYX", channel_names=names, path=tmp_path / "&amp;<.tif")
    if os.name == "posix":
        source.path.touch()
    result = through_file(source, tmp_path / f"a{suffix}")
    assert result.channel_names == ('GFP "bright"', "a b", "&amp; <", "same", "same", "細胞")
    assert result.recipe == recipe_for(source)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.mrc"])
def test_a_big_endian_type_is_written_rightly(tmp_path, name):
    source = Recording(noisy(8, 9, dtype=">u2"), "YX")
    result = through_file(source, tmp_path / name, dtype=">u2", ome_zarr_version="0.4")
    np.testing.assert_array_equal(result.data, in_memory(source, dtype="uint16"))


def test_saving_without_a_filter(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 10_000)
    pixels = noisy(3, 4, 300, dtype="float32") * 2
    source = Recording(da.from_array(pixels, (2, 4, 100)), "TYX", (2, 0.1, 0.1), ("s", "µm", "µm"))
    recipe = recipe_for(source)
    finish(save_to_file(source, tmp_path / "a.zarr", recipe=recipe, record={"source": "layer"}))
    kept = open_recording(tmp_path / "a.zarr")
    np.testing.assert_array_equal(kept.data, pixels, strict=True)
    assert (kept.recipe, kept.record["source"], kept.spacing) == (recipe, "layer", source.spacing)
    rounded = open_recording(finish(save_to_file(kept, tmp_path / "b.tif", dtype="uint8")))
    np.testing.assert_array_equal(rounded.data, pixels.round().clip(0, 255))
