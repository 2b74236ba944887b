"""Whether a TIFF file holds what it promises.

tifffile salvages what it can from a damaged file and only logs the loss. A movie that silently
comes out shorter, or padded with zeros, is worse than an error.
"""

import json
import math
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from napari_aniso.io.errors import UnreadableError, truncated
from napari_aniso.io.limits import check_claim
from napari_aniso.io.tiff.ome import named_files

_DESCRIPTION = 270
_SMALLEST_PAGE_BYTES = 64
# tifffile makes a list of all claimed planes. Up to this many beyond the real ones cost little.
_SPARE_PLANES = 10**6


def check_directories(path: Path, tiff: Any) -> None:
    """Check the list of planes."""
    if not tiff.pages:
        raise truncated(path, "it has no image directory")
    if _description_is_cut(tiff):
        raise truncated(path, "its metadata breaks off")
    # Old ScanImage files overflow their offsets, and so do large slides; Micro-Manager's have an
    # index. Either way tifffile does without the list.
    if (tiff.is_scanimage and not tiff.is_bigtiff) or tiff.is_ndpi or tiff.is_mmstack:
        return
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(link) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, link)[0]:
        raise truncated(path, f"its list of planes breaks off after plane {len(tiff.pages)}")


def _description_is_cut(tiff: Any) -> bool:
    """OME-XML often comes last in the file, and tifffile drops a tag that runs past the end."""
    form, file = tiff.tiff, tiff.filehandle
    file.seek(tiff.pages.first.offset)
    (count,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    codes = [struct.unpack(form.tagformat1, file.read(form.tagsize)[:4])[0] for _ in range(count)]
    return codes.count(_DESCRIPTION) > len(tiff.pages.first.tags.getall(_DESCRIPTION, []))


def check_claims(path: Path, tiff: Any, ome: Element | None) -> None:
    """Check the claimed shapes before tifffile builds a list with an entry for each plane."""
    page = tiff.pages.first
    check_claim(path, page.shape, page.dtype)
    if tiff.is_mmstack:
        metadata = tiff.micromanager_metadata
        names = ("Channels", "Slices", "Frames", "Positions")
        indexed = metadata["IndexMap"][:, :4].max(axis=0, initial=0)
        planned = [int(metadata["Summary"].get(name, 1)) for name in names]
        claimed = math.prod(max(a, int(b) + 1) for a, b in zip(planned, indexed, strict=True))
        _check_count(path, claimed, 20 * _SPARE_PLANES)  # a plan may be far longer than the run
    elif ome is not None:
        _check_ome_claims(path, tiff, ome)
    elif tiff.is_imagej:
        check_claim(path, (*_imagej_counts(tiff), *page.shape), page.dtype)
    elif page.shaped_description and page.shaped_description.startswith("{"):
        shape = json.loads(page.shaped_description)["shape"]
        check_claim(path, (1, *shape), page.dtype)
        _check_count(path, math.prod(shape) // page.size, tiff.filehandle.size)


def _check_ome_claims(path: Path, tiff: Any, ome: Element) -> None:
    claimed = 0
    for pixels in ome.iterfind("{*}Image/{*}Pixels"):
        shape = [int(pixels.get(f"Size{axis}", 1)) for axis in "TZCYX"]
        check_claim(path, shape, tiff.pages.first.dtype)
        runs = (
            int(d.get("PlaneCount", d.get("NumPlanes", 0))) for d in pixels.iterfind("{*}TiffData")
        )
        claimed += max(math.prod(shape[:3]), sum(runs))
    for modulo in ome.iterfind(".//{*}Modulo/*[@End]"):
        span = float(modulo.attrib["End"]) - float(modulo.get("Start", 0))
        claimed = max(claimed, int(span / float(modulo.get("Step", 1))))
    others = [f for f in named_files(path, ome) if f.name != path.name and f.is_file()]
    room = len(tiff.pages) + sum(file.stat().st_size for file in others) // _SMALLEST_PAGE_BYTES
    _check_count(path, claimed, 4 * room + _SPARE_PLANES)  # a page holds up to four colours


def _check_count(path: Path, claimed: int, most: int) -> None:
    if claimed > most:
        raise truncated(path, f"it is far too short for the {claimed:,} planes that it claims")


def _imagej_counts(tiff: Any) -> list[int]:
    return [tiff.imagej_metadata.get(name, 1) for name in ("frames", "slices", "channels")]


def check_planes(path: Path, tiff: Any, series: Any, absent: list[Path]) -> None:
    """Check that a series is all there. ``absent`` are the files of its set that are not."""
    if series.kind == "generic" and tiff.is_imagej:
        promised = max(tiff.imagej_metadata.get("images", 1), math.prod(_imagej_counts(tiff)))
        if promised > len(tiff.pages):
            raise truncated(path, f"it is too short for its {promised} planes")
    if series.dataoffset is not None and not series.is_multifile:
        return
    pages = [page for page in series if page is not None]
    promised = math.prod(series.shape) // series.keyframe.size
    if len(pages) < promised and series.kind not in ("mmstack", "ndtiff"):
        if absent:
            raise missing_member(path, absent)
        raise truncated(path, f"only {len(pages)} of its {promised} planes are there")
    check_pages(path, pages)
    keyframe = series.keyframe
    stored = keyframe.databytecounts
    raw = keyframe.compression == 1 and all(stored) and not keyframe.is_subsampled
    if len(stored) < math.prod(keyframe.chunked) or (
        raw and sum(stored) < keyframe.size * _least(keyframe.bitspersample) // 8
    ):
        raise truncated(path, f"it is too short for the shape {series.shape}")


def check_pages(path: Path, pages: Iterable[Any]) -> None:
    """Check that no plane runs past the end of its file."""
    for page in pages:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=math.inf) > page.parent.filehandle.size:
            raise truncated(path.with_name(page.parent.filename), "it ends before its last plane")


def missing_member(path: Path, absent: list[Path]) -> UnreadableError:
    """The error for a sound file whose set is incomplete."""
    more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
    return UnreadableError(
        f"{path} belongs to a set of files that lacks {absent[0].name}{more}. Put the whole set "
        "into one folder, under its original names."
    )


def _least(bits: int | tuple[int, ...]) -> int:
    return bits if isinstance(bits, int) else min(bits)
