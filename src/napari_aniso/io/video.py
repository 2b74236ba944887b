"""Read AVI, MP4 and the like through FFmpeg, a frame at a time."""

import bisect
import csv
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from napari_aniso.io.contents import SAMPLES, Contents
from napari_aniso.io.errors import UnreadableError, pick_series, truncated
from napari_aniso.io.lazy import PlaneArray
from napari_aniso.runtime.regions import Region

LIBRARY = "FFmpeg"
_FRAMES_LOOKED_AT = 6
_FULL_RANGE = 2
_TINT = 2  # grey levels of 255 by which a lossy codec may colour grey


@dataclass(frozen=True)
class _Index:
    """Where the frames are, in the order of showing."""

    stream: int
    times: list[int]  # in the stream's own ticks
    keys: list[int]  # the frames that decode by themselves
    is_timed: bool  # a decoded frame tells its time; if not, frames are counted from the first


class _Decoder:
    """Goes on from the last frame where it can, and otherwise from the key frame before."""

    def __init__(self, path: Path, index: _Index) -> None:
        self._path, self._index = path, index
        self._container: Any = None
        self._frames: Iterator[Any] = iter(())
        self._number, self._frame = len(index.times), None

    def close(self) -> None:
        self._frames = iter(())
        if self._container is not None:
            self._container.close()

    def frame(self, number: int) -> Any:
        keys = self._index.keys
        key = max(bisect.bisect_right(keys, number) - 1, 0)
        if not keys[key] - 1 <= self._number <= number:
            self._start(keys[key])
        # Some containers seek by the time of decoding, and so land too late.
        for earlier in (keys[max(key - 1, 0)], 0, None):
            with suppress(StopIteration):
                while self._number < number:
                    self._advance()
            if self._number == number:
                return self._frame
            if earlier is not None:
                self._start(earlier)
        raise truncated(self._path, f"its frame {number} cannot be decoded")

    def _start(self, key: int) -> None:
        if key == 0 or self._container is None:
            self.close()
            self._container = av.open(str(self._path))
        stream = self._container.streams[self._index.stream]
        if key:
            self._container.seek(self._index.times[key], stream=stream)
        self._frames, self._number = self._container.decode(stream), -1

    def _advance(self) -> None:
        self._frame = frame = next(self._frames)
        if frame.is_corrupt:
            raise truncated(self._path, f"the frame after frame {self._number} is faulty")
        if self._index.is_timed:
            self._number = bisect.bisect_right(self._index.times, frame.pts) - 1
        else:
            self._number += 1


class VideoArray(PlaneArray):
    """Frames in grey, or in red, green and blue."""

    library = LIBRARY

    def __init__(self, path: Path, index: _Index, first: NDArray[Any]) -> None:
        super().__init__(path, [len(index.times)], first.shape, first.dtype)
        self._index = index

    def _open(self, closing: ExitStack) -> Any:
        decoder = _Decoder(self.path, self._index)
        closing.callback(decoder.close)
        return decoder

    def _piece(self, file: Any, index: tuple[int, ...], part: Region) -> NDArray[Any]:
        frame = file.frame(index[0])
        pixels = _grey(frame) if self.ndim == 3 else _colour(frame)
        if pixels is None or pixels.shape != self.shape[1:]:
            raise UnreadableError(
                f"{self.path} changes its size or turns to colour at frame {index[0]}. Export the "
                "part that you want as TIFF."
            )
        return pixels[part]


def _colour(frame: Any) -> NDArray[Any]:
    is_deep = max(part.bits for part in frame.format.components) > 8
    return np.asarray(frame.to_ndarray(format="rgb48le" if is_deep else "rgb24"))


def _plane(frame: Any, number: int) -> NDArray[Any]:
    """The stored values. FFmpeg's conversions would stretch 10 or 12 bits to 16."""
    plane, order = frame.planes[number], ">" if frame.format.is_big_endian else "<"
    dtype = np.dtype(f"{order}u{1 + (frame.format.components[0].bits > 8)}")
    rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
    return rows[::-1] if plane.line_size < 0 else rows


