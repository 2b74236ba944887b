"""TIFF as microscopes write it, sets of files, and what the values mean."""

import pickle
import tracemalloc

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_aniso.io import UnreadableError, open_recording, open_series
from tests.io import instruments
from tests.io.files import noisy
from tests.io.running import through_file

SET = noisy(2, 2, 8, 9)


@pytest.mark.parametrize("companion", [False, True])
@pytest.mark.parametrize("channels", [1, 2])
def test_each_file_of_a_set_opens_the_image_that_it_holds(tmp_path, companion, channels):
    images = SET[:, :channels]
    instruments.ome_set(tmp_path, images, companion)
    for position, channel in np.ndindex(2, channels):
        recording = open_recording(tmp_path / f"p{position}_c{channel}.ome.tif")
        assert (recording.series, recording.step("X")) == (position, (position + 1, "µm"))
        assert set(recording.files) == set(tmp_path.iterdir())
        assert_array_equal(pickle.loads(pickle.dumps(recording.data)), images[position].squeeze())
    entry = "set.companion.ome" if companion else "p0_c0.ome.tif"
    assert_array_equal([r.data for r in open_series(tmp_path / entry)], images.squeeze())


def test_an_incomplete_set_names_what_it_lacks(tmp_path):
    instruments.ome_set(tmp_path, SET, companion=True)
    (tmp_path / "p1_c1.ome.tif").unlink()
    with pytest.raises(UnreadableError, match=r"lacks p1_c1\.ome\.tif"):
        open_recording(tmp_path / "p1_c0.ome.tif")
    (tmp_path / "set.companion.ome").unlink()
    alone = open_recording(tmp_path / "p1_c0.ome.tif")
    assert "set.companion.ome, which is missing" in alone.notes[0]
    assert_array_equal(alone.data, SET[1, 0])


def test_one_position_copied_out_of_its_set_keeps_its_own_calibration(tmp_path):
    instruments.ome_set(tmp_path, SET[:, :1])
    (tmp_path / "p0_c0.ome.tif").unlink()
    recording = open_recording(tmp_path / "p1_c0.ome.tif")
    assert recording.step("X") == (2, "µm")
    assert_array_equal(recording.data, SET[1, 0])


@pytest.mark.parametrize(
    "description",
    [
        f'<OME xmlns="{instruments.OME}"><Image><Pixels DimensionOrder="XYCZT" SizeX="9" SizeY="8" '
        f'SizeC="1" SizeZ="{side}" SizeT="{side}"><TiffData {data}/></Pixels></Image></OME>'
        for side, data in ((9000, ""), (1, 'PlaneCount="81000000"'))
    ]
    + ['{"shape": [9000, 9000, 8, 9]}', "ImageJ=1.54\nimages=81000000\nslices=9000\nframes=9000\n"],
    ids=["ome", "ome run", "shaped", "imagej"],
)
def test_a_small_file_that_claims_millions_of_planes_costs_no_memory(tmp_path, description):
    tifffile.imwrite(tmp_path / "a.tif", SET[0, 0], description=description, metadata=None)
    tracemalloc.start()
    try:
        with pytest.raises(UnreadableError, match="too short"):
            open_recording(tmp_path / "a.tif")
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


PAGES = noisy(24, 8, 10, dtype="int16")
SCANIMAGE = {
    "hChannels__channelSave": "[1;3]",
    "hChannels__channelName": "{'GCaMP' 'two' 'tdTomato'}",
    "hChannels__channelMergeColor": "{'green';'gray';'red'}",
    "hRoiManager__scanFrameRate": 20,
    "hRoiManager__imagingFovUm": "[-10 -4;10 -4;10 4;-10 4]",
    "hStackManager__actualNumSlices": 3,
    "hStackManager__actualStackZStepSize": 5,
    "hStackManager__enable": "true",
    "hStackManager__framesPerSlice": 1,
}
FAST = {"hFastZ__enable": "true", "hStackManager__numFramesPerVolumeWithFlyback": 4}
FRAMES = PAGES.reshape(12, 2, 8, 10)


