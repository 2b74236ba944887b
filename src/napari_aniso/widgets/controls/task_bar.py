"""A progress bar with Cancel, which is there only while a job runs."""

from collections.abc import Callable

from magicgui.widgets import ProgressBar
from qtpy.QtWidgets import QProgressBar, QWidget

from napari_aniso.widgets.controls.basic import button, row
from napari_aniso.widgets.work.task import Task

_STEPS = 1000


class TaskBar(QWidget):
    def __init__(self, task: Task, cancel: Callable[[], None] | None = None) -> None:
        super().__init__()
        self._task = task
        self.bar = ProgressBar(name="progress", min=0, max=_STEPS)
        self._native = self.bar.native.findChild(QProgressBar) or self.bar.native
        self.cancel = button("cancel", "Cancel", "Stop, and keep nothing", cancel or task.cancel)
        self.cancel.native.setFixedWidth(62)
        self.setLayout(row(self.bar, self.cancel))
        task.changed.connect(self._show)
        self.hide()

    def _show(self) -> None:
        self._native.setFormat(f"{self._task.title} %p%")
        self.bar.value = min(_STEPS, max(0, round(_STEPS * self._task.progress)))
        self.setVisible(self._task.busy)
