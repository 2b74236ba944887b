"""Exporting before and after, as a figure or a movie."""

from functools import partial

from magicgui.widgets import CheckBox, SpinBox
from qtpy.QtWidgets import QLabel, QWidget

from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.apply.saving import suggested_path
from napari_aniso.widgets.controls.basic import Choice, Note, ask_path, button, column, row
from napari_aniso.widgets.export.exporting import export
from napari_aniso.widgets.export.figure import SIDE_BY_SIDE, SPLIT, Style
from napari_aniso.widgets.work.lane import report

_KINDS = {"png": "Figure", "gif": "Animation", "mp4": "Movie"}


class FigurePage(QWidget):
    title = "Figure or movie"

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs, self.session = jobs, jobs.session
        self.arrangement = Choice(
            "export_layout",
            "Raw on the left and denoised on the right. A split is where the divider is.",
            [("Side by side", SIDE_BY_SIDE), ("Split", SPLIT)],
        )
        self.scale_bar = CheckBox(name="scale_bar", text="Scale bar", value=True)
        self.time_stamp = CheckBox(name="time_stamp", text="Time", value=True)
        self.rate = Choice(
            "export_rate",
            "How many frames the movie plays in a second",
            [(f"{rate} fps", rate) for rate in (2, 5, 10, 25, 50)],
        )
        self.rate.select(10)
        self.first = SpinBox(name="first", tooltip="The movie's first frame or slice")
        self.last = SpinBox(name="last", tooltip="The movie's last frame or slice")
        for box in (self.first, self.last):
            box.native.setStyleSheet("min-width: 44px")
        self.buttons = {
            kind: button(
                f"export_{kind}",
                f"{kind.upper()}…",
                f"Save what is in view as a {kind.upper()} {name.lower()}",
                partial(self._export, kind),
            )
            for kind, name in _KINDS.items()
        }
        hint = Note(text="Before and after, with the part, the colours and the contrast in view.")
        self.setLayout(
            column(
                hint,
                row(self.arrangement, self.scale_bar, self.time_stamp),
                row(self.first, QLabel("to"), self.last, self.rate),
                row(*self.buttons.values()),
                None,
            )
        )
        self.session.preferences.bind("export_layout", self.arrangement)
        self.session.preferences.bind("export_rate", self.rate)
        self._length = 0
        self.session.editor.changed.connect(self._show)
        jobs.task.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        self.setEnabled(self.session.recipe is not None and not self.jobs.task.busy)
        source = self.session.source
        lengths = (source.length(letter) for letter in "TZ_") if source else ()
        if (length := next((n for n in lengths if n > 1), 1)) != self._length:
            self._length = length
            self.first.max = self.last.max = length - 1
            self.first.value, self.last.value = 0, length - 1
        for control in (self.first, self.last, self.rate, self.buttons["gif"], self.buttons["mp4"]):
            control.enabled = length > 1

    def _export(self, kind: str) -> None:
        layer = self.session.layer
        start = suggested_path(layer, f"{layer.name} before and after", f".{kind}")
        if chosen := ask_path(self, "Export", "w", start, f"{_KINDS[kind]} (*.{kind})"):
            # The dialog has asked before naming an existing file, but not if the name grows here.
            is_named = chosen.suffix.lower()[1:] in _KINDS
            path = chosen if is_named else chosen.with_name(f"{chosen.name}.{kind}")
            style = Style(self.arrangement.value, self.scale_bar.value, self.time_stamp.value)
            first, last = sorted((self.first.value, self.last.value))
            is_part = path.suffix.lower() != ".png" and last - first + 1 < self._length
            frames = range(first, last + 1) if is_part else None
            try:
                export(
                    self.jobs, path, style, fps=self.rate.value, frames=frames, overwrite=is_named
                )
            except (ValueError, OSError) as error:
                report(error)
