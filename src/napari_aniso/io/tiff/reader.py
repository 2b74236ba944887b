"""Read TIFF, BigTIFF, ImageJ hyperstacks and OME-TIFF."""

import json
import math
import struct
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from napari_aniso.io.contents import Contents, letters_for
from napari_aniso.io.errors import pick_series, truncated
from napari_aniso.io.lazy import LazyArray
from napari_aniso.io.limits import check_claim
from napari_aniso.io.tiff.arrays import ContiguousTiff, SegmentedTiff
from napari_aniso.io.tiff.metadata import read_imagej, read_ome, read_resolution

_DESCRIPTION = 270


def read_tiff(path: Path, series: int | None = None, **options: Any) -> Contents:
    """Read a TIFF file's header, and check that the file holds what that promises."""
    with tifffile.TiffFile(path, **options) as tiff:
        _check_directories(path, tiff)
        ome = ElementTree.fromstring(tiff.ome_metadata) if tiff.ome_metadata else None
        _check_claims(path, tiff, ome)
        if series is None and _written_frame_by_frame(tiff):
            return read_tiff(path, is_shaped=False)
        index, notes = pick_series(path, series, len(tiff.series))
        image = tiff.series[index]
        _check_planes(path, tiff, image)

        contents = Contents(
            [
                _lazy(path, level, index=index, level=number, options=options)
                for number, level in enumerate(image.levels)
            ],
            letters_for(image.axes),
            rgb=image.axes.endswith("S"),
            spans_files=image.is_multifile,
            notes=notes,
        )
        imagej = tiff.imagej_metadata or {}
        read_resolution(image.keyframe, contents, imagej)
        if imagej:
            read_imagej(imagej, contents)
        if ome is not None and image.kind in ("ome", "mmstack"):
            read_ome(ome, index, contents)
        return contents


def _lazy(path: Path, series: Any, **address: Any) -> LazyArray:
    if series.dataoffset is not None and not series.is_multifile and series.transform is None:
        return ContiguousTiff(path, series)
    return SegmentedTiff(path, series, **address)


def _written_frame_by_frame(tiff: Any) -> bool:
    """Appending planes with tifffile makes each a series of its own, but a movie is meant."""
    first = tiff.series[0]
    return len(tiff.series) > 1 and all(
        (other.kind, other.shape, other.dtype, len(other))
        == ("shaped", first.shape, first.dtype, 1)
        for other in tiff.series
    )


# tifffile salvages what it can from a damaged file and only logs the loss. A movie that
# silently comes out shorter, or padded with zeros, is worse than an error.


def _check_directories(path: Path, tiff: Any) -> None:
    if not tiff.pages:
        raise truncated(path, "it has no image directory")
    if _description_is_cut(tiff):
        raise truncated(path, "its metadata breaks off")
    if tiff.is_scanimage and not tiff.is_bigtiff:
        return  # old ScanImage files overflow their offsets; tifffile computes them instead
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


def _check_claims(path: Path, tiff: Any, ome: ElementTree.Element | None) -> None:
    """Check the claimed shapes before tifffile builds a list with an entry for each plane."""
    page = tiff.pages.first
    check_claim(path, page.shape, page.dtype)
    if ome is not None:
        for pixels in ome.iterfind("{*}Image/{*}Pixels"):
            check_claim(path, [int(pixels.get(f"Size{axis}", 1)) for axis in "TZCYX"], page.dtype)
    elif tiff.is_imagej:
        check_claim(path, (*_imagej_counts(tiff), *page.shape), page.dtype)
    elif page.shaped_description and page.shaped_description.startswith("{"):
        check_claim(path, (1, *json.loads(page.shaped_description)["shape"]), page.dtype)


def _imagej_counts(tiff: Any) -> list[int]:
    return [tiff.imagej_metadata.get(name, 1) for name in ("frames", "slices", "channels")]


def _check_planes(path: Path, tiff: Any, series: Any) -> None:
    if series.kind == "generic" and tiff.is_imagej:
        promised = max(tiff.imagej_metadata.get("images", 1), math.prod(_imagej_counts(tiff)))
        if promised > len(tiff.pages):
            raise truncated(path, f"it is too short for its {promised} planes")
    if series.dataoffset is not None and not series.is_multifile:
        if series.dataoffset + series.nbytes > tiff.filehandle.size:
            raise truncated(path, f"it is too short for the shape {series.shape}")
        return
    pages = [page for page in series if page is not None]
    promised = math.prod(series.shape) // series.keyframe.size
    if len(pages) < promised:
        raise truncated(path, f"only {len(pages)} of its {promised} planes are there")
    for page in pages:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=math.inf) > page.parent.filehandle.size:
            raise truncated(path, "it ends before its last plane")
    keyframe = series.keyframe
    stored = keyframe.databytecounts
    raw = keyframe.compression == 1 and all(stored)
    if len(stored) < math.prod(keyframe.chunked) or (
        raw and sum(stored) < keyframe.size * keyframe.bitspersample // 8
    ):
        raise truncated(path, f"it is too short for the shape {series.shape}")
