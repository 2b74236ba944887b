"""Open any supported file or folder. Each format's library loads on first use."""

import os
from pathlib import Path

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import NoSuchSeriesError, UnreadableError, pick_series, truncated
from napari_aniso.io.formats import FRAME_SUFFIXES, TIFF_SUFFIXES, is_plain_folder, recordings_in
from napari_aniso.io.frames import read_frames
from napari_aniso.io.recording import Recording


def open_recording(
    path: str | os.PathLike[str], axes: str | None = None, *, series: int | None = None
) -> Recording:
    """Open a recording lazily, with its axes and calibration.

    Parameters
    ----------
    path
        A TIFF, PNG, OME-Zarr, CZI, ND2 or LIF file, or a folder of numbered frames.
    axes
        Overrides what the file says, or leaves unsaid.
    series
        Which image to read from a file that holds several, counted from 0.

    Raises
    ------
    FileNotFoundError, PermissionError
        The file is not there, or may not be read.
    ValueError
        The file is damaged (`UnreadableError`), or `axes` or `series` does not fit it.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the name and the working folder.")
    return read_contents(path, series).to_recording(path, axes, series or 0)


def read_contents(path: Path, series: int | None = None) -> Contents:
    """Read a file's header, turning whatever its library raises into one kind of error."""
    try:
        return _read(path, series)
    except (UnreadableError, NoSuchSeriesError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise truncated(path, f"it cannot be read ({cause})") from error


def _read(path: Path, series: int | None) -> Contents:
    if is_plain_folder(path):
        pick_series(path, series, 1)
        files = [file for file in recordings_in(path) if file.suffix.lower() in FRAME_SUFFIXES]
        return read_frames(path, files, read_contents)
    if path.is_dir():
        from napari_aniso.io.zarr.reader import read_zarr

        return read_zarr(path, series)
    if path.suffix.lower() in TIFF_SUFFIXES:
        from napari_aniso.io.tiff.reader import read_tiff

        return read_tiff(path, series)
    if path.suffix.lower() == ".png":
        from napari_aniso.io.png.reader import read_png

        return read_png(path, series)
    from napari_aniso.io.vendor.others import read_vendor

    return read_vendor(path, series)
