"""Read ScanImage's TIFF, a flat list of pages whose order only the settings tell.

Channels change fastest, then the frames at one depth, then depths, then volumes.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import truncated
from napari_aniso.io.lazy import LazyArray
from napari_aniso.io.raw import RawArray
from napari_aniso.io.tiff.arrays import TiffPages
from napari_aniso.io.tiff.checks import check_directories, check_pages
from napari_aniso.io.views import Regrouped

_OVERFLOW_BYTES = 2**31
_COLORS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "gray": "FFFFFF"}


class _Settings:
    """Lines of ``name = value`` in MATLAB's notation. Each release has renamed some."""

    def __init__(self, text: str) -> None:
        self._text = text.replace("\r", "\n")

    def get(self, *names: str, default: Any = None) -> Any:
        """The value of the first of these that is set."""
        for name in names:
            if found := re.search(rf"(?m)(?:^|\.){re.escape(name)} ?= ?(.+)$", self._text):
                value = tifffile.matlabstr2py(found[1].strip())
                if value not in ([], "") and value == value:  # not NaN
                    return value
        return default

    def count(self, *names: str) -> int:
        """A whole number from 1 up. "Until stopped" counts as 1."""
        value = self.get(*names, default=1)
        return max(int(value), 1) if math.isfinite(value) else 1

    def slices(self) -> int:
        names = (
            "actualNumSlices",
            "hStackManager.numSlices",
            "stackNumSlices",
            "acq.numberOfZSlices",
        )
        return self.count(*names) if self.get("hStackManager.enable", default=True) else 1

    def frames_per_slice(self, averaged: int) -> int:
        taken = self.count("framesPerSlice", "acqNumFrames", "acq.numberOfFrames")
        return 1 if self.get("acq.averaging") else max(taken // averaged, 1)


def read_scanimage(path: Path, tiff: Any) -> Contents:
    """Arrange the pages, and take calibration and channels from the settings."""
    page = tiff.pages.first
    settings = _Settings(f"{page.software}\n{page.description}\n{_header(tiff)}")
    pages = _pages(path, tiff)
    saved = settings.get("hChannels.channelSave", "channelsSave") or [
        number for number in range(1, 5) if settings.get(f"acq.savingChannel{number}")
    ]
    channels = [int(number) for number in np.ravel(saved)] or [1]
    frames = len(pages) // len(channels)
    if not frames:
        raise truncated(path, f"it has fewer planes than its {len(channels)} channels")

    averaged = settings.count(
        "hScan2D.logAverageFactor", "acqNumAveragedFrames", "acq.numAvgFramesSave"
    )
    rate = settings.get("scanFrameRate", "acq.frameRate")
    table, axes, interval = _arrange(settings, frames, averaged)
    table = table[..., np.newaxis] * len(channels) + np.arange(len(channels))
    kept = [axis for axis, length in zip([*axes, "C"], table.shape, strict=True) if length > 1]
    notes: tuple[str, ...] = ()
    if left := len(pages) - table.size:
        notes += (
            f"{left} of the {len(pages)} pages are left out: they were taken while the focus "
            "flew back, or belong to an unfinished volume",
        )
    contents = Contents([Regrouped(pages, 0, table.squeeze())], [*kept, "Y", "X"], notes=notes)

    with contents.optional("number of frames"):
        _compare_with_plan(settings, averaged, contents)
    if rate and interval:
        contents.set_step("T", f"{interval * averaged / rate:.7g}", "s")
    if "Z" in kept:
        step = settings.get("actualStackZStepSize", "stackZStepSize", "acq.zStepSize")
        contents.set_step("Z", step, "µm")
    if settings.get("hRoiManager.mroiEnable"):
        contents.notes += ("the scanned regions lie one below the other, and are filtered as one",)
    elif np.shape(corners := settings.get("hRoiManager.imagingFovUm")) == (4, 2):
        contents.set_step("X", math.dist(corners[0], corners[1]) / page.imagewidth, "µm")
        contents.set_step("Y", math.dist(corners[1], corners[2]) / page.imagelength, "µm")
    names = np.ravel(settings.get("hChannels.channelName", default=[]))
    colors = np.ravel(settings.get("channelMergeColor", "channelsMergeColor", default=[]))
    contents.channel_names = [names[n - 1] if n <= len(names) else f"Channel {n}" for n in channels]
    if max(channels) <= len(colors):
        contents.channel_colors = [_COLORS.get(colors[n - 1].lower(), "FFFFFF") for n in channels]
    return contents


def _pages(path: Path, tiff: Any) -> LazyArray:
    """Before 2016, the offsets in a large file overflow. Its pages are then evenly spaced.

    tifffile takes every old file for such a one, and then loses the last page.
    """
    page, size = tiff.pages.first, tiff.filehandle.size
    if not tiff.is_bigtiff and size >= _OVERFLOW_BYTES and page.is_contiguous:
        first, second, last = (tiff.pages[number].dataoffsets[0] for number in (0, 1, -1))
        if last == first + (second - first) * (len(tiff.pages) - 1):
            count = (size - first - page.nbytes) // (second - first) + 1
            dtype = page.dtype.newbyteorder(tiff.byteorder)
            return RawArray(path, first, (count, *page.shape), dtype, plane_bytes=second - first)
    options = {"is_scanimage": False}
    with tifffile.TiffFile(path, **options) as plain:  # type: ignore[arg-type]
        plain.pages.useframes = True
        check_directories(path, plain)
        check_pages(path, [plain.pages[-1]])
        return TiffPages(path, [len(plain.pages)], page, None, options)


def _compare_with_plan(settings: _Settings, averaged: int, contents: Contents) -> None:
    if (slices := settings.slices()) > 1:
        contents.mind_count("slices", slices, contents.length("Z"))
    elif (planned := settings.frames_per_slice(averaged)) > 1:
        # A long recording is split into files, and the last of them gets the rest.
        if 1 < (most := settings.count("logFramesPerFile", "acq.framesPerFile")) < planned:
            planned = most if contents.length("T") == most else planned % most or most
        contents.mind_count("frames", planned, contents.length("T"))


def _arrange(settings: _Settings, frames: int, averaged: int) -> tuple[Any, list[str], int | None]:
    """A table of frame numbers, its axes, and the frames from one time point to the next."""
    if (slices := settings.slices()) == 1:
        return np.arange(frames), ["T"], 1
    fast = settings.get("hFastZ.enable", "fastZEnable") or settings.get("stackMode") == "fast"
    repeats = settings.frames_per_slice(averaged)
    if fast and settings.get("hStackManager.enable") is None:
        repeats = 1  # before 2020 a fast stack ignored that setting
    period = used = slices * repeats
    skipped = 0
    if fast:
        flyback = settings.get("numDiscardFlybackFrames", "fastZNumDiscardFrames", default=0)
        stated = settings.get("numFramesPerVolumeWithFlyback", "hFastZ.numFramesPerVolume")
        period = max(used, int(stated or 0) // averaged or used + int(flyback))
        # A long recording is split into files at any frame.
        skipped = -((settings.count("frameNumbers") - 1) // averaged) % period
    volumes = (frames - skipped + period - used) // period
    if volumes < 1:
        volumes, slices, skipped = 1, frames // repeats, 0
    if slices < 1:
        return np.arange(frames), ["T"], 1
    starts = skipped + period * np.arange(volumes).reshape(-1, 1, 1)
    table = starts + np.arange(slices * repeats).reshape(slices, repeats)
    if volumes == 1:
        return table[0].T, ["T", "Z"], 1
    return table, ["T", "Z", "repeat"], period if fast else None


def _header(tiff: Any) -> str:
    """Since 2016 the settings also follow the TIFF header, where no tag's length cuts them."""
    tiff.filehandle.seek(16)
    magic, _, size, _ = np.frombuffer(tiff.filehandle.read(16), "<u4")
    is_there = tiff.is_bigtiff and magic == 0x07030301
    return str(tiff.filehandle.read(int(size)).decode(errors="replace")) if is_there else ""
