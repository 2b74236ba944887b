import imagecodecs
import numpy as np
import pytest
import tifffile

from napari_aniso.io import UnreadableError, open_recording
from tests.io.files import cut_short, hyperstack, noisy


def write_frames(folder, names, shape=(8, 9)):
    frames = noisy(len(names), *shape)
    for name, frame in zip(names, frames, strict=True):
        imagecodecs.imwrite(folder / name, frame)
    return frames


@pytest.mark.parametrize("suffix", ["tif", "png", "TIF"])
def test_natural_order_and_no_stray_files(tmp_path, suffix):
    frames = write_frames(tmp_path, [f"cell3_t{n}.{suffix}" for n in range(1, 13)])
    (tmp_path / "notes.txt").write_text("37 degrees")
    (tmp_path / f"._cell3_t1.{suffix}").write_bytes(b"left by macOS")
    recording = open_recording(tmp_path)
    assert (recording.axes, recording.axes_assumed, recording.notes) == ("TYX", True, ())
    np.testing.assert_array_equal(recording.data, frames)


def test_one_stack_for_each_time_point(tmp_path):
    stacks = [hyperstack(tmp_path / f"{n}.tif", noisy(4, 8, 9, seed=n), "ZYX") for n in range(3)]
    recording = open_recording(tmp_path)
    assert (recording.axes, recording.spacing) == ("TZYX", (1.5, 0.5, 0.25, 0.2))
    np.testing.assert_array_equal(recording.data[1:, 2], np.array(stacks)[1:, 2])


def test_a_gap_is_noted(tmp_path):
    write_frames(tmp_path, ["1.png", "2.png", "4.png"])
    assert open_recording(tmp_path).notes == ("the numbering has a gap after 2.png",)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "holds no TIFF or PNG"),
        (["control1.tif", "treated1.tif"], "differ in more than a number"),
        (["t1_s1.tif", "t1_s2.tif", "t2_s1.tif", "t2_s2.tif"], "no one number"),
        (["control1.tif", "control2.tif", "drug1.tif", "drug2.tif"], "more than a number"),
        (["1.tif", "1.png", "2.tif"], "no one number"),
    ],
)
def test_files_that_are_not_one_movie(tmp_path, names, message):
    write_frames(tmp_path, names)
    with pytest.raises(UnreadableError, match=message):
        open_recording(tmp_path)


def test_odd_and_damaged_frames_are_named(tmp_path):
    write_frames(tmp_path, ["1.tif", "2.tif", "3.tif"])
    tifffile.imwrite(tmp_path / "2.tif", noisy(9, 9))
    cut_short(tmp_path / "3.tif")
    data = open_recording(tmp_path).data
    with pytest.raises(UnreadableError, match=r"2\.tif is uint16 \(9, 9\)"):
        data[1]
    with pytest.raises(UnreadableError, match=r"3\.tif is truncated"):
        data[2]


@pytest.mark.parametrize(
    ("form", "channels"),
    [
        ("scan3_{c}_{t:04}.tif", ("Ch1", "Ch2")),
        ("scan_Cycle00001_{c}_{t:06}.ome.tif", ("Ch2", "Ch3")),
        ("cells_t{t}{c}.png", ("c2", "c10")),
        ("A01_{c}_t{t}.TIF", ("w1DAPI", "w2Cy5")),
        ("{c}_001_001_001_{t:03}.tif", ("ChanA", "ChanB")),
        ("img_{t:09}_{c}_000.tif", ("Hoechst 33342", "Rhodamine")),
        ("{t}-{c}.tif", ("GFP", "mCherry")),
        ("r01c02f01p01-{c}sk{t}fk1fl1.tiff", ("ch1", "ch2")),
    ],
)
def test_frames_of_several_channels(tmp_path, form, channels):
    names = [form.format(t=t, c=c) for t in range(1, 12) for c in channels]
    frames = write_frames(tmp_path, names).reshape(11, 2, 8, 9)
    recording = open_recording(tmp_path)
    assert (recording.axes, recording.channel_names, recording.notes) == ("TCYX", channels, ())
    np.testing.assert_array_equal(recording.data, frames)


def test_slices_frames_and_channels_in_any_order(tmp_path):
    names = [f"z{z}_ch{c}_t{t}.tif" for t, z, c in np.ndindex(3, 4, 2)]
    frames = write_frames(tmp_path, names).reshape(3, 4, 2, 8, 9)
    assert open_recording(tmp_path).axes == "TZCYX"
    np.testing.assert_array_equal(open_recording(tmp_path).data, frames)


def test_a_frame_that_lacks_a_channel_shifts_no_other(tmp_path):
    frames = write_frames(tmp_path, [f"Ch{c}_{t}.tif" for t, c in np.ndindex(5, 2)])
    write_frames(tmp_path, ["Ch0_Preview.tif"])
    (tmp_path / "Ch1_2.tif").unlink()
    recording = open_recording(tmp_path)
    np.testing.assert_array_equal(recording.data, frames.reshape(5, 2, 8, 9)[[0, 1, 3, 4]])
    said = " ".join(recording.notes)
    assert "gap after Ch0_1.tif" in said
    assert "1 of the 9 files are left out" in said
    assert "1 preview" in said
