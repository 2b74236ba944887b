"""Which format a path stands for."""

from pathlib import Path

from natsort import natsorted, ns

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".tf2")
FRAME_SUFFIXES = (*TIFF_SUFFIXES, ".png")
VENDOR_SUFFIXES = (".czi", ".nd2", ".lif")
READ_SUFFIXES = (*FRAME_SUFFIXES, ".zarr", *VENDOR_SUFFIXES)
OUTPUT_FORMATS = ("tif", "ome.tif", "ome.zarr", "png")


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
    return path.suffix.lower() in FRAME_SUFFIXES + VENDOR_SUFFIXES


def in_natural_order(paths: list[Path]) -> list[Path]:
    """Sort so that frame 2 comes before frame 10."""
    return natsorted(paths, key=str, alg=ns.IGNORECASE)


def recordings_in(folder: Path) -> list[Path]:
    """The recordings directly inside a folder, in natural order."""
    return in_natural_order([path for path in folder.iterdir() if is_recording(path)])


def output_format(path: Path) -> str | None:
    """The entry of OUTPUT_FORMATS that a name asks for, if any."""
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        return "ome.tif" if path.stem.lower().endswith(".ome") or "tif" not in suffix else "tif"
    return {".zarr": "ome.zarr", ".png": "png"}.get(suffix)


def bare_name(path: Path) -> str:
    """A recording's name without its format's suffixes."""
    known = path.suffix.lower() in (*FRAME_SUFFIXES, ".zarr") or path.is_file()
    name = path.stem if known else path.resolve().name
    return name[:-4] if name.lower().endswith(".ome") else name
