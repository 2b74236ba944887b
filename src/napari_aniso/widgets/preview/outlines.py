"""Helper layers of shapes: the profile line with its region, and the split view's divider."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Shapes
from psygnal import Signal

from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.preview.helper import Helper
from napari_aniso.widgets.work.subscriptions import Later

LINES = ("line", "path")
Outline = tuple[Array, str]  # (row, column) vertices in the source's pixels, and the shape's type
Mover = Callable[[Array], None]


def prepare_shapes() -> Generator[None, None, None]:
    """Make napari compile its code for shapes. After installation that can take many seconds."""
    corners = np.array([[0, 0, 0], [0, 0, 9], [0, 9, 9], [0, 9, 0]])
    for kind, vertices in (("line", corners[:2]), ("path", corners), ("rectangle", corners)):
        for axes in (vertices[:, 1:], vertices):
            yield
            Shapes([axes], shape_type=kind)
    Outlines.prepared = True


class Outlines(Helper):
    """Shapes that stay on the plane in view. They get their layer once `prepare_shapes` has run."""

    colour = "white"
    prepared = False

    def __init__(self, viewer: Viewer, name: str) -> None:
        super().__init__(viewer, name)
        self.view: View | None = None
        self._planned: list[Outline] = []

    @property
    def outlines(self) -> list[Outline]:
        if self.layer is None or self.view is None:
            return self._planned
        shown = [0, 1] if self.layer.ndim == 2 else list(self.view.shown)
        shapes = zip(self.layer.data, self.layer.shape_type, strict=True)
        return [(np.array(vertices[:, shown], dtype=float), kind) for vertices, kind in shapes]

    def place(self, source: Image, view: View, outlines: list[Outline], width: float) -> None:
        keywords = self._placement(source, view)
        ndim = len(keywords["scale"])
        if self.layer is not None and self.layer.ndim != ndim:
            self.remove()
        self.view = view
        if self.layer is None:
            # For an empty Shapes layer napari would compile more, and on the GUI thread.
            if not (self.prepared and outlines):
                self._planned = outlines
                return
            style = {"edge_color": self.colour, "face_color": "transparent", "opacity": 0.6}
            shapes = self._on_plane(outlines, ndim)
            self._add(Shapes(shapes, name=self.name, edge_width=width, **style, **keywords))
        self._update(keywords | {"current_edge_width": width})
        self._write(outlines)
        if any(abs(now - width) > 1e-6 for now in self.layer.edge_width):
            self.layer.edge_width = width

    def carry(self, view: View) -> None:
        """Move to another frame or slice."""
        if self.visible and self.view is not None and self.view.shown == view.shown:
            outlines, self.view = self.outlines, view
            self._write(outlines)

    def _release(self) -> Any:
        self._planned = []
        return super()._release()

    def _on_plane(self, outlines: list[Outline], ndim: int) -> list[tuple[Array, str]]:
        assert self.view is not None
        if ndim == 2:
            return outlines
        shapes = []
        for vertices, kind in outlines:
            points = np.tile(np.array(self.view.start[:ndim], float), (len(vertices), 1))
            points[:, self.view.shown] = vertices
            shapes.append((points, kind))
        return shapes

    def _write(self, outlines: list[Outline]) -> None:
        shapes = self._on_plane(outlines, self.layer.ndim)
        held = self.layer.data
        if len(held) != len(shapes) or not all(
            old.shape == new.shape and np.allclose(old, new, rtol=1e-6)
            for old, (new, _) in zip(held, shapes, strict=True)
        ):
            # napari would redraw four times, and send events while the layer is half filled.
            with self.layer.events.blocker_all():
                self.layer.data = shapes
            self.layer.refresh()
            self._on_edit()

    def _on_edit(self, event: object = None) -> None:
        """The shapes may have changed."""


class ProfileLine(Outlines):
    """The newest line or polyline gives the profile, and the newest closed shape the region."""

    changed = Signal()
    colour = "#ffb000"

    def __init__(self, viewer: Viewer, name: str) -> None:
        super().__init__(viewer, name)
        self._plane: object = None
        self._seen: object = None
        self._return_to: Image | None = None
        self._end_drawing = Later(self._stop_drawing)

    @property
    def line(self) -> Array | None:
        lines = [vertices for vertices, kind in self.outlines if kind in LINES]
        return lines[-1] if lines and len(lines[-1]) > 1 else None

    @property
    def region(self) -> Array | None:
        """The closed shape, as a polygon."""
        closed = [outline for outline in self.outlines if outline[1] not in LINES]
        if not closed or len(closed[-1][0]) < 3:
            return None
        return polygon_of(*closed[-1])

    def follow(self, source: Image, shape: tuple[int, ...], view: View, width: int) -> None:
        """Carry the shapes to this plane. A plane of another size gets a fresh line."""
        plane = tuple((axis - source.ndim, shape[axis]) for axis in view.shown)
        kept = (self.layer is not None or self._planned) and plane == self._plane
        outlines = self.outlines if kept else [_across(view)]
        self._plane = plane
        self.place(source, view, outlines, width if width > 1 else max(0.5, max(view.size) / 300))
        self._on_edit()

    def centre(self, view: View) -> None:
        """Replace the line by one across `view`."""
        if self.layer is not None and self.view is not None and self.view.shown == view.shown:
            self._write([*(old for old in self.outlines if old[1] not in LINES), _across(view)])

    def draw(self, kind: str, source: Image) -> None:
        """Let the user draw one shape in place of its like, then select `source` again."""
        if self.layer is not None:
            self._write([old for old in self.outlines if (old[1] in LINES) != (kind in LINES)])
            self.viewer.layers.selection.active = self.layer
            self.layer.mode = "add_polyline" if kind == "path" else f"add_{kind}"
            self._return_to = source

    def grab(self, point: Array, reach: float) -> Mover | None:
        """What a drag from `point` does: move a line's vertex, or a whole shape."""
        outlines = self.outlines
        for index, (vertices, kind) in reversed(list(enumerate(outlines))):
            distances = np.linalg.norm(vertices - point, axis=1)
            edge = vertices if kind in LINES else np.vstack([vertices, vertices[:1]])
            if kind in LINES and distances.min() <= reach:
                return self._mover(index, point, np.arange(len(vertices)) == distances.argmin())
            if distance_to_path(point, edge) <= reach:
                return self._mover(index, point, np.ones(len(vertices), dtype=bool))
        return None

    def _mover(self, index: int, grabbed: Array, moving: Array) -> Mover:
        outlines, layer = self.outlines, self.layer
        vertices, kind = outlines[index]

        def move(point: Array) -> None:
            if self.layer is layer:
                outlines[index] = (vertices + moving[:, None] * (point - grabbed), kind)
                self._write(outlines)

        return move

    def _add(self, layer: Any, above: Any = None) -> None:
        super()._add(layer, above)
        # `set_data` also comes while one of napari's own tools drags a vertex.
        layer.events.set_data.connect(self._on_edit)
        layer.events.data.connect(self._on_edit)

    def _release(self) -> Any:
        layer = super()._release()
        self._return_to = self._seen = None
        self._end_drawing.cancel()
        if layer is not None:
            layer.events.set_data.disconnect(self._on_edit)
            layer.events.data.disconnect(self._on_edit)
        return layer

    def _on_edit(self, event: object = None) -> None:
        if self._return_to is not None and getattr(event, "action", None) == "added":
            self._end_drawing.ask()
        seen = [(vertices.tolist(), kind) for vertices, kind in self.outlines]
        if seen != self._seen:
            self._seen = seen
            self.changed.emit()

    def _stop_drawing(self) -> None:
        source, self._return_to = self._return_to, None
        self.layer.mode = "pan_zoom"
        if source in self.viewer.layers:
            self.viewer.layers.selection.active = source


def polygon_of(vertices: Array, kind: str) -> Array:
    if kind != "ellipse":
        return vertices
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)[:, None]  # stored as its bounding box
    radii = (vertices[1] - vertices[0]) / 2, (vertices[3] - vertices[0]) / 2
    return np.array(vertices.mean(0) + np.cos(angle) * radii[0] + np.sin(angle) * radii[1])


def distance_to_path(point: Array, vertices: Array) -> float:
    starts, steps = vertices[:-1], np.diff(vertices, axis=0)
    share = ((point - starts) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12)
    nearest = starts + np.clip(share, 0, 1)[:, None] * steps
    return float(np.linalg.norm(nearest - point, axis=1).min(initial=np.inf))


def _across(view: View) -> Outline:
    """From left to right through the middle, on pixel centres."""
    shares = np.full((2, 2), 0.5)
    shares[:, view.shown.index(view.across)] = 0.2, 0.8
    return view.origin + np.floor(shares * view.size), "line"
