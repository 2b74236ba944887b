"""Read PNG."""

from pathlib import Path

import imagecodecs
from PIL.PngImagePlugin import PngImageFile

from napari_aniso.io.contents import SAMPLES, Contents
from napari_aniso.io.errors import pick_series
from napari_aniso.io.limits import check_claim
from napari_aniso.io.provenance import KEY, parse_record

GREY_AND_ALPHA = ("grey", "alpha")


def read(path: Path, series: int | None = None) -> Contents:
    """Read a whole PNG. Pillow reads the header only: it would cut 16-bit colour to 8 bits."""
    pick_series(path, series, 1)
    with PngImageFile(path) as header:
        shape = header.height, header.width
        frames = header.n_frames
        record = parse_record(header.info.get(KEY))
    check_claim(path, shape, "uint8", chunk=shape)
    pixels = imagecodecs.png_decode(path.read_bytes())
    contents = Contents([pixels], ["Y", "X", SAMPLES][: pixels.ndim], record=record)
    contents.mind_count("frames", frames, frames, 1)
    if pixels.shape[2:] == (2,):
        contents.axes[-1], contents.channel_names = "C", GREY_AND_ALPHA
    for axis, (size, unit) in record.get("steps", {}).items():
        contents.set_step(axis, size, unit)
    return contents
