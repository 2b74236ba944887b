"""Planes, values and calibration reach the result, or a note says that they do not."""

import logging
import struct
import threading
import warnings
from pathlib import Path

import imagecodecs
import mrcfile
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_aniso.batch.settings import Settings
from napari_aniso.batch.streaming import make_writer, save_to_file
from napari_aniso.engine import Recipe, finish
from napari_aniso.io import Recording, open_recording, open_series
from napari_aniso.io.quiet import quietly
from napari_aniso.io.tiff import scanimage
from napari_aniso.io.units import convert
from tests.io import instruments
from tests.io.files import hyperstack, noisy

GREY = {"photometric": "minisblack", "metadata": None}


def old_scanimage(path, pages, planned):
    with tifffile.TiffWriter(path) as tiff:
        for page in pages:
            text = f"scanimage.SI.hStackManager.framesPerSlice = {planned}\n"
            tiff.write(page, description=text, contiguous=False, **GREY)


@pytest.mark.parametrize("overflows", [False, True])
def test_an_old_scanimage_file_keeps_its_last_frame(tmp_path, monkeypatch, overflows):
    if overflows:
        monkeypatch.setattr(scanimage, "_OVERFLOW_BYTES", 0)
    old_scanimage(tmp_path / "a.tif", noisy(12, 8, 8), 12)
    recording = open_recording(tmp_path / "a.tif")
    assert_array_equal(recording.data, noisy(12, 8, 8))
    assert recording.notes == ()


def test_images_of_one_name_in_a_leica_project(tmp_path):
    images = noisy(3, 8, 9)
    instruments.lif(tmp_path / "a.lif", **{f"im{n}": (images[n], "YX") for n in range(3)})
    content = (tmp_path / "a.lif").read_bytes()
    for number in "12":
        name, first = (f'Name="im{n}"'.encode("utf-16-le") for n in (number, 0))
        content = content.replace(name, first)
    (tmp_path / "a.lif").write_bytes(content)
    assert_array_equal([image.data for image in open_series(tmp_path / "a.lif")], images)


def short_metamorph(path):
    path.write_text('"NDInfoFile", Version 1.0\n"DoZSeries", TRUE\n"NZSteps", 42\n')
    instruments.metaseries(path.with_suffix(".tif"), noisy(5, 8, 9), z_step=1)


def appended_tiff(path):
    with tifffile.TiffWriter(path) as tiff:
        for number, page in enumerate(noisy(5, 8, 9)):
            text = None if number else "ImageJ=1.53\nimages=3\nframes=3\n"
            tiff.write(page, description=text, contiguous=False, **GREY)


def appended_mrc(path):
    mrcfile.write(path, noisy(3, 8, 9))
    path.write_bytes(path.read_bytes() + noisy(2, 8, 9).tobytes())


@pytest.mark.parametrize(
    ("name", "write", "said"),
    [
        ("a.nd", short_metamorph, "declares 42 slices and holds 5"),
        ("a.tif", lambda p: old_scanimage(p, noisy(7, 8, 8), 9), "declares 9 frames and holds 7"),
        ("a.tif", appended_tiff, "declares 3 planes and holds 5; 3 are read"),
        ("a.mrc", appended_mrc, "declares 3 sections and holds 5; 3 are read"),
        ("a.png", lambda p: p.write_bytes(imagecodecs.apng_encode(noisy(5, 8, 9))), "1 are read"),
    ],
)
def test_another_number_of_planes_than_declared(tmp_path, name, write, said):
    write(tmp_path / name)
    assert said in " ".join(open_recording(tmp_path / name).notes)


@pytest.mark.parametrize(
    ("preview", "options"),
    [
        (noisy(40, 48, 3, dtype="uint8"), {"metadata": None}),
        (noisy(7, 9), {"metadata": None}),
        (noisy(33, 39), {"metadata": None, "subfiletype": 1}),
        (noisy(90, 90), {"metadata": {"Name": "label image"}}),
    ],
)
def test_a_preview_before_the_data_is_passed_over(tmp_path, preview, options):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=bool(options["metadata"])) as tiff:
        tiff.write(preview, **options)
        tiff.write(noisy(40, 48), metadata=options["metadata"] and {"Name": "cells"})
    assert_array_equal(open_recording(tmp_path / "a.tif").data, noisy(40, 48))
    assert_array_equal(open_recording(tmp_path / "a.tif", series=0).data, preview)


@pytest.mark.parametrize(("c0", "c1", "dtype"), [(-32768, 1, "int16"), (-5, 0.25, "float32")])
def test_imagejs_straight_calibration_is_applied(tmp_path, c0, c1, dtype):
    stored = hyperstack(tmp_path / "a.tif", noisy(2, 8, 9) + 32600, "TYX", cf=0, c0=c0, c1=c1)
    recording = open_recording(tmp_path / "a.tif")
    assert_array_equal(recording.data, (c0 + c1 * stored.astype(float)).astype(dtype), strict=True)
    assert_array_equal(open_recording(tmp_path / "a.tif", as_stored=True).data, stored)