def _grey(frame: Any) -> NDArray[Any] | None:
    """A frame's one channel, or None if it has colour. Most codecs store grey as colour."""
    name, bits = frame.format.name, frame.format.components[0].bits
    if name.startswith(("gray", "bayer")) and "f" not in name:
        return _plane(frame, 0)
    if not (name.startswith("yuv") and frame.format.is_planar):
        colour = _colour(frame)
        return colour[..., 0] if (colour == colour[..., :1]).all() else None
    level = 2 ** (bits - 8)
    for chroma in (_plane(frame, 1), _plane(frame, 2)):
        if chroma.min() < (128 - _TINT) * level or chroma.max() > (128 + _TINT) * level:
            return None
    luma = _plane(frame, 0)
    if name.startswith("yuvj") or frame.color_range == _FULL_RANGE:
        return luma
    top = 2**bits - 1  # television's range runs from 16 to 235
    table = ((np.arange(top + 1) / level - 16) * top / 219).round().clip(0, top)
    return np.asarray(table.astype(luma.dtype).take(luma, mode="clip"))


def read(path: Path, series: int | None = None) -> Contents:
    """List the frames, which decodes none, and look at a few to tell grey from colour."""
    with av.open(str(path.absolute())) as container:
        cover = av.stream.Disposition.attached_pic
        streams = [s for s in container.streams.video if not s.disposition & cover]
        number = pick_series(path, series, len(streams))
        stream = streams[number]
        if stream.codec_context is None:
            raise NotImplementedError("its codec is unknown")
        codec, tick = stream.codec_context.codec, float(stream.time_base or 0)
        declared, rate = stream.frames, stream.average_rate or stream.guessed_rate
        index, cut = _list_frames(path, container, stream)
    pixels = VideoArray(path, index, _first_frame(path.absolute(), index))
    contents = Contents([pixels], ["T", "Y", "X", SAMPLES][: pixels.ndim])
    contents.series, contents.series_count = number, len(streams)
    contents.mind_count("frames", declared and declared - cut, len(pixels), len(pixels))
    if codec.lossy:
        contents.notes += (
            f"its codec, {codec.name}, is {'usually ' * codec.lossless}lossy: it has already "
            "changed the intensities and the noise, so use the raw frames if you have them",
        )
    if len(intervals := _miniscope_intervals(path)):
        contents.set_intervals(intervals)
        contents.notes += ("the frame interval is from timeStamps.csv",)
    elif len(steps := np.diff(index.times)) and steps.max() > 1.5 * steps.min():
        contents.set_intervals(steps * tick)
    elif rate:
        contents.set_step("T", f"{1 / float(rate):.7g}", "s")
    return contents


def _list_frames(path: Path, container: Any, stream: Any) -> tuple[_Index, int]:
    """The index, and how many frames an editor has cut away but left in the file."""
    listed: list[tuple[int, bool]] = []
    cut = 0
    # AVI has no times of showing, which differ from those of decoding if frames are reordered.
    is_timed = not (container.format.name == "avi" and stream.codec_context.has_b_frames)
    for packet in container.demux(stream):
        if packet.is_corrupt:
            raise truncated(path, f"it breaks off after frame {len(listed)}")
        if packet.is_discard:
            cut += 1
        elif packet.size:
            time = packet.pts if is_timed else packet.dts
            listed.append((time, packet.is_keyframe))
    if not listed:
        raise UnreadableError(f"{path} holds no image.")
    if len({time for time, _ in listed} - {None}) < len(listed):
        return _Index(stream.index, list(range(len(listed))), [0], False), cut
    listed.sort()
    keys = {number for number, (_, is_key) in enumerate(listed) if is_key and is_timed}
    return _Index(stream.index, [time for time, _ in listed], sorted({0, *keys}), is_timed), cut


def _first_frame(path: Path, index: _Index) -> NDArray[Any]:
    """In grey, if frames from all over the movie are."""
    spread = np.linspace(0, len(index.keys) - 1, _FRAMES_LOOKED_AT).astype(int)
    numbers = {*(index.keys[key] for key in spread), *range(len(index.times))[:_FRAMES_LOOKED_AT]}
    decoder = _Decoder(path, index)
    try:
        frames = [decoder.frame(number) for number in sorted(numbers)]
    finally:
        decoder.close()
    greys = [grey for frame in frames if (grey := _grey(frame)) is not None]
    return greys[0] if len(greys) == len(frames) else _colour(frames[0])


def _miniscope_intervals(path: Path) -> NDArray[np.float64]:
    """Miniscopes keep their clock beside their numbered files, whatever rate those state."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if path.stem.isdecimal():
            with path.with_name("timeStamps.csv").open(encoding="utf-8-sig") as file:
                clock = [float(row["Time Stamp (ms)"]) / 1000 for row in csv.DictReader(file)]
            return np.diff(clock)
    return np.empty(0)
