"""Quality against iteration: measured against a reference, or estimated without one."""

import math
from typing import Any

import numpy as np

from napari_aniso.widgets.analysis.tuning import quality, risk
from napari_aniso.widgets.control.analyst import NothingToShowError
from napari_aniso.widgets.control.display import Display
from napari_aniso.widgets.control.lane import Work
from napari_aniso.widgets.model.view import Array, Frame
from napari_aniso.widgets.pages.page import Page
from napari_aniso.widgets.views.controls import Choice
from napari_aniso.widgets.views.layer_choice import ReferenceChoice
from napari_aniso.widgets.views.plot import AMBER, BLUE, GREEN, GREY, PINK, Curve

_SIDE, _SMALLEST_SIDE = 256, 8
_INDICES = {"Q": BLUE, "Q₁": AMBER, "Q₂": GREEN, "Q₃": GREY}


class QualityPage(Page):
    title = "Quality"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._columns: dict[str, Array] = {}
        self._subject: object = None
        self._horizon = 0
        self.reference = ReferenceChoice(display.viewer)
        self.reference.changed.connect(self.ask_again)
        self.measure = Choice(
            "measure",
            "Q is 1 for a perfect result. Q₁: correlation, Q₂: mean intensity, Q₃: contrast",
            [("Q", "Q"), ("PSNR", "PSNR")],
        )
        self.measure.changed.connect(self._draw)
        self.iteration_line = self.plot.add_marker(PINK, movable=True)
        self.iteration_line.sigPositionChangeFinished.connect(self._on_drop)
        self.session.following.layers_changed.connect(self._on_layers)
        self.arrange(self.reference, self.measure)
        self._on_layers()
        self.clear("")

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        session, params = self.session, self.session.params
        if "iterations" not in params:
            raise NothingToShowError("This filter runs once, so it has no iterations to plot.")
        view, reference = self.visible_part(frame, _SIDE), self.reference.data
        if min(view.size) < _SMALLEST_SIDE:
            raise NothingToShowError("Too few pixels are in view. Zoom out.")
        # The curve runs on past the current setting, to show whether more would be better.
        subject = (
            frame.source.token,
            view,
            session.varied({"iterations": 1}),
            self.reference.value,
        )
        if subject != self._subject or params["iterations"] > self._horizon:
            limit = next(p for p in session.filter.parameters() if p.name == "iterations").limits[1]
            self._subject = subject
            self._horizon = int(min(limit, 10 * math.ceil(params["iterations"] / 5 + 0.5)))
        recipe = session.varied({"iterations": self._horizon})
        if reference is None:
            return (subject, self._horizon), risk(frame, view, recipe)
        return (subject, self._horizon), quality(frame, view, recipe, reference)

    def present(self, result: dict[str, Array]) -> None:
        self._columns = result
        self._draw()

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self._columns = {}
        self.iteration_line.hide()

    def mark(self) -> None:
        if self._columns and not self.iteration_line.moving:
            self.iteration_line.setValue(self.session.params.get("iterations", 0))
            self.iteration_line.show()

    def _draw(self) -> None:
        if not (columns := self._columns):
            return
        if "Q" not in columns:
            name = label = "estimated MSE"
            curves, score = [Curve(name, columns[name], BLUE)], -columns[name]
        elif self.measure.value == "PSNR":
            name, label = "PSNR", "PSNR (dB)"
            curves, score = [Curve(name, columns[name], BLUE)], columns[name]
        else:
            name, label, score = "Q", "quality index", columns["Q"]
            curves = [Curve(key, columns[key], colour) for key, colour in _INDICES.items()]
        self.plot.show_curves("iteration", label, columns["iteration"], curves)
        self.plot.table = dict(columns)
        best = int(np.argmax(np.nan_to_num(score, nan=-np.inf)))
        at = columns["iteration"][best]
        where = f"still improving at {at}" if best == len(score) - 1 else f"best at iteration {at}"
        self.note.value = f"{name[0].upper()}{name[1:]} is {where}: {columns[name][best]:.3g}."

    def _on_drop(self, _line: object = None) -> None:
        self.session.set_parameter("iterations", max(1, round(self.iteration_line.value())))
        self.mark()

    def _on_layers(self) -> None:
        before = self.reference.value
        self.reference.offer_for(self.session.layer)
        self.measure.enabled = self.reference.layer is not None
        if self.reference.value != before:
            self.ask_again()

    def ask_again(self, *_: object) -> None:
        self.measure.enabled = self.reference.layer is not None
        super().ask_again()
