"""The intensity along a line, before and after."""

import math
from typing import Any

import numpy as np

from napari_aniso.widgets.controls.basic import Choice
from napari_aniso.widgets.controls.plot import before_and_after
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.session.view import Frame
from napari_aniso.widgets.tabs.analyst import NothingToShowError
from napari_aniso.widgets.tabs.line import profiles
from napari_aniso.widgets.tabs.page import Page
from napari_aniso.widgets.work.lane import Work

_TOOLS = [
    ("Draw…", ""),
    ("Line", "line"),
    ("Polyline", "path"),
    ("Region", "rectangle"),
    ("Line across the view", "centre"),
]


def drawing_tools(display: Display) -> Choice:
    tools = Choice(
        "draw",
        "Draw a new line, a polyline (double-click to end it), or a region for the trace and SNR",
        _TOOLS,
    )

    def use(kind: str) -> None:
        tools.select("")
        if kind == "centre":
            display.centre_line()
        elif kind:
            display.draw_shape(kind)

    tools.changed.connect(use)
    return tools


class ProfilePage(Page):
    title = "Profile"
    instant = True

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.tools = drawing_tools(display)
        self.line_width = Choice(
            "line_width",
            "Average over this many pixels across the line",
            [(f"Width {width} px", width) for width in (1, 3, 5, 7, 9, 15, 25, 51)],
        )
        self.line_width.changed.connect(display.set_line_width)
        self.note.tooltip = (
            "Before → after. FWHM: a Gaussian fitted to the strongest peak on the line.\n"
            "Peak SNR: its height over the SD of the profile beside it.\n"
            "Region SNR: (mean inside − mean outside) / SD inside the drawn region."
        )
        self.arrange(self.tools, self.line_width)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        shapes, width = self.display.line, self.display.line_width
        line, region = shapes.line, shapes.region
        if line is None:
            raise NothingToShowError("There is no line. Choose one under Draw.")
        return object(), profiles(frame, line, width, region)

    def advance(self, value: Any) -> None:
        curves = before_and_after(value.before, value.after)
        self.plot.show_curves(f"distance ({value.unit})", "intensity", value.distance, curves)
        self.plot.setXRange(0, value.distance[-1] or 1, padding=0)

    def present(self, result: Any) -> None:
        curves, figures = result
        parts = [
            f"{name} {_shown(pair[0])} → {_shown(pair[1])}{unit}"
            for name, pair, unit in (
                ("FWHM", figures.fwhm, f" {curves.unit}"),
                ("peak SNR", figures.peak_snr, ""),
                ("region SNR", figures.region_snr, ""),
            )
            if not math.isnan(pair[1])
        ]
        if not np.isfinite(curves.after).any():
            self.note.value = "The line lies outside the preview. Draw another."
        else:
            self.note.value = ",  ".join(parts) or "Drag the line or its ends across an object."


def _shown(value: float) -> str:
    return "?" if math.isnan(value) else f"{value:.3g}"
