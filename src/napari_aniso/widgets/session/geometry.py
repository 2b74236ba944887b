"""Between napari's world coordinates and a layer's pixels."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from napari_aniso.widgets.session.view import Array, View

TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine")
CALIBRATION = (*TRANSFORMS, "units", "axis_labels")


class PausedError(Exception):
    """The viewer shows no plane of the layer. The message says what to do."""


def camera(viewer: Viewer) -> Any:
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera  # moved in 0.9


def array_shape(layer: Image) -> tuple[int, ...]:
    return tuple((layer.data[0] if layer.multiscale else layer.data).shape)


def calibration(layer: Layer, start: Sequence[int] | None = None) -> dict[str, Any]:
    """Keywords that lay another layer over `layer`, with its first pixel on pixel `start`."""
    keywords = {name: getattr(layer, name) for name in CALIBRATION}
    keywords["affine"] = layer.affine.affine_matrix.copy()
    if start is not None and any(start):
        # `translate` comes before `affine`, so take that out of the shift in the world.
        origin = layer.data_to_world(np.zeros(layer.ndim))
        shift = np.subtract(layer.data_to_world(start[: layer.ndim]), origin)
        keywords["translate"] = layer.translate + np.linalg.solve(layer.affine.linear_matrix, shift)
    return keywords


def flattened(keywords: dict[str, Any], view: View) -> dict[str, Any]:
    """A `calibration` for just the axes of `view` where that will do, else unchanged."""
    ndim = len(keywords["scale"])
    unit = np.eye(ndim + 1)
    is_upright = (
        np.array_equal(keywords["affine"], unit)
        and np.array_equal(keywords["rotate"], unit[1:, 1:])
        and not np.any(keywords["shear"])
    )
    if not is_upright or view.shown != (ndim - 2, ndim - 1):
        return keywords
    flat = {name: keywords[name][-2:] for name in ("scale", "translate", "units", "axis_labels")}
    return flat | {"rotate": np.eye(2), "shear": np.zeros(1), "affine": np.eye(3)}


def to_data(viewer: Viewer, layer: Layer, position: Sequence[float] | Array) -> Array:
    """The pixel coordinates of a point in the viewer."""
    point = np.array(position, dtype=float)[-layer.ndim :]
    # With layers in both nm and µm, napari works in the smaller unit; `world_to_data` does not.
    if world_units := getattr(viewer.layers, "units", None):
        for axis in range(-min(len(point), len(world_units)), 0):
            own, world = layer.units[axis], world_units[axis]
            if own != world and own.dimensionality == world.dimensionality:
                point[axis] *= (1 * world).to(own).magnitude
    return np.array(layer.world_to_data(point), dtype=float)


def whole_plane(viewer: Viewer, layer: Image) -> View:
    """The plane of `layer` that napari is showing."""
    dims, shape = viewer.dims, array_shape(layer)
    if layer not in viewer.layers:  # napari sends other events before it tells of a removal
        raise PausedError("The layer was deleted.")
    if dims.ndisplay != 2:
        raise PausedError("The preview shows one plane. Switch to the 2-D view to see it.")
    down, across = (axis - (dims.ndim - layer.ndim) for axis in dims.displayed)
    if min(down, across) < 0 or max(down, across) >= layer.ndim:
        raise PausedError("This layer lacks one of the axes on screen. Roll the axes back.")
    shown = (min(down, across), max(down, across))
    point = np.array(dims.point, dtype=float)
    index = to_data(viewer, layer, point)
    hidden = [axis for axis in range(layer.ndim) if axis not in shown]
    for axis in dims.displayed:
        moved = to_data(viewer, layer, point + np.eye(dims.ndim)[axis]) - index
        if np.abs(moved[hidden]).max(initial=0) > 1e-6 * np.abs(moved).max():
            raise PausedError("The layer is tilted out of the screen's plane. Apply still works.")
    region = [slice(0, length) for length in shape]
    for axis in hidden:
        at = round(index[axis])
        if not 0 <= at < shape[axis]:
            raise PausedError("This layer has no data here. Move the sliders under the image.")
        region[axis] = slice(at, at + 1)
    return View(tuple(region), shown, across)


def in_view(viewer: Viewer, layer: Image) -> View:
    """The part of that plane that lies on the canvas, at full resolution."""
    view = whole_plane(viewer, layer)
    low, high = _visible_bounds(viewer, layer)
    for axis in view.shown:
        start = max(0, np.floor(low[axis]))
        stop = min(view.region[axis].stop, np.ceil(high[axis]) + 1)
        if start >= stop:
            raise PausedError("The layer is off screen. Pan back to it, or press the home button.")
        view = view.with_part(axis, start, stop)
    return view


def _visible_bounds(viewer: Viewer, layer: Image) -> tuple[Array, Array]:
    if not hasattr(viewer, "canvas"):
        # Before 0.9 the canvas's size is private, and a layer learns its corners when drawn.
        factors = layer.downsample_factors[layer.data_level][: layer.ndim]
        low, high = layer.corner_pixels
        return low * factors, (high + 1) * factors
    lens = camera(viewer)
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / lens.zoom / 2
    corners = []
    for signs in itertools.product((-1, 1), repeat=2):
        point = np.array(viewer.dims.point, dtype=float)
        point[list(viewer.dims.displayed)] = lens.center[-2:] + half * signs
        corners.append(to_data(viewer, layer, point))
    return np.min(corners, axis=0), np.max(corners, axis=0)
