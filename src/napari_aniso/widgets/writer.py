"""The writers behind napari's File > Save Selected Layers, and `layer.save`."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from napari.layers import Image
from napari.utils import progress

from napari_aniso.engine import finish
from napari_aniso.io.formats import output_format
from napari_aniso.widgets.apply import saving
from napari_aniso.widgets.session.origin import RECIPE_KEY
from napari_aniso.widgets.session.reading import is_calibrated, is_labelled, noted

LayerData = Sequence[tuple[Any, dict[str, Any], str]]
_KEPT = ("name", "metadata", "rgb", "multiscale", "colormap", "contrast_limits")
_PLACEMENT = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")


def write_ome_tiff(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "ome.tif")


def write_imagej_tiff(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "tif")


def write_ome_zarr(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "ome.zarr")


def write_png(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "png")


def write_ome_tiff_as_input(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "ome.tif", as_input=True)


def write_imagej_tiff_as_input(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "tif", as_input=True)


def write_ome_zarr_as_input(path: str, layers: LayerData) -> list[str]:
    return _write(path, layers, "ome.zarr", as_input=True)


def _is_plain(layer: Image) -> bool:
    """napari may pick these writers for any TIFF or PNG. With nothing to keep, its own will do."""
    has_more = is_calibrated(layer) or is_labelled(layer) or noted(layer)
    return not (has_more or RECIPE_KEY in layer.metadata)


def _write(name: str, given: LayerData, kind: str, *, as_input: bool = False) -> list[str]:
    try:
        return _written(name, given, kind, as_input)
    except ValueError as error:  # napari would take that for "no writer", and drop the reason
        raise OSError(str(error)) from None


def _written(name: str, given: LayerData, kind: str, as_input: bool) -> list[str]:
    """napari waits for a writer, so a thread works and the progress bar keeps the window alive."""
    path = Path(name)
    # napari's dialog has asked before naming an existing file, but not if the name grows here.
    is_named = output_format(path) is not None
    path = path if is_named else path.with_name(f"{path.name}.{kind}")
    layers = [
        Image(data, visible=False, **{key: state[key] for key in _KEPT + _PLACEMENT})
        for data, state, _ in given
    ]
    if kind in ("tif", "png") and len(layers) == 1 and _is_plain(layers[0]):
        from napari_builtins.io import napari_write_image

        return [napari_write_image(str(path), *given[0][:2])]
    saving.refuse_if_among(path, saving.files_of(layers))
    work = saving.saving(layers, path, as_input=as_input, overwrite=is_named)
    reached = [0.0]
    stopped = False

    def note(fraction: float) -> None:
        if stopped:
            raise InterruptedError
        reached[0] = fraction

    with ThreadPoolExecutor(1) as pool, progress(total=100, desc=f"Saving {path.name}") as bar:
        future = pool.submit(finish, work, note)
        try:
            while not wait([future], 0.03).done:
                bar.update(round(100 * reached[0]) - bar.n)
        finally:
            stopped = True  # as after Ctrl-C
    return [str(future.result())]