@pytest.mark.parametrize(
    ("settings", "axes", "expected", "interval"),
    [
        (
            {"hStackManager__enable": "false", "hStackManager__framesPerSlice": "Inf"},
            "TCYX",
            FRAMES,
            0.05,
        ),
        ({"hStackManager__enable": "false", "hScan2D__logAverageFactor": 4}, "TCYX", FRAMES, 0.2),
        (FAST, "TZCYX", FRAMES.reshape(3, 4, 2, 8, 10)[:, :3], 0.2),
        (FAST | {"first_frame": 3}, "TZCYX", FRAMES[2:10].reshape(2, 4, 2, 8, 10)[:, :3], 0.2),
        (
            {"hStackManager__framesPerSlice": 4},
            "TZCYX",
            FRAMES.reshape(3, 4, 2, 8, 10).swapaxes(0, 1),
            0.05,
        ),
        ({"hStackManager__actualNumSlices": 40}, "ZCYX", FRAMES, None),
    ],
    ids=["movie", "averaged", "fast stack", "second file", "slow stack", "stopped stack"],
)
def test_scanimage(tmp_path, settings, axes, expected, interval):
    instruments.scanimage(tmp_path / "a.tif", PAGES, **SCANIMAGE | settings)
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.axes_assumed) == (axes, False)
    assert_array_equal(recording.data, expected, strict=True)
    assert recording.step("T") == (interval and (interval, "s"))
    assert recording.step("Z") == ((5, "µm") if "Z" in axes else None)
    assert recording.spacing[-2:] == (1, 2)
    assert recording.channel_names == ("GCaMP", "tdTomato")
    assert recording.channel_colors == ("00FF00", "FF0000")
    assert any("left out" in note for note in recording.notes) == (expected.size < PAGES.size)


def test_lsm_positions_are_series_and_thumbnails_are_not(tmp_path):
    pixels = noisy(2, 2, 4, 3, 8, 10)
    instruments.lsm(tmp_path / "a.lsm", pixels)
    for recording, expected in zip(open_series(tmp_path / "a.lsm"), pixels, strict=True):
        assert (recording.axes, recording.spacing) == ("TZCYX", (3, 1, 1, 0.2, 0.2))
        assert_array_equal(recording.data, expected)


def test_a_sound_file_that_the_library_cannot_handle_is_not_called_damaged(tmp_path):
    tifffile.imwrite(tmp_path / "a.ome.tif", SET[0], metadata={"axes": "CYX"})
    first, _, rest = tifffile.tiffcomment(tmp_path / "a.ome.tif").rpartition('PerPixel="1"')
    tifffile.tiffcomment(tmp_path / "a.ome.tif", f'{first}PerPixel="3"{rest}'.encode())
    with pytest.raises(UnreadableError, match="a kind that its library does not know"):
        open_recording(tmp_path / "a.ome.tif")


def test_odd_metadata_is_noted_and_hides_no_pixels(tmp_path):
    planes = {(0, 0, 0, 0): noisy(8, 10)}
    instruments.micromanager(tmp_path / "a.tif", planes, Frames=1, Interval_ms="soon")
    recording = open_recording(tmp_path / "a.tif")
    assert "micromanager metadata cannot be read" in recording.notes[0]
    assert_array_equal(recording.data, noisy(8, 10))


def test_ome_xml_with_a_control_character_as_the_first_release_wrote_it(tmp_path):
    metadata = {"axes": "CYX", "Channel": {"Name": ["GFP\0", "DA\x01PI"]}, "PhysicalSizeX": 0.3}
    tifffile.imwrite(tmp_path / "a.ome.tif", SET[0], metadata=metadata)
    recording = open_recording(tmp_path / "a.ome.tif")
    assert (recording.channel_names, recording.step("X")) == (("GFP", "DA PI"), (0.3, "µm"))
    assert_array_equal(recording.data, SET[0])


PLANES = noisy(4, 8, 10)


