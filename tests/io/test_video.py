import pickle
import struct

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_aniso.io import UnreadableError, open_recording
from tests.io.files import cut_short, noisy

# Each frame has a brightness of its own, which no codec can hide.
FRAMES = (4 * np.arange(40).reshape(-1, 1, 1) + np.arange(50) + np.zeros((34, 1))).astype("uint8")


def write(path, frames, codec, stored, given="gray", rate=25, times=None, **options):
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, rate, options=options)
        encoder = stream.codec_context
        encoder.height, encoder.width = frames.shape[1:3]
        encoder.pix_fmt, encoder.gop_size, encoder.bit_rate = stored, 8, 10**7
        for number, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=given)
            frame.pts = number if times is None else times[number]
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "codec", "stored", "options"),
    [
        ("a.avi", "rawvideo", "gray", {}),
        ("a.avi", "ffv1", "gray", {}),
        ("a.avi", "ffv1", "bgr0", {}),
        ("a.mkv", "ffv1", "gray", {}),
        ("a.avi", "mjpeg", "yuvj420p", {}),
        ("a.avi", "mpeg4", "yuv420p", {"bf": "2"}),
        ("a.avi", "libx264", "yuv420p", {}),
        ("a.mp4", "mpeg4", "yuv420p", {"bf": "2"}),
        ("a.mp4", "libx264", "yuv420p", {"x264-params": "open-gop=1:b-adapt=0"}),
        ("a.mov", "libx264", "yuv420p", {}),
    ],
)
def test_grey_frames_in_any_order(tmp_path, name, codec, stored, options):
    write(tmp_path / name, FRAMES, codec, stored, **options)
    recording = open_recording(tmp_path / name)
    assert (recording.axes, recording.step("T")) == ("TYX", (0.04, "s"))
    is_lossy = codec not in ("rawvideo", "ffv1")
    assert ["lossy" in note for note in recording.notes] == [True] * is_lossy
    in_turn = np.asarray(recording.data)
    assert np.abs(in_turn - FRAMES.astype(float)).mean((1, 2)).max() <= 1.5 * is_lossy
    copy = pickle.loads(pickle.dumps(recording.data))
    for number in np.random.default_rng(0).permutation(len(FRAMES)):
        assert_array_equal(copy[number, 3:9], in_turn[number, 3:9])


def test_sixteen_bits_and_colour_keep_their_values(tmp_path):
    deep, colour = noisy(3, 10, 14) * 300, noisy(3, 10, 14, 3, dtype="uint8")
    write(tmp_path / "deep.avi", deep, "ffv1", "gray16le", "gray16le")
    write(tmp_path / "colour.avi", colour, "ffv1", "bgr0", "rgb24")
    assert_array_equal(open_recording(tmp_path / "deep.avi").data, deep, strict=True)
    assert_array_equal(open_recording(tmp_path / "colour.avi").data, colour, strict=True)
    assert open_recording(tmp_path / "colour.avi").rgb


def test_a_bitmap_movie_with_a_palette_and_its_last_row_first(tmp_path):
    """As ImageJ and the first miniscopes write it."""

    def chunk(name, data):
        return name + struct.pack("<I", len(data)) + data

    frames = noisy(3, 6, 8, dtype="uint8")
    main = struct.pack("<14I", 50_000, 0, 0, 0, 3, 0, 1, 0, 8, 6, 0, 0, 0, 0)
    head = b"vidsDIB " + struct.pack("<12I", 0, 0, 0, 1, 20, 0, 3, 0, 0, 0, 0, 0)
    form = struct.pack("<IiiHH6I", 40, 8, 6, 1, 8, 0, 48, 0, 0, 256, 0)
    form += bytes(value for grey in range(256) for value in (grey, grey, grey, 0))
    stream = chunk(b"LIST", b"strl" + chunk(b"strh", head) + chunk(b"strf", form))
    movie = b"movi" + b"".join(chunk(b"00db", frame[::-1].tobytes()) for frame in frames)
    lists = chunk(b"LIST", b"hdrl" + chunk(b"avih", main) + stream) + chunk(b"LIST", movie)
    (tmp_path / "a.avi").write_bytes(chunk(b"RIFF", b"AVI " + lists))
    assert_array_equal(open_recording(tmp_path / "a.avi").data, frames, strict=True)


def test_dropped_frames_are_told(tmp_path):
    write(tmp_path / "a.avi", FRAMES[:5], "rawvideo", "gray", times=[0, 1, 2, 5, 6])
    recording = open_recording(tmp_path / "a.avi")
    assert_array_equal(recording.data, FRAMES[:5])
    assert recording.notes[0] == "the file declares 7 frames and holds 5"
    assert "0.04 to 0.12 s apart" in recording.notes[1]


def test_a_folder_of_numbered_videos_is_one_movie(tmp_path):
    for number in range(11):
        write(tmp_path / f"{number}.avi", FRAMES[3 * number : 3 * number + 3], "ffv1", "gray")
    recording = open_recording(tmp_path)
    assert (recording.axes, recording.step("T")) == ("TYX", (0.04, "s"))
    assert_array_equal(recording.data[2::4, 5:], FRAMES[2:33:4, 5:])


def test_a_miniscopes_clock_overrules_the_stated_rate(tmp_path):
    write(tmp_path / "0.avi", FRAMES[:3], "ffv1", "gray", rate=60)
    rows = "Frame Number,Time Stamp (ms),Buffer Index\n0,-3,0\n1,47,0\n2,97,0\n"
    (tmp_path / "timeStamps.csv").write_text(rows)
    assert open_recording(tmp_path / "0.avi").step("T") == (0.05, "s")


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "rawvideo"), ("a.mp4", "mpeg4")])
@pytest.mark.parametrize("fraction", [0, 0.6])
def test_a_movie_cut_short_is_refused(tmp_path, name, codec, fraction):
    write(tmp_path / name, FRAMES, codec, "yuv420p")
    cut_short(tmp_path / name, fraction)
    with pytest.raises(UnreadableError, match=r"is (truncated|incomplete)"):
        open_recording(tmp_path / name)
