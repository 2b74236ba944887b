"""The regions of a Shapes, Labels or Points layer, as pixels of the plane in view."""

import colorsys
import itertools
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer, Points, Shapes

from napari_aniso.runtime.regions import pieces, whole
from napari_aniso.widgets.layers.geometry import calibration, flattened, to_data, to_world
from napari_aniso.widgets.layers.isolated import isolated
from napari_aniso.widgets.layers.roles import is_helper
from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.preview.outlines import LINES, polygon_of

PALETTE = (
    *("#2196f3", "#e69500", "#1fa87a", "#d8659f", "#9c7bea"),
    *("#ef5350", "#00acc1", "#9aa800", "#b9825a", "#7f93d6"),
)
_UNCOLOURED = np.array([0x77, 0x77, 0x77, 255]) / 255  # the edge that napari gives a new shape


class Regions(NamedTuple):
    pixels: dict[int, Array]  # by label: rows of (row, column)
    remark: str = ""


Reading = Generator[None, None, Regions]


def region_layers(viewer: Viewer) -> list[Layer]:
    kinds = Shapes | Labels | Points
    return [layer for layer in viewer.layers if isinstance(layer, kinds) and not is_helper(layer)]


def new_layer(viewer: Viewer, source: Image, view: View) -> Shapes:
    """Of two axes where that will do, so that its shapes are seen on every frame."""
    keywords = flattened(calibration(source), view)
    style = {"face_color": "transparent", "edge_width": max(0.3, max(view.size) / 300)}
    layer = Shapes(ndim=len(keywords["scale"]), name="Regions", **style, **keywords)
    viewer.add_layer(layer)
    return layer


def colour_new_shapes(layer: Layer) -> None:
    """Give shapes that still have napari's grey edge the colour of their trace."""
    if isinstance(layer, Shapes) and layer.nshapes:
        edges = np.array(layer.edge_color)
        if len(plain := np.flatnonzero(np.isclose(edges, _UNCOLOURED, atol=0.01).all(axis=1))):
            edges[plain] = [_rgba(PALETTE[index % len(PALETTE)]) for index in plain]
            layer.edge_color = edges


def colours(layer: Layer, labels: tuple[int, ...]) -> list[str]:
    """The layer's own, if they tell the regions apart."""
    own: list[Any] = []
    if isinstance(layer, Labels):
        own = [layer.get_color(label) for label in labels]
    else:
        for held in (layer.edge_color if isinstance(layer, Shapes) else (), layer.face_color):
            if len(held) >= max(labels) and len(np.unique(held, axis=0)) > (len(held) > 1):
                own = own or [held[label - 1] for label in labels]
    if own and all(colour is not None and colour[3] for colour in own):
        return [_readable(colour) for colour in own]
    return [PALETTE[(label - 1) % len(PALETTE)] for label in labels]


def select(layer: Layer, label: int) -> None:
    if isinstance(layer, Labels):
        layer.selected_label = label
    elif label <= len(layer.data):
        layer.selected_data = {label - 1}


def reading(viewer: Viewer, layer: Layer, source: Image, view: View, time_axis: int) -> Reading:
    """Work that touches no layer. Shapes and points are numbered from 1, in the layer's order."""
    if isinstance(layer, Labels):
        data = isolated(layer.data[0] if layer.multiscale else layer.data)
        own_time = time_axis - source.ndim + layer.ndim
        return _labelled(data, _mapping(viewer, source, layer, view), own_time)

    def on_plane(vertices: Array) -> Array:
        points = [to_data(viewer, source, to_world(viewer, layer, one)) for one in vertices]
        return np.array(points)[:, list(view.shown)]

    if isinstance(layer, Points):
        corners = np.zeros((4, layer.ndim))
        corners[:, -2:] = (-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)
        discs = zip(layer.data, layer.size, strict=True)
        shapes = [(point + size * corners, "ellipse") for point, size in discs]
    else:
        shapes = list(zip(layer.data, layer.shape_type, strict=True))
    if not shapes:
        return _drawn([], view.size)
    # A few points give the map for all vertices: napari takes long over each.
    axes = np.eye(layer.ndim)
    origin, *steps = on_plane(np.vstack([np.zeros(layer.ndim), axes]))
    matrix = np.array(steps) - origin
    return _drawn([(vertices @ matrix + origin, kind) for vertices, kind in shapes], view.size)