@pytest.mark.parametrize(("z_step", "axis", "step"), [(0, "T", (0.04, "s")), (3, "Z", (0.3, "µm"))])
def test_metamorph_stk(tmp_path, z_step, axis, step):
    instruments.stk(tmp_path / "a.stk", PLANES, z_step)
    recording = open_recording(tmp_path / "a.stk")
    assert (recording.axes, recording.step(axis)) == (f"{axis}YX", step)
    assert recording.step("X") == recording.step("Y") == (0.2, "µm")
    assert_array_equal(recording.data, PLANES)


@pytest.mark.parametrize(("z_step", "axis", "step"), [(0, "T", (0.25, "s")), (-2, "Z", (2, "µm"))])
def test_metaseries(tmp_path, z_step, axis, step):
    instruments.metaseries(tmp_path / "a.tif", PLANES, z_step=z_step)
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.step(axis)) == (f"{axis}YX", step)
    assert (recording.step("X"), recording.channel_names) == ((0.16, "µm"), ("GFP",))
    assert_array_equal(recording.data, PLANES)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_metamorph_experiment_that_was_stopped(tmp_path, encoding):
    (tmp_path / "run [1].nd").write_text(
        '"NDInfoFile", Version 1.0\n"DoTimelapse", TRUE\n"NTimePoints", 9\n"DoStage", TRUE\n'
        '"NStagePositions", 2\n"Stage1", "left"\n"Stage2", "right"\n"DoWave", TRUE\n'
        '"NWavelengths", 3\n"WaveName1", "488/µ"\n"WaveDoZ1", TRUE\n"WaveName2", "561"\n'
        '"WaveDoZ2", TRUE\n"WaveName3", "DIC"\n"WaveDoZ3", FALSE\n"DoZSeries", TRUE\n'
        '"NZSteps", 4\n"ZStepSize", 0,5\n"WaveInFileName", TRUE\n"EndFile"\n',
        encoding,
        newline="\r\n",
    )
    pixels = noisy(2, 3, 3, 4, 8, 10)
    for s, t, w in np.ndindex(2, 3, 3):
        name = f"run [1]_w{w + 1}{['488-µ', '561', 'DIC'][w]}_s{s + 1}_t{t + 1}.TIF"
        instruments.metaseries(tmp_path / name, pixels[s, t, w, : 1 if w == 2 else 4], start=10 * t)
    *_, stacks, planes = open_series(tmp_path / "run [1].nd")
    assert (stacks.series, stacks.series_name, stacks.axes) == (2, "right", "TCZYX")
    assert stacks.spacing == (10, 1, 0.5, 0.16, 0.16)
    assert (stacks.channel_names, planes.channel_names) == (("488/µ", "561"), ("DIC",))
    assert "first 3 of 9 time points" in stacks.notes[-1]
    assert_array_equal(stacks.data, pixels[1, :, :2])
    assert_array_equal(planes.data, pixels[1, :, 2, 0])
    (tmp_path / "run [1]_w2561_s1_t2.TIF").unlink()
    with pytest.raises(UnreadableError, match="position 1 at time point 2"):
        open_recording(tmp_path / "run [1].nd")


def test_micromanager_positions_of_a_run_that_was_stopped(tmp_path):
    pixels = noisy(2, 3, 2, 2, 8, 10)
    summary = {"Positions": 2, "Frames": 50, "Slices": 2, "Channels": 2, "z-step_um": -0.4}
    summary |= {"Interval_ms": 1500, "ChNames": ["GFP", "Cy5"], "ChColors": [-16711936, -65281]}
    for p in range(2):
        planes = {(c, z, t, p): pixels[p, t, z, c] for t, z, c in np.ndindex(3, 2, 2)}
        if p == 1:
            planes.popitem()
        instruments.micromanager(tmp_path / f"run_MMStack_Pos{p}.ome.tif", planes, **summary)
    for p, frames in ((0, 3), (1, 2)):
        recording = open_recording(tmp_path / f"run_MMStack_Pos{p}.ome.tif")
        assert (recording.series, recording.series_count, len(recording.files)) == (p, 2, 2)
        assert (recording.axes, recording.spacing) == ("TZCYX", (1.5, 0.4, 1, 0.108, 0.108))
        assert recording.channel_names == ("GFP", "Cy5")
        assert recording.channel_colors == ("00FF00", "FF00FF")
        assert f"first {frames} of 50 time points" in recording.notes[0]
        assert_array_equal(recording.data, pixels[p, :frames])


