"""Layers into one file, with their axes, calibration, channels and recipe."""

import re
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Image
from numpy.typing import NDArray

from napari_aniso.engine import Recipe
from napari_aniso.engine.indexing import indexed
from napari_aniso.runtime.regions import Region, shape_of
from napari_aniso.widgets.layers import origin
from napari_aniso.widgets.layers.reading import noted, read_source
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.session.settings import axes_of

if TYPE_CHECKING:
    from napari_aniso.io import Recording

FILE_KINDS = "OME-TIFF (*.ome.tif);;ImageJ TIFF (*.tif);;OME-Zarr (*.ome.zarr);;MRC (*.mrc)"


def files_of(layers: Iterable[Image]) -> list[Path]:
    """The files that must not be replaced: the recordings, and what a layer still reads from."""
    names = []
    for layer in layers:
        names += [origin.file_of(layer), *noted(layer).get("files", ())]
        names += map(layer.metadata.get, (origin.MADE_FROM_KEY, origin.WRITTEN_KEY))
    return [Path(name) for name in names if name]


def refuse_if_among(path: Path, files: Iterable[Path]) -> None:
    from napari_aniso.batch.guarding import Inputs

    if Inputs(file for file in files if file.exists()).harmed_by(path):
        raise ValueError(f"{path.name} is where a layer is read from. Choose another name.")


def suggested_path(layer: Image, name: str, suffix: str = ".ome.tif") -> str:
    """Beside the layer's file."""
    file = origin.file_of(layer) or layer.metadata.get(origin.MADE_FROM_KEY)
    name = re.sub(r"[^\w.-]+", "_", name).strip("_.")
    return str((Path(file).parent if file else Path()) / f"{name}{suffix}")


def input_type(layers: Sequence[Image]) -> np.dtype[Any]:
    """The type that the layers had before they were denoised."""
    return np.result_type(*(noted(layer).get("input_type", layer.dtype) for layer in layers))


def recording_of(layer: Image, source: Source) -> "Recording":
    from napari_aniso.io import Recording

    note = noted(layer)
    names, colours = note.get("channel_names", ()), note.get("channel_colors", ())
    rows = note.get("row_interval")
    if source.length("C") == 1:
        names = names or [note.get("channel", layer.name)]
        top = np.rint(255 * layer.colormap.map([1.0])[0, :3]).astype(np.uint8)
        colours = [top.tobytes().hex().upper()] if np.ptp(top) else colours
    return Recording(
        source.data,
        source.axes,
        source.spacing,
        source.units,
        channel_names=names,
        channel_colors=colours,
        origin=source.origin,
        rgb=source.rgb,
        independent=note.get("independent", ()) if note.get("axes") == source.axes else (),
        header={"row interval": tuple(rows)} if rows and note["axes"] == source.axes else {},
        inverted=not source.rgb and layer.colormap.name == "gray_r",
    )


def saving(
    layers: Sequence[Image], path: Path, *, as_input: bool, overwrite: bool
) -> Generator[float, None, Path]:
    """Work that writes the layers as the channels of one file. It touches no layer itself."""
    from napari_aniso.batch.streaming import save_to_file

    sources = [read_source(layer, axes_of(None, layer)) for layer in layers]
    _check_alike(layers, sources)
    parts = [recording_of(layer, source) for layer, source in zip(layers, sources, strict=True)]
    # PNG holds no floats.
    dtype = input_type(layers) if as_input or path.suffix.lower() == ".png" else None
    recording = _joined(parts, [source.cached for source in sources])
    stored = [layer.metadata.get(origin.RECIPE_KEY) for layer in layers]
    recipes = [None if entry is None else Recipe.from_dict(entry) for entry in stored]
    counts = [part.length("C") for part in parts]
    recipe = joined_recipe(recipes, counts, recording.axes)
    record: dict[str, Any] = {}
    if file := layers[0].metadata.get(origin.MADE_FROM_KEY):
        record["source"] = Path(file).name
    if recipe is None and any(recipes):  # the channels had different filters, or some had none
        record["recipes"] = [
            None if one is None else one.for_channel(index).to_dict()
            for one, count in zip(recipes, counts, strict=True)
            for index in range(count)
        ]
    return save_to_file(
        recording, path, recipe=recipe, record=record, dtype=dtype, overwrite=overwrite
    )


