"""The gradient histogram, with the filter's curves over it and K as a line to drag."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from magicgui.widgets import CheckBox

from napari_aniso.filters import diffusivity_curve
from napari_aniso.widgets.controls.basic import set_quietly
from napari_aniso.widgets.controls.plot import AMBER, BLUE, GREY, PINK, Curve
from napari_aniso.widgets.layers.view import Array, Frame
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.preview.maps import judged_on_result, strengths
from napari_aniso.widgets.preview.overlay import EDGES_AT_K
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.work.lane import Work

_BINS = 64


class Gradients(NamedTuple):
    """A histogram of what the filter compares with K, and all of it sorted, for percentiles."""

    centres: Array
    counts: Array
    quantiles: Array


class GradientsPage(PlotPage):
    title = "Gradients"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._gradients: Gradients | None = None
        self._right, self._label = 1.0, "gradient"
        self.k_line = self.plot.add_marker(PINK, movable=True, text="K")
        self.k_line.hide()
        self.k_line.sigDragged.connect(self._on_drag)
        self.k_line.sigPositionChangeFinished.connect(self._on_drop)
        self.edges = CheckBox(
            name="edges_at_k",
            text="Mark edges",
            tooltip="Colour the pixels whose gradient exceeds K. The filter keeps those edges.",
        )
        self.edges.changed.connect(self._on_edges)
        display.changed.connect(self._show_mode)
        self.note.tooltip = (
            "Smoothing (the diffusivity): how freely intensity crosses a gradient of this size.\n"
            "Intensity moved (the flux): gradients beyond its peak are kept, or sharpened."
        )
        self.arrange(self.edges, None)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        params = self.session.params
        if "k" not in params:
            raise NothingToShowError("This filter has no K.")
        self._label = "gradient of the result" if judged_on_result(frame) else "gradient"
        if judged_on_result(frame):
            return frame, gradients(frame)
        others = {name: value for name, value in params.items() if name not in ("k", "iterations")}
        return (frame.source, frame.view, frame.recipe.method, others), gradients(frame)

    def present(self, result: Gradients) -> None:
        self._gradients = result

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self._gradients = None
        self.k_line.hide()

    def mark(self) -> None:
        k = self.session.params.get("k")
        if self._gradients is None or k is None:
            return
        centres, counts, quantiles = self._gradients
        if not self.k_line.moving:  # or the axis would slide away under the pointer
            self._right = max(centres[-1], 1.3 * k)
            self.k_line.setBounds((self._right / 1000, self._right))
            self.k_line.setValue(k)
        s = np.linspace(0, self._right, 200)
        share = np.append(counts / max(1, counts.max()), 0)
        bars = share[np.minimum(np.rint(s / centres[1]).astype(int), len(counts))]
        curves = [Curve("pixels", bars, GREY, bold=False, filled=True)]
        if (c := diffusivity_curve(self.session.filter, s)) is not None:
            flux = c * s
            curves += [
                Curve("smoothing", c, BLUE),
                Curve("intensity moved", flux / (flux.max() or 1), AMBER),
            ]
        self.plot.show_curves(self._label, "relative", s, curves)
        names = {"smoothing": "diffusivity", "intensity moved": "flux"}  # as the papers call them
        self.plot.table = {names.get(name, name): y for name, y in self.plot.table.items()}
        self.plot.setRange(xRange=(0, self._right), yRange=(0, 1.05), padding=0)
        self.k_line.show()
        edges = np.mean(quantiles > k)
        self.note.value = f"{edges:.1%} of the pixels count as edges. Drag the line to set K."

    def _on_drag(self, _line: object = None) -> None:
        self.session.editor.set_parameter("k", float(f"{self.k_line.value():.3g}"))

    def _on_drop(self, _line: object = None) -> None:
        self.mark()

    def _on_edges(self, on: bool) -> None:
        self.display.set_mode(split=self.display.split, overlay=EDGES_AT_K if on else None)

    def _show_mode(self) -> None:
        set_quietly(self.edges, self.display.overlay.kind == EDGES_AT_K)


def gradients(frame: Frame) -> Generator[None, None, Gradients]:
    yield
    values = strengths(frame)
    values = values[np.isfinite(values)]
    values = values[:: 1 + values.size // 300_000] if values.size else np.zeros(1)
    quantiles = np.quantile(values, np.linspace(0, 1, 1001))
    width = float(quantiles[-6] or quantiles[-1] or 1) / _BINS
    if np.array_equal(values, np.rint(values)):
        width = max(1, round(width))  # or bins would hold different numbers of whole values
    counts, edges = np.histogram(values, (np.arange(_BINS + 1) - 0.5) * width)
    return Gradients(edges[:-1] + width / 2, counts, quantiles)
