"""Read NumPy's NPY. Only the header is parsed, so a pickle inside is never run."""

from pathlib import Path

from numpy.lib import format as npy

from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.errors import pick_series
from napari_aniso.io.raw import RawArray
from napari_aniso.io.views import Transposed


def read(path: Path, series: int | None = None) -> Contents:
    """The file names no axes, and has no calibration."""
    pick_series(path, series, 1)
    with path.open("rb") as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, in_fortran_order, dtype = header(file)
        start = file.tell()
    stored = shape[::-1] if in_fortran_order else shape
    pixels = RawArray(path, start, stored, dtype, samples=len(stored) > 2 and stored[-1] <= 4)
    contents = Contents(
        [Transposed(pixels) if in_fortran_order else pixels], [*[UNNAMED] * len(shape)]
    )
    if len(shape) == 2:
        contents.axes = ["Y", "X"]
    contents.mind_count("planes", *pixels.plane_counts())
    return contents
