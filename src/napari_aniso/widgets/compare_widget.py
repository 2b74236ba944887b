"""The Compare widget: chosen filters side by side on the region in view."""

import numpy as np
from magicgui.widgets import CheckBox
from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QGridLayout, QSplitter, QTableWidget, QTableWidgetItem

from napari_aniso.filters import FILTERS
from napari_aniso.widgets.compare.comparing import CURRENT, Comparing
from napari_aniso.widgets.compare.gallery import Gallery
from napari_aniso.widgets.controls.basic import Note, ask_path, boxed, button, column, row
from napari_aniso.widgets.controls.layer_choice import LayerChoice, ReferenceChoice
from napari_aniso.widgets.controls.mosaic import coloured
from napari_aniso.widgets.controls.task_bar import TaskBar
from napari_aniso.widgets.dock import Dock
from napari_aniso.widgets.layers.roles import user_images

_TICKED = (
    "adaptive_diffusion",
    "temporal_diffusion",
    "perona_malik",
    "median_diffusion",
    "tensor_diffusion",
    "gaussian",
)


class CompareWidget(Dock):
    """Run several filters on the region in view, and see their pictures, measures and times."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.comparing = Comparing(self.viewer)
        self.layer = LayerChoice("layer", "The image. It follows the selected layer.", self.viewer)
        self.reference = ReferenceChoice(self.viewer)
        self.methods = _checkboxes()
        self.choose = CheckBox(name="choose", text="Choose filters", value=True)
        self.run = button(
            "run", "Compare", "Run the ticked filters on the region in view", self._compare
        )
        self.save = button("save", "Save…", "Save an HTML report, or the table as CSV", self._save)
        self.status = Note("status")
        self.progress = TaskBar(self.comparing.task)
        self.gallery = Gallery()
        self.table = QTableWidget()
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._ticks = boxed(self._tick_grid())
        results = QSplitter(Qt.Orientation.Vertical)
        results.addWidget(self.gallery)
        results.addWidget(self.table)
        results.setSizes([600, 380])
        results.setMinimumHeight(60)  # or beside the Denoise widget it would make the window taller
        body = column(
            row(self.layer, self.reference),
            self._ticks,
            row(self.choose, self.run, self.save),
            self.progress,
            self.status,
            results,
        )
        body.setStretch(5, 1)
        self.native.layout().addLayout(body)
        self.native.setMinimumWidth(350)

        self.layer.changed.connect(self._on_layer)
        self.choose.changed.connect(lambda shown: self._ticks.setVisible(shown))
        self.comparing.following.layers_changed.connect(self._show_state)
        self.comparing.task.changed.connect(self._show_state)
        self.comparing.finished.connect(self._show_result)
        self._end_with_window(self.comparing.task.lane)
        self._run(self.comparing)

    @property
    def busy(self) -> bool:
        return self.comparing.task.busy or self.comparing.adopting.busy

    def _tick_grid(self) -> QGridLayout:
        """Diffusion filters on the left, baselines on the right."""
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        filled = [0, 0]
        for name, box in self.methods.items():
            side = int(FILTERS[name].baseline) if name in FILTERS else int(name == CURRENT)
            grid.addWidget(box.native, filled[side], side)
            filled[side] += 1
        return grid

    def _on_layer(self) -> None:
        if self.layer.layer is not None:
            self.comparing.following.choose(self.layer.layer)

    def _on_theme(self) -> None:
        self.gallery.set_theme(self.viewer.theme)

    def _compare(self) -> None:
        names = [name for name, box in self.methods.items() if box.value]
        if names:
            self.choose.value = False
            self.comparing.run(names, self.reference.data)
        else:
            self.comparing.task.say("Tick at least one filter.")

    def _show_state(self) -> None:
        following, task = self.comparing.following, self.comparing.task
        self.layer.offer_layers(user_images(self.viewer), following.layer)
        self.reference.offer_for(following.layer)
        self.run.enabled = bool(following.targets) and not task.busy
        self.save.enabled = self.comparing.result is not None and not task.busy
        self.status.value = task.outcome if following.targets else "Select an Image layer."

    def _show_result(self) -> None:
        result = self.comparing.result
        assert result is not None
        comparison, view = result.comparison, result.view
        turned = comparison.axes[view.across] == "Y"
        pictures = []
        for entry in comparison.rows:
            if (pixels := entry.picture) is not None:
                pixels = pixels[..., :3] if pixels.ndim == 3 else pixels
                pixels = np.swapaxes(pixels, 0, 1) if turned else pixels
                pictures.append((entry.label, coloured(pixels, result.limits, result.colours)))
        self.gallery.show_pictures(pictures)

        # An RGB layer has three sets of measures. Green carries most of the brightness.
        channel = int(len(comparison.limits) > 1)
        header, *lines = comparison.table(channel)
        self.table.clear()
        self.table.setRowCount(len(lines))
        self.table.setColumnCount(len(header) - 1)
        self.table.setVerticalHeaderLabels([line[0] for line in lines])
        for x, measure in enumerate(comparison.columns):
            title = QTableWidgetItem(measure.name + (", green" if channel else ""))
            title.setToolTip(measure.help)
            self.table.setHorizontalHeaderItem(x, title)
            winners = comparison.winners(measure, channel)
            for y, (entry, line) in enumerate(zip(comparison.rows, lines, strict=True)):
                cell = QTableWidgetItem(line[x + 1])
                cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                cell.setToolTip(entry.error or "")
                font = cell.font()
                font.setBold(entry in winners)
                cell.setFont(font)
                self.table.setItem(y, x, cell)
        for y, entry in enumerate(comparison.rows):
            self.table.setRowHidden(y, not (entry.measures or entry.error))
        self.table.resizeColumnsToContents()
        self.table.resizeRowsToContents()

    def _save(self) -> None:
        result, kinds = self.comparing.result, "Report (*.html);;Table (*.csv)"
        if result and (
            path := ask_path(self.native, "Save the comparison", "w", "comparison.html", kinds)
        ):
            self.comparing.save(path)


def _checkboxes() -> dict[str, CheckBox]:
    entries = {
        "auto": ("Auto", "What the Auto button would choose"),
        CURRENT: ("Current settings", "Those of the Denoise widget"),
    } | {name: (kind.label, f"{kind.summary} With its defaults.") for name, kind in FILTERS.items()}
    return {
        name: CheckBox(name=name, text=text, tooltip=tooltip, value=name in _TICKED)
        for name, (text, tooltip) in entries.items()
    }
