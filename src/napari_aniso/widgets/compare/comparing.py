"""Runs a comparison of filters on the region in view."""

from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from napari import Viewer
from psygnal import Signal

from napari_aniso.engine import Recipe
from napari_aniso.tables import write_csv
from napari_aniso.widgets.layers.geometry import PausedError, in_view
from napari_aniso.widgets.layers.look import colour_table
from napari_aniso.widgets.layers.reading import read_source
from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.session.adopting import Adopting
from napari_aniso.widgets.session.following import Following
from napari_aniso.widgets.session.settings import SETTINGS, axes_of
from napari_aniso.widgets.work.subscriptions import Subscriptions
from napari_aniso.widgets.work.task import Task

if TYPE_CHECKING:
    from napari_aniso.compare import Comparison

CURRENT = "current"  # stands for the Denoise widget's settings
_SIDE = 512


class Compared(NamedTuple):
    """A comparison, and how its layer looked."""

    comparison: "Comparison"
    title: str
    view: View
    limits: Sequence[float]
    colours: Array | None


class Comparing:
    finished = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.following = Following(viewer)
        self.adopting = Adopting(viewer)
        self.task = Task()
        self.result: Compared | None = None
        self._events = Subscriptions()

    def open(self) -> None:
        self._events.add(self._on_removed, self.viewer.layers.events.removed)
        self.adopting.open()
        self.following.open()

    def close(self) -> None:
        self._events.clear()
        self.task.cancel()
        self.adopting.close()
        self.following.close()

    def run(self, names: Sequence[str], reference: Any) -> None:
        layer = self.following.layer
        if layer is None or self.task.busy:
            return
        try:
            source = read_source(layer, axes_of(self.viewer, layer))
            view = in_view(self.viewer, layer).centre(_SIDE)
            if {source.axes[axis] for axis in view.shown} != {"Y", "X"}:
                raise PausedError("Filters are compared on a YX plane. Roll the axes back.")
            methods = [self._current() if name == CURRENT else name for name in names]
        except (PausedError, ValueError, TypeError) as reason:
            self.task.say(str(reason))
            return
        look = layer.name, view, list(layer.contrast_limits), colour_table(layer)

        def work() -> Generator[float, None, "Comparison"]:
            from napari_aniso.compare import compare  # slow to import

            layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
            return (
                yield from compare(
                    source.data, methods, region=view.region, reference=reference, **layout
                )
            )

        def finish(comparison: "Comparison") -> str:
            self.result = Compared(comparison, *look)
            self.finished.emit()
            rows, columns = view.size
            return f"{columns} × {rows} pixels, axes {source.axes}. Scroll on a picture to zoom."

        self.task.start("Comparing", work(), finish, layer)

    def save(self, path: Path) -> None:
        """Write the table if the name ends in .csv, and otherwise the report."""
        if self.result is not None and not self.task.busy:
            self.task.start("Saving", _saving(self.result, path), lambda _: f"Saved {path.name}.")

    def _current(self) -> Recipe:
        settings = SETTINGS.get(self.following.layer)
        if settings is None or settings.recipe is None:
            raise ValueError("This layer has no current settings. Open the Denoise widget first.")
        return settings.recipe

    def _on_removed(self, event: Any) -> None:
        if event.value is self.task.subject:
            self.task.cancel("Stopped, because the layer was deleted.")


def _saving(result: Compared, path: Path) -> Generator[float, None, None]:
    from napari_aniso.compare import write_report

    yield 0.0
    comparison = result.comparison
    if path.suffix.lower() != ".csv":
        write_report(comparison, path, title=result.title, overwrite=True)
        return
    rows = [["Layer", "Channel", *comparison.table()[0]]]
    for index, channel in enumerate(comparison.channels):
        rows += [[result.title, str(channel), *line] for line in comparison.table(index)[1:]]
    write_csv(path, rows)
