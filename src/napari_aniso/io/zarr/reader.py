"""Read OME-Zarr 0.4 and 0.5, and plain Zarr arrays."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from yaozarrs import v04, v05

from napari_aniso.engine.axes import letter_for
from napari_aniso.engine.regions import Region
from napari_aniso.io.contents import UNNAMED, Contents
from napari_aniso.io.errors import UnreadableError, pick_series, truncated
from napari_aniso.io.formats import is_zarr
from napari_aniso.io.lazy import LazyArray
from napari_aniso.io.provenance import KEY, parse_record
from napari_aniso.io.units import unit_name, unit_symbol

_MODELS: dict[str, Any] = {"0.4": v04.Multiscale, "0.5": v05.Multiscale}


class ZarrArray(LazyArray):
    """A Zarr array whose damaged chunks are reported with the file's name."""

    def __init__(self, path: Path, array: Any) -> None:
        super().__init__(path, array.shape, array.dtype, array.chunks)
        self._array = array

    def _read(self, region: Region) -> NDArray[Any]:
        return np.asarray(self._array[region])


def read_zarr(path: Path, series: int | None = None) -> Contents:
    """Read the metadata of an image, or of one image of a bioformats2raw collection."""
    if not is_zarr(path):
        raise truncated(path, "it has no zarr.json, .zgroup or .zarray")
    node: Any = zarr.open(zarr.storage.LocalStore(path.absolute(), read_only=True), mode="r")
    if isinstance(node, zarr.Array):
        pick_series(path, series, 1)
        names: Any = getattr(node.metadata, "dimension_names", None) or node.attrs.get(
            "_ARRAY_DIMENSIONS", [""] * node.ndim
        )
        return Contents([ZarrArray(path, node)], _axes([(name, None) for name in names]))
    images = _images(path, node)
    index, notes = pick_series(path, series, len(images))
    contents = _read_image(path, node[images[index]] if images[index] else node)
    contents.notes += notes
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
        well = ome["plate"]["wells"][0]["path"]
        raise UnreadableError(f"{path} is a plate. Give one of its wells, such as {path / well}.")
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
        if letter in "TZYX" and (axis.unit or size != 1):
            contents.set_step(letter, size, axis.unit)

    # Display hints are often incomplete, which is no reason to refuse the image.
    channels = (ome.get("omero") or {}).get("channels", [])
    if any(channel.get("label") for channel in channels):
        contents.channel_names = tuple(str(channel.get("label", "")) for channel in channels)
    colors = tuple(str(channel.get("color")).lstrip("#").upper() for channel in channels)
    if all(re.fullmatch("[0-9A-F]{6}", color) for color in colors):
        contents.channel_colors = colors
    return contents


def _with_standard_unit(axis: dict[str, Any]) -> dict[str, Any]:
    symbol = unit_symbol(axis.get("unit"))
    return {**axis, "unit": unit_name(symbol) if symbol else None}


def _axes(described: list[tuple[str | None, str | None]]) -> str:
    """Letters from each axis's name and type. Names are free in OME-Zarr, so the type wins."""
    spatial = [str(name).upper() for name, kind in described if kind == "space"]
    if set(spatial) not in ({"Y", "X"}, {"Z", "Y", "X"}):
        spatial = list("ZYX"[3 - len(spatial) :])
    letters = ""
    for name, kind in described:
        if kind == "space":
            letters += spatial.pop(0)
        elif kind is not None:
            letters += {"time": "T", "channel": "C"}.get(kind, "_")
        else:
            letter = letter_for(name)
            letters += letter if letter and letter not in letters else UNNAMED
    return letters
