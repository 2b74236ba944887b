"""What every page that follows the preview has in common."""

from pathlib import Path
from typing import Any

from psygnal import Signal
from qtpy.QtWidgets import QWidget

from napari_aniso.widgets.controls.basic import Note, Part, ask_path, button, column, row
from napari_aniso.widgets.controls.plot import EXPORT_KINDS, Plot
from napari_aniso.widgets.layers.view import Frame, View
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.work.lane import Work, report


class NothingToShowError(Exception):
    """The page does not apply. The message says what would make it."""


class Page(QWidget):
    """An analysis and a note that follow the preview.

    `request` runs on the GUI thread, its work in a worker, and `present` on the GUI thread again.
    """

    outdated = Signal()  # one of the page's own controls has changed
    stopped = Signal()

    title = ""
    export_kinds = "Table (*.csv)"
    instant = False  # cheap enough to follow a drag; otherwise it waits for a pause
    shows_every_step = False  # what its work yields is a result, and not mere progress
    needs_plane = True

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display, self.session = display, display.session
        self.note = Note()
        self.export = button("export", "Export…", "Save what this page shows", self._export)
        self.stop = button("stop", "Stop", "Stop this page's analysis", self.stopped.emit)
        self.resume = button("resume", "Resume", "Start the analysis again", self.ask_again)
        self._show_button(self.export)

    def arrange(self, *controls: Part) -> None:
        layout = column(self.body(), self.note, row(*controls, self.export, self.stop, self.resume))
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def body(self) -> Part:
        raise NotImplementedError

    def save(self, path: Path) -> None:
        raise NotImplementedError

    def set_theme(self, name: str) -> None:
        """Recolour what napari's style sheet does not reach."""

    def release(self) -> None:
        """Let go of napari's events: the panel is closing."""

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        """What the result depends on, and the work. Work with the last one's key is skipped."""
        raise NotImplementedError

    def present(self, result: Any) -> None:
        raise NotImplementedError

    def advance(self, value: Any) -> None:
        """Take what the work yields: by default its progress."""
        self.note.value = f"Working… {value:.0%}"

    def set_working(self, working: bool) -> None:
        """Told once the work has taken a while, and when it has ended."""
        self._show_button(self.stop if working else self.export)

    def show_stopped(self) -> None:
        self.note.value = "Stopped."
        self._show_button(self.resume)

    def _show_button(self, shown: object) -> None:
        for one in (self.export, self.stop, self.resume):
            if one is not shown or one.native.parent() is not None:  # or it would be a window
                one.native.setVisible(one is shown)

    def mark(self) -> None:
        """Show the current settings or frame at once, without computing."""

    def clear(self, reason: str) -> None:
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
        if path := ask_path(self, "Export", "w", start, self.export_kinds):
            try:
                self.save(path)
            except (ValueError, OSError) as error:
                report(error)


class PlotPage(Page):
    export_kinds = EXPORT_KINDS

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.plot = Plot()
        self.export.tooltip = "Save the plot as CSV, PNG or SVG"

    def body(self) -> Part:
        return self.plot

    def save(self, path: Path) -> None:
        self.plot.export(path)

    def set_theme(self, name: str) -> None:
        self.plot.set_theme(name)

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self.plot.empty()