def test_an_axis_that_ome_names_is_not_taken_for_time(tmp_path):
    pixels = noisy(3, 5, 8, 9)
    tifffile.imwrite(tmp_path / "a.ome.tif", pixels, metadata={"axes": "THYX"})
    recording = open_recording(tmp_path / "a.ome.tif")
    assert (recording.axes, recording.independent) == ("T_YX", ("lifetime",))
    assert_array_equal(recording.data, pixels)


@pytest.mark.parametrize(
    ("resolution", "unit", "size"),
    [
        (64, "inch", None),
        (110, "inch", None),
        (600, "inch", None),
        (28.35, "centimeter", None),
        (254_000, "inch", 0.1),
        (100, "centimeter", 100),
    ],
)
def test_a_screens_resolution_is_no_pixel_size(tmp_path, resolution, unit, size):
    tifffile.imwrite(
        tmp_path / "a.tif", PLANES[0], resolution=[resolution] * 2, resolutionunit=unit
    )
    assert open_recording(tmp_path / "a.tif").step("X") == (size and (size, "µm"))


@pytest.mark.parametrize("name", ["b.tif", "b.ome.tif", "b.ome.zarr"])
def test_white_stays_zero(tmp_path, name):
    tifffile.imwrite(tmp_path / "a.tif", noisy(2, 8, 9), photometric="miniswhite")
    result = through_file(open_recording(tmp_path / "a.tif"), tmp_path / name)
    assert result.inverted
    assert np.mean(result.data) == pytest.approx(noisy(2, 8, 9).mean())
    if name.endswith("tif"):
        with tifffile.TiffFile(result.path) as tiff:
            assert [page.photometric for page in tiff.pages] == [0, 0]


@pytest.mark.parametrize("colours", [6, 256])
def test_a_palette_of_colours_is_read_as_colours(tmp_path, colours):
    planes = [noisy(40, 40, dtype="uint8", seed=seed) for seed in range(3)]
    picture = Image.fromarray(np.dstack(planes)).quantize(colours)
    picture.save(tmp_path / "a.tif")
    recording = open_recording(tmp_path / "a.tif")
    assert recording.rgb
    assert_array_equal(recording.data[3:, :, 1:], np.array(picture.convert("RGB"))[3:, :, 1:])


RAMP = np.arange(256)


@pytest.mark.parametrize(
    ("table", "colors", "inverted"),
    [
        ([0 * RAMP, RAMP, 0 * RAMP], ("00FF00",), False),
        ([255 - RAMP] * 3, (), True),
        ([np.clip(3 * RAMP - 255 * n, 0, 255) for n in range(3)], (), False),
    ],
    ids=["green", "inverted", "hot"],
)
def test_a_palette_that_tints_leaves_the_intensities(tmp_path, table, colors, inverted):
    pixels = noisy(8, 9, dtype="uint8")
    tifffile.imwrite(tmp_path / "a.tif", pixels, colormap=np.array(table, "uint16") * 256)
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.channel_colors, recording.inverted) == (colors, inverted)
    assert_array_equal(recording.data, pixels)


@pytest.mark.parametrize(("photometric", "count"), [("separated", 4), ("minisblack", 3)])
def test_samples_that_are_not_red_green_and_blue(tmp_path, photometric, count):
    pixels = noisy(8, 9, count, dtype="uint8")
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric=photometric, planarconfig="contig")
    recording = open_recording(tmp_path / "a.tif")
    assert (recording.axes, recording.rgb) == ("YXC", False)
