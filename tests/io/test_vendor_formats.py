"""The formats of the vendor extra: generated files, and real ones beside their libraries."""

import json
import pickle
import sys
from types import SimpleNamespace

import av
import h5py
import imageio.v3
import liffile
import mrc
import mrcfile
import nd2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pylibCZIrw import czi

from napari_aniso.batch.streaming import save_to_file
from napari_aniso.engine import finish
from napari_aniso.io import UnreadableError, open_recording, open_series
from tests.io import instruments
from tests.io.files import cut_short, noisy
from tests.io.running import in_order


def assert_reads(recording, expected):
    """Whole, in parts, and after the trip to a worker."""
    assert_array_equal(recording.data, expected, strict=True)
    part = tuple(slice(length // 3, None, 2) for length in expected.shape)
    assert_array_equal(pickle.loads(pickle.dumps(recording.data))[part], expected[part])


def write_czi(path, pixels, axes, **options):
    with czi.create_czi(str(path)) as file:
        for index in np.ndindex(pixels.shape[: len(axes)]):
            plane = dict(zip(axes, index, strict=True))
            scene, tile = plane.pop("S", 0), plane.pop("M", 0)
            place = (500 * scene + tile * pixels.shape[len(axes) + 1] - 7, -3)
            file.write(np.atleast_3d(pixels[index]), place, plane, scene=scene)
        file.write_metadata(**options)


def test_czi_scenes_channels_and_calibration(tmp_path):
    pixels = noisy(2, 2, 3, 20, 24)
    scales = {"scale_x": 2e-7, "scale_y": 2e-7, "scale_z": 5e-7}
    write_czi(tmp_path / "a.czi", pixels, "SCZ", channel_names={0: "GFP", 1: "DAPI"}, **scales)
    for recording, expected in zip(open_series(tmp_path / "a.czi"), pixels, strict=True):
        assert (recording.axes, recording.channel_names) == ("CZYX", ("GFP", "DAPI"))
        assert recording.spacing == (1, 0.5, 0.2, 0.2)
        assert_reads(recording, expected)


def test_czi_tiles_are_joined(tmp_path):
    pixels = noisy(3, 20, 24)
    write_czi(tmp_path / "a.czi", pixels, "M")
    recording = open_recording(tmp_path / "a.czi")
    assert (recording.step("X"), "3 tiles" in recording.notes[0]) == (None, True)
    assert_reads(recording, np.hstack(pixels))


def test_czi_colour(tmp_path):
    pixels = noisy(2, 20, 24, 3, dtype="uint8")
    write_czi(tmp_path / "a.czi", pixels[..., ::-1].copy(), "T")
    movie = open_recording(tmp_path / "a.czi")
    assert (movie.axes, movie.rgb) == ("TYXC", True)
    assert_reads(movie, pixels)
    write_czi(tmp_path / "b.czi", pixels[..., ::-1].copy(), "C")
    channels = open_recording(tmp_path / "b.czi")
    assert (channels.axes, channels.channel_colors[2:4]) == ("CYX", ("0000FF", "FF0000"))
    assert_reads(channels, np.moveaxis(pixels, -1, 1).reshape(6, 20, 24))


def test_lif(tmp_path):
    tiles, colour = noisy(2, 3, 2, 2, 8, 9), noisy(8, 9, 3, dtype="uint8")
    depth, time = noisy(8, 9, seed=1), noisy(8, 9, seed=2)
    images = {"tiles": (tiles, "MTZCYX"), "colour": (colour, "YXS")}
    instruments.lif(tmp_path / "a.lif", **images, xz=(depth, "ZX"), xt=(time, "TX"))
    first, second, xz, xt = open_series(tmp_path / "a.lif")
    assert (first.axes, first.independent, first.series_name) == ("_TZCYX", ("tile",), "tiles")
    assert first.spacing == (1, 2, 0.5, 1, 0.1, 0.1)
    assert first.channel_colors == ("0000FF", "00FF00")
    assert second.rgb
    assert (xz.axes, xz.spacing, xz.units) == ("YX", (0.5, 0.1), ("µm", "µm"))
    assert (xt.units, "2 s apart" in xt.notes[0]) == ((None, "µm"), True)
    for recording, expected in ((first, tiles), (second, colour[..., ::-1]), (xz, depth)):
        assert_reads(recording, expected)


def test_nd2_positions_colour_and_an_early_stop(tmp_path, monkeypatch):
    """No library writes ND2, so a stand-in with the interface of nd2.ND2File serves the frames."""
    pixels = noisy(3, 2, 8, 9, 3)
    period = SimpleNamespace(periodMs=2000, periodDiff=SimpleNamespace(avg=0))
    points = SimpleNamespace(points=[SimpleNamespace(name=name) for name in ("A1", "B2")])

    class File:
        experiment = (
            SimpleNamespace(type="TimeLoop", count=3, parameters=period),
            SimpleNamespace(type="XYPosLoop", count=2, parameters=points),
        )
        attributes = SimpleNamespace(sequenceCount=5, channelCount=1, heightPx=8, widthPx=9)
        metadata = SimpleNamespace(channels=[])
        components_per_channel, is_legacy, dtype = 3, False, pixels.dtype
        __init__ = __exit__ = lambda *arguments: None

        def __enter__(self):
            return self

        def read_frame(self, number):
            return pixels.reshape(6, 8, 9, 3)[number, ..., ::-1]

    monkeypatch.setattr(nd2, "ND2File", File)
    (tmp_path / "a.nd2").touch()
    first, second = open_series(tmp_path / "a.nd2")
    assert (second.axes, second.rgb, second.series_name) == ("TYXC", True, "B2")
    assert (second.step("T"), first.notes, "first 2 of 3" in second.notes[0]) == (
        (2, "s"),
        (),
        True,
    )
    assert_reads(first, pixels[:, 0])
    assert_reads(second, pixels[:2, 1])


@pytest.mark.parametrize("shape", [(3, 2, 5, 10, 12), (1, 1, 1, 10, 12)])
def test_imaris(tmp_path, shape):
    pixels = noisy(*shape)
    instruments.imaris(tmp_path / "a.ims", pixels)
    recording = open_recording(tmp_path / "a.ims")
    assert_reads(recording, pixels.squeeze())
    assert_array_equal(recording.levels[1], pixels[..., ::2, ::2].squeeze())
    assert recording.spacing == (1.5, 1, 2, 0.25, 0.5)[-len(recording.axes) :]
    assert recording.channel_names == ("dye 0", "dye 1")[: shape[1]]
    assert recording.channel_colors == ("00FF00", "FFFF00")[: shape[1]]


def test_plain_hdf5(tmp_path):
    stack, tagged = noisy(5, 20, 24).astype(">u2"), noisy(3, 8, 9, 2)
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file.create_dataset("data", data=tagged)
        file["data"].attrs["axistags"] = json.dumps({"axes": [{"key": key} for key in "tyxc"]})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a/times"], file["a/linked"] = np.arange(9), h5py.ExternalLink("other.h5", "data")
        file.create_dataset("b", data=stack, chunks=(1, 8, 8), compression="gzip")
        file["b"].attrs["element_size_um"] = np.float32([2, 0.1, 0.1])
        file.create_dataset("c", (4, 8, 9), "f4", chunks=(1, 8, 9)).dims[0].label = "angle"
    largest = open_recording(tmp_path / "a.h5")
    assert (largest.series_name, largest.axes, largest.spacing) == ("b", "ZYX", (2, 0.1, 0.1))
    assert_reads(largest, stack.astype("uint16"))
    linked, _, blank = open_series(tmp_path / "a.h5")
    assert (linked.axes, tmp_path / "other.h5" in linked.files) == ("TYXC", True)
    assert_reads(linked, tagged)
    assert (blank.independent, "4 of its 4 chunks" in blank.notes[0]) == (("angle",), True)


def write_dv(path, pixels):
    """TZCYX, with two floats for each plane in the extended header: the second is its time."""
    frames, _, channels, height, width = pixels.shape
    count = pixels.size // (height * width)
    header = np.zeros(512, "<i2")
    header.view("<i4")[:4], header.view("<f4")[10:13] = (width, height, count, 6), (0.1, 0.1, 0.3)
    header.view("<i4")[23], header[[48, 64, 65]] = count * 4 * 40, (-16224, 8, 32)
    header[[90, 91, 98, 99, 100]] = frames, 1, channels, 525, 632
    extended = np.zeros((count, 40), "<f4")
    extended[:, 9] = np.arange(count) * 2.5 * frames / count
    path.write_bytes(header.tobytes() + extended.tobytes() + pixels.tobytes())


@pytest.mark.parametrize("name", ["a.dv", "a.mrc"])
def test_deltavision(tmp_path, name):
    pixels = noisy(3, 4, 2, 8, 9)
    write_dv(tmp_path / name, pixels)
    recording = open_recording(tmp_path / name)
    assert (recording.axes, recording.spacing) == ("TZCYX", (2.5, 0.3, 1, 0.1, 0.1))
    assert recording.channel_names == ("525 nm", "632 nm")
    assert_reads(recording, pixels[..., ::-1, :])


WRITERS = {
    "a.czi": lambda path, pixels: write_czi(path, pixels, "TZC"),
    "a.lif": lambda path, pixels: instruments.lif(path, image=(pixels, "TZCYX")),
    "a.dv": write_dv,
    "a.ims": instruments.imaris,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("fraction", [0, 0.01, 0.5, 0.9])
def test_a_file_cut_short_is_refused(tmp_path, name, fraction):
    WRITERS[name](tmp_path / name, noisy(3, 4, 2, 20, 24))
    cut_short(tmp_path / name, fraction)
    with pytest.raises(UnreadableError, match=r"is (truncated|incomplete)"):
        np.asarray(open_recording(tmp_path / name).data)


@pytest.mark.parametrize(
    ("name", "library"),
    [
        ("a.czi", "pylibCZIrw"),
        ("a.nd2", "nd2"),
        ("a.lif", "liffile"),
        ("a.dv", "mrc"),
        ("a.ims", "h5py"),
    ],
)
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, name, library):
    for module in [name for name in sys.modules if name.startswith("napari_aniso.io.vendor.")]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / name).touch()
    with pytest.raises(UnreadableError, match=r"napari-aniso\[vendor\]"):
        open_recording(tmp_path / name)


def test_an_unknown_format_is_not_called_damaged(tmp_path):
    (tmp_path / "a.xyz").write_text("something else")
    with pytest.raises(UnreadableError, match="in no format that napari-aniso reads"):
        open_recording(tmp_path / "a.xyz")
    tifffile.imwrite(tmp_path / "a.xyz", noisy(8, 9))
    assert_array_equal(open_recording(tmp_path / "a.xyz").data, noisy(8, 9))


def czi_planes(path, **lengths):
    with czi.open_czi(str(path)) as file:
        places = np.ndindex(*lengths.values())
        planes = [file.read(plane=dict(zip(lengths, place, strict=True))) for place in places]
    return np.moveaxis(planes, -1, 1)[:, ::-1]


def companion_slices(path):
    return [tifffile.imread(path.with_name(f"multifile-Z{z}.ome.tiff")) for z in range(1, 6)]


def first_cells(path):
    with h5py.File(path) as file:
        return file["t00000/s00/0/cells"][:]


def grey_frames(path):
    with av.open(path) as container:
        return [frame.to_ndarray() for frame in container.decode(video=0)]


# Name -> axes, steps in µm and s, the first channel's name and colour, its library's pixels
REAL = {
    "example-timelapse.nd2": (
        "TYX",
        {"T": 0.50016, "X": 0.325},
        ("GFP 488 nm", "07FF00"),
        nd2.imread,
    ),
    "example-multichannel.nd2": ("CYX", {"X": 0.32339}, ("Mono", "FFFFFF"), nd2.imread),
    "DAPI_GFP.czi": ("CYX", {}, ("DAPI", "0000FF"), lambda p: czi_planes(p, C=2)),
    "LSM880_AiryScan.czi": (
        "_CYX",
        {"X": 0.035298},
        ("ChA-T1", "FF0000"),
        lambda p: czi_planes(p, H=32, C=8),
    ),
    "RGB-multichannel.czi": (
        "CYX",
        {"X": 2.95849},
        ("Bright red", "FF0000"),
        lambda p: czi_planes(p, C=7),
    ),
    "tiles_time_z.czi": (
        "TCZYX",
        {"T": 6.0459, "Z": 4, "X": 1.66053},
        ("Ch1", "00FF00"),
        lambda p: czi_planes(p, T=2, C=2, Z=2),
    ),
    "LeicaLASX_wavelength-sweep_example.lif": (
        "_YX",
        {"X": 0.104814},
        ("Green", "00FF00"),
        liffile.imread,
    ),
    "test.lsm": ("YX", {"X": 0.691888}, ("ChS1", "FF0000"), tifffile.imread),
    "toxo.dv": (
        "CZYX",
        {"Z": 0.3, "X": 0.13262},
        ("525 nm",),
        lambda p: np.flip(mrc.imread(p), -2),
    ),
    "EMD-3197.map": ("ZYX", {"Z": 11.4, "X": 11.4}, (), lambda p: np.flip(mrcfile.read(p), -2)),
    "FEI-Helios-Ebeam-16bits.tif": ("YX", {"X": 3.3724}, (), tifffile.imread),
    "Blank-IPA_1s_16r_032.tif": ("TYX", {"T": 0.12288}, ("Channel 2",), tifffile.imread),
    "9987_B02_s1_w1.TIF": ("YX", {"X": 1.3672}, ("DAPI",), tifffile.imread),
    "olympus_SIS.tif": ("YX", {"X": 2.3928e-5}, (), lambda p: tifffile.imread(p, series=1)),
    "gatan_export.tif": ("YX", {"X": 0.168675}, (), tifffile.imread),
    "bdv/mri-stack.h5": ("ZYX", {"Z": 10, "X": 5}, (), first_cells),
    "miniscope.avi": ("TYX", {"T": 0.05}, (), grey_frames),
    "spestack_test.spe": ("TYX", {}, (), lambda p: imageio.v3.imread(p, index=...)),
    "companion/multifile-Z2.ome.tiff": ("ZYX", {}, ("800000",), companion_slices),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_reach_the_result_whole(shared_data, tmp_path, name):
    axes, steps, channel, read = REAL[name]
    source = open_recording(shared_data / "vendor" / name)
    expected = np.reshape(read(source.path), source.data.shape)
    assert source.axes == axes
    names = ["a.tif", "a.ome.tif"] + ["a.ome.zarr"] * (source.length("C") < 8)
    for result in (
        source,
        *(open_recording(finish(save_to_file(source, tmp_path / n))) for n in names),
    ):
        assert_array_equal(in_order(result, axes), expected)
        found = {axis: step[0] for axis in "TZX" if (step := result.step(axis))}
        assert found == pytest.approx(steps, rel=1e-4)
        assert result.units[-1] == source.units[-1]
        assert (*result.channel_names[:1], *result.channel_colors[:1])[: len(channel)] == channel
