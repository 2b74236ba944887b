"""The writers behind napari's File > Save Selected Layers, and `layer.save`."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from napari.layers import Image
from napari.utils import progress
from napari.utils.notifications import show_warning

from napari_aniso.engine import finish
from napari_aniso.io.formats import output_format
from napari_aniso.widgets.apply import saving
from napari_aniso.widgets.layers.origin import RECIPE_KEY
from napari_aniso.widgets.layers.reading import is_calibrated, is_labelled, noted

LayerData = Sequence[tuple[Any, dict[str, Any], str]]
_MOST_TIFF_AXES = 5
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
    return not (is_calibrated(layer) or is_labelled(layer) or noted(layer))


def _write(name: str, given: LayerData, kind: str, *, as_input: bool = False) -> list[str]:
    try:
        return _written(name, given, kind, as_input)
    except ValueError as error:  # napari would take that for "no writer", and drop the reason
        raise OSError(str(error)) from None


def _written(name: str, given: LayerData, kind: str, as_input: bool) -> list[str]:
    """napari may pick these writers for any TIFF or PNG, even when asked for `plugin="napari"`.

    So one layer that is no result goes on to napari's own writer, if it has nothing that ours would
    keep or if ours cannot take it.
    """
    from napari_builtins.io import napari_write_image

    path = Path(name)
    layers = [
        Image(data, visible=False, **{key: state[key] for key in _KEPT + _PLACEMENT})
        for data, state, _ in given
    ]
    first = layers[0]
    is_ordinary = kind in ("tif", "png") and len(layers) == 1 and RECIPE_KEY not in first.metadata
    # napari's dialog has asked before naming an existing file, but not if the name grows here.
    is_named = output_format(path) is not None
    is_for_napari = is_ordinary and (_is_plain(first) or (path.suffix and not is_named))
    if is_for_napari and (written := napari_write_image(name, *given[0][:2])):
        return [written]
    path = path if is_named else path.with_name(f"{path.name}.{kind}")
    saving.refuse_if_among(path, saving.files_of(layers))
    try:
        if is_ordinary and first.ndim > _MOST_TIFF_AXES:
            raise ValueError(f"An ImageJ TIFF has at most {_MOST_TIFF_AXES} axes.")
        return [_streamed(saving.saving(layers, path, as_input=as_input, overwrite=is_named), path)]
    except ValueError as error:
        if not (is_ordinary and is_named and (written := napari_write_image(name, *given[0][:2]))):
            raise
        show_warning(f"Saved by napari's own writer, without calibration. {error}")
        return [written]


def _streamed(work: Generator[float, None, Path], path: Path) -> str:
    """napari waits for a writer, so a thread works and the progress bar keeps the window alive."""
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
    return str(future.result())