def joined_recipe(
    recipes: Sequence[Recipe | None], counts: Sequence[int], axes: str
) -> Recipe | None:
    """One recipe for the channels of all layers, if they share a filter and its coupled axes."""
    known = [recipe for recipe in recipes if recipe is not None]
    if len(known) < len(recipes) or len({(one.method, one.along) for one in known}) != 1:
        return None
    if len(known) == 1:
        return known[0]
    channels = [
        recipe.channels[index % len(recipe.channels)]
        for recipe, count in zip(known, counts, strict=True)
        for index in range(count)
    ]
    return replace(known[0].for_data(axes), channels=tuple(channels))


def _check_alike(layers: Sequence[Image], sources: Sequence[Source]) -> None:
    first = sources[0]
    for layer, source in zip(layers[1:], sources[1:], strict=True):
        for what, is_alike in (
            ("shape", source.shape == first.shape),
            ("axes", source.axes == first.axes),
            ("units", source.units == first.units),
            (
                "scale",
                source.shape != first.shape or np.allclose(source.spacing, first.spacing, atol=0),
            ),
            ("position", source.shape != first.shape or np.allclose(source.origin, first.origin)),
            ("colours", not (source.rgb or first.rgb)),
        ):
            if not is_alike:
                raise ValueError(
                    f"{layer.name} and {layers[0].name} differ in their {what}, so they cannot be "
                    "channels of one file. Select and save them one by one."
                )


def _joined(parts: list["Recording"], arrays: list[Any]) -> "Recording":
    first = parts[0]
    is_new = len(parts) > 1 and "C" not in first.axes
    axis = first.axes.index("C") if "C" in first.axes else min(map(first.axes.index, "YX"))

    def widened(values: Sequence[Any], value: Any) -> list[Any]:
        return [*values[:axis], *[value] * is_new, *values[axis:]]

    data = _Channels(arrays, axis, is_new)
    colours = [part.channel_colors or ["FFFFFF"] * part.length("C") for part in parts]
    has_colours = any(part.channel_colors for part in parts)
    return replace(
        first,
        data=data,
        levels=(),
        axes="".join(widened(first.axes, "C")),
        spacing=widened(first.spacing, 1.0),
        units=widened(first.units, None),
        origin=widened(first.origin, 0.0),
        channel_names=[name for part in parts for name in part.channel_names],
        channel_colors=[colour for some in colours for colour in some] if has_colours else (),
    )


class _Channels:
    """Arrays end to end along one axis, which may be new to them."""

    def __init__(self, arrays: list[Any], axis: int, is_new: bool) -> None:
        self._arrays, self._axis, self._is_new = arrays, axis, is_new
        shape = list(arrays[0].shape)
        shape[axis:axis] = [1] * is_new
        self._each = shape[axis]
        shape[axis] *= len(arrays)
        self.shape, self.ndim = tuple(shape), len(shape)
        self.dtype = np.result_type(*(array.dtype for array in arrays)).newbyteorder("=")

    def __getitem__(self, key: Any) -> Any:
        return indexed(self._read, key, self.shape)

    def _read(self, region: Region) -> NDArray[Any]:
        axis, wanted = self._axis, region[self._axis]
        values = np.empty(shape_of(region), self.dtype)
        for index, array in enumerate(self._arrays):
            offset = index * self._each
            start, stop = max(wanted.start, offset), min(wanted.stop, offset + self._each)
            if start < stop:
                own = () if self._is_new else (slice(start - offset, stop - offset),)
                block = np.asarray(array[(*region[:axis], *own, *region[axis + 1 :])])
                place = (*[slice(None)] * axis, slice(start - wanted.start, stop - wanted.start))
                values[place] = block.reshape(values[place].shape)
        return values
