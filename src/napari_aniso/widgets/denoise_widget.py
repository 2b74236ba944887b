"""The Denoise widget: its controllers and views put together, and its face to scripts."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from magicgui.widgets import Widget
from napari import Viewer
from napari.layers import Image
from qtpy.QtWidgets import QTabWidget

from napari_aniso.engine import Recipe
from napari_aniso.filters import FILTERS
from napari_aniso.widgets.apply.footer import Footer
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import Shared, boxed, column
from napari_aniso.widgets.dock import Dock
from napari_aniso.widgets.export.exporting import export
from napari_aniso.widgets.export.figure import SIDE_BY_SIDE, Style
from napari_aniso.widgets.forms.captions import ALWAYS_SHOWN
from napari_aniso.widgets.forms.parameter_form import ParameterForm
from napari_aniso.widgets.forms.source_form import SourceForm
from napari_aniso.widgets.layers.roles import RESULTS
from napari_aniso.widgets.preferences import Preferences
from napari_aniso.widgets.preview.compiler import Compiler
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.preview.live import Live
from napari_aniso.widgets.preview.opengl import ContextGuard
from napari_aniso.widgets.preview.watch import Watch
from napari_aniso.widgets.session.session import Session
from napari_aniso.widgets.state import SELECT_AN_IMAGE, Store
from napari_aniso.widgets.tabs.analyst import Analyst
from napari_aniso.widgets.tabs.tabs import Tabs

_WIDTH, _LEAST_TABS_HEIGHT, _SECOND_BAR_HEIGHT = 366, 244, 40
_SET_FIRST = ("layer", "method", "along")  # each changes what the controls after it mean
_OPEN: "WeakValueDictionary[int, DenoiseWidget]" = WeakValueDictionary()  # by the viewer's id


class DenoiseWidget(Dock):
    """Tune a filter on the active layer with a live preview, check it, apply it and save it.

    As in any magicgui container, the controls are its named children: `layer`, `method`, `along`,
    `preview` and each of the filter's parameters, as in `widget.k.value = 5`.
    """

    first_method: str | None = None  # without one, each layer gets its opening setting

    def __new__(cls, napari_viewer: Viewer) -> "DenoiseWidget":
        """A viewer has one panel. Asking for another gives that one, on the filter asked for."""
        panel = _panel_of(getattr(napari_viewer, "__wrapped__", napari_viewer))
        if panel is None:
            return super().__new__(cls)
        if cls.first_method is not None:
            panel.session.editor.set_method(cls.first_method)
        return panel

    def __init__(self, napari_viewer: Viewer) -> None:
        if "session" in vars(self):
            return
        super().__init__(napari_viewer)
        self.store = Store()
        self.preferences = Preferences()
        self.session = Session(self.viewer, self.store, self.preferences, self.first_method)
        self.compiler = Compiler(self.store)
        self.live = Live(self.session)
        self.display = Display(self.live)
        self.watch = Watch(self.live)
        self.jobs = jobs = Jobs(self.session)
        self.analyst = Analyst(self.display, jobs)
        self.jobs.applied.connect(self.display.rest)

        self.top = SourceForm(self.jobs, self._name)
        self.form = ParameterForm(self.jobs, self._name)
        self.tabs = Tabs(self.analyst, self.jobs)
        self.footer = Footer(self.jobs, self.live, self._name)
        # Only the settings scroll, so that the plot stays in view.
        self.body = Shared(boxed(column(self.top, self.form)), self.tabs, _LEAST_TABS_HEIGHT)
        self.body.setMinimumWidth(_WIDTH)
        self.tabs.bar.currentChanged.connect(self._on_turn)
        self.body.room_changed.connect(self._on_room)
        self.scroll = self.body.scroller
        self.form.unfolded.connect(self.body.bring_to_top)
        self.native.layout().addWidget(self.body, 1)
        self.native.layout().addWidget(self.footer)

        lanes = jobs.task.lane, jobs.ahead.lane, self.live.lane
        self._end_with_window(*lanes, self.analyst, self.compiler)
        guard = ContextGuard(self.viewer, self.native)
        parts = self.watch, self.analyst, self.display, self.live, self.session, guard
        self._run(self.compiler, jobs, jobs.ahead, *parts)

    @property
    def busy(self) -> bool:
        """Whether anything on screen is still to catch up."""
        parts = self.session, self.live, self.display, self.watch, self.analyst
        return any(part.busy for part in (*parts, self.compiler, self.jobs, self.jobs.ahead))

    @property
    def recipe(self) -> Recipe | None:
        """The current settings. None until the layer's noise has been measured: see `wait`."""
        return self.session.recipe

    def asdict(self) -> dict[str, Any]:
        """The layer, the filter, its coupled axes and its parameters, as the controls show them."""
        parameters = (
            parameter.name for parameter in FILTERS[self.session.editor.method].parameters()
        )
        return {name: self[name].value for name in (*_SET_FIRST, *parameters)}  # type: ignore[attr-defined]

    def update(
        self, mapping: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), **kwargs: Any
    ) -> None:
        """Set several controls. The layer and the filter are set first."""
        values = dict(mapping) | kwargs
        for name in sorted(values, key=lambda name: (*_SET_FIRST, name).index(name)):
            if name not in {control.name for control in self}:
                raise ValueError(f"There is no control {name!r}. Use {', '.join(self.asdict())}.")
            super().update({name: values[name]})

    def wait(self, timeout: float | None = None) -> None:
        """Return when the noise is measured, the preview is final and every job is done."""
        self.watch.look()
        super().wait(timeout)

    def run_auto(self, timeout: float | None = None) -> Recipe:
        """Press Auto, wait for it, and return its recipe."""
        self._check_ready()
        self.jobs.auto()
        self._finish(timeout)
        assert self.recipe is not None
        return self.recipe

    def run_apply(self, timeout: float | None = None) -> list[Image]:
        """Press Apply, wait for it, and return one new layer for each that is selected."""
        self._check_ready()
        before = set(RESULTS)
        self.jobs.apply()
        self._finish(timeout)
        return [layer for layer in self.viewer.layers if layer in RESULTS and layer not in before]

    def run_save(
        self,
        path: str | os.PathLike[str],
        *,
        as_input: bool = False,
        overwrite: bool = False,
        timeout: float | None = None,
    ) -> Path:
        """Save the result, as float or `as_input` in the input's type, and wait for it."""
        self.wait(timeout)
        path = Path(path).expanduser()
        self.jobs.save(path, as_input=as_input, overwrite=overwrite)
        self._finish(timeout)
        return path

    def run_export(
        self,
        path: str | os.PathLike[str],
        *,
        layout: str = SIDE_BY_SIDE,
        frames: range | None = None,
        fps: float = 10,
        scale_bar: bool = True,
        time_stamp: bool = True,
        overwrite: bool = False,
        timeout: float | None = None,
    ) -> Path:
        """Export what is in view, raw and denoised, as a .png, .gif or .mp4, and wait for it.

        `layout` is "side by side" or "split". A movie plays `frames`, by default all of them, at
        `fps` frames a second. A figure shows the frame in view, or the first of `frames`.
        """
        if self.session.source is None:
            raise ValueError(self.store.state.problem or SELECT_AN_IMAGE)
        self.wait(timeout)
        path, style = Path(path).expanduser(), Style(layout, scale_bar, time_stamp)
        export(self.jobs, path, style, fps=fps, frames=frames, overwrite=overwrite)
        self._finish(timeout)
        return path

    def _check_ready(self) -> None:
        if self.session.source is None or not self.session.following.targets:
            raise ValueError(self.session.store.state.problem or SELECT_AN_IMAGE)

    def _finish(self, timeout: float | None) -> None:
        self.wait(timeout)
        if (error := self.jobs.task.error) is not None:
            raise error

    def _name(self, control: Widget) -> None:
        """Make it a named child. The form that made it then gives it its place."""
        self.insert(0, control)
        self.native.layout().removeWidget(control.native)

    def _on_turn(self, _index: int) -> None:
        has_two_bars = isinstance(self.tabs.bar.currentWidget(), QTabWidget)
        self.body.reserve(_LEAST_TABS_HEIGHT + _SECOND_BAR_HEIGHT * has_two_bars)

    def _on_room(self, height: int) -> None:
        sliders = len(ALWAYS_SHOWN) * (self.form.controls["k"].native.sizeHint().height() + 1)
        self.top.keep_within(height - sliders)

    def _on_theme(self) -> None:
        self.tabs.set_theme()

    def _start(self) -> None:
        if (other := _panel_of(self.viewer)) is not None and other is not self:
            other._leave_window()  # this one was closed, and a script has docked it again
        _OPEN[id(self.viewer)] = self
        super()._start()

    def _stop(self) -> None:
        self.tabs.release()
        self.preferences.write()
        super()._stop()


def _panel_of(viewer: Viewer) -> DenoiseWidget | None:
    panel = _OPEN.get(id(viewer))
    return panel if panel is not None and panel._running else None
