"""Read TIFF and BigTIFF: plain, from ImageJ, as OME-TIFF, or from a microscope."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from napari_aniso.io.contents import UNNAMED, Contents, is_aside
from napari_aniso.io.errors import UnreadableError, pick_series
from napari_aniso.io.tiff import checks, instruments, metamorph, pixel_sizes
from napari_aniso.io.tiff.arrays import lazy_series, stored_planes
from napari_aniso.io.tiff.imagej import read_imagej
from napari_aniso.io.tiff.ome import metadata_file, named_files, read_ome
from napari_aniso.io.tiff.scanimage import read_scanimage
from napari_aniso.io.tiff.tags import read_colour, read_resolution

# tifffile's flag for a dialect -> what reads its metadata.
_DIALECTS = {
    "lsm": instruments.read_lsm,
    "micromanager": instruments.read_micromanager,
    "fluoview": instruments.read_fluoview,
    "stk": metamorph.read_stk,
    "metaseries": metamorph.read_metaseries,
}
# Programs copy such characters from a channel's name into the XML, our first release included.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_COMPARED = 16
_POSITIONS = {"lsm": "P", "mmstack": "R", "ndtiff": "R"}
_AXES = {"I": UNNAMED, "Q": UNNAMED, "E": "wavelength", "M": "tile"}


def read(path: Path, series: int | None = None) -> Contents:
    """Read the header of a file, or of the set of files that it belongs to."""
    if path.suffix.lower() == ".ome":
        return _read_set(path, path, series)
    with tifffile.TiffFile(path) as tiff:
        checks.check_directories(path, tiff)
        if _NOT_XML.search(tiff.ome_metadata or ""):
            options: dict[str, Any] = {"omexml": _NOT_XML.sub(" ", tiff.ome_metadata or "")}
            with tifffile.TiffFile(path, **options) as mended:
                return _read(path, mended, series, path.name, options)
        described_in = metadata_file(path, _ome(tiff))
        if described_in is None or tiff.is_mmstack or not described_in.is_file():
            contents = _read(path, tiff, series, path.name, {})
            if described_in is not None and not tiff.is_mmstack:
                contents.notes += (
                    f"its axes and calibration are in {described_in.name}, which is missing; "
                    "only this file's planes are read",
                )
            return contents
    return _read_set(path, described_in, series)


def _read_set(path: Path, described_in: Path, series: int | None) -> Contents:
    """Read OME-TIFF files through their companion or master file."""
    entry = described_in
    options: dict[str, Any] = {}
    if described_in.suffix.lower() in (".ome", ".xml"):
        root = ElementTree.parse(described_in).getroot()
        members = named_files(described_in, root)
        if not members:
            raise UnreadableError(f"{described_in} names no TIFF files. Export it as OME-TIFF.")
        if not (present := [file for file in members if file.is_file()]):
            raise checks.missing_member(path, members)
        entry, options = present[0], {"omexml": ElementTree.tostring(root, "unicode")}
    with tifffile.TiffFile(entry, **options) as tiff:
        contents = _read(entry, tiff, series, path.name, options)
    contents.files = sorted({path, entry, described_in, *contents.files})
    return contents


def _ome(tiff: Any) -> Element | None:
    try:
        return ElementTree.fromstring(tiff.ome_metadata) if tiff.ome_metadata else None
    except ElementTree.ParseError:
        if tiff.is_mmstack:  # which has an index and a summary of its own
            return None
        raise


def _read(
    path: Path, tiff: Any, series: int | None, asked_for: str, options: dict[str, Any]
) -> Contents:
    ome = _ome(tiff)
    checks.check_claims(path, tiff, ome)
    if tiff.is_scanimage and not (tiff.is_imagej or tiff.is_ome):
        pick_series(path, series, 1)
        return read_scanimage(path, tiff)
    if series is None and _written_frame_by_frame(tiff):
        with tifffile.TiffFile(path, is_shaped=False) as plain:
            return _read(path, plain, None, asked_for, {"is_shaped": False})

    images = tiff.series[:1] if tiff.is_lsm else tiff.series  # the second holds thumbnails
    position = _POSITIONS.get(images[0].kind, "")
    has_positions = position in list(images[0].axes)
    homes = [_homes(image) for image in images]
    # Every file of a set describes all of its images. The one that it holds itself is meant.
    own = _measured(images, [asked_for in names for names in homes])
    index = 0 if has_positions else pick_series(path, series, len(images), own)
    image = images[index]
    listed = [] if ome is None else named_files(path, ome)
    absent = [file for file in listed if not file.exists()]
    if ome is not None and len(listed) > 1 and absent and image.kind == "generic":
        raise checks.missing_member(path, absent)
    checks.check_planes(path, tiff, image, absent if len(listed) > 1 else [])

    contents = Contents(
        [lazy_series(path, level, (index, n), options) for n, level in enumerate(image.levels)],
        ["position" if code == position else _axis(code, image.kind) for code in image.axes],
        series=index,
        series_count=len(images),
        series_name=image.name if len(images) > 1 else "",
    )
    files = {path.with_name(name) for names in homes for name in names}
    files |= {path, *(file for file in listed if len(listed) > 1 and file.exists())}
    if image.kind == "ndtiff":
        files.add(path.with_name("NDTiff.index"))
    contents.files = sorted(files) if len(files) > 1 else ()
    if position:
        _pick_position(path, image, series, asked_for, contents)
    if image.kind in ("ome", "imagej", "shaped") and not contents.files and "omexml" not in options:
        described = sum(level.size // level.keyframe.size for s in images for level in s.levels)
        if len(tiff.pages) > described:
            contents.mind_count("planes", described, len(tiff.pages), described)
    _read_metadata(tiff, image, ome, contents)
    return contents


def _measured(images: list[Any], is_here: list[bool]) -> int:
    """Which image to read unasked: never a thumbnail, a label or a preview."""

    def is_picture_of(image: Any, other: Any) -> bool:
        """Where nothing names the images, the data is deeper, or much larger."""
        own, theirs = image.keyframe, other.keyframe
        is_deeper = other.dtype.itemsize > image.dtype.itemsize
        needed = own.imagewidth * (1 if is_deeper else 2)
        return image.kind == "generic" and len(image) == 1 and theirs.imagewidth >= needed

    def rank(number: int) -> tuple[bool, ...]:
        image = images[number]
        is_marked = is_aside(image.name) or image.keyframe.is_reduced
        return (
            is_marked,
            not is_here[number],
            any(is_picture_of(image, other) for other in images[:_COMPARED]),
        )

    return min(range(len(images)), key=rank)


def _axis(code: str, kind: str) -> str:
    if code in "TZCYXS":
        return code
    if code == "Q" and kind != "shaped":
        return "other"  # named by the file, but as something that tifffile does not know
    return _AXES.get(code) or tifffile.TIFF.AXES_NAMES.get(code, "other")


def _homes(image: Any) -> set[str]:
    """The names of the files that hold an image's planes."""
    pages = image if image.is_multifile else [image.keyframe]
    return {page.parent.filename for page in pages if page is not None}


