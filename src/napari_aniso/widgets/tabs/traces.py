"""Every region's trace over the whole movie, one above the other."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from magicgui.widgets import FloatSpinBox
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QScrollBar

from napari_aniso.widgets.controls.basic import Choice, Part, button, row
from napari_aniso.widgets.controls.layer_choice import LayerChoice
from napari_aniso.widgets.controls.plot import GREY, PINK, Curve
from napari_aniso.widgets.layers.geometry import CALIBRATION, PausedError, go_to, whole_plane
from napari_aniso.widgets.layers.view import Array, Frame
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs import regions
from napari_aniso.widgets.tabs.movie import time_axis
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.tabs.tracing import Traced, tracing
from napari_aniso.widgets.work.lane import Lane, Work
from napari_aniso.widgets.work.subscriptions import Subscriptions

if TYPE_CHECKING:
    from napari_aniso.measure import Traces

_ROW_HEIGHT, _MARGINS = 30, 45  # pixels
_MOST_POINTS = 2000
_KEPT = (
    "Grey is raw, and colour is denoised. Beside each trace stand its region's number and the\n"
    "share of its activity that the denoising keeps; ? means too little activity to tell.\n"
    "Click a trace to select its region and go to that frame."
)


class TracesPage(PlotPage):
    title = "Traces"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.traces: Traces | None = None
        self._remark = self._doing = ""
        self._done = 0  # frames
        self._edits = 0  # of the regions
        self._key: object = None
        self._agreed: object = None  # the key that may take however long
        self._known: set[int] = set()
        self._watched = Subscriptions()
        self._saving = Lane()
        self._timer = QTimer(self)  # it ends with the page, which napari may delete at any time
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._draw)
        self.regions = LayerChoice(
            "regions", "A Shapes, Labels or Points layer", display.viewer, "No regions"
        )
        self.regions.make_narrow()
        self.add = button("add_regions", "Draw", "Draw regions on the image", self._add)
        self.measure = Choice(
            "trace_measure",
            "F: the mean intensity of each region.\n"
            "ΔF/F: its change over a baseline, the 20th percentile of the smoothed raw trace.",
            [("F", "intensity"), ("ΔF/F", "dff")],
        )
        self.measure.make_narrow()
        self.measure.native.setFixedWidth(58)
        self.offset = FloatSpinBox(
            name="offset",
            min=-1e9,
            max=1e9,
            step=1,
            tooltip="The camera's offset, or the background. It is subtracted before ΔF/F.",
        )
        self.offset.native.setFixedWidth(62)
        self.offset.native.setDecimals(1)
        self.offset.native.setButtonSymbols(self.offset.native.ButtonSymbols.NoButtons)
        self.offset.native.setStyleSheet("min-width: 48px; padding: 1px 2px")
        self.offset.native.setPrefix("− ")
        self.rows = QScrollBar(Qt.Orientation.Vertical)
        self._now = self.plot.add_marker(PINK, movable=False)
        self.plot.setToolTip(_KEPT)
        self.plot.scene().sigMouseClicked.connect(self._on_click)
        self.plot.getViewBox().sigResized.connect(self._draw_soon)
        self.arrange(self.regions, self.add, self.measure, self.offset)
        self.session.preferences.bind("trace_measure", self.measure)
        self.resume.changed.connect(self._agree)
        self.regions.changed.connect(self._on_regions)
        for signal in (self.measure.changed, self.offset.changed, self.rows.valueChanged):
            signal.connect(lambda _: self._draw())
        self.session.following.layers_changed.connect(self._on_layers)
        self._on_layers()
        self.clear("")

    def body(self) -> Part:
        return row(self.plot, self.rows)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        viewer, source, layer = self.display.viewer, frame.source, self.regions.layer
        if (axis := time_axis(frame)) is None:
            raise NothingToShowError("This needs a movie. If this is one, set its time axis to T.")
        if {source.axes[shown] for shown in frame.view.shown} != {"Y", "X"}:
            raise NothingToShowError("Regions lie in a YX plane. Roll the axes back.")
        if layer is None:
            raise NothingToShowError("Press Draw, or add a Shapes or Labels layer with regions.")
        try:
            plane = whole_plane(viewer, self.session.layer)
        except PausedError as reason:
            raise NothingToShowError(str(reason)) from None
        regions.colour_new_shapes(layer)
        reading = regions.reading(viewer, layer, self.session.layer, plane, axis)
        self._key = source.token, frame.recipe, plane.with_part(axis, 0, 1), self._edits
        is_agreed = self._key == self._agreed
        work = tracing(source, frame.recipe, plane, reading, however_long=is_agreed)
        return (self._key, is_agreed), work

    def advance(self, value: Traced) -> None:
        is_new = value.traces is not self.traces or self._done != _frames_done(value.traces)
        self.traces, self._remark, self._doing = value
        self._done = _frames_done(self.traces)
        if is_new:
            self._draw()
        self.note.value = self._doing

    def present(self, result: Traced) -> None:
        if result.traces is None:
            self.clear(result.remark)
            if result.doing:
                self.resume.text = "Start"
                self._show_button(self.resume)
        else:
            self.traces, self._remark, self._doing = result
            self._draw()

    def show_stopped(self) -> None:
        self._timer.stop()
        self._doing, self.resume.text = "Stopped.", "Resume"
        super().show_stopped()

    def mark(self) -> None:
        view, source = self.display.live.view, self.session.source
        if self.traces is not None and view is not None and source and "T" in source.axes:
            axis = source.axes.index("T")
            self._now.setValue(view.start[axis] * source.spacing[axis])
            self._now.show()

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self.traces = None
        self._now.hide()
        self.rows.hide()
        self.offset.native.setVisible(self.measure.value == "dff")

    def release(self) -> None:
        self._watched.clear()
        self._timer.stop()

    def save(self, path: Path) -> None:
        if path.suffix.lower() != ".csv" or self.traces is None:
            super().save(path)
            return
        if self._doing:
            raise ValueError("The traces are not complete. Let them finish, then export.")
        store = self.session.store
        work = _saving(self.traces, path, self.offset.value)
        self._saving.submit(work, lambda _: store.update(outcome=f"Saved {path.name}."))

    def _draw_soon(self, *_: object) -> None:
        if not self._timer.isActive():
            self._timer.start(100)

    def _draw(self) -> None:
        self._timer.stop()
        is_relative = self.measure.value == "dff"
        self.offset.native.setVisible(is_relative)
        if (traces := self.traces) is None or (layer := self.regions.layer) is None:
            return
        raw, after = traces.dff(self.offset.value) if is_relative else (traces.raw, traces.denoised)
        count, unit = len(traces.labels), "ΔF/F" if is_relative else "intensity"
        fitting = max(2, (self.plot.height() - _MARGINS) // _ROW_HEIGHT)
        self.rows.setPageStep(fitting)
        self.rows.setMaximum(max(0, count - fitting))
        self.rows.setVisible(count > fitting)
        shown = range(self.rows.value(), min(count, self.rows.value() + fitting))
        floors, pitch = _rows(raw, after) if count > 1 else (np.zeros(1), 1.0)
        colours = regions.colours(layer, traces.labels)
        curves = []
        for values, is_after in ((raw, False), (after, True)):
            for index in shown:
                y = (values[index] - floors[index]) / pitch - index
                name = f"{'denoised' if is_after else 'raw'} {traces.labels[index]}"
                curves.append(Curve(name, _thinned(y), colours[index] if is_after else GREY, False))
        time = _thinned(traces.time)
        self.plot.show_curves(
            f"time ({traces.time_unit})", unit * (count == 1), time, curves, legend=False
        )
        self.plot.setXRange(0, traces.time[-1], padding=0)
        side = self.plot.getAxis("left")
        if count == 1:
            side.setTicks(None)
            self.plot.enableAutoRange(axis="y")
            words = f"Activity kept: {_percent(traces.kept[0], 'too little to tell')}."
        else:
            ticks = [(0.3 - i, f"{traces.labels[i]}: {_percent(traces.kept[i])}") for i in shown]
            side.setTicks([ticks])
            self.plot.setYRange(-shown[-1] - 0.15, 1.05 - shown[0], padding=0)
            words = f"% is the activity kept. Rows are {pitch:.3g} {unit} apart."
        if is_relative and np.isnan(raw).all(axis=1).any() and not self._doing:
            words = "ΔF/F needs a baseline above the offset, which some regions lack."
        self.note.value = self._doing or f"{words} {self._remark}".strip()
        self.mark()

    def _on_click(self, event: Any) -> None:
        view, source, layer = self.display.live.view, self.session.source, self.regions.layer
        if self.traces is None or view is None or source is None or layer is None:
            return
        at, count = self.plot.getViewBox().mapSceneToView(event.scenePos()), len(self.traces.labels)
        regions.select(layer, self.traces.labels[min(max(math.ceil(-at.y()), 0), count - 1)])
        pixel = list(view.start)
        pixel[source.axes.index("T")] = int(np.abs(self.traces.time - at.x()).argmin())
        go_to(self.display.viewer, self.session.layer, pixel, centred=False)

    def _add(self) -> None:
        viewer, view, layer = self.display.viewer, self.display.live.view, self.regions.layer
        if not hasattr(layer, "add_ellipses"):
            if view is None or view.depth is not None:
                return
            layer = regions.new_layer(viewer, self.session.layer, view)
        viewer.layers.selection.active = layer
        layer.mode = "add_ellipse"

    def _agree(self, _checked: object = None) -> None:
        self._agreed = self._key

    def _on_layers(self) -> None:
        """A layer of regions that is new is the one that is meant."""
        layers, before = regions.region_layers(self.display.viewer), self.regions.key
        new = [layer for layer in layers if id(layer) not in self._known]
        self._known = set(map(id, layers))
        self.regions.offer_layers(layers, new[-1] if new else self.regions.layer)
        if self.regions.key != before:
            self._on_regions()

    def _on_regions(self, _key: object = None) -> None:
        self._watched.clear()
        if (layer := self.regions.layer) is not None:
            names = (*CALIBRATION, "data", "paint", "size")
            events = (getattr(layer.events, name, None) for name in names)
            self._watched.add(self._on_edit, *(one for one in events if one is not None))
        self.clear("")
        self._on_edit()

    def _on_edit(self, _event: object = None) -> None:
        self._edits += 1
        self.ask_again()


def _frames_done(traces: "Traces | None") -> int:
    return 0 if traces is None else int(np.isfinite(traces.raw[0]).sum())


def _rows(raw: Array, after: Array) -> tuple[Array, float]:
    """Each trace's lowest level, and one scale for all, so that their sizes can be compared."""
    floors, spans = np.zeros(len(raw)), [0.0]
    for index, both in enumerate(np.hstack([raw, after])):
        if (known := both[np.isfinite(both)]).size:
            floors[index], top = np.percentile(known, (1, 99.9))
            spans.append(top - floors[index])
    return floors, float(f"{max(spans):.2g}") or 1.0


def _thinned(values: Array) -> Array:
    """A long trace as the lowest and highest of each stretch, so that no spike is lost."""
    if len(values) <= _MOST_POINTS:
        return values
    starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(int)
    return np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], 1).ravel()


def _percent(share: float, unknown: str = "?") -> str:
    return unknown if math.isnan(share) else f"{5 * round(20 * max(share, 0))}%"


def _saving(traces: "Traces", path: Path, offset: float) -> Generator[None, None, None]:
    yield
    traces.save(path, offset=offset)
