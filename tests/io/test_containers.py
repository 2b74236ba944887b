"""NPY, SPE, NWB, BigDataViewer and Prairie View."""

import struct

import h5py
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_aniso.batch.streaming import save_to_file
from napari_aniso.engine import finish
from napari_aniso.io import UnreadableError, open_recording, open_series
from tests.io.files import cut_short, noisy


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "axes"), [((8, 9), "YX"), ((6, 8, 9), "TYX"), ((8, 9, 3), "YXC")]
)
def test_npy(tmp_path, order, shape, axes):
    pixels = noisy(*shape, dtype=">f4")
    np.save(tmp_path / "a.npy", np.asarray(pixels, order=order))
    recording = open_recording(tmp_path / "a.npy")
    assert (recording.axes, recording.notes) == (axes, ())
    assert_array_equal(recording.data[1:, 2:7:2], pixels[1:, 2:7:2])
    cut_short(tmp_path / "a.npy", 0.9)
    with pytest.raises(UnreadableError, match="truncated"):
        open_recording(tmp_path / "a.npy")


def test_an_npy_of_python_objects_is_refused(tmp_path):
    np.save(tmp_path / "ops.npy", {"frames": 3})
    with pytest.raises(UnreadableError, match="holds object values"):
        open_recording(tmp_path / "ops.npy")


def spe(path, shape, data, footer=""):
    header = bytearray(4100)
    for form, place, value in (
        *(("<i", 1446, shape[0]), ("<H", 656, shape[1]), ("<H", 42, shape[2]), ("<h", 108, 3)),
        *(("<Q", 678, 4100 + len(data)), ("<f", 1992, 3 if footer else 2.5)),
    ):
        struct.pack_into(form, header, place, value)
    path.write_bytes(header + data + footer.encode())


@pytest.mark.parametrize(
    ("shape", "axes"), [((5, 8, 9), "TYX"), ((1, 8, 9), "YX"), ((5, 1, 9), "YX")]
)
def test_winspec(tmp_path, shape, axes):
    spe(tmp_path / "a.SPE", shape, noisy(*shape).tobytes())
    recording = open_recording(tmp_path / "a.SPE")
    assert recording.axes == axes
    assert_array_equal(recording.data, noisy(*shape).squeeze())


def test_lightfield_with_two_regions_and_a_clock_after_each_frame(tmp_path):
    regions = noisy(4, 8, 9), noisy(4, 2, 5)
    data = b"".join(
        regions[0][t].tobytes() + regions[1][t].tobytes() + struct.pack("<qq", t, 250 * t)
        for t in range(4)
    )
    footer = """<SpeFormat xmlns="http://www.princetoninstruments.com/spe/2009"><DataFormat>
        <DataBlock type="Frame" count="4" size="164" stride="180">
        <DataBlock type="Region" width="9" height="8" size="144" stride="144"/>
        <DataBlock type="Region" width="5" height="2" size="20" stride="20"/></DataBlock>
        </DataFormat><MetaFormat><MetaBlock><FrameTrackingNumber bitDepth="64"/>
        <TimeStamp event="ExposureStarted" bitDepth="64" resolution="1000"/></MetaBlock>
        </MetaFormat></SpeFormat>"""
    spe(tmp_path / "a.spe", (4, 1, 82), data, footer)
    for recording, pixels in zip(open_series(tmp_path / "a.spe"), regions, strict=True):
        assert_array_equal(recording.data, pixels)
        assert (recording.step("T"), recording.notes) == ((0.25, "s"), ())


def test_nwb_opens_what_the_microscope_recorded(tmp_path):
    volumes, behaviour = noisy(3, 8, 9, 4), noisy(20, 16, 16, 3, dtype="uint8")
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file["acquisition/Camera/data"], file["acquisition/Scan/data"] = behaviour, volumes
        file["acquisition/Camera/timestamps"] = np.arange(22) / 50
        file["acquisition/Probe/data"] = noisy(900, 64)
        file["processing/ophys/Cells/image_mask"] = noisy(90, 8, 9)
        file["general/optophysiology/plane/grid_spacing"] = [2e-6, 1e-6, 5e-6]
        scan = file["acquisition/Scan"]
        scan["imaging_plane"] = h5py.SoftLink("/general/optophysiology/plane")
        scan.create_dataset("starting_time", data=0.0).attrs["rate"] = 4.0
    scan, camera = open_series(tmp_path / "a.nwb")
    assert scan.describe() == "TZYX 3x4x8x9 uint16, t 0.25 s, z 5 µm, y 2 µm, x 1 µm"
    assert_array_equal(scan.data[1:, 2], volumes[1:, ..., 2])
    assert (camera.axes, camera.step("T")) == ("TYXC", (0.02, "s"))
    assert camera.notes == ("the file declares 22 frames and holds 20",)


