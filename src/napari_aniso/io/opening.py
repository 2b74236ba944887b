"""Open any supported file or folder. Each format's library loads on first use."""

import importlib
import os
import platform
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import UnreadableError, reading
from napari_aniso.io.formats import (
    FRAME_SUFFIXES,
    MRC_SUFFIXES,
    READERS,
    VIDEO_SUFFIXES,
    is_plain_folder,
    recordings_in,
)
from napari_aniso.io.frames import read_frames, read_videos
from napari_aniso.io.paths import user_path
from napari_aniso.io.prairie import describe_scan
from napari_aniso.io.recording import Recording

_START_BYTES = 8192
_DELTAVISION_MARKS = (b"\xa0\xc0", b"\xc0\xa0")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_recording(
    path: str | os.PathLike[str],
    axes: str | None = None,
    *,
    series: int | None = None,
    as_stored: bool = False,
) -> Recording:
    """Open a recording lazily, with its axes and calibration.

    Parameters
    ----------
    path
        A file or store that ends in one of `READ_SUFFIXES`, or a folder of numbered frames.
    axes
        Overrides what the file says, or leaves unsaid.
    series
        Which image to read from a file that holds several, counted from 0.
    as_stored
        Leave rows and values as they lie in the file: MRC and DeltaVision upside down, and
        ImageJ's values without their calibration.

    Raises
    ------
    OSError
        The file is not there, may not be read, or its drive fails.
    ValueError
        The file cannot be read (`UnreadableError`), or `axes` or `series` does not fit it.
    """
    path = user_path(path)
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the name and the working folder.")
    contents = read_contents(path, series)
    with contents.optional("Prairie View XML"):
        describe_scan(path, contents)
    if series is None and contents.series_count > 1:
        contents.notes += (
            f"the file holds {contents.series_count} images and this is number {contents.series}; "
            "--series picks another, and --series all takes every one",
        )
    if axes is not None:
        return contents.to_recording(path, axes, as_stored)
    with reading(path):  # what does not fit now is the file's fault, not the caller's
        return contents.to_recording(path, None, as_stored)


def open_series(path: str | os.PathLike[str], axes: str | None = None) -> Iterator[Recording]:
    """Open each image (scene, position) of a file in turn."""
    first = open_recording(path, axes, series=0)
    yield first
    for series in range(1, first.series_count):
        yield open_recording(path, axes, series=series)


def read_contents(path: Path, series: int | None = None) -> Contents:
    """Read a file's header, turning whatever its library raises into one kind of error."""
    if is_plain_folder(path):
        found, read = recordings_in(path), partial(read_contents, series=series)
        frames, videos = (
            [file for file in found if file.suffix.lower() in suffixes]
            for suffixes in (FRAME_SUFFIXES, VIDEO_SUFFIXES)
        )
        if videos and not frames:
            return read_videos(path, videos, read)
        return read_frames(path, frames, read)
    module = _reader_for(path)
    try:
        reader = importlib.import_module(f"napari_aniso.io.{module}")
    except ImportError as error:
        remedy = (
            'Install the readers for microscope formats with: pip install "napari-aniso[vendor]"'
        )
        if module == "vendor.zeiss" and (sys.platform, platform.machine()) == ("darwin", "x86_64"):
            remedy = "It has no build for Intel Macs. Export the file as OME-TIFF from ZEN or Fiji."
        raise UnreadableError(
            f"{path} needs the library {error.name or error}. {remedy}"
        ) from error
    makers_tiff = "tifffile" if path.suffix.lower() in (".lsm", ".stk") else None
    with reading(path, getattr(reader, "LIBRARY", makers_tiff)):
        contents: Contents = reader.read(path, series)
    return contents


def _reader_for(path: Path) -> str:
    if path.is_dir():
        return READERS[".zarr"]
    suffix = path.suffix.lower()
    if suffix in (".gz", ".bz2", ".zip"):
        raise UnreadableError(f"{path} is an archive. Unpack it first.")
    if suffix in READERS and suffix not in MRC_SUFFIXES:
        return READERS[suffix]
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if suffix in MRC_SUFFIXES:
        return READERS[".dv" if start[96:98] in _DELTAVISION_MARKS else suffix]
    if suffix == ".xml" and b"<SpimData" in start:
        return "vendor.bigdataviewer"
    # Many makers' formats are TIFF under another name. Olympus's holds only previews.
    return READERS[".tif"] if start[:4] in _TIFF_STARTS and suffix != ".vsi" else "vendor.others"
