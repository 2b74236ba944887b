"""The Denoise widget: its controllers and views, put together."""

from napari import Viewer
from qtpy.QtWidgets import QFrame, QScrollArea

from napari_aniso.widgets.canvas.opengl import ContextGuard
from napari_aniso.widgets.control.analyst import Analyst
from napari_aniso.widgets.control.display import Display
from napari_aniso.widgets.control.jobs import Jobs
from napari_aniso.widgets.control.live import Live
from napari_aniso.widgets.control.session import Session
from napari_aniso.widgets.dock import Dock
from napari_aniso.widgets.pages.tabs import Tabs
from napari_aniso.widgets.views.controls import boxed, column
from napari_aniso.widgets.views.footer import Footer
from napari_aniso.widgets.views.parameter_form import ParameterForm
from napari_aniso.widgets.views.source_form import SourceForm

_WIDTH = 366


class DenoiseWidget(Dock):
    """Tune a filter on the active layer with a live preview, check it, and apply it."""

    first_method = "perona_malik"  # it compiles fastest, so the first preview comes soonest

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.session = Session(self.viewer, self.first_method)
        self.live = Live(self.session)
        self.display = Display(self.live)
        self.analyst = Analyst(self.display)
        self.jobs = jobs = Jobs(self.session)
        self.jobs.applied.connect(self.display.rest)

        self.top = SourceForm(self.jobs)
        self.form = ParameterForm(self.jobs)
        self.tabs = Tabs(self.analyst, self.jobs)
        self.footer = Footer(self.jobs, self.live)
        body = column(self.top, self.form, self.tabs)
        body.setStretch(2, 1)
        self.scroll = QScrollArea()
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll.setWidgetResizable(True)
        self.scroll.setWidget(boxed(body))
        self.scroll.setMinimumWidth(_WIDTH)
        self.native.layout().addWidget(self.scroll, 1)
        self.native.layout().addWidget(self.footer)
        self._end_with_window(jobs.task.lane, jobs.ahead.lane, self.live.lane, self.analyst.lane)
        guard = ContextGuard(self.viewer, self.native)
        self._run(jobs, jobs.ahead, self.analyst, self.display, self.live, self.session, guard)

    def _on_theme(self) -> None:
        self.tabs.set_theme()

    def _stop(self) -> None:
        self.tabs.close_window()
        super()._stop()

    @property
    def busy(self) -> bool:
        """Whether anything on screen is still to catch up."""
        parts = (self.session, self.live, self.display, self.analyst, self.jobs.task)
        return any(part.busy for part in (*parts, self.jobs.ahead))
