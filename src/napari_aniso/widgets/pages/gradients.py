"""The gradient histogram, with the filter's curves over it and K as a line to drag."""

from typing import Any

import numpy as np
from magicgui.widgets import CheckBox

from napari_aniso.filters import diffusivity_curve
from napari_aniso.widgets.analysis.tuning import Gradients, gradients, judged_on_result
from napari_aniso.widgets.control.analyst import NothingToShowError
from napari_aniso.widgets.control.display import Display
from napari_aniso.widgets.control.lane import Work
from napari_aniso.widgets.control.overlay import EDGES_AT_K
from napari_aniso.widgets.model.view import Frame
from napari_aniso.widgets.pages.page import Page
from napari_aniso.widgets.views.controls import set_quietly
from napari_aniso.widgets.views.plot import AMBER, BLUE, GREY, PINK, Curve


class GradientsPage(Page):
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
            "Diffusivity: how freely intensity flows across a gradient of this size.\n"
            "Flux: how much flows. Gradients beyond its peak are kept, or sharpened."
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
                Curve("diffusivity", c, BLUE),
                Curve("flux", flux / (flux.max() or 1), AMBER),
            ]
        self.plot.show_curves(self._label, "relative", s, curves)
        self.plot.setRange(xRange=(0, self._right), yRange=(0, 1.05), padding=0)
        self.k_line.show()
        edges = np.mean(quantiles > k)
        self.note.value = f"{edges:.1%} of the pixels count as edges. Drag the line to set K."

    def _on_drag(self, _line: object = None) -> None:
        self.session.set_parameter("k", float(f"{self.k_line.value():.3g}"))

    def _on_drop(self, _line: object = None) -> None:
        self.mark()

    def _on_edges(self, on: bool) -> None:
        self.display.set_mode(split=self.display.split, overlay=EDGES_AT_K if on else None)

    def _show_mode(self) -> None:
        set_quietly(self.edges, self.display.overlay.kind == EDGES_AT_K)
