"""What every page with a plot has in common."""

from typing import Any

from psygnal import Signal
from qtpy.QtWidgets import QWidget

from napari_aniso.widgets.controls.basic import Note, Part, ask_path, button, column, row
from napari_aniso.widgets.controls.plot import EXPORT_KINDS, Plot
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.session.view import Frame, View
from napari_aniso.widgets.tabs.analyst import NothingToShowError
from napari_aniso.widgets.work.lane import Work, report


class Page(QWidget):
    """A plot and a note that follow the preview.

    `request` runs on the GUI thread, its work in a worker, and `present` on the GUI thread again.
    """

    outdated = Signal()  # one of the page's own controls has changed

    title = ""
    instant = False  # cheap enough to follow a drag; otherwise it waits for a pause

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display, self.session = display, display.session
        self.plot = Plot()
        self.note = Note()
        self.export = button("export", "Export…", "Save the plot as CSV, PNG or SVG", self._export)

    def arrange(self, *controls: Part) -> None:
        layout = column(self.plot, self.note, row(*controls, self.export))
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        """What the result depends on, and the work. Work with the last one's key is skipped."""
        raise NotImplementedError

    def present(self, result: Any) -> None:
        raise NotImplementedError

    def advance(self, value: Any) -> None:
        """Take what the work yields: by default its progress."""
        self.note.value = f"Working… {value:.0%}"

    def mark(self) -> None:
        """Show the current settings or frame at once, without computing."""

    def clear(self, reason: str) -> None:
        self.plot.empty()
        self.note.value = reason

    def ask_again(self, *_: object) -> None:
        self.outdated.emit()

    def visible_part(self, frame: Frame, side: int) -> View:
        """The middle of what is on screen, at most `side` pixels each way."""
        view = self.session.visible_part()
        if view is None or view.shown != frame.view.shown:
            raise NothingToShowError("The layer is off screen.")
        return view.centre(side)

    def _export(self) -> None:
        start = f"{self.title.lower()}.csv"
        if path := ask_path(self, "Export the plot", "w", start, EXPORT_KINDS):
            try:
                self.plot.export(path)
            except (ValueError, OSError) as error:
                report(error)