def _drawn(shapes: list[tuple[Array, str]], size: tuple[int, int]) -> Reading:
    from skimage import draw

    found = {}
    for label, (vertices, kind) in enumerate(shapes, 1):
        yield
        if kind in LINES:
            ends = np.rint(np.clip(vertices, -(2**14), 2**17)).astype(int)
            pixels = np.hstack([draw.line(*a, *b) for a, b in itertools.pairwise(ends)]).T
        else:
            rows, columns = polygon_of(vertices, kind).T
            pixels = np.transpose(draw.polygon(rows, columns, size))
        if not len(pixels):  # it is smaller than a pixel
            pixels = np.rint(vertices.mean(axis=0, keepdims=True)).astype(int)
        pixels = np.unique(pixels[((pixels >= 0) & (pixels < size)).all(axis=1)], axis=0)
        if len(pixels):
            found[label] = pixels
    outside = len(shapes) - len(found)
    return Regions(found, f"{outside} of the regions lie outside the image." if outside else "")


def _mapping(viewer: Viewer, source: Image, layer: Layer, view: View) -> Callable[[], list[Array]]:
    """For each axis of `layer`, its index under each pixel of the plane."""
    corners = np.tile(np.array(view.start[: source.ndim], float), (3, 1))
    corners[:, list(view.shown)] = (0, 0), (1, 0), (0, 1)
    origin, down, across = (to_data(viewer, layer, to_world(viewer, source, at)) for at in corners)

    def indices() -> list[Array]:
        rows, columns = np.ogrid[: view.size[0], : view.size[1]]
        return [
            np.floor(start + (y - start) * rows + (x - start) * columns + 0.5).astype(np.int32)
            for start, y, x in zip(origin, down, across, strict=True)
        ]

    return indices


def _labelled(data: Any, mapping: Callable[[], list[Array]], time_axis: int) -> Reading:
    """napari gives a movie's Labels layer a time axis, and the user paints on any one frame."""
    from scipy import ndimage

    yield
    index = mapping()
    others = [axis for axis in range(len(index)) if axis != time_axis]
    inside = np.all([(index[a] >= 0) & (index[a] < data.shape[a]) for a in others], axis=0)
    if not inside.any():
        return Regions({})
    places = np.argwhere(inside)
    box = list(whole(data.shape))
    for axis in others:
        box[axis] = slice(int(index[axis][inside].min()), int(index[axis][inside].max()) + 1)
    key = tuple(index[a][inside] - box[a].start if a in others else 0 for a in range(len(index)))
    one_frame = [data.shape[axis] if axis in others else 1 for axis in range(len(index))]
    members: dict[int, Array] = {}
    moves, last = False, None
    for frame in pieces(tuple(box), one_frame):
        yield
        block = np.asarray(data[frame])
        if not block.any() or (last is not None and np.array_equal(block, last)):
            continue
        last = block
        for label, (own,) in ndimage.value_indices(block[key].astype(int), ignore_value=0).items():
            earlier = members.get(int(label), own)
            moves = moves or not np.array_equal(earlier, own)
            members[int(label)] = np.union1d(earlier, own)
    remark = "A label that differs between frames counts wherever it ever lies." * moves
    return Regions({label: places[members[label]] for label in sorted(members)}, remark)


def _readable(colour: Array) -> str:
    """The same hue, neither so dark nor so light that a thin line is lost on either theme."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*colour[:3])
    rgb = colorsys.hls_to_rgb(hue, min(max(lightness, 0.5), 0.65), saturation)
    return "#" + bytes(round(255 * share) for share in rgb).hex()


def _rgba(colour: str) -> list[float]:
    return [*(value / 255 for value in bytes.fromhex(colour[1:])), 1.0]
