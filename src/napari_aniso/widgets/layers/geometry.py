"""Between napari's world coordinates and a layer's pixels."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from napari_aniso.widgets.layers.view import Array, View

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
    if not is_upright or view.spanned != (ndim - 2, ndim - 1):
        return keywords
    flat = {name: keywords[name][-2:] for name in ("scale", "translate", "units", "axis_labels")}
    return flat | {"rotate": np.eye(2), "shear": np.zeros(1), "affine": np.eye(3)}


def to_data(viewer: Viewer, layer: Layer, position: Sequence[float] | Array) -> Array:
    """The pixel coordinates of a point in the viewer."""
    point = np.array(position, dtype=float)[-layer.ndim :]
    factors = _in_own_units(viewer, layer)[-len(point) :]
    return np.array(layer.world_to_data(point * factors), dtype=float)


def to_world(viewer: Viewer, layer: Layer, pixel: Sequence[float] | Array) -> Array:
    """The point in the viewer where a pixel lies. On other axes it is where the sliders are."""
    point = np.array(viewer.dims.point, dtype=float)
    own = layer.data_to_world(tuple(pixel[: layer.ndim]))
    point[-layer.ndim :] = np.divide(own, _in_own_units(viewer, layer))
    return point


def go_to(viewer: Viewer, layer: Image, pixel: Sequence[int], *, centred: bool) -> None:
    """Show the plane that holds a pixel."""
    dims, point = viewer.dims, to_world(viewer, layer, pixel)
    dims.set_point(list(dims.not_displayed), point[list(dims.not_displayed)].tolist())
    if centred:
        camera(viewer).center = tuple(point[list(dims.displayed)])


def _in_own_units(viewer: Viewer, layer: Layer) -> Array:
    """With layers in both nm and µm, napari works in the smaller unit; `world_to_data` does not."""
    factors = np.ones(layer.ndim)
    if world_units := getattr(viewer.layers, "units", None):
        for axis in range(-min(layer.ndim, len(world_units)), 0):
            own, world = layer.units[axis], world_units[axis]
            if own != world and own.dimensionality == world.dimensionality:
                factors[axis] = (1 * world).to(own).magnitude
    return factors


def whole_plane(viewer: Viewer, layer: Image) -> View:
    """The plane of `layer` that napari is showing."""
    if viewer.dims.ndisplay != 2:
        raise PausedError("This needs one plane. Switch to the 2-D view.")
    return _on_screen(viewer, layer)


def volume_in_view(viewer: Viewer, layer: Image, most_voxels: int) -> View:
    """The volume that the 3-D view shows, or a box of it round the point that it turns about."""
    view = _on_screen(viewer, layer)
    sides = {axis: view.region[axis].stop for axis in view.spanned}
    while math.prod(sides.values()) > most_voxels:
        longest = max(sides, key=sides.__getitem__)
        sides[longest] = sides[longest] * 9 // 10
    point = np.array(viewer.dims.point, dtype=float)
    displayed = list(viewer.dims.displayed)
    point[displayed] = camera(viewer).center[-len(displayed) :]
    centre = to_data(viewer, layer, point)
    for axis, side in sides.items():
        jump = max(1, side // 8)  # so that a slight shift starts no new run
        start = round((centre[axis] - side / 2) / jump) * jump
        start = max(0, min(start, view.region[axis].stop - side))
        view = view.with_part(axis, start, start + side)
    return view


def _on_screen(viewer: Viewer, layer: Image) -> View:
    dims, shape = viewer.dims, array_shape(layer)
    if layer not in viewer.layers:  # napari sends other events before it tells of a removal
        raise PausedError("The layer was deleted.")
    *deep, down, across = (axis - (dims.ndim - layer.ndim) for axis in dims.displayed)
    if min(down, across) < 0 or max(down, across) >= layer.ndim:
        raise PausedError("This layer lacks one of the axes on screen. Roll the axes back.")
    shown = (min(down, across), max(down, across))
    depth = next((axis for axis in deep if 0 <= axis < layer.ndim), None)
    if dims.ndisplay == 3 and depth is None:
        raise PausedError("This layer is flat. Switch to the 2-D view.")
    point = np.array(dims.point, dtype=float)
    index = to_data(viewer, layer, point)
    hidden = [axis for axis in range(layer.ndim) if axis not in (*shown, depth)]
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
    return View(tuple(region), shown, across, depth)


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