def test_imagejs_calibration_curve_is_kept_or_missed_aloud(tmp_path):
    curve = {"cf": 1, "c0": 1.5, "c1": 2.0, "c2": 0.25, "vunit": "OD"}
    hyperstack(tmp_path / "a.tif", noisy(2, 8, 9), "TYX", **curve)
    source = open_recording(tmp_path / "a.tif")
    with tifffile.TiffFile(finish(save_to_file(source, tmp_path / "b.tif"))) as tiff:
        assert curve.items() <= tiff.imagej_metadata.items()
    assert not make_writer(tmp_path / "c.tif", source, "input").notes
    for name, dtype in (("c.tif", None), ("c.ome.tif", "input"), ("c.mrc", "input")):
        assert "dropped" in make_writer(tmp_path / name, source, dtype).notes[0]


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.zarr", "a.mrc"])
@pytest.mark.parametrize(
    ("size", "unit"), [(2, "pm"), (1.5, "Å"), (2e-7, "µm"), (3e-12, "m"), (4e7, "nm")]
)
def test_any_pixel_size_can_be_written(tmp_path, name, size, unit):
    source = Recording(noisy(8, 9), "YX", (size, size), (unit, unit))
    step = open_recording(finish(save_to_file(source, tmp_path / name))).step("X")
    assert convert(*step, unit) == pytest.approx(size, rel=1e-6)


def text(code, words):
    return {"extratags": [(code, "s", 0, words)]}


def olympus(path):
    """Its tag points to a header, and that to the calibration."""
    head = struct.pack("<4s6x5h6x32sH", b"SIS0", 0, 0, 1, 0, 100, b"", 1)
    tifffile.imwrite(path, noisy(8, 9), extratags=[(33560, "B", 200, head.ljust(200, b"\0"))])
    content = bytearray(path.read_bytes())
    start = content.index(b"SIS0") + len(head)
    struct.pack_into("<hhI10xhdd", content, start, 1, 1, start + 8, -9, 250, 250)
    path.write_bytes(content)


JEOL = (
    "<TemReporter><Eos><EosMode>eosTEM</EosMode></Eos><ImageFormingSystem><ModeString>{}"
    "</ModeString><SelectorValue>40</SelectorValue></ImageFormingSystem></TemReporter>"
)
CAMERA = {"resolution": (1000, 1000), "resolutionunit": "centimeter"}


def gatan(unit):
    tags = [(code, "s", 0, unit) for code in (65003, 65004)]
    return {"extratags": [*tags, (65009, "d", 1, 250.0), (65010, "d", 1, 250.0)]}


@pytest.mark.parametrize(
    ("tags", "micrometres"),
    [
        (gatan("nm"), 0.25),
        (gatan("1/nm") | CAMERA, None),
        (olympus, 0.25),
        ({"description": "Aperio Image Library\n8x9|AppMag = 40|MPP = 0.2500"}, 0.25),
        ({"description": "AMT Camera System\rXpixCal=4.0\rYpixCal=4.0\rUnit=um\r"}, 0.25),
        ({"description": JEOL.format("MAG")} | CAMERA, 0.25),
        ({"description": JEOL.format("DIFF")} | CAMERA, None),
        (text(50431, "PixelSizeX=250.0e-9\nPixelSizeY=250.0e-9"), 0.25),
        (text(34683, '<FeiImage><pixelWidth unit="nm">250</pixelWidth></FeiImage>'), 0.25),
        (text(700, '<iScan Magnification="40" ScanRes="0.25"/>'), 0.25),
    ],
)
def test_pixel_sizes_in_makers_tags(tmp_path, tags, micrometres):
    if callable(tags):
        tags(tmp_path / "a.tif")
    else:
        tifffile.imwrite(tmp_path / "a.tif", noisy(8, 9), **tags, **GREY)
    steps = map(open_recording(tmp_path / "a.tif").step, "YX")
    assert [step and convert(*step, "µm") for step in steps] == [micrometres] * 2


def test_a_librarys_complaints_stay_with_us(tmp_path, caplog):
    tifffile.imwrite(tmp_path / "a.tif", noisy(8, 9), extratags=[(33560, "B", 80, bytes(80))])
    open_recording(tmp_path / "a.tif")
    assert not caplog.records

    def complain():
        warnings.warn("odd", stacklevel=1)
        logging.getLogger("tifffile").warning("odd")

    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        with quietly():
            complain()
            (other := threading.Thread(target=complain)).start()
            other.join()
        complain()
    assert (len(heard), len(caplog.records)) == (2, 2)


def test_an_earlier_recipe_still_meets_the_pixels_that_it_was_made_for(tmp_path):
    stored = hyperstack(tmp_path / "a.tif", noisy(2, 8, 9), "TYX", cf=0, c0=-32768, c1=1)
    mrcfile.write(tmp_path / "a.mrc", stored)
    earlier = Settings(Recipe.load(Path(__file__).parents[1] / "fixtures" / "recipe-v2.json"))
    signed, upside_down = (earlier.open(tmp_path / name) for name in ("a.tif", "a.mrc"))
    assert_array_equal([signed.data, upside_down.data], [stored, stored])
    assert "calibration of its values" in signed.notes[0]
    assert "mirrored" in make_writer(tmp_path / "b.tif", upside_down, None).notes[0]