def _pick_position(
    path: Path, image: Any, series: int | None, asked_for: str, contents: Contents
) -> None:
    """Make stage positions the file's series, as in other formats."""
    present = stored_planes(image)
    if "position" in contents.axes:
        place, own = contents.axes.index("position"), 0
        for number, page in enumerate(image):
            if page is not None and page.parent.filename == asked_for:
                own = int(np.unravel_index(number, present.shape)[place])
                break
        contents.series_count = contents.length("position")
        contents.series = pick_series(path, series, contents.series_count, own)
        contents.select("position", contents.series)
        present = np.asarray(present.take(contents.series, place))
    if not present.any():
        raise UnreadableError(f"{path} lacks series {contents.series}: its file is missing.")
    contents.mind_gaps(present)


def _read_metadata(tiff: Any, image: Any, ome: Element | None, contents: Contents) -> None:
    """From the most general source to the most specific, each overriding the one before."""
    imagej = tiff.imagej_metadata or {}
    dialects = [name for name in _DIALECTS if getattr(tiff, f"is_{name}")]
    maker = pixel_sizes.reader_for(image.keyframe)
    if not tiff.is_lsm:  # whose tags describe its channels as a palette or as colour
        read_colour(
            image.keyframe, contents, measured=bool(imagej or dialects or maker) or tiff.is_ome
        )
    if not set(dialects) - {"micromanager", "fluoview"}:  # the others tag a screen's resolution
        read_resolution(image.keyframe, contents, imagej)
    if imagej:
        read_imagej(imagej, contents)
    if maker and not (imagej and "X" in contents.steps):  # ImageJ's is the later word
        with contents.optional("maker's tags"):
            maker(image.keyframe, contents)
    for name in dialects:
        with contents.optional(f"{name} metadata"):
            _DIALECTS[name](tiff, contents)
    if ome is not None and image.kind in ("ome", "mmstack"):
        for described in _description(tiff, image, ome, contents.series):
            with contents.optional("OME metadata"):
                read_ome(ome, described, contents, clock_first=image.kind == "mmstack")


def _description(tiff: Any, image: Any, ome: Element, index: int) -> list[Element]:
    """The entry of the OME-XML for an image, if any. tifffile skips those without planes."""
    entries = ome.findall("{*}Image")
    if image.kind == "ome" and len(entries) > len(tiff.series):
        homes, height, width = _homes(image), image.keyframe.imagelength, image.keyframe.imagewidth
        folder = Path(tiff.filehandle.path)
        fitting = [
            entry
            for entry in entries
            if entry.get("Name", image.name) == image.name
            and entry.find(f"{{*}}Pixels[@SizeX='{width}'][@SizeY='{height}']") is not None
            and {file.name for file in named_files(folder, entry)} <= homes
        ]
        return fitting[:1]
    return entries[index : index + 1]


def _written_frame_by_frame(tiff: Any) -> bool:
    """Appending planes with tifffile makes each a series of its own, but a movie is meant."""
    first = tiff.series[0]
    return len(tiff.series) > 1 and all(
        (other.kind, other.shape, other.dtype, len(other))
        == ("shaped", first.shape, first.dtype, 1)
        for other in tiff.series
    )
