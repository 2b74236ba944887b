"""Read MRC and CCP4 maps, images and stacks."""

from pathlib import Path
from typing import Any

import mrcfile.dtypes
import mrcfile.utils
import numpy as np

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import pick_series, truncated, unsupported
from napari_aniso.io.formats import MRC_SUFFIXES
from napari_aniso.io.provenance import KEY, parse_record
from napari_aniso.io.raw import RawArray

LIBRARY = "mrcfile"
HEADER = mrcfile.dtypes.HEADER_DTYPE
RECORD_PREFIX = f"{KEY} = ".encode()
_PLACEMENT = ("nxstart", "nystart", "nzstart", "origin")
_IMOD = 1146047817
_OTHER_MODES = {3: "complex numbers", 16: "colour pixels", 101: "pixels of 4 bits"}


def read(path: Path, series: int | None = None) -> Contents:
    """Read the header. Many programs leave out the stamps by which mrcfile would open the file."""
    pick_series(path, series, 1)
    with path.open("rb") as file:
        start = file.read(HEADER.itemsize)
        if len(start) < HEADER.itemsize:
            raise truncated(path, "it ends within its header")
        order = min("<>", key=lambda order: np.frombuffer(start, f"{order}u4", 4).sum(dtype=float))
        header: Any = np.frombuffer(start, HEADER.newbyteorder(order)).view(np.recarray)[0]
        record = {}
        if file.read(len(RECORD_PREFIX)) == RECORD_PREFIX:
            length = max(int(header.nsymbt) - len(RECORD_PREFIX), 0)
            record = parse_record(file.read(length).decode(errors="replace"))
    if int(header.mode) in _OTHER_MODES:
        raise unsupported(path, _OTHER_MODES[int(header.mode)])
    dtype = mrcfile.utils.dtype_from_mode(header.mode).newbyteorder(order)
    stamp, flags = np.frombuffer(start, f"{order}i4", 2, offset=152)
    if header.mode == 0 and stamp == _IMOD and not flags & 1:
        dtype = np.dtype("uint8")  # the standard's bytes are signed, and IMOD's by this flag

    mapped = [int(header[name]) for name in ("maps", "mapr", "mapc")]
    axes = [" XYZ"[n] for n in mapped] if sorted(mapped) == [1, 2, 3] else list("ZYX")
    shape = [int(header[name]) for name in ("nz", "ny", "nx")]
    starts = dict(zip(axes, (header.nzstart, header.nystart, header.nxstart), strict=True))
    stated = record.get("axes")
    is_volume = path.suffix.lower() in (".map", ".rec") or (
        header.ispg != 0 and path.suffix.lower() not in (".mrcs", ".st", ".ali")
    )
    if (
        mrcfile.utils.spacegroup_is_volume_stack(header.ispg)
        and 0 < header.mz < shape[0]
        and shape[0] % header.mz == 0
    ):
        axes, shape[:1] = ["volume", *axes], [shape[0] // int(header.mz), int(header.mz)]
    elif axes[0] == "Z" and shape[0] == 1:
        axes, shape = axes[1:], shape[1:]
    elif axes[0] == "Z" and not is_volume:
        axes[0] = "image"  # tilts, particles or frames: the header does not tell
    pixels = RawArray(path, HEADER.itemsize + int(header.nsymbt), shape, dtype)
    contents = Contents(
        [pixels],
        list(stated) if stated and len(stated) == len(shape) else axes,
        doubtful_axes=not stated and "image" in axes,
        record=record,
        bottom_up=_is_bottom_up(record),
    )
    contents.mind_count("sections", *pixels.plane_counts())
    for axis in "ZYX":
        if (count := int(header[f"m{axis.lower()}"])) > 0:
            contents.set_step(axis, f"{header.cella[axis.lower()] / count:.7g}", "Å")
    for axis, (size, unit) in record.get("steps", {}).items():
        contents.set_step(axis, size, unit)

    # Either the origin in ångströms or the first voxel's index places a map; the former wins.
    origin = {axis: float(header.origin[axis.lower()]) for axis in "ZYX"}
    if not any(origin.values()):
        origin = {a: int(starts[a]) * contents.steps.get(a, (1.0,))[0] for a in "ZYX"}
    if np.isfinite(list(origin.values())).all():
        contents.origin = tuple(origin.get(axis, 0.0) for axis in contents.axes)
    placement = *(int(starts[axis]) for axis in "XYZ"), header.origin.item()
    contents.header = {"mrc": dict(zip(_PLACEMENT, placement, strict=True))}
    contents.header["mrc"]["cellb"] = header.cellb.item()
    return contents


def _is_bottom_up(record: dict[str, Any]) -> bool:
    """Our first releases left the rows in the order of their input."""
    source = str(record.get("source")).lower()
    return not record or "bottom_up" in record or source.endswith((*MRC_SUFFIXES, ".dv", ".r3d"))
