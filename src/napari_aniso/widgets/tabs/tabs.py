"""The tabs that hold the pages. They can move into a large window of their own."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QTabWidget, QVBoxLayout, QWidget

from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import button, column
from napari_aniso.widgets.tabs.analyst import Analyst
from napari_aniso.widgets.tabs.check import CheckPage
from napari_aniso.widgets.tabs.figure import FigurePage
from napari_aniso.widgets.tabs.folder import FolderPage
from napari_aniso.widgets.tabs.gradients import GradientsPage
from napari_aniso.widgets.tabs.page import Page
from napari_aniso.widgets.tabs.profile import ProfilePage
from napari_aniso.widgets.tabs.quality import QualityPage
from napari_aniso.widgets.tabs.recipes import RecipesPage
from napari_aniso.widgets.tabs.recording import RecordingPage
from napari_aniso.widgets.tabs.sheet import SheetPage
from napari_aniso.widgets.tabs.time import KymographPage, SpeedsPage
from napari_aniso.widgets.tabs.traces import TracesPage

_GROUPS: dict[str, tuple[Any, ...]] = {
    "Profile": (ProfilePage,),
    "Tune": (GradientsPage, SheetPage, QualityPage),
    "Check": (CheckPage, RecordingPage),
    "Time": (TracesPage, KymographPage, SpeedsPage),
    "Share": (FigurePage, RecipesPage, FolderPage),
}


class _Slot(QWidget):
    """Holds the place of a page until it is first looked at: plots are slow to build."""

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self.kind = kind
        self.page: Any = None
        QVBoxLayout(self).setContentsMargins(3, 3, 3, 3)


class Tabs(QWidget):
    def __init__(self, analyst: Analyst, jobs: Jobs) -> None:
        super().__init__()
        self._analyst, self._jobs, self._viewer = analyst, jobs, jobs.viewer
        self._slots: dict[str, _Slot] = {}
        self._window: QDialog | None = None
        self.bar = QTabWidget()
        self.bar.setUsesScrollButtons(False)
        for title, kinds in _GROUPS.items():
            self.bar.addTab(self._group(kinds), title)
        self.enlarge = button(
            "enlarge", "↗", "Move these tabs to a large window, or back", self._toggle_window
        )
        self.enlarge.native.setStyleSheet("padding: 1px 6px")
        self.bar.setCornerWidget(self.enlarge.native)
        self.bar.currentChanged.connect(self._on_turn)
        self.setLayout(column(self.bar))
        self._on_turn()

    def turn_to(self, title: str) -> Any:
        """Bring the page with this title to the front."""
        slot = self._slots[title]
        for index in range(self.bar.count()):
            tab = self.bar.widget(index)
            if isinstance(tab, QTabWidget) and tab.indexOf(slot) >= 0:
                tab.setCurrentWidget(slot)
                self.bar.setCurrentIndex(index)
            elif tab is slot:
                self.bar.setCurrentIndex(index)
        assert slot.page is not None
        return slot.page

    def set_theme(self) -> None:
        for page in self._analyses():
            page.set_theme(self._viewer.theme)

    def release(self) -> None:
        for page in self._analyses():
            page.release()
        if self._window is not None:
            self._window.close()

    def _analyses(self) -> list[Page]:
        return [slot.page for slot in self._slots.values() if isinstance(slot.page, Page)]

    def _group(self, kinds: tuple[Any, ...]) -> QWidget:
        slots = {kind.title: _Slot(kind) for kind in kinds}
        self._slots |= slots
        if len(kinds) == 1:
            return slots[kinds[0].title]
        inner = QTabWidget()
        inner.setUsesScrollButtons(False)
        inner.setStyleSheet("QTabWidget::pane {border: 0}")
        for title, slot in slots.items():
            inner.addTab(slot, title)
        inner.currentChanged.connect(self._on_turn)
        return inner

    def _on_turn(self, _index: int = 0) -> None:
        front = self.bar.currentWidget()
        if isinstance(front, QTabWidget):
            front = front.currentWidget()
        assert isinstance(front, _Slot)
        if front.page is None:
            if issubclass(front.kind, Page):
                front.page = front.kind(self._analyst.display)
                front.page.set_theme(self._viewer.theme)
                front.page.outdated.connect(self._analyst.refresh)
                front.page.stopped.connect(self._analyst.stop)
            else:
                front.page = front.kind(self._jobs)
            front.layout().addWidget(front.page)  # type: ignore[union-attr]
        self._analyst.set_page(front.page if isinstance(front.page, Page) else None)

    def _toggle_window(self) -> None:
        if self._window is not None:
            self._window.close()
            return
        self._window = QDialog(self, Qt.WindowType.Tool)
        self._window.setWindowTitle("Denoise")
        self._window.setLayout(column(self.bar))
        self._window.resize(860, 600)
        self._window.finished.connect(self._take_back)
        self._window.show()

    def _take_back(self, _result: int = 0) -> None:
        window, self._window = self._window, None
        self.layout().addWidget(self.bar)  # type: ignore[union-attr]
        if window is not None:
            window.deleteLater()
