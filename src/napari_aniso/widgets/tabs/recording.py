"""The audit of the whole recording: where specimen was removed. A click goes there."""

from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy

from napari_aniso.tables import write_csv
from napari_aniso.widgets.controls.basic import Part
from napari_aniso.widgets.layers.geometry import PausedError, camera, go_to, whole_plane
from napari_aniso.widgets.layers.view import Frame
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs.page import Page
from napari_aniso.widgets.work.lane import Work

if TYPE_CHECKING:
    from napari_aniso.auditing import Audit

_SURROUNDINGS = 128  # pixels that stay in view round a place


class RecordingPage(Page):
    title = "Whole recording"
    needs_plane = False

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.audit: Audit | None = None
        self.places = QListWidget()
        self.places.setWordWrap(True)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.places.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.places.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.places.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.places.setSpacing(2)
        self.places.itemClicked.connect(self._go)
        self.places.itemActivated.connect(self._go)
        self.export.tooltip = "Save the list as CSV"
        self.arrange(None)

    def body(self) -> Part:
        return self.places

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        def work() -> Generator[float, None, "Audit"]:
            from napari_aniso.api.auditing import audit_steps

            return (yield from audit_steps(frame.source.cached, frame.recipe))

        return (frame.source.token, frame.recipe), work()

    def advance(self, value: float) -> None:
        self.clear(f"Checking the whole recording… {value:.0%}")

    def present(self, result: "Audit") -> None:
        self.clear("")
        self.audit, count = result, len(result.findings)
        self.places.addItem(result.summary)
        for index, finding in enumerate(result.findings):
            item = QListWidgetItem(f"➜ {finding.text}", self.places)
            item.setData(Qt.ItemDataRole.UserRole, index)
        if not count:
            self.places.addItems(str(result).splitlines()[1:2])
        found = "Click a place to go there." if count else "No place was found."
        sampled = f" {result.coverage:.0%} of the recording was read." * (0 < result.coverage < 1)
        self.note.value = found + sampled.replace(" 0%", " Under 1%")

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self.audit = None
        self.places.clear()

    def save(self, path: Path) -> None:
        if self.audit is None:
            raise ValueError("The check has not finished, so there is nothing to export.")
        letters = self.audit.recipe.axes.lower()
        rows: list[list[Any]] = [
            ["kind", "finding", *(f"{end} {axis}" for axis in letters for end in ("first", "last"))]
        ]
        for one in self.audit.findings:
            ends = (end for part in one.region for end in (part.start, part.stop - 1))
            rows.append([one.kind, one.text, *ends])
        write_csv(path, rows)

    def _go(self, item: QListWidgetItem) -> None:
        index, layer = item.data(Qt.ItemDataRole.UserRole), self.session.layer
        if index is None or self.audit is None or layer is None:
            return
        viewer, finding = self.display.viewer, self.audit.findings[index]
        go_to(viewer, layer, finding.point, centred=True)
        try:
            place = plane = whole_plane(viewer, layer)
        except PausedError:
            return
        for axis, length in zip(plane.shown, plane.size, strict=True):
            part, middle = finding.region[axis], finding.point[axis]
            half = min(max(part.stop - part.start, 16), middle, length - 1 - middle)
            place = place.with_part(axis, middle - half, middle + half + 1)
        if (seen := self.session.visible_part()) is not None:
            camera(viewer).zoom *= max(1, min(seen.size) / max(_SURROUNDINGS, *place.size))
        self.display.line.centre(place)  # the profile line marks it