def test_nwb_that_only_points_to_a_video(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file["acquisition/Scope/external_file"] = ["0.avi"]
    with pytest.raises(UnreadableError, match=r"Give that file: 0\.avi"):
        open_recording(tmp_path / "a.nwb")


@pytest.mark.parametrize("name", ["pixels.h5", "views.xml"])
def test_bigdataviewer(tmp_path, name):
    pixels = noisy(2, 3, 2, 4, 8, 10) * 300  # beyond what signed pixels hold
    setups = ""
    with h5py.File(tmp_path / "pixels.h5", "w") as file:
        for setup, (angle, channel) in enumerate(np.ndindex(2, 2)):
            file[f"s{setup:02}/resolutions"] = [[1.0, 1, 1]]
            for t in range(3):
                file[f"t{t:05}/s{setup:02}/0/cells"] = pixels[angle, t, channel].view("int16")
            setups += f"""<ViewSetup><id>{setup}</id><voxelSize><unit>micron</unit>
                <size>0.5 0.5 2</size></voxelSize><attributes><channel>{channel}</channel>
                <angle>{angle}</angle></attributes></ViewSetup>"""
    (tmp_path / "views.xml").write_text(
        f"""<SpimData><SequenceDescription><ImageLoader><hdf5>pixels.h5</hdf5></ImageLoader>
        <ViewSetups>{setups}</ViewSetups><Timepoints type="range"><first>0</first><last>4</last>
        </Timepoints></SequenceDescription></SpimData>"""
    )
    for recording, expected in zip(open_series(tmp_path / name), pixels, strict=True):
        assert recording.describe() == "TCZYX 3x2x4x8x10 uint16, z 2 µm, y 0.5 µm, x 0.5 µm"
        assert recording.notes == ("the file declares 5 time points and holds 3",)
        assert_array_equal(recording.data, expected)


STATES = {
    4: '<Key key="scanlinePeriod" value="0.002"/><Key key="micronsPerPixel_XAxis" value="0.4"/>',
    5: '<PVStateValue key="scanLinePeriod" value="0.002"/><PVStateValue key="micronsPerPixel">'
    '<IndexedValue index="XAxis" value="0.4"/><IndexedValue index="ZAxis" value="3"/>'
    "</PVStateValue>",
}


def prairie(folder, kind, cycles, frames, version=5):
    pixels, xml = noisy(cycles, frames, 2, 12, 9), ""
    for cycle in range(cycles):
        xml += f'<Sequence type="{kind}">'
        for frame in range(frames):
            state = f"<PVStateShard>{STATES[version]}</PVStateShard>"
            xml += f'<Frame absoluteTime="{5 * cycle + frame / 4}">{state}</Frame>'
            for c in range(2):
                name = f"run_Cycle{cycle + 1:05}_Ch{c + 1}_{frame + 1:06}.tif"
                tags = {"resolution": (25_000, 25_000), "resolutionunit": "centimeter"}
                tifffile.imwrite(folder / name, pixels[cycle, frame, c], **tags)
        xml += "</Sequence>"
    (folder / "run.xml").write_text(f"<PVScan>{xml}</PVScan>")
    return pixels.squeeze()


@pytest.mark.parametrize("version", STATES)
def test_the_rows_of_a_line_scan_are_time(tmp_path, version):
    (folder := tmp_path / "run").mkdir()
    pixels = prairie(folder, "Linescan", 3, 1, version)
    tifffile.imwrite(folder / "run-Cycle00001_Ch1Source.tif", noisy(20, 20))
    sweeps, one = open_recording(folder), open_recording(folder / "run_Cycle00002_Ch1_000001.tif")
    assert (sweeps.axes, sweeps.step("T")) == ("TCYX", (5, "s"))
    assert_array_equal(sweeps.data, pixels)
    results = [finish(save_to_file(one, tmp_path / n)) for n in ("a.tif", "a.ome.tif", "a.zarr")]
    for recording in (sweeps, one, *map(open_recording, results)):
        assert recording.units[-2:] == (None, "µm")
        assert "steps in time, 0.002 s apart" in recording.notes[-1]
    with tifffile.TiffFile(results[0]) as imagej, tifffile.TiffFile(results[1]) as ome:
        assert (imagej.imagej_metadata["yunit"], imagej.pages[0].resolution[1]) == ("ms", 0.5)
        assert "PhysicalSizeY" not in ome.ome_metadata


@pytest.mark.parametrize(
    ("kind", "cycles", "axes", "steps"),
    [
        ("TSeries Timed Element", 1, "TCYX", (0.25, 1)),
        ("TSeries Timed Element", 2, "_TCYX", (1, 0.25)),
        ("ZSeries", 1, "ZCYX", (3, 1)),
        ("TSeries ZSeries Element", 2, "TZCYX", (5, 3)),
    ],
)
def test_prairie_views_movies_and_stacks(tmp_path, kind, cycles, axes, steps):
    pixels = prairie(tmp_path, kind, cycles, 4)
    recording = open_recording(tmp_path)
    assert (recording.axes, recording.spacing[:2], recording.axes_assumed) == (axes, steps, False)
    assert_array_equal(recording.data, pixels)


@pytest.mark.parametrize(
    ("name", "reader"),
    [("a.oir", "bioformats"), ("a.vsi", "bioformats"), ("a.sldy", "sldy"), ("a.jpg", "imageio")],
)
def test_a_refusal_names_the_reader_that_would_help(tmp_path, name, reader):
    (tmp_path / name).write_bytes(b"II*\0" if name == "a.vsi" else b"")
    with pytest.raises(UnreadableError, match=f"pip install bioio bioio-{reader}"):
        open_recording(tmp_path / name)
