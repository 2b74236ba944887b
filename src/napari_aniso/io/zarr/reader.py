"""Read OME-Zarr 0.4 and 0.5, and plain Zarr arrays."""

import math
import random
import re
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from yaozarrs import v04, v05

from napari_aniso.io.contents import Contents, axis_named
from napari_aniso.io.errors import UnreadableError, pick_series, truncated
from napari_aniso.io.formats import is_zarr
from napari_aniso.io.lazy import LazyArray
from napari_aniso.io.provenance import KEY, parse_record
from napari_aniso.io.units import unit_name, unit_symbol
from napari_aniso.runtime.regions import Region

_MODELS: dict[str, Any] = {"0.4": v04.Multiscale, "0.5": v05.Multiscale}
_CHUNKS_LOOKED_FOR = 2000


class ZarrArray(LazyArray):
    """A Zarr array whose damaged chunks are reported with the file's name."""

    def __init__(self, path: Path, array: Any) -> None:
        super().__init__(path, array.shape, array.dtype, array.chunks)
        self._array = array

    def _read(self, region: Region) -> NDArray[Any]:
        return np.asarray(self._array[region])


def read(path: Path, series: int | None = None) -> Contents:
    """Read the metadata of an image, of a well or plate, or of a bioformats2raw collection."""
    if not is_zarr(path):
        raise truncated(path, "it has no zarr.json, .zgroup or .zarray")
    node: Any = zarr.open(zarr.storage.LocalStore(path.absolute(), read_only=True), mode="r")
    if isinstance(node, zarr.Array):
        pick_series(path, series, 1)
        names: Any = getattr(node.metadata, "dimension_names", None) or node.attrs.get(
            "_ARRAY_DIMENSIONS", [""] * node.ndim
        )
        axes = _axes([(name, None) for name in names])
        return Contents([ZarrArray(path, node)], axes, notes=_missing_chunks(path, node))
    images = _images(path, node)
    index = pick_series(path, series, len(images))
    contents = _read_image(path, node[images[index]] if images[index] else node)
    contents.series, contents.series_count, contents.series_name = index, len(images), images[index]
    return contents


def _ome(group: Any) -> dict[str, Any]:
    """Version 0.5 keeps its metadata under "ome", and 0.4 at the top."""
    attributes = group.attrs.asdict()
    return dict(attributes.get("ome", attributes))


def _images(path: Path, group: Any) -> list[str]:
    ome = _ome(group)
    if "multiscales" in ome:
        return [""]
    if "plate" in ome:
        wells = [well["path"] for well in ome["plate"]["wells"]]
        if absent := [well for well in wells if not is_zarr(path / well)]:
            raise truncated(path, f"the plate lacks its well {absent[0]}")
        return [f"{well}/{image}" for well in wells for image in _images(path / well, group[well])]
    if "well" in ome:
        return [image["path"] for image in ome["well"]["images"]]
    if "bioformats2raw.layout" in ome:
        listed = _ome(group["OME"]).get("series") if "OME" in group else None
        if images := listed or sorted(filter(str.isdigit, group.group_keys()), key=int):
            return list(images)
    raise UnreadableError(
        f"{path} is a Zarr group without an OME-Zarr image. Give the path of an image or array "
        "inside it."
    )


def _read_image(path: Path, group: Any) -> Contents:
    ome = _ome(group)
    described = ome["multiscales"][0]
    version = ome.get("version") or described.get("version") or "0.4"
    if version not in _MODELS:
        raise UnreadableError(f"{path} is OME-Zarr {version}. Convert it to version 0.4 or 0.5.")
    image = _MODELS[version].model_validate(
        {**described, "axes": [_with_standard_unit(axis) for axis in described["axes"]]}
    )
    contents = Contents(
        [ZarrArray(path, group[dataset.path]) for dataset in image.datasets],
        _axes([(axis.name, axis.type) for axis in image.axes]),
        record=parse_record(group.attrs.get(KEY)),
        notes=_missing_chunks(path, group[image.datasets[0].path]),
    )
    if contents.levels[0].ndim != len(image.axes):
        raise UnreadableError(
            f"{path} names {len(image.axes)} axes for the shape {contents.levels[0].shape}. "
            "Export it again."
        )

    scale, origin = np.ones(len(image.axes)), np.zeros(len(image.axes))
    for transform in (
        *image.datasets[0].coordinateTransformations,
        *(image.coordinateTransformations or ()),
    ):
        if transform.type == "scale":
            scale, origin = scale * transform.scale, origin * transform.scale
        else:
            origin += transform.translation
    contents.origin = tuple(origin)
    for letter, axis, size in zip(contents.axes, image.axes, scale, strict=True):
        if letter in (*"TZYX",) and (axis.unit or size != 1):
            contents.set_step(letter, size, axis.unit)

    # Display hints are often incomplete, which is no reason to refuse the image.
    channels = (ome.get("omero") or {}).get("channels", [])
    if any(channel.get("label") for channel in channels):
        contents.channel_names = tuple(str(channel.get("label", "")) for channel in channels)
    colors = tuple(str(channel.get("color")).lstrip("#").upper() for channel in channels)
    if all(re.fullmatch("[0-9A-F]{6}", color) for color in colors):
        contents.channel_colors = colors
    contents.inverted = bool(channels) and all(channel.get("inverted") for channel in channels)
    return contents


def _missing_chunks(path: Path, array: Any) -> tuple[str, ...]:
    """Zarr reads a chunk that is not there as blank, so a half-copied store raises no error."""
    stored = array.shards or array.chunks
    grid = [-(-length // size) for length, size in zip(array.shape, stored, strict=True)]
    count = math.prod(grid)
    # Each look costs a round trip on a network drive. Irregular steps favour no channel or tile.
    looked = {count - 1, *random.Random(0).sample(range(count), min(count, _CHUNKS_LOOKED_FOR))}
    keys = (array.metadata.encode_chunk_key(np.unravel_index(n, grid)) for n in looked)
    missing = sum(not (path / array.path / key).exists() for key in keys)
    if not missing:
        return ()
    share = f"{missing} of its {count} chunks"
    if len(looked) < count:
        share = f"about {max(missing / len(looked), 0.01):.0%} of its chunks"
    return (
        f"{share} are not stored, and are read as {array.fill_value or 0}. That is normal for "
        "blank regions; otherwise the store is only partly copied",
    )


def _with_standard_unit(axis: dict[str, Any]) -> dict[str, Any]:
    symbol = unit_symbol(axis.get("unit"))
    return {**axis, "unit": unit_name(symbol) if symbol else None}


def _axes(described: list[tuple[str | None, str | None]]) -> list[str]:
    """Letters from each axis's name and type. Names are free in OME-Zarr, so the type wins."""
    spatial = [str(name).upper() for name, kind in described if kind == "space"]
    if set(spatial) not in ({"Y", "X"}, {"Z", "Y", "X"}):
        spatial = list("ZYX"[3 - len(spatial) :])
    letters: list[str] = []
    for name, kind in described:
        if kind == "space":
            letters.append(spatial.pop(0))
        elif kind is not None:
            letters.append({"time": "T", "channel": "C"}.get(kind, str(name).lower()))
        else:
            letters.append(axis_named(name, letters))
    return letters
