"""Which format a path stands for."""

import os
from pathlib import Path

from napari_aniso.io.paths import in_natural_order

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".tf2")
MRC_SUFFIXES = (".mrc", ".mrcs", ".map", ".rec", ".st", ".ali")
VIDEO_SUFFIXES = (".avi", ".mp4", ".mov", ".mkv")
FRAME_SUFFIXES = (*TIFF_SUFFIXES, ".png")
# These only list other files, so in a folder they are no further recording.
_INDEX_SUFFIXES = (".ome", ".nd")

# Suffix -> the module below napari_aniso.io whose ``read(path, series)`` opens it.
READERS = {
    **dict.fromkeys((*TIFF_SUFFIXES, ".lsm", ".stk", ".ome"), "tiff.reader"),
    ".nd": "tiff.metamorph_sets",
    ".png": "png.reader",
    ".zarr": "zarr.reader",
    **dict.fromkeys(MRC_SUFFIXES, "mrc.reader"),
    **dict.fromkeys(VIDEO_SUFFIXES, "video"),
    ".npy": "npy",
    ".spe": "spe",
    ".nd2": "vendor.nikon",
    ".czi": "vendor.zeiss",
    ".lif": "vendor.leica",
    **dict.fromkeys((".dv", ".r3d"), "vendor.deltavision"),
    **dict.fromkeys((".ims", ".h5", ".hdf5", ".hdf", ".nwb"), "vendor.hdf5"),
}
READ_SUFFIXES = tuple(READERS)
OUTPUT_FORMATS = ("tif", "ome.tif", "ome.zarr", "png", "mrc")


def is_zarr(path: Path) -> bool:
    """Whether a path is a Zarr array or group, whatever its name."""
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def is_plain_folder(path: Path) -> bool:
    """Whether a path is a folder of files, as opposed to a Zarr store, sound or not."""
    return path.is_dir() and path.suffix.lower() != ".zarr" and not is_zarr(path)


def is_recording(path: Path) -> bool:
    """Whether an entry of a folder looks like a recording. macOS leaves hidden twins of files."""
    if path.name.startswith("."):
        return False
    if path.is_dir():
        return not is_plain_folder(path)
    return path.suffix.lower() in READERS


def recordings_in(folder: Path) -> list[Path]:
    """The recordings directly inside a folder, in natural order."""
    entries = (path for path in folder.iterdir() if path.suffix.lower() not in _INDEX_SUFFIXES)
    return in_natural_order(list(filter(is_recording, entries)))


def output_format(path: Path) -> str | None:
    """The entry of OUTPUT_FORMATS that a name asks for, if any."""
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        return "ome.tif" if path.stem.lower().endswith(".ome") or "tif" not in suffix else "tif"
    return "mrc" if suffix in MRC_SUFFIXES else {".zarr": "ome.zarr", ".png": "png"}.get(suffix)


def bare_name(path: Path) -> str:
    """A recording's name without its format's suffixes."""
    known = path.suffix.lower() in READERS or path.is_file()
    name = path.stem if known else Path(os.path.realpath(path)).name
    return name[:-4] if name.lower().endswith(".ome") else name.removesuffix(".companion")
